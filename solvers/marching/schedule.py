"""A model's values through time: its steps, its series, and what the numbers in them scale with."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eqmodels.solvers.discretisation.clock import SEGMENT_MIDDLE, SEGMENT_START, line_name
from eqmodels.solvers.discretisation.reversal import REVERSED
from eqmodels.symbolic.values import Binding

SAME_MOMENT = 1e-13  # times that differ by less than this share are one


@dataclass(frozen=True)
class Event:
    """A step ends when `sign * (output - threshold)` reaches zero."""

    text: str
    output: str
    sign: float
    threshold: float  # in SI, or as a share of the peak of the input `relative_to`
    relative_to: str | None


@dataclass(frozen=True)
class Stage:
    """A step in SI. Each of its `shares` multiplies the value of that name."""

    duration: float
    fixed: Mapping[str, float] = field(default_factory=dict)
    shares: Mapping[str, float] = field(default_factory=dict)
    event: Event | None = None
    reverse: bool = False
    replace: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Schedule:
    """What is set only by steps or by a series has its peak as its value in the `binding`."""

    binding: Binding
    stages: tuple[Stage, ...]
    series: Mapping[str, tuple[np.ndarray, np.ndarray]]  # times in SI, and shares of the peak

    @cached_property
    def varying(self) -> frozenset[str]:
        """The names whose values are not the same at all times."""
        settings = [{**stage.fixed, **stage.shares} for stage in self.stages]
        names = {name for each in settings for name in each}
        stepped = {n for n in names if len({x.get(n) for x in settings}) > 1}
        return frozenset({*stepped, *self.series})

    @cached_property
    def is_plain(self) -> bool:
        """Whether the steps do nothing but set values for their duration."""
        return not any(stage.event or stage.reverse or stage.replace for stage in self.stages)

    @cached_property
    def has_events(self) -> bool:
        """Whether a step may end early."""
        return any(stage.event for stage in self.stages)

    @cached_property
    def is_reversible(self) -> bool:
        """Whether a step turns the flow round."""
        return any(stage.reverse for stage in self.stages)

    @cached_property
    def inputs(self) -> frozenset[str]:
        """The names of the model's inputs."""
        return frozenset(x.declaration.name for x in self.binding.model.inputs)

    @cached_property
    def ramped_parameters(self) -> frozenset[str]:
        """The names of the parameters that follow a series."""
        return frozenset(self.series) - self.inputs

    @cached_property
    def distinct_stages(self) -> list[Stage]:
        """One stage for each set of values; a plain one if there are no steps."""
        by_values = {repr((stage.fixed, stage.shares)): stage for stage in self.stages}
        return list(by_values.values()) or [Stage(0.0)]

    def knots(self, stage: Stage) -> list[float]:
        """The times of the samples of all series that hold in a stage."""
        held = [times for name, (times, _) in self.series.items() if name not in stage.shares]
        return [time for times in held for time in times]

    def given(
        self,
        stage: Stage,
        base: Mapping[str, float],
        base_seeds: Mapping[str, np.ndarray],
        start: float,
        middle: float,
    ) -> tuple[dict, dict]:
        """The values and seeds that hold in one segment."""
        values = {
            **base,
            **stage.fixed,
            SEGMENT_START.name: start,
            SEGMENT_MIDDLE.name: middle,
            REVERSED.name: float(stage.reverse),
        }
        seeds = {name: seed for name, seed in base_seeds.items() if name not in stage.fixed}
        for name in {*self.inputs, *stage.shares, *self.series}:
            if name in self.series and name not in stage.shares:
                level, slope = self._line(name, start, middle)
            else:
                level, slope = stage.shares.get(name, 1.0), 0.0
            for key, share in ((name, level), (line_name(name), slope)):
                values[key] = share * base[name]
                if name in base_seeds and share:
                    seeds[key] = share * base_seeds[name]
                else:
                    seeds.pop(key, None)
        return values, seeds

    def _line(self, name: str, start: float, middle: float) -> tuple[float, float]:
        """A series' share at `start`, and its slope, in the segment around `middle`."""
        times, shares = self.series[name]
        after = int(np.searchsorted(times, middle))
        if after in (0, len(times)):
            return float(shares[min(after, len(times) - 1)]), 0.0
        slope = (shares[after] - shares[after - 1]) / (times[after] - times[after - 1])
        return float(shares[after - 1] + slope * (start - times[after - 1])), float(slope)


def duration_name(number: int) -> str:
    """The name of the seed of a step's duration. Steps count from 0."""
    return f"duration {number}"
