"""What a fit hands to a prediction: the uncertainty of its values, and the habits of its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.arithmetic import declare_expression, evaluate_at
from eqmodels.solvers.estimation.objective.instrument import Instrument
from eqmodels.solvers.estimation.objective.predictor import Points, Predictor, highest_feed
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity, parse_unit, stated_deviation

_CERTAIN = Covariance(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), np.inf)


@dataclass(frozen=True)
class Scatter:
    """The standard deviation of one measurement: `level`, or that share of its value.

    With a `floor`, the two add as variances.
    """

    level: float
    least_value: float | None = None  # where relative: no smaller value was ever measured
    side: sympy.Expr | None = None  # the transformation in which it holds
    floor: float = 0.0
    # Where it follows something else: the fitted values in order, and the deviation at each.
    table: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """Without a fit, values are certain and nothing is known of measurements."""

    estimates: np.ndarray = field(default_factory=lambda: np.empty(0))
    covariance: Covariance = _CERTAIN
    links: Mapping[str, int] = field(default_factory=dict)
    points: Points = field(default_factory=dict)
    horizon: tuple[float, str] | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # of the outputs that were measured
    scatters: Mapping[str, Scatter] = field(default_factory=dict)
    instrument: Instrument | None = None  # for curves as they were measured

    def spread(self, slopes: np.ndarray) -> np.ndarray:
        """Gradients by the names of `links`, as gradients by all the estimates."""
        gradients = np.zeros((len(slopes), len(self.estimates)))
        gradients[:, list(self.links.values())] = slopes
        return gradients

    def scatter(self, predictor: Predictor, output: str, values: np.ndarray) -> np.ndarray:
        """Of new measurements of these values; NaN if the output was never measured."""
        if output not in self.scatters:
            return np.full(len(values), np.nan)
        scatter, stretch = self.scatters[output], np.ones(len(values))
        if scatter.side is not None:
            zero, one = predictor.output_in_si(output, np.array([0.0, 1.0]))[1]
            scale = parse_unit(declare_expression(scatter.side).unit).scale
            sides, slopes = evaluate_at(scatter.side, zero + (one - zero) * values)
            values, stretch = sides / scale, np.abs(slopes) * (one - zero) / scale
        if scatter.table is not None:
            return np.interp(values, *scatter.table) / stretch
        least = scatter.least_value
        sizes = 1.0 if least is None else np.maximum(np.abs(values), least)
        return np.hypot(scatter.level * sizes, scatter.floor) / stretch

    def with_uncertain(self, values: Mapping[str, Any]) -> "Evidence":
        """With those of these values that state a deviation, as further estimates."""
        deviations = {k: sd for k, x in values.items() if (sd := stated_deviation(x))}
        if not deviations:
            return self
        places = {name: len(self.estimates) + i for i, name in enumerate(deviations)}
        return replace(
            self,
            estimates=np.append(self.estimates, [parse_quantity(values[k]).value for k in places]),
            covariance=self.covariance.extended(np.array(list(deviations.values()))),
            links={**self.links, **places},
        )

    def units_for(
        self, model: Model, output: str | None, values: Mapping[str, Any], steps: Sequence[Step]
    ) -> dict[str, str]:
        """The outputs that a name stands for, each with its unit."""
        names = [name for name in self.units if naming.output_for(model, name) == name]
        if output is not None or not names:
            wanted = output or split_name(next(iter(model.outputs)))[0]
            each = [f"{wanted}[{component}]" for component in model.components]
            names = [name for name in each if naming.output_for(model, name) == name]
            names = names or [naming.require_output(model, wanted)]

        def unit(name: str) -> str:
            feed = highest_feed(name, values, steps) if split_name(name)[0] == "outlet" else None
            return feed.unit if feed and feed.value else naming.declare_output(model, name).unit

        return {name: self.units[name] if name in self.units else unit(name) for name in names}
