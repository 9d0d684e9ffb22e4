"""Which columns hold an isotherm, from their headers."""

import re
from dataclasses import replace

import numpy as np

from eqmodels.data.formats.cells import NUMBER
from eqmodels.data.meaning.spreading import Assignment, spread, with_role
from eqmodels.data.options import Options
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import read_numbers
from eqmodels.symbolic.symbols import split_name

_SOLUTE = re.compile(r"(?:[A-Z][a-z]?\d?){1,3} ?(?:\([IVX]+\)|\d?[+-])?")


def is_batch(headers: list[Header]) -> bool:
    """Whether a header such as `Ce` or `qe` says that the values are at equilibrium."""
    return any(re.match(r"[qc][ _]?eq?\b", header.label, re.IGNORECASE) for header in headers)


def is_timed_isotherm(table: Table, headers: list[Header], time: Header, options: Options) -> bool:
    """Whether a column of times only says how long each flask of an isotherm was shaken."""
    solid, initial = with_role(headers, "loading"), with_role(headers, "initial")
    if solid and with_role(headers, "pressure") and not with_role(headers, "concentration"):
        return _rise_together(table, with_role(headers, "pressure")[0], solid[0], options)
    liquid = with_role(headers, "concentration")
    if not is_batch(headers) or not (solid or initial) or not (liquid or (solid and initial)):
        return False

    def cells(header: Header) -> list[object]:
        return [table.grid.cell(line, header.index) for line in table.lines]

    times = cells(time)
    if initial:
        starts = cells(initial[0])
        # A kinetic run samples one flask at several times.
        is_one_time_each = len(set(zip(starts, times, strict=True))) < 2 * len(set(starts))
        return len(set(starts)) > 2 and is_one_time_each and (bool(solid) or len(set(times)) < 4)
    is_repeated = len(set(times)) <= len(times) / 2
    return is_repeated and _rise_together(table, liquid[0], solid[0], options)


def _rise_together(table: Table, first: Header, second: Header, options: Options) -> bool:
    x, y = (
        read_numbers(table, header.index, table.lines, options.decimal).values
        for header in (first, second)
    )
    known = ~np.isnan(x + y)
    if known.sum() < 3 or not np.ptp(x[known]) > 0.5 * np.abs(x[known]).max():
        return False
    return bool(np.cov(x[known], y[known])[0, 1] > 0)


def isotherms(table: Table, headers: list[Header], options: Options) -> list[Assignment]:
    """One assignment for each isotherm among these columns."""
    headers = _with_final(headers)
    solid = with_role(headers, "loading")
    liquid = with_role(headers, "concentration")
    if not liquid:
        liquid = with_role(headers, "pressure") if solid else with_role(headers, "signal")
    if len(liquid) > 1 and len(liquid) == len(solid):
        first, *rest = spread("concentration", liquid, options)
        loads = spread("loading", solid, options)
        if not rest and len(loads) == 1 and (options.components or not _are_sorbents(first)):
            return [first | loads[0]]
        return [{"concentration": [c], "loading": [q]} for c, q in zip(liquid, solid, strict=True)]
    if len(liquid) == 1 and solid:
        pooled = len(spread("loading", solid, options)[0].get("loading", ())) == len(solid)
        columns = [solid] if pooled else [[header] for header in solid]
        # A fit can then tell that the loading was worked out from the same concentration.
        origin = {
            name: [header]
            for name, (header, *_) in _flasks(headers, options).items()
            if name in ("initial_concentration", "dose") and _is_complete(table, header)
        }
        return [origin | {"concentration": liquid, "loading": each} for each in columns]
    if bool(liquid) == bool(solid):
        return []
    flasks = _flasks(headers, options)
    measured = spread("concentration" if liquid else "loading", liquid or solid, options)
    return [flasks | each for each in measured] if flasks else []


def _with_final(headers: list[Header]) -> list[Header]:
    """`Cf` alone is a feed, but beside `Ci` or `C0` it is the final concentration."""
    initial = with_role(headers, "initial")
    final = [header for header in initial if re.fullmatch("c[ _]?f", header.label, re.IGNORECASE)]
    if len(initial) != 2 or len(final) != 1 or with_role(headers, "concentration"):
        return headers
    return [replace(h, role="concentration") if h in final else h for h in headers]


def _is_complete(table: Table, header: Header) -> bool:
    index, kinds = header.index, table.grid.kinds
    return bool(header.unit) and all(
        kinds[line][index : index + 1] == NUMBER for line in table.lines
    )


def _are_sorbents(assignment: Assignment) -> bool:
    """Whether headings above the columns name separate tests, and not the solutes of a mixture."""
    for name, (header, *_) in assignment.items():
        heading = split_name(name)[1]
        if heading and not header.qualifier and not _SOLUTE.fullmatch(heading):
            return True
    return False


def _flasks(headers: list[Header], options: Options) -> Assignment:
    """The columns that say what went into each flask."""
    initial = with_role(headers, "initial")
    found: Assignment = {"initial_concentration": initial} if len(initial) == 1 else {}
    if doses := with_role(headers, "dose"):
        found["dose"] = doses[:1]
    else:
        for name, role in (("sorbent_mass", "sorbent_mass"), ("flask_volume", "volume")):
            if columns := with_role(headers, role):
                # Of a wet and a dry mass, loadings are reckoned on the dry one.
                found[name] = [max(columns, key=lambda header: "dry" in header.label.casefold())]
    if "initial_concentration" in found or "initial_concentration" in options.conditions:
        return found
    return {}
