"""A model under one set of conditions: predictions, their uncertainty and their sensitivities."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.covariance import Covariance, Interval
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.objective.crossing import crossings, search_times
from eqmodels.solvers.estimation.objective.instrument import Instrument
from eqmodels.solvers.estimation.objective.predictor import Points, Predictor, Samples
from eqmodels.solvers.estimation.objective.settings import fraction, whole_number
from eqmodels.solvers.estimation.prediction import information
from eqmodels.solvers.estimation.prediction.evidence import Evidence
from eqmodels.solvers.formulas.units import argument_array
from eqmodels.symbolic.errors import ComputationError, ParameterError, SolveError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import convert, parse_quantity, parse_unit
from eqmodels.symbolic.values import flatten

_LONGER = 8.0  # the search for a breakthrough grows by this factor, at most _TRIES times
_TRIES = 8


@dataclass(frozen=True, eq=False)
class Scenario:
    """A formula or a dynamic model with all its values. `Fit.scenario` adds their uncertainty.

    `at` gives the points, like `([1, 2], "h")` or `{"time": ([1, 2], "h")}`; after a fit, the
    default spans the run's data. `output` defaults to what was measured, or else to the model's
    principal output. Tables carry their units in `attrs["units"]`.
    """

    model: Model = field(repr=False)
    parameters: Mapping[Any, Any]
    steps: Sequence[Step] = ()
    _: KW_ONLY
    accuracy: float = 1e-3
    evidence: Evidence = field(default_factory=Evidence, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", flatten(self.parameters))
        fraction("accuracy", self.accuracy, "1e-3")
        model, used = adapting.with_values(self.model, self.parameters)
        for name in self.parameters:
            if name not in used and not naming.uses(model, name):
                model.named(name)

    def predict(
        self, at: Any = None, output: str | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """Values with the band of the true curve, and the wider band of a new measurement."""
        predictor, table = self._predictor(at, output)
        covariance, parts = self.evidence.covariance, []
        new_bed = covariance.for_new_bed()
        for name, (values, gradients) in self._as_measured(predictor).items():
            stderr, half = (
                covariance.deviations(gradients),
                covariance.half_widths(level, gradients),
            )
            scatter = self.evidence.scatter(predictor, name, values)
            wide = np.hypot(
                new_bed.half_widths(level, gradients), covariance.quantile(level) * scatter
            )
            columns = {"output": name, "unit": predictor.units[name], "value": values}
            columns |= {"stderr": stderr, "lower": values - half, "upper": values + half}
            columns |= {"prediction_lower": values - wide, "prediction_upper": values + wide}
            parts.append(table.assign(**columns))
        return pd.concat(parts, ignore_index=True)

    def elasticities(
        self, at: Any = None, output: str | None = None, *, of_peak: bool = False
    ) -> pd.DataFrame:
        """The relative change of the output for a relative change of each parameter.

        Where the output is within the solver's error of zero, that is NaN. With `of_peak`, the
        change is relative to the highest value, which shows where a parameter matters.
        """
        predictor, table = self._predictor(at, output)
        sizes, parts = predictor.sizes(), []
        for name, (values, gradients) in predictor.sample({}, list(sizes)).items():
            peak = np.abs(values).max()
            usable = np.where(np.abs(values) > predictor.accuracy * peak, values, np.nan)
            base = np.full(len(values), peak or np.nan) if of_peak else usable
            changes = gradients * list(sizes.values()) / base[:, None]
            parts.append(table.assign(output=name).join(pd.DataFrame(changes, columns=[*sizes])))
        result = pd.concat(parts, ignore_index=True)
        result.attrs = table.attrs
        return result

    def breakthrough_time(
        self,
        threshold: Any = "5 %",
        component: str | None = None,
        *,
        unit: str | None = None,
        level: float = 0.95,
    ) -> Interval:
        """When the outlet first reaches a share of the feed, or a concentration."""
        predictor, target = self._reaching(threshold, component)
        links = self.evidence.links
        ((times, slopes),) = crossings(predictor, {}, list(links), target).values()
        ((_, own_unit),) = predictor.points.values()
        factor = float(convert(1.0, own_unit, unit or own_unit))
        gradient = self.evidence.spread(slopes)[0] * factor
        return self.evidence.covariance.interval(
            times[0] * factor, gradient, unit or own_unit, level
        )

    def breakthrough_elasticities(
        self, threshold: Any = "5 %", component: str | None = None
    ) -> pd.Series:
        """The relative change of the breakthrough time for a relative change of each parameter."""
        predictor, target = self._reaching(threshold, component)
        sizes = predictor.sizes()
        ((times, slopes),) = crossings(predictor, {}, list(sizes), target).values()
        return pd.Series(
            slopes[0] * list(sizes.values()) / times[0], list(sizes), name="elasticity"
        )

    def next_samples(self, at: Any = None, count: int = 5) -> pd.DataFrame:
        """The most informative of the points `at`, each given those before; one may repeat."""
        predictor, table = self._predictor(at, None)
        count = whole_number("count", count, 1, 10_000)
        chosen, bits = information.best_points(self.evidence, self._weighted(predictor), count)
        return table.iloc[chosen].assign(bits=bits).reset_index(drop=True)

    def information(self, at: Any = None) -> tuple[float, Covariance]:
        """What measuring `at` these points would add, in bits, and the covariance after it."""
        weighted = self._weighted(self._predictor(at, None)[0])
        return information.after(self.evidence, weighted.reshape(-1, weighted.shape[-1]))

    @cached_property
    def _numbers(self) -> dict[str, Any]:
        return {k: v for k, v in self.parameters.items() if not adapting.is_formula(v)}

    @cached_property
    def _prepared(self) -> Model:
        return adapting.with_values(self.model, self.parameters)[0]

    def _fitted_sample(self, predictor: Predictor) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        samples = predictor.sample({}, list(self.evidence.links))
        return {name: (x, self.evidence.spread(slopes)) for name, (x, slopes) in samples.items()}

    def _as_measured(self, predictor: Predictor) -> Samples:
        """With the delay, baseline and averaging of the run, if it had any."""
        predictor, instrument = self._measuring(predictor)
        estimates, samples = self.evidence.estimates, self._fitted_sample(predictor)
        if instrument is None:
            return samples
        return {
            name: instrument.read(name, predictor.units[name], *sample, estimates)
            for name, sample in samples.items()
        }

    def _measuring(self, predictor: Predictor) -> tuple[Predictor, Instrument | None]:
        """The run's instrument at these points, and a predictor at those that it needs."""
        instrument = self.evidence.instrument
        if instrument is not None and instrument.time_unit is not None:
            ((argument, (times, unit)),) = predictor.points.items()
            instrument = instrument.at(convert(times, unit, instrument.time_unit))
            if instrument.grid is not None:
                points = {argument: (instrument.grid, str(instrument.time_unit))}
                predictor = self._refined(predictor.model, points, predictor.units)
        return predictor, instrument

    def _weighted(self, predictor: Predictor) -> np.ndarray:
        """By point, output and estimate: the gradients over the scatter of a measurement."""
        blocks = []
        for name, (values, gradients) in self._fitted_sample(predictor).items():
            scatter = self.evidence.scatter(predictor, name, values)
            if not self.evidence.links or np.isnan(scatter).any():
                raise ParameterError(
                    f"Weighing a new experiment needs a fit to measurements of {name}, which tell "
                    "their scatter."
                )
            blocks.append(gradients / scatter[:, None])
        return np.stack(blocks, axis=1)

    def _predictor(self, at: Any, output: str | None) -> tuple[Predictor, pd.DataFrame]:
        given = points_of(self, at)
        model = self._prepared
        if any(name.startswith("initial_concentration") for name in given):
            model = adapting.through_mass_balance(model, [*given, *self._numbers])
        available = [*given, *self._numbers]
        names = {
            x.declaration.name: naming.column_for(model, x, available) for x in model.independent
        }
        if unused := [name for name in given if name not in names.values()]:
            raise ParameterError(f"{unused[0]} is not an argument of {model.name}.")
        arrays = {k: given.get(v) or argument_array(v, self._numbers[v]) for k, v in names.items()}
        length = max((len(numbers) for numbers, _ in arrays.values()), default=1)
        if not length or any(len(numbers) not in (1, length) for numbers, _ in arrays.values()):
            raise ParameterError(f"Give equally many values of {', '.join(given)}, or one.")
        points = {k: (np.resize(numbers, length), unit) for k, (numbers, unit) in arrays.items()}
        table = pd.DataFrame({names[k]: numbers for k, (numbers, _) in points.items()})
        table.attrs["units"] = {names[k]: unit for k, (_, unit) in points.items()}
        units = self.evidence.units_for(model, output, self._numbers, self.steps)
        return self._refined(model, points, units), table

    def _refined(self, model: Model, points: Points, units: Mapping[str, str]) -> Predictor:
        predictor = Predictor(model, self._numbers, points, units, self.steps)
        return predictor.refined({}, self.accuracy)

    def _reaching(self, threshold: Any, component: str | None) -> tuple[Predictor, dict[str, Any]]:
        """A predictor whose times span the breakthrough, and the threshold by output."""
        model, (value, unit) = self._prepared, parse_quantity(threshold)
        if not parse_unit(unit).dimension:
            value, unit = fraction("The threshold", convert(value, unit, ""), "'5 %'"), ""
        elif value <= 0:
            raise ParameterError(f"The threshold must be positive, not {threshold}.")
        if len(model.components) > 1 and component is None:
            raise ParameterError(f"Name the component: {', '.join(model.components)}.")
        if len(model.independent) != 1:
            raise ParameterError(f"{model.name} is not a function of time alone.")
        output = join_name("outlet" if unit else "relative_outlet", component)
        if len(model.outputs) == 1 and split_name(*model.outputs)[0] not in naming.OUTLETS:
            output = next(iter(model.outputs)) if naming.is_unitless(model) else output
        output, time = naming.require_output(model, output), model.independent[0].declaration
        horizon, time_unit = self.evidence.horizon or (100.0, time.unit)
        is_early = False
        for _ in range(_TRIES):
            times = search_times(horizon, time_unit, self.steps)
            try:
                predictor = self._refined(model, {time.name: (times, time_unit)}, {output: unit})
            except SolveError:
                if not is_early:
                    raise
                raise ComputationError(
                    f"{output} passes {threshold} before {horizon / 3:.3g} {time_unit}, in a front "
                    "too sharp to locate. The bed may leak that much from the start."
                ) from None
            reached = predictor.sample({})[output][0] >= value
            if reached[0]:
                raise ComputationError(f"{output} is above {threshold} from the start.")
            is_early = bool(reached[: len(times) // 12].any()) and not self.steps
            if reached.any() and not is_early:
                return predictor, {output: np.array([value])}
            if self.steps:
                break
            horizon = 3 * times[reached.argmax()] if is_early else horizon * _LONGER
        raise ComputationError(
            f"{output} does not reach {threshold} by {times[-1]:.4g} {time_unit}."
        )


def points_of(case: Scenario, at: Any) -> Points:
    """The arguments that `at` stands for, by name."""
    if at is None and not case.evidence.points:
        raise ParameterError("Say where to predict, like at=([0, 1, 2], 'h').")
    if at is None:
        return case.evidence.points
    if isinstance(at, Mapping):
        return {name: argument_array(name, x) for name, x in flatten(at).items()}
    model = case._prepared
    if len(model.independent) != 1:
        raise ParameterError(f"Name the arguments: {', '.join(map(str, model.independent))}.")
    name = naming.usual_name(model, model.independent[0])
    return {name: argument_array(name, at)}


def bands_of(case: Scenario, at: Any, draws: np.ndarray, level: float) -> pd.DataFrame:
    """The median and the central band of the curves that rows of estimates give."""
    predictor, table = case._predictor(at, None)
    predictor, instrument = case._measuring(predictor)
    curves: dict[str, list[np.ndarray]] = {name: [] for name in predictor.units}
    for x in draws:
        changes = {name: float(x[place]) for name, place in case.evidence.links.items()}
        for name, (values, _) in predictor.sample(changes).items():
            if instrument is not None:
                slopes = np.zeros((len(values), len(x)))
                values = instrument.read(name, predictor.units[name], values, slopes, x)[0]
            curves[name].append(values)
    parts = []
    for name, drawn in curves.items():
        middle, lower, upper = np.quantile(drawn, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
        unit = predictor.units[name]
        parts.append(table.assign(output=name, unit=unit, value=middle, lower=lower, upper=upper))
    return pd.concat(parts, ignore_index=True)
