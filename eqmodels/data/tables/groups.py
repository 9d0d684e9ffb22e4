"""Columns whose values divide a table's rows into several runs."""

from collections import Counter

import numpy as np

from eqmodels.data import limits
from eqmodels.data.formats import cells
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.selection import PASSED_OVER, key_of, labels_of, reference_to

Labels = dict[int, str]
# The roles of the numeric columns that are known to be varied from one curve to the next ...
_VARIED = ("group", "flow", "length", "diameter", "sorbent_mass", "dose", "initial", "feed")
# ... and of those that divide the rows only where each value has a whole curve of its own.
_POSSIBLE = ("", "concentration", "time", "signal", "pressure")


def groups_in(
    table: Table, lines: list[int], used: list[Header], argument: Header | None, is_curve: bool
) -> list[dict[str, str]]:
    """The `where` of each run, if other columns divide the rows into several.

    `argument` is what the values were measured against: a curve's time, or an isotherm's
    concentration.
    """
    along = [key_of(table.grid.cell(line, argument.index)) for line in lines] if argument else []
    is_ordered = is_curve and _is_ordered(along)
    if is_ordered and len(set(along)) == len(along):
        return []
    solutes = next((labels_of(table, h) for h in used if h.role == "component"), None)
    dividers: dict[str, Labels] = {}
    found: list[tuple[str, ...]] = []
    for header in sorted(table.headers, key=lambda header: header.index in table.numeric):
        if header in used or header.role in ("replicate", "unit", "flag", "dilution", PASSED_OVER):
            continue
        is_known = header.role in (_VARIED if is_curve else _VARIED[:1])
        is_doubtful = header.index in table.numeric and not is_known
        if is_doubtful and header.role not in _POSSIBLE:
            continue
        labels = labels_of(table, header)
        own = [labels[line] for line in lines]
        if (is_doubtful or not (is_curve or is_known)) and along and not _spans(along, own):
            continue
        if is_doubtful and solutes and _follows([solutes[line] for line in lines], own):
            continue  # a property of each solute, such as its detection limit
        if is_ordered and _follows(along, own):
            continue  # the labels follow one another along one curve, as operators do
        trial = dividers | {str(reference_to(table, header)): labels}
        sizes = Counter(tuple(each[line] for each in trial.values()) for line in lines)
        sizes = Counter({key: size for key, size in sizes.items() if all(key)})
        large = sum(size for size in sizes.values() if size >= 3)
        if max(len(found), 1) < len(sizes) <= limits.RUNS and large >= 0.8 * len(lines):
            dividers, found = trial, list(sizes)
    return [dict(zip(dividers, key, strict=True)) for key in found]


def _is_ordered(keys: list[str]) -> bool:
    numbers = [float(key) for key in keys if cells.PLAIN.fullmatch(key)]
    return numbers == sorted(numbers)


def _follows(keys: list[str], labels: list[str]) -> bool:
    """Whether each key has one label."""
    return len(set(zip(keys, labels, strict=True))) == len(set(keys))


def _spans(along: list[str], labels: list[str]) -> bool:
    """Whether the rows of most labels make a curve, and are not replicates of one point."""
    points: dict[str, set[str]] = {}
    for key, label in zip(along, labels, strict=True):
        points.setdefault(label, set()).add(key)
    is_wide = []
    for keys in points.values():
        numbers = [float(key) for key in keys if cells.PLAIN.fullmatch(key)]
        is_narrow = len(numbers) == len(keys) and np.ptp(numbers) < np.abs(numbers).max() / 3
        is_wide.append(len(keys) > 2 and not is_narrow)
    return 2 * sum(is_wide) >= len(is_wide)
