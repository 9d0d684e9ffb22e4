"""One model under one set of conditions, formula or dynamic: outputs with exact gradients."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.formulas.evaluation import Formula
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series, Step
from eqmodels.symbolic.symbols import Declaration, is_time, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit
from eqmodels.symbolic.values import bind, flatten, warn_outside_ranges

Points = Mapping[str, tuple[np.ndarray, str]]  # numbers and their unit, by argument
Samples = dict[str, tuple[np.ndarray, np.ndarray]]  # values and gradients, by output


class Predictor:
    """Gives the outputs named in `units` at `points`. All numbers are in the user's units.

    `values` holds every condition and parameter, with a feed even if the model has none, since
    that turns `outlet` into `relative_outlet` and back. A dynamic model is sampled on the grid
    that `refined` last chose.
    """

    def __init__(
        self,
        model: Model,
        values: Mapping[str, Any],
        points: Points,
        units: Mapping[str, str],
        steps: Sequence[Step] = (),
    ) -> None:
        self.model, self.points, self.units, self.steps = model, points, units, tuple(steps)
        self.is_dynamic = model.is_dynamic
        self.accuracy = 0.0  # a formula is exact
        self._resolution: Any = None
        self._simulator: Any = None
        self._scales: dict[str, float] = {}
        self._unitless = naming.is_unitless(model)
        self._sources = {name: naming.source_of(model, name) for name in units}
        self._outputs = list(dict.fromkeys(source for source, _ in self._sources.values()))
        self._declared = {name: naming.declare_output(model, name) for name in units}
        self._declared |= {name: model[name].declaration for name in points}
        self._values = {k: v for k, v in values.items() if naming.takes(model, k)}
        feeds = self._stated_feeds(values)
        stated = [*units.items(), *((name, unit) for name, (_, unit) in points.items())]
        self._other_units = [(self._declared[k], unit) for k, unit in stated if not self._unitless]
        self._other_units += [(self._declared[name], feed.unit) for name, feed in feeds.items()]
        if self.is_dynamic:
            ((times, _),) = points.values()
            self._times, self._rows = np.unique(np.maximum(times, 0), return_inverse=True)
            self._simulator = self._new_simulator()
            self.binding = self._simulator.binding
        else:
            self.binding = bind(model, self._values, other_units=self._other_units)
            if self.binding.series:
                raise ParameterError(
                    f"{next(iter(self.binding.series))} varies in time, but {model.name} is a "
                    "formula. Give one value, or use a dynamic model."
                )
            self._formula = Formula(self.binding.model)
        basis = self.binding.basis
        self._feeds = {
            name: basis.to_si(*feed, self._declared[name]) for name, feed in feeds.items()
        }
        self._conversions = {name: self._conversion(name, unit) for name, unit in stated}
        self._arguments = self._arguments_in_si()

    def _arguments_in_si(self) -> dict[str, np.ndarray]:
        """Also notes, by output, the points at which it is 0 whatever the parameters are."""
        found = {name: self._in_si(name, numbers) for name, (numbers, _) in self.points.items()}
        self._empty: dict[str, np.ndarray] = {}
        for name, numbers in found.items():
            # Before a run starts, as in a digitised curve, all is as at time 0.
            if is_time(self.model[name]) and not self._unitless and (numbers < 0).any():
                found[name] = np.maximum(numbers, 0)
                outlets = [x for x in self.units if split_name(x)[0] in naming.OUTLETS]
                self._empty = dict.fromkeys(() if self.is_dynamic else outlets, numbers < 0)
        initial = [name for name in found if split_name(name)[0] == "initial_concentration"]
        if initial and "dose" in found and self.model.time is None:
            # A blank flask holds no solute. Its root is at a branch point of many isotherms, and
            # slow to find, so another flask is solved in its place.
            is_blank = np.all([found[name] == 0 for name in initial], axis=0)
            if is_blank.any() and not is_blank.all():
                found |= {k: np.where(is_blank, found[k][~is_blank][0], found[k]) for k in initial}
                self._empty = dict.fromkeys(self.units, np.asarray(is_blank))
        return found

    def _stated_feeds(self, values: Mapping[str, Any]) -> dict[str, Quantity]:
        """The highest feed of each component whose output needs it, and its declaration."""
        feeds = {}
        for output, (_, power) in self._sources.items():
            if power:
                name = _feed_of(output)
                feeds[name] = highest_feed(output, values, self.steps)
                self._declared[name] = naming.declare_feed(self.model, name)
                if feeds[name].value <= 0:
                    raise ParameterError(
                        f"{output} needs the feed, to be compared with {self.model.name}. Give "
                        "it, like feed = '50 mg/L'."
                    )
        return feeds

    def _conversion(self, name: str, unit: str) -> tuple[float, float]:
        meaning = parse_unit(unit)
        if self._unitless and (meaning.dimension or meaning.solute_power):
            return 1.0, 0.0
        declared = self._declared[name]
        naming.require_unit(declared, unit)
        return self.binding.basis.scale(unit, declared), meaning.offset

    def _in_si(self, name: str, numbers: np.ndarray) -> np.ndarray:
        scale, offset = self._conversions[name]
        return np.asarray(numbers, float) * scale + offset

    def _new_simulator(self) -> Any:
        from eqmodels.solvers.simulation.simulator import Simulator

        ((_, unit),) = self.points.values()
        return Simulator(
            self.model,
            self._values,
            steps=self.steps,
            times=(self._times, "" if self._unitless else unit),
            other_units=self._other_units,
        )

    def scale(self, name: str) -> float:
        """The SI value of the unit in which a parameter is given."""
        if name not in self._scales:
            self._scales[name] = self.binding.scale(name)
        return self._scales[name]

    @property
    def error(self) -> float:
        """The solver's estimate of its error, which exceeds the accuracy at a shock."""
        return 0.0 if self._resolution is None else self._resolution.error

    def si(self, changes: Mapping[str, float]) -> dict[str, float]:
        """Every parameter's SI value, with `changes` in the units first given."""
        units = self.binding.units
        changed = {k: x * self.scale(k) + parse_unit(units[k]).offset for k, x in changes.items()}
        return {**self.binding.si, **changed}

    def sizes(self) -> dict[str, float]:
        """Each parameter and each input's peak, in its own unit but counted from true zero."""
        return {name: si / self.scale(name) for name, si in self.binding.si.items()}

    def magnitudes(self) -> list[tuple[Declaration, np.ndarray]]:
        """The arguments in SI."""
        return [(self._declared[name], numbers) for name, numbers in self._arguments.items()]

    def output_in_si(self, name: str, numbers: np.ndarray) -> tuple[Declaration, np.ndarray]:
        """Measurements of an output in SI, with its declaration."""
        return self._declared[name], self._in_si(name, numbers)

    def warn_outside_ranges(self, changes: Mapping[str, float]) -> None:
        """Warn of each range of validity that these values leave."""
        if self.is_dynamic:
            warn_outside_ranges(self.binding.model, self.si(changes))
        else:
            self._formula.warn_outside_ranges(self.si(changes), self._arguments)

    def at(self, points: Points) -> "Predictor":
        """A formula's predictor at other values of the same arguments, in the same units."""
        moved = copy(self)
        moved.points = points
        moved._arguments = moved._arguments_in_si()
        return moved

    def refined(self, changes: Mapping[str, float], accuracy: float) -> "Predictor":
        """On a grid that meets `accuracy` at these values; itself, if its own grid does."""
        if not self.is_dynamic:
            return self
        simulator = copy(self._simulator)
        simulator.accuracy = accuracy
        resolution = simulator.resolve(self.si(changes), self._outputs, start=self._resolution)
        if accuracy == self.accuracy and resolution == self._resolution:
            return self
        finer = copy(self)
        finer._resolution, finer.accuracy = resolution, accuracy
        return finer

    def one_rung_finer(self) -> "Predictor":
        """With every source of error reduced, and nothing verified."""
        if not self.is_dynamic:
            return self
        finer, resolution = copy(self), self._resolution
        for axis in ("time", "smoothing", *range(len(resolution.grids))):
            resolution = resolution.refined(axis, 1)
        finer._resolution = resolution
        return finer

    def sample(self, changes: Mapping[str, float], gradients: Sequence[str] = ()) -> Samples:
        """Each output at the points, and its derivatives by the parameters in `gradients`."""
        si, names = self.si(changes), list(gradients)
        values, slopes = self._sample_si(si, names)
        scales = np.array([self.scale(name) for name in names])
        samples = {}
        for output, (source, power) in self._sources.items():
            value = values[source]
            slope = slopes[source] if names else np.empty((len(value), 0))
            if output in self._empty:
                value, slope = value * ~self._empty[output], slope * ~self._empty[output][:, None]
            if power:
                name = _feed_of(output)
                feed = si[name] if name in changes else self._feeds[name]
                value, slope = value * feed**power, slope * feed**power
                if name in names:
                    slope[:, names.index(name)] += power * value / feed
            scale, offset = self._conversions[output]
            samples[output] = (value - offset) / scale, slope * (scales / scale)
        return samples

    def _sample_si(self, si: dict[str, float], names: list[str]) -> tuple[Any, Any]:
        if not self.is_dynamic:
            return self._formula.sample(si, self._arguments, names)
        assert self._resolution is not None, "refine before sampling"
        outputs = self._outputs
        found = self._simulator.sample(si, self._resolution, gradients=names, outputs=outputs)
        if len(found.times) < len(self._times):
            raise ParameterError("A time lies beyond the end of the steps. Lengthen the last step.")
        slopes = {name: found.gradients[name][self._rows] for name in outputs if names}
        return {name: found.values[name][self._rows] for name in outputs}, slopes


def _feed_of(output: str) -> str:
    return join_name("feed", split_name(output)[1])


def highest_feed(output: str, values: Mapping[str, Any], steps: Sequence[Step]) -> Quantity:
    """Of the component of an output; 0 if none is given."""
    name = _feed_of(output)
    given = [
        each.get(name, each.get(split_name(name)[0]))
        for each in (values, *(flatten(step.values) for step in steps))
    ]
    found = [
        Quantity(max(x.values), x.unit) if isinstance(x, Series) else parse_quantity(x)
        for x in given
        if x is not None
    ]
    return max(found, key=lambda x: x.value * parse_unit(x.unit).scale, default=Quantity(0.0))
