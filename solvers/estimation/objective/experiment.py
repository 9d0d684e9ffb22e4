"""Measurements made under one set of conditions, and their predictions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eqmodels.data.runs.column import Column
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.crossing import crossings
from eqmodels.solvers.estimation.objective.instrument import Instrument
from eqmodels.solvers.estimation.objective.predictor import Predictor, highest_feed
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity


@dataclass(frozen=True, eq=False)
class Measured:
    """The values of one column, and where they stand among the predictor's points."""

    name: str
    output: str
    column: Column
    positions: np.ndarray
    arguments: Mapping[str, Column]
    thresholds: np.ndarray | None = None  # for times at which the output reaches these
    raw: Column | None = None  # as measured, where `column` holds a transformation
    stretch: np.ndarray | None = None  # the slope of that transformation
    # Columns that tell of its errors: `replicate`, and the `concentration` behind a loading.
    beside: Mapping[str, Column] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A run, or those of its rows that share their conditions."""

    run: int
    model: Model  # as the user wrote it, with formulas for parameters written in
    values: Mapping[str, Any]  # with placeholders for what is estimated; see `values_at`
    predictor: Predictor
    measured: tuple[Measured, ...]
    links: Mapping[str, int]  # each estimated parameter's place among the unknowns
    own_conditions: tuple[str, ...]  # those that the run's columns set
    instrument: Instrument | None = None

    @property
    def label(self) -> str:
        """What tells it from the run's other rows."""
        return ", ".join(f"{name} = {self.values[name]}" for name in self.own_conditions)

    @property
    def places(self) -> list[int]:
        """Of all the unknowns that its predictions depend on."""
        return list(self._all_links.values())

    @property
    def _all_links(self) -> dict[str, int]:
        return {**self.links, **(self.instrument.links if self.instrument else {})}

    def changes(self, estimates: np.ndarray) -> dict[str, float]:
        """Its own share of the estimates, by name."""
        return {name: float(estimates[place]) for name, place in self.links.items()}

    def values_at(self, estimates: np.ndarray) -> dict[str, Any]:
        """Its conditions, parameters and instrument's settings, with these estimates written in."""
        values = dict(self.values)
        for name, place in self._all_links.items():
            values[name] = Quantity(float(estimates[place]), parse_quantity(values[name]).unit)
        return values

    def refined(self, estimates: np.ndarray, accuracy: float) -> "Experiment":
        """On a grid that meets `accuracy`; itself, if its own does."""
        predictor = self.predictor.refined(self.changes(estimates), accuracy)
        return self if predictor is self.predictor else replace(self, predictor=predictor)

    def predict(self, estimates: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        """The prediction of each measurement, and its derivatives by every unknown."""
        changes, names = self.changes(estimates), list(self.links) if gradients else []
        thresholds = {m.output: m.thresholds for m in self.measured if m.thresholds is not None}
        if thresholds:
            samples = crossings(self.predictor, changes, names, thresholds)
        else:
            samples = self.predictor.sample(changes, names)
        parts = []
        for measured in self.measured:
            values, slopes = samples[measured.output]
            jacobian = np.zeros((len(values), len(estimates)))
            if names:
                jacobian[:, list(self.links.values())] = slopes
            if self.instrument is not None and thresholds:
                delay, gradient = self.instrument.delay(estimates)
                values, jacobian = values + delay, jacobian + gradient
            elif self.instrument is not None:
                reading = measured.output, measured.column.unit, values, jacobian, estimates
                values, jacobian = self.instrument.read(*reading)
            parts.append((values[measured.positions], jacobian[measured.positions]))
        return np.concatenate([x for x, _ in parts]), np.vstack([slopes for _, slopes in parts])


def feed_of(experiment: Experiment, measured: Measured, estimates: np.ndarray) -> float | None:
    """The level that a breakthrough curve tends to, in its unit; None for other data."""
    name, unit = split_name(measured.output)[0], measured.column.unit
    if name not in naming.OUTLETS or measured.thresholds is not None or measured.raw is not None:
        return None
    values = experiment.values_at(estimates)
    feed = highest_feed(measured.output, values, experiment.predictor.steps)
    try:
        return (feed if name == "outlet" else feed._replace(value=1.0, unit="")).to(unit) or None
    except UnitError:
        return None
