"""The solves behind one result. Only that of the principal output is made at once."""

import contextlib
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from eqmodels.solvers.accuracy.error_estimate import ErrorEstimate
from eqmodels.solvers.accuracy.verified import VerifiedSolver
from eqmodels.solvers.discretisation.grids import Grid
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.marching.scheduled import Seeds, Values
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.errors import SolveError


class Request(NamedTuple):
    """Values in SI, and the `seeds` of the named `gradients`."""

    values: Values
    gradients: frozenset[str]
    seeds: Seeds
    accuracy: float


class Solves:
    """`first` gives the principal output and `rest` all else, unless `first` serves for all."""

    def __init__(self, first: VerifiedSolver, rest: VerifiedSolver, request: Request) -> None:
        self.request, self._first, self._rest = request, first, rest
        self._resolutions: dict[VerifiedSolver, tuple[Resolution, bool]] = {}
        resolution = self._resolution(first)
        if first.problem is rest.problem and not resolution.is_partial:
            self._rest = first
        self.principal = first.solve(request.values, resolution, request.seeds)

    def _resolution(self, solver: VerifiedSolver) -> Resolution:
        if solver not in self._resolutions:
            asked = self.request
            # A search for the other outputs goes on where that for the principal one stopped.
            start = next((x for x, _ in self._resolutions.values() if x.is_partial), None)
            self._resolutions[solver] = solver.resolution(
                asked.values, asked.accuracy, asked.gradients, asked.seeds, start
            )
        return self._resolutions[solver][0]

    @cached_property
    def others(self) -> Solved:
        """The outputs after the principal one."""
        resolution = self._resolution(self._rest)
        return self._rest.solve(self.request.values, resolution, self.request.seeds, True)

    @property
    def grids(self) -> tuple[Grid, ...]:
        """The finest that any output needs."""
        pairs = zip(*(self._resolution(x).grids for x in (self._first, self._rest)), strict=True)
        return tuple(max(pair, key=lambda grid: grid.size) for pair in pairs)

    @cached_property
    def audit(self) -> Solved:
        """With ledgers and every variable."""
        own, values = self._resolution(self._rest), self.request.values
        if self.grids != own.grids:
            with contextlib.suppress(SolveError):  # on this clock, that grid has a jump to bear
                return self._rest.solve(values, replace(own, grids=self.grids), {}, True, True)
        return self._rest.solve(values, own, {}, True, audited=True)

    @cached_property
    def error(self) -> float:
        """The largest estimated error of any output."""
        has_others = len(self._first.problem.model.outputs) > len(self._first.problem.form.outputs)
        if self._resolution(self._first).is_partial:
            return max(self._resolution(self._first).error, self._error(self._rest))
        return max(self._error(self._first), self._error(self._rest) if has_others else 0)

    def _error(self, solver: VerifiedSolver) -> float:
        resolution, asked = self._resolution(solver), self.request
        if self._resolutions[solver][1]:
            return resolution.error
        return ErrorEstimate(solver.problem, asked.values, {}, asked.accuracy).total(resolution)
