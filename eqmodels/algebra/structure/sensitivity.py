"""The directions in which the parameters can move unseen, at one random point."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.numbers import Point, Undefined
from eqmodels.algebra.pieces import JUMPS
from eqmodels.algebra.signs import bounds
from eqmodels.algebra.structure.collocation import Collocation
from eqmodels.algebra.structure.explicit import explicit
from eqmodels.algebra.structure.intervals import Interval, Series, null_space
from eqmodels.algebra.structure.reduction import edges_in
from eqmodels.algebra.structure.system import JetSystem, is_parameter

# Singular values, over the largest: below the first is rounding, above the second is an effect.
_NOISE, _SIGNAL = 1e-12, 1e-10
_ANY = (-sympy.oo, sympy.oo)


@dataclass(frozen=True)
class Sample:
    """At `point`, the columns of `null` are relative changes of the unknowns that go unseen.

    If it `is_certified`, it is proved that there are no others.
    """

    point: Point
    null: np.ndarray
    is_certified: bool = False

    @property
    def rank(self) -> int:
        """How many combinations of the unknowns are seen."""
        return self.null.shape[0] - self.null.shape[1]


class Sensitivity:
    """Samples, each by the most rigorous method that the system allows."""

    def __init__(
        self,
        system: JetSystem,
        unknown: Sequence[sympy.Symbol],
        varied: Sequence[sympy.Symbol],
        time: sympy.Symbol | None,
    ) -> None:
        self._system, self._unknown, self._varied, self._time = system, unknown, varied, time
        symbols = system.everything.free_symbols - set(system.jets)
        self._parameters = {s for s in symbols if is_parameter(s)} | set(unknown)
        self._arguments = set() if time else symbols - self._parameters

    def sample(self, seed: int, fewest: int, decades: int = 0) -> Sample | None:
        """A sample, if this point gives a clear one; `fewest` directions are known to exist."""
        point = numbers.sample(self._parameters, seed, decades)
        count = 2 + len(self._unknown) // 2 if self._varied else 1
        runs = [point | numbers.sample(self._varied, 1000 * seed + 500 + i) for i in range(count)]
        try:
            if not self._system.variables:
                return self._of_formula(point, seed, fewest)
            exact = self._of_series(point, runs) if self._ordinary else None
            # A series at the start cannot see what happens after a switch.
            if exact and (exact.null.shape[1] == fewest or not has_switches(self._system)):
                return exact
            return self._of_collocation(point, runs, seed, fewest)
        except Undefined:
            return None

    def _observations(self, point: Point, seed: int) -> Iterator[Point]:
        reach = 4 if has_switches(self._system) else 1  # to see both sides of a switch
        varying = {*self._arguments, *self._varied}
        for i in range(8 * len(self._unknown) + 16):
            observation = numbers.sample(varying, 1000 * seed + 100 + i, decades=reach + i // 16)
            # A formula's argument that may have any sign is still a time or a concentration.
            yield point | {x: abs(v) if bounds(x) == _ANY else v for x, v in observation.items()}

    @cached_property
    def _gradients(self) -> tuple[list[list[sympy.Expr]], list[list[sympy.Expr]]]:
        """Of the outputs, and of the places where they jump, which a derivative does not see."""
        outputs = sympy.Tuple(*self._system.outputs.values())
        places = []
        for edge in edges_in(outputs):
            for x in edge.free_symbols & self._arguments:
                if edge.has(*self._unknown) and not edge.diff(x).has(x):
                    places.append(-edge.subs(x, 0) / edge.diff(x))

        def gradient(value: sympy.Expr) -> list[sympy.Expr]:
            return [p * value.diff(p) for p in self._unknown]

        return list(map(gradient, outputs)), list(map(gradient, places))

    def _of_formula(self, point: Point, seed: int, fewest: int) -> Sample:
        smooth, jumps = self._gradients
        rows: list[list[Interval]] = []
        is_rigorous, wanted = not jumps, (2 * len(self._unknown) + 6) * len(smooth + jumps)
        if has_switches(self._system):
            wanted *= 2
        for observation in self._observations(point, seed):
            series = Series(observation)
            try:
                for output in self._system.outputs.values():
                    series.term(output)
                rows += [[series.term(entry) for entry in row] for row in smooth + jumps]
            except Undefined:
                continue
            is_rigorous &= series.is_rigorous
            null = null_space(rows, len(self._unknown))
            if len(rows) >= wanted or null.shape[1] <= fewest:
                return Sample(point, null, is_rigorous)
        raise Undefined

    @cached_property
    def _ordinary(self) -> tuple[dict, dict, list[list[sympy.Expr]]] | None:
        """Rates and starts of the states and their derivatives by the unknowns, and output rows."""
        if (found := explicit(self._system)) is None:
            return None
        rates, starts, outputs = found
        states = list(rates)[:-1]
        slopes = {(x, p): sympy.Dummy(real=True) for x in states for p in self._unknown}

        def total(expression: sympy.Expr, p: sympy.Symbol) -> sympy.Expr:
            return p * expression.diff(p) + sum(expression.diff(x) * slopes[x, p] for x in states)

        return (
            rates | {s: total(rates[x], p) for (x, p), s in slopes.items()},
            starts | {s: total(starts[x], p) for (x, p), s in slopes.items()},
            [[total(value, p) for p in self._unknown] for value in outputs.values()],
        )

    def _of_series(self, point: Point, runs: Sequence[Point]) -> Sample | None:
        rates, starts, outputs = self._ordinary or ({}, {}, [])
        orders = range(len(self._unknown) + len(self._system.variables) + 2)
        expansions = [Series(run, rates, starts) for run in runs]
        try:
            rows = [
                [s.term(e, k) for e in row] for s in expansions for k in orders for row in outputs
            ]
        except Undefined:
            return None
        is_rigorous = all(series.is_rigorous for series in expansions)
        return Sample(point, null_space(rows, len(self._unknown)), is_rigorous)

    @cached_property
    def _collocation(self) -> Collocation:
        return Collocation(self._system, self._unknown)

    def _of_collocation(
        self, point: Point, runs: Sequence[Point], seed: int, fewest: int
    ) -> Sample:
        blocks: list[np.ndarray] = []
        if self._time:
            for run in runs:
                blocks += self._collocation.in_time(_floats(run), self._time)
        else:
            for observation in self._observations(point, seed):
                with suppress(Undefined):
                    blocks.append(self._collocation.at_rest(_floats(observation)))
        if len(blocks) < min(len(self._unknown) + 2, 30):
            raise Undefined
        matrix = np.concatenate(blocks) * [float(point[p]) for p in self._unknown]
        if not np.isfinite(matrix).all():
            raise Undefined
        _, sizes, directions = np.linalg.svd(matrix)
        rank = int(np.sum(sizes > _SIGNAL * max(sizes[0], 1e-3)))
        # A singular value between rounding and an effect leaves the rank unclear.
        possible = len(self._unknown) - fewest
        if rank > possible or np.any(sizes[rank:possible] > _NOISE * max(sizes[0], 1e-3)):
            raise Undefined
        return Sample(point, directions[rank:].T)


def _floats(point: Point) -> dict[sympy.Symbol, float]:
    return {symbol: float(value) for symbol, value in point.items()}


def has_switches(system: JetSystem) -> bool:
    """Whether some term acts only in a part of the range, which a sample may miss."""
    return system.everything.has(*JUMPS, sympy.Max, sympy.Min)
