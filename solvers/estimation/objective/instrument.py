"""What lies between the model's output and a reading: tubing, a fraction collector, a detector.

    reading(t) = the mean of output(s - delay) over the fraction that ends at t
                 + baseline + drift t

All of it is linear in the output, so it serves any model and keeps the gradients exact.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from eqmodels.solvers.estimation.objective import naming
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.errors import ParameterError, UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import Declaration, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

_SHIFTS = ("delay", "dead_volume", "fraction_duration")
_GRID = 200  # about so many times, between which the output is interpolated


def is_setting(model: Model, name: str) -> bool:
    """Whether a value of this name describes the instrument. A model's own symbol comes first."""
    base_name = split_name(name)[0]
    return base_name in naming.INSTRUMENT and base_name not in model


def declare(name: str, unit: str) -> Declaration:
    """A setting that is to be estimated, in this unit."""
    base_name, component = split_name(name)
    if base_name == "fraction_duration":
        raise ParameterError("fraction_duration cannot be estimated or uncertain. Give one value.")
    domain = "real" if base_name in ("baseline", "drift") else "nonnegative"
    return Declaration("parameter", base_name, unit, Domain.parse(domain), component, known=True)


@dataclass(frozen=True, eq=False)
class Instrument:
    """`values` holds each setting; those in `links` are estimated, in the same unit."""

    model: Model
    values: Mapping[str, Quantity]
    links: Mapping[str, int]
    flow: Quantity | None
    time_unit: str | None = None  # None where the readings are not over time
    times: np.ndarray = None  # type: ignore[assignment]
    durations: np.ndarray | None = None  # of each reading's fraction
    grid: np.ndarray | None = None  # the times at which the output is needed, if not at `times`

    @classmethod
    def of(
        cls, model: Model, values: Mapping[str, Any], links: Mapping[str, int]
    ) -> "Instrument | None":
        """From all of a run's values; None if they hold no setting."""
        own = {k: x for k, x in values.items() if is_setting(model, k) or k in links}
        if varying := [name for name, x in own.items() if isinstance(x, Series)]:
            raise ParameterError(f"{varying[0]} must be one value for the whole run.")
        settings = {name: parse_quantity(x) for name, x in own.items()}
        for name, (value, _) in settings.items():
            if split_name(name)[0] in _SHIFTS and (value < 0 or name not in _SHIFTS):
                raise ParameterError(f"{name} must be one value for all components, not below 0.")
        flow = values.get("flow")
        flow = None if flow is None or isinstance(flow, Series) else parse_quantity(flow)
        if "dead_volume" in settings and not (flow and flow.value > 0):
            raise ParameterError("A dead_volume needs one steady flow. Give that, or a delay.")
        return cls(model, settings, links, flow) if settings else None

    def without_time(self, allowed: tuple[str, ...]) -> "Instrument":
        """Itself, once it is known to hold only settings that suit such data."""
        for name in self.values:
            if split_name(name)[0] not in (*allowed, "feed"):
                raise ParameterError(f"{name} needs a curve that was measured over time.")
        return self

    def over(self, times: np.ndarray, unit: str) -> "Instrument":
        """For the readings of a run. No fraction begins before the one before it has ended."""
        durations = None
        if self.values.get("fraction_duration", Quantity(0.0)).value:
            ends, places = np.unique(times, return_inverse=True)
            longest = (
                self._per_unit("fraction_duration", unit) * self.values["fraction_duration"][0]
            )
            durations = np.clip(np.diff(ends, prepend=0.0), 0, longest)[places]
        return replace(self, time_unit=unit, times=times, durations=durations).at(times)

    def at(self, times: np.ndarray) -> "Instrument":
        """For readings at other times, with fractions like those of the run."""
        durations, grid = self.durations, None
        if durations is not None:
            durations = np.interp(times, self.times, durations)
        if self.values.keys() & _SHIFTS and times.max() > 0:
            # The grid is dense where the samples are, and a stated delay moves them onto it.
            delay = 0.0 if self.links.keys() & _SHIFTS else self.delay(None)[0]
            knots = np.unique(np.concatenate([[0.0], np.maximum(times - delay, 0), [times.max()]]))
            places = np.arange(len(knots))
            between = np.linspace(0, places[-1], places[-1] * -(-_GRID // len(knots)) + 1)
            grid = np.interp(between, places, knots)
        return replace(self, times=times, durations=durations, grid=grid)

    def _per_unit(self, name: str, unit: str) -> float:
        try:
            return Quantity(1.0, self.values[name].unit).to(unit)
        except UnitError:
            raise UnitError(
                f"{name} is given in {self.values[name].unit!r}, but these data need it in a unit "
                f"like {unit!r}."
            ) from None

    def _term(self, name: str, unit: str, estimates: np.ndarray | None) -> tuple[float, Any]:
        """A setting in `unit`, and its gradient by the estimates."""
        if name not in self.values:
            return 0.0, 0.0
        factor = self._per_unit(name, unit)
        if name not in self.links or estimates is None:
            return factor * self.values[name].value, 0.0
        place = self.links[name]
        return factor * estimates[place], factor * (np.arange(len(estimates)) == place)

    def delay(self, estimates: np.ndarray | None) -> tuple[float, Any]:
        """The whole delay in the unit of the times, and its gradient."""
        unit = str(self.time_unit)
        delay, gradient = self._term("delay", unit, estimates)
        if self.flow is not None and "dead_volume" in self.values:
            volume, slopes = self._term("dead_volume", "L", estimates)
            flow = self.flow.to(f"L/({unit})")
            delay, gradient = delay + volume / flow, gradient + slopes / flow
        return delay, gradient

    def read(
        self, output: str, unit: str, values: np.ndarray, slopes: np.ndarray, estimates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The readings and their gradients, from the output and its gradients by all estimates."""
        if self.grid is not None:
            values, slopes = self._collected(values, slopes, estimates)

        def own(base_name: str) -> str:
            full = join_name(base_name, split_name(output)[1])
            return full if full in self.values else base_name

        if own("feed") in self.links:  # the model lacks it, and only its output is converted by it
            feed, power = self.links[own("feed")], naming.source_of(self.model, output)[1]
            gain = (estimates[feed] / self.values[own("feed")].value) ** power
            values, slopes = gain * values, gain * slopes
            slopes[:, feed] += power * values / estimates[feed]
        baseline, gradient = self._term(own("baseline"), unit, estimates)
        values, slopes = values + baseline, slopes + gradient
        if own("drift") in self.values:
            per_time = f"({unit or 1})/({self.time_unit or 1})".replace("(1)", "1")
            drift, gradient = self._term(own("drift"), per_time.removesuffix("/1"), estimates)
            values, slopes = values + drift * self.times, slopes + self.times[:, None] * gradient
        return values, slopes

    def _collected(
        self, values: np.ndarray, slopes: np.ndarray, estimates: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Delayed, and averaged over each fraction. Before time 0 the output is as it starts."""
        table = np.column_stack([values, slopes])
        if not np.isfinite(table).all():
            table = np.full((len(self.times), table.shape[1]), np.nan)
            return table[:, 0], table[:, 1:]
        curve = CubicSpline(self.grid, table - table[0])
        delay, gradient = self.delay(estimates)
        ends = np.maximum(self.times - delay, 0)
        found, rise = curve(ends), curve(ends, 1)[:, 0] * (ends > 0)
        if self.durations is not None:
            own = self.durations > 0
            lengths, area = self.durations[own], curve.antiderivative()
            starts = np.maximum(self.times[own] - delay - lengths, 0)
            rise[own] = (found[own, 0] - curve(starts)[:, 0]) / lengths
            found[own] = (area(ends[own]) - area(starts)) / lengths[:, None]
        found += table[0]
        return found[:, 0], found[:, 1:] - rise[:, None] * gradient
