"""Rows that are not samples of the curve: the influent, blanks and standards."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from eqmodels.data.formats.cells import GAP, NUMBER, TEXT, shown
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.selection import find_column, folded

_NUMBERED = r"(?:[ _#-]?\d{1,3})?\.?"
_INFLUENT = re.compile(
    rf"(?:(?:influent|inlet|feed|inflow)(?: (?:port|water|solution|tank))?|infl?){_NUMBERED}|in|c0",
    re.IGNORECASE,
)
# Raw water is the influent only beside an effluent. Elsewhere it is one of the waters tested.
_RAW = re.compile(r"(?:raw|source|untreated)(?: water)?", re.IGNORECASE)
_EFFLUENT = re.compile(r"\b(?:effluent|outlet)\b", re.IGNORECASE)
_CHECK = re.compile(
    rf"(?:(?:\w+ )?blank|blk|standard|std|cal|qc|ccv|icv|spike){_NUMBERED}", re.IGNORECASE
)


def set_aside(table: Table, where: Mapping[str, Any]) -> Table:
    """The table with its influent rows, blanks and standards apart from its samples.

    A label that `where` asks for by name is a sample like any other.
    """
    grid = table.grid
    asked = set()
    for wanted in where.values():
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        asked |= {folded(str(value)) for value in values}

    @cache
    def has_effluent(index: int) -> bool:
        return any(_EFFLUENT.search(shown(grid.cell(line, index))) for line in table.lines)

    influent, checks = {}, []
    for line in sorted([*table.lines, *table.note_lines]):
        kinds = grid.kinds[line]
        if NUMBER not in kinds or (TEXT not in kinds and GAP not in kinds):
            continue
        for index, kind in enumerate(kinds):
            # "Inf" is infinity among numbers, and the influent among labels.
            if kind != TEXT and (kind != GAP or index in table.numeric):
                continue
            label = shown(grid.cell(line, index))
            if folded(label) in asked:
                continue
            if _INFLUENT.fullmatch(label) or (_RAW.fullmatch(label) and has_effluent(index)):
                influent[line] = index
            elif _CHECK.fullmatch(label):
                checks.append(line)
    apart = {*influent, *checks}
    samples = [line for line in table.lines if line not in apart]
    # A label that most rows bear, such as a sorbent called "Standard", marks no check.
    if not apart or len(samples) < 2 or len(checks) >= len(samples):
        return table
    notes = [line for line in table.note_lines if line not in apart]
    return replace(table, lines=samples, note_lines=notes, influent=influent, check_lines=checks)


def influent_of(table: Table, where: Mapping[str, Any], samples: list[int]) -> list[int]:
    """The influent rows of the chosen samples. One that names no run feeds them all."""
    lines = list(table.influent)
    for reference in where:
        index = find_column(table, reference).index
        own = {folded(shown(table.grid.cell(line, index))) for line in samples} | {""}
        lines = [
            line
            for line in lines
            if table.influent[line] == index or folded(shown(table.grid.cell(line, index))) in own
        ]
    return lines
