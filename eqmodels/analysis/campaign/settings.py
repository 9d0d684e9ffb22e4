"""The conditions of a campaign's runs, side by side."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
import pandas as pd

from eqmodels.data.runs.run import Run
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.units import parse_quantity

_Item = TypeVar("_Item")
# Labels under these headers name another sorbent or water, and not just another run.
_MATERIAL = re.compile("sorbent|media|material|carbon|resin|biochar|water|matrix|solute", re.I)


def settings_of(runs: Sequence[Run]) -> pd.DataFrame:
    """A row for each run and a column for each steady condition, with `attrs["units"]`."""
    units: dict[str, str] = {}
    rows = []
    for run in runs:
        row = {}
        for name, given in run.parameters.items():
            with suppress(UnitError):  # a series, a formula, or a feed on another basis
                value = parse_quantity(given)
                row[name] = value.to(units.setdefault(name, value.unit))
        rows.append(row)
    table = pd.DataFrame(rows, pd.Index([run.name for run in runs], name="run"), dtype=float)
    table.attrs["units"] = units
    return table


def varied(settings: pd.DataFrame) -> list[str]:
    """The conditions that take more than one value."""
    return [
        name
        for name in settings
        if np.ptp(settings[name].dropna().to_numpy() if settings[name].notna().any() else [0])
        > 1e-9 * settings[name].abs().max()
    ]


def material_of(run: Run) -> str:
    """The sorbent or water that a run's labels name; empty if they name none."""
    return ", ".join(text for header, text in run.labels.items() if _MATERIAL.search(header))


def has_no_sorbent(run: Run) -> bool:
    """Whether a run is a blank, through a bed without sorbent."""
    with suppress(UnitError):
        return parse_quantity(run.parameters.get("sorbent_mass", 1)).value == 0
    return False


def grouped(items: Sequence[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    """The items of each key, in the order in which the keys first come."""
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
