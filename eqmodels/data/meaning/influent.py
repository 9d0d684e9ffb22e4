"""The feed, from the rows of a table in which the influent was sampled."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmodels.data.meaning.corrections import CORRECTIONS, corrected
from eqmodels.data.meaning.quantities import Extractor
from eqmodels.data.meaning.spreading import Assignment
from eqmodels.data.meaning.timing import read_time
from eqmodels.data.runs.column import Column
from eqmodels.data.runs.conditions import own_value, sampled_feed
from eqmodels.symbolic.symbols import join_name, split_name

_SUPPLY = {"outlet": "feed", "concentration": "initial_concentration"}


def influent_conditions(
    extractor: Extractor, assignment: Assignment, component: str | None, zero: Column | None
) -> dict[str, Any]:
    """The feed of each measured column: linear between timed samples, or else their mean.

    `extractor` reads the influent's rows, and `zero` is the time at which the run began.
    """
    where = extractor.table.grid.listed(extractor.lines)
    corrections = {name: assignment[name] for name in CORRECTIONS if name in assignment}
    times = _times(extractor, assignment, zero)
    found = {}
    for name, headers in assignment.items():
        base, own = split_name(name)
        if base not in _SUPPLY or headers[0].role in ("ratio", "removal"):
            continue
        supply = _SUPPLY[base]
        if own_value(extractor.options.conditions, supply, own or component) is not None:
            continue
        column = corrected(extractor, name, extractor.column(name, headers[0])[1], corrections)
        if not np.isnan(column.values).all():
            course = times if supply == "feed" else None
            found[join_name(supply, own or component)] = sampled_feed(course, column)
    if found:
        extractor.remarks.notes.append(f"The influent's rows give {', '.join(found)}: {where}.")
    else:
        extractor.remarks.notes.append(f"The influent's rows are left out: {where}.")
    return found


def _times(extractor: Extractor, assignment: Mapping[str, Any], zero: Column | None) -> Any:
    """When the influent was sampled, or None if the rows do not say."""
    if "time" not in assignment or zero is None:
        return None
    grid, index = extractor.table.grid, assignment["time"][-1].index
    if not all(grid.kinds[line][index : index + 1] == "n" for line in extractor.lines):
        return None
    timing = read_time(extractor, "time", assignment["time"])
    if timing.name != "time":
        return None
    return Column(timing.column.values - zero.to(timing.column.unit)[0], timing.column.unit)
