"""A model with its schedule and output times, solved at any values and resolution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cached_property, partial

import numpy as np
import sympy

from eqmodels.solvers.discretisation.advection import (
    check_inflows,
    doubtful_inlets,
    fed_against_the_flow,
)
from eqmodels.solvers.discretisation.breaks import Breaks
from eqmodels.solvers.discretisation.pieces import Variant
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.discretisation.smoothing import SMOOTHING, scale_name
from eqmodels.solvers.integrators.interface import Control, IntegrationError
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.solvers.marching.caveats import caveats, may_have_caveats, refuse_lost_gradients
from eqmodels.solvers.marching.characteristics import Delayed, delayed
from eqmodels.solvers.marching.compiled import GriddedModel, breaks_of, compiled, system
from eqmodels.solvers.marching.cycles import CyclicStates
from eqmodels.solvers.marching.events import CHECKS
from eqmodels.solvers.marching.march import March
from eqmodels.solvers.marching.partition import NUDGE, Given, Partition, nudged, partition
from eqmodels.solvers.marching.schedule import SAME_MOMENT, Schedule, Stage
from eqmodels.solvers.marching.sizes import Sizes
from eqmodels.solvers.marching.solved import Solved
from eqmodels.solvers.marching.steady import steady_trajectory
from eqmodels.solvers.marching.trajectory import Trajectory
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.errors import ParameterError, SolveError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.reduction import conserving_form, solvable_form
from eqmodels.symbolic.sealing import sealed
from eqmodels.symbolic.units import parse_unit

Values = Mapping[str, float]
Seeds = Mapping[str, np.ndarray]

# An output's error is measured against its peak, but not against less than this share of the
# size that the state could give it. For an outlet, that is a share of the feed.
LEAST_PEAK = 1e-4
WORK = 6e10  # for one solve or one refinement; see `Control.work`


class Part(Enum):
    """What is solved. Plug flow that allows it has two parts; see `characteristics`."""

    WHOLE = auto()
    DELAYED = auto()
    REST = auto()


@dataclass(frozen=True)
class ScheduledModel:
    """Without `times`, there are `points` from the start to the end of the last step."""

    schedule: Schedule
    times: np.ndarray | None
    points: int
    time_unit: str
    part: Part = Part.WHOLE
    is_cyclic: bool = False  # the steps repeat for ever, and one cycle of their steady state counts
    zeros: frozenset[str] = frozenset()  # the parameters that are zero at some time
    is_stiff: bool = False  # whether a rate law is so fast that rounding matters
    is_at_rest: bool = False  # whether a bed that is not empty was seen to rest until it is fed
    cycles: CyclicStates = field(default_factory=CyclicStates, compare=False, repr=False)

    def __getstate__(self) -> dict[str, object]:
        """A copy in another process looks its forms up again, and so shares what is compiled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def model(self) -> Model:
        """The model, with formulas for parameters written in."""
        return self.schedule.binding.model

    @cached_property
    def whole_form(self) -> SolvableForm:
        """All of the model, on the ordinary clock."""
        if self.is_stiff:
            return sealed(conserving_form(self.model, self.schedule.varying), self.zeros)
        return sealed(solvable_form(self.model), self.zeros)

    @cached_property
    def plug(self) -> Delayed | None:
        """The model on the travelling clock, if its equations and steps allow that."""
        if self.is_cyclic or self.span == math.inf or not self.schedule.is_plain:
            return None
        return delayed(self.whole_form, self.schedule.varying, self.is_at_rest)

    @cached_property
    def form(self) -> SolvableForm:
        """The part that is solved."""
        if self.part is Part.WHOLE or (plug := self.plug) is None:
            return self.whole_form
        return plug.form if self.part is Part.DELAYED else plug.rest

    @property
    def is_delayed(self) -> bool:
        """Whether the outputs are later than those of the form, by the time of travel."""
        return self.part is Part.DELAYED

    @cached_property
    def positions(self) -> list[sympy.Symbol]:
        """The coordinates that have grids, in their order."""
        return compiled(self.form).program.equations.positions

    @cached_property
    def outflows(self) -> list[int]:
        """For each position, the `grading` that its grid may have."""
        is_turned = self.schedule.is_reversible  # by mirroring its nodes
        return [0 if is_turned else x for x in compiled(self.form).program.equations.outflows]

    @property
    def sample_count(self) -> int:
        """The number of output times, and of checks for events."""
        checks = len(CHECKS) * sum(stage.event is not None for stage in self.schedule.stages)
        return checks + (self.points if self.times is None else len(self.times))

    @cached_property
    def breaks(self) -> Breaks:
        """Where the equations break."""
        return breaks_of(self.form, frozenset(self.schedule.series))

    @cached_property
    def sizes(self) -> Sizes:
        """How large the fields of the form usually are."""
        return Sizes(self.form, self.schedule)

    @cached_property
    def _even_times(self) -> np.ndarray:
        """The output times where none are given, unless an event ends a step early."""
        return np.linspace(0, self.span, self.points)

    @cached_property
    def _may_have_caveats(self) -> bool:
        return may_have_caveats(self.breaks) or bool(doubtful_inlets(self.form))

    def caveats(self, values: Values) -> list[str]:
        """What a user must know of the breaks and the flow at these values."""
        if not self._may_have_caveats:
            return []
        with BUILDING:
            steps = self._by_step(values, {})
            texts: list[str] = []
            for own, _ in steps:
                check_inflows(self.form, own)
                texts += fed_against_the_flow(self.form, own)
                texts += caveats(self.breaks, own, self.span)
        return list(dict.fromkeys(texts))

    def _by_step(self, values: Values, seeds: Seeds) -> list[Given]:
        stages = self.schedule.distinct_stages
        return [self.schedule.given(stage, values, seeds, 0.0, 0.0) for stage in stages]

    def _partition(self, values: Values, seeds: Seeds) -> Partition:
        if self.breaks.along.keys().isdisjoint(self.positions):
            return Partition()
        directions = max(map(len, seeds.values()), default=0)
        with BUILDING:
            return partition(self.breaks, self.positions, self._by_step(values, seeds), directions)

    @cached_property
    def span(self) -> float:
        """The last output time, unless an event ends a step early."""
        stages = self.schedule.stages
        return sum(stage.duration for stage in stages) if self.times is None else self.times[-1]

    def lag(self, values: Values, seeds: Seeds) -> np.ndarray:
        """The delay, and then its derivative in each direction."""
        directions = max(map(len, seeds.values()), default=0)
        if not self.is_delayed or (plug := self.plug) is None:
            return np.zeros(1 + directions)
        (stage, *_) = self.schedule.stages or (Stage(self.span),)
        given = self.schedule.given(stage, values, seeds, 0.0, 0.0)
        return np.append(*plug.delay.evaluate(*given, directions))

    def clock_time(self, seconds: float) -> str:
        """A time as the user counts it."""
        return f"{seconds / parse_unit(self.time_unit).scale:.4g} {self.time_unit}".strip()

    def solve(
        self,
        values: Values,
        resolution: Resolution,
        seeds: Seeds,
        *,
        all_observed: bool = False,
        audited: bool = False,
        work: float = WORK,
    ) -> Solved:
        """Raises `IntegrationError`; see `failure`."""
        if seeds:
            refuse_lost_gradients(self.breaks, seeds)
        solve = partial(
            self._solve,
            resolution=resolution,
            all_observed=all_observed,
            audited=audited,
            work=work,
        )
        if seeds and self._partition(values, seeds).has_clash:
            solved = solve(values, {})
        else:
            solved = solve(values, seeds)
            if not solved.trajectory.has_clash:
                return solved
        # Breaks that lie in one place have no piece between them by which to move apart. Their
        # gradients are those of values that differ just enough to open one.
        try:
            parted = solve(nudged(values, seeds, NUDGE), seeds)
        except ParameterError:  # that took a point out of its bed
            parted = solve(nudged(values, seeds, -NUDGE), seeds)
        parted.trajectory.samples[..., 0] = solved.trajectory.samples[..., 0]
        return replace(parted, times=solved.times)

    def _solve(
        self,
        values: Values,
        seeds: Seeds,
        resolution: Resolution,
        all_observed: bool,
        audited: bool,
        work: float,
    ) -> Solved:
        cut = self._partition(values, seeds)
        built = self._built(resolution, cut, audited)
        given = {**values, **cut.values, SMOOTHING.name: resolution.smoothing}
        given |= {scale_name(i): scale for i, scale in enumerate(resolution.scales)}
        scales, sizes = self.sizes.scales(built, given, resolution)
        control = self._control(built, resolution, scales, all_observed, work)
        lag, seeds = self.lag(values, seeds), {**seeds, **cut.seeds}
        if self.span == math.inf:
            constant = self.schedule.given(Stage(math.inf), given, seeds, 0.0, 0.0)
            times = np.array([math.inf])
            trajectory = steady_trajectory(built, *constant, len(lag) - 1, control)
        else:
            times, trajectory = self._march(built, given, seeds, control, lag)
        return Solved(times, trajectory, built, sizes, cut, given, scales)

    def _built(self, resolution: Resolution, cut: Partition, audited: bool) -> GriddedModel:
        limited, grids = set(), []
        for x, grid in zip(self.positions, resolution.grids, strict=True):
            grids.append(grid.in_pieces(cut.count(x)) if cut.pieces else grid)
            if grid.is_limited:
                limited.add(x)
        schedule = self.schedule
        variant = Variant(tuple(cut.pieces), schedule.ramped_parameters, schedule.is_reversible)
        return system(compiled(self.form, frozenset(limited), audited, variant), tuple(grids))

    def _control(
        self,
        built: GriddedModel,
        resolution: Resolution,
        scales: np.ndarray,
        all_observed: bool,
        work: float,
    ) -> Control:
        longest = math.inf
        if built.compiled.program.equations.clock.is_read:  # a step must not span whole waves
            longest = self.span / 500 * min(1, (resolution.tolerance / 1e-4) ** 0.25)
        # Every node counts alike in a step's error, but a graded grid's first hold thrice the mass.
        tolerance = resolution.tolerance / (3 if any(x.grading for x in resolution.grids) else 1)
        return Control(scales, tolerance, longest, work, all_observed or self.schedule.has_events)

    def _march(
        self, built: GriddedModel, given: Values, seeds: Seeds, control: Control, lag: np.ndarray
    ) -> tuple[np.ndarray, Trajectory]:
        """The times of the samples, and the run through all steps."""
        times, span, breaks = self.times, self.span, self.breaks.along.get(self.form.time)
        march = partial(March, built, self.schedule, breaks, given, seeds, control, lag)
        scout = partial(March, built, self.schedule, breaks, given, {}, control, np.zeros(1))
        start, spent = None, 0.0
        if self.is_cyclic:
            own = [given[name] for name in self.schedule.binding.si], self.schedule.stages
            start, spent = self.cycles.state(scout, march, len(lag) - 1, built.layout, control, own)
        if times is None and self.schedule.has_events:  # a first run finds how long the steps take
            plain = None if start is None else start[:, :1]
            span = scout().run(np.empty(0), True, plain).step_ends[-1][0] * (1 - 1e-9)
            times = np.linspace(0, span, self.points)
        elif times is None:
            times = self._even_times
        trajectory = march().run(times, self.times is None and not self.is_delayed, start)
        if spent:
            trajectory = replace(trajectory, work=trajectory.work + spent)
        if self.is_delayed:  # the steps are those at the inlet
            ends = np.cumsum([stage.duration for stage in self.schedule.stages])[:, None]
            reached_ends = ends[ends[:, 0] <= span * (1 + SAME_MOMENT)]
            trajectory = replace(trajectory, step_ends=list(reached_ends))
        reached = len(trajectory.samples) - len(trajectory.check_times)
        if reached < len(times) and self.times is not None:
            raise SolveError(
                f"The last step ends at {self.clock_time(trajectory.step_ends[-1][0])}, before "
                f"the output time {self.clock_time(times[reached])}. Add a step, or ask for "
                "earlier times."
            )
        return np.concatenate((trajectory.check_times, times[:reached])), trajectory

    def failure(self, error: IntegrationError) -> SolveError:
        """An integrator's error in the user's terms."""
        when = f" at {self.clock_time(error.elapsed)}" if math.isfinite(error.elapsed) else ""
        return SolveError(
            f"{self.model.name} could not be solved{when}: {error}. Check the values and their "
            "units, and that the solution stays finite; or ask for less accuracy."
        )
