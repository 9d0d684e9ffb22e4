"""The answer to an optimisation, in the user's units and words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis.design_result import Design, exact
from eqmodels.analysis.optimisation.request import Figure
from eqmodels.analysis.optimisation.task import Task
from eqmodels.analysis.optimisation.verification import AGREEMENT, Verified
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.fitted.tables import plain
from eqmodels.symbolic.units import Quantity

_LEVEL = 0.95
_AT_END = 1e-6  # of a range


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Design):
    """The chosen values by their names, and each aim and limited figure by its text.

    `binding` maps each limit that binds to its price: the per cent by which the aim improves if
    that limit is loosened by one per cent. `curve` is the trade-off or the sweep, if one was asked
    for. `solves` counts the runs of the model in the search for this optimum.
    """

    binding: dict[str, float] = field(default_factory=dict)
    solves: int = 0

    def __repr__(self) -> str:
        text = super().__repr__()
        if self.curve.empty:
            return text
        units = self.curve.attrs["units"]
        headed = self.curve.reset_index().rename(columns=lambda x: f"{x} ({units[x] or '-'})")
        return f"{text}\n{headed.to_string(index=False, float_format='{:.4g}'.format)}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. What is not finite is None."""
        rows = [] if self.curve.empty else self.curve.reset_index().to_dict("records")
        curve = {"units": self.curve.attrs.get("units", {}), "rows": rows}
        return super().to_dict() | plain({"binding": self.binding, "curve": curve})


def figures_of(task: Task) -> list[Figure]:
    """The aims, and then the left side of each limit."""
    return [*task.aims, *(limit.figure for limit in task.limits)]


def results(found: Verified) -> dict[str, Interval]:
    """After a fit, figures are those at the estimates, with linearised intervals."""
    task, basis = found.task, found.task.basis
    values = {}
    for choice, value in zip(task.choices, task.chosen(found.point), strict=True):
        unit = choice.range[0].unit
        values[choice.name] = exact(Quantity(basis.from_si(value, unit, choice.declared), unit))
    table = task.by_estimates(found.point) if task.evidence.links else found.table
    for figure, row in zip(figures_of(task), [*table.aims, *table.figures], strict=True):
        value = basis.from_si(row[0], figure.unit, figure.declared)
        interval = exact(Quantity(value, figure.unit))
        if task.evidence.links and row[1:].any():
            gradient = row[1:] / basis.scale(figure.unit, figure.declared)
            interval = task.evidence.covariance.for_new_bed().interval(
                value, gradient, figure.unit, _LEVEL
            )
            interval = interval._replace(lower=max(interval.lower, 0)) if value > 0 else interval
        values.setdefault(figure.text, interval)
    return values


def notes(found: Verified) -> list[str]:
    """What holds the optimum in place, and how it was checked."""
    task, lines = found.task, []
    for text, price in found.prices.items():
        lines.append(f"{text} binds: loosening it by 1 % improves the aim by {price:.2g} %.")
    if task.limits and not found.prices:
        lines.append("No limit binds.")
    for choice, place in zip(task.choices, found.point, strict=True):
        if min(place, 1 - place) < _AT_END:
            lines.append(
                f"{choice.name} is at the {'top' if place > 0.5 else 'bottom'} of its range."
            )
    if task.confidence:
        lines.append(
            f"Each limit holds with {task.confidence:.1%} confidence, given the model. The figures "
            "are those at the estimates."
        )
    if task.is_dynamic and found.gap <= AGREEMENT:
        lines.append(
            f"A tighter solve, at an accuracy of {found.accuracy:g}, confirms the aim and the "
            f"limits to {found.gap:.0e}."
        )
    return lines


def doubts(found: Verified) -> list[str]:
    """Why this may not be the optimum."""
    lines = []
    if not found.gap <= AGREEMENT:
        lines.append(
            f"The optimum is not verified: a tighter solve changes the aim or a limit by "
            f"{found.gap:.1%}."
        )
    if not found.is_stationary:
        lines.append(
            "The optimisation did not converge: these values meet the limits, but better ones may "
            "lie nearby. Narrow the ranges around them."
        )
    return lines


def curve(rows: list[dict[str, Any]], first: str) -> pd.DataFrame:
    """Rows of `[number, unit]` by name, as a table indexed by the name `first`."""
    units = {name: unit for row in rows for name, (_, unit) in row.items()}
    table = pd.DataFrame(
        [{name: x for name, (x, _) in row.items()} for row in rows], dtype=np.float64
    )
    table = table.set_index(first)
    table.attrs["units"] = {first: units[first]} | units
    return table
