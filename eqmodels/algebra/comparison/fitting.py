"""Fitting one family to a curve of another. A fit proposes or vetoes; it proves nothing."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import mpmath
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.compilation import Library, compiled
from eqmodels.algebra.signs import bounds

_STARTS = 6
_STEPS = 60
_MATCHED = 1e-9  # the largest relative difference between curves that count as one
_FAILURES = (ArithmeticError, ValueError, TypeError)

Misfit = Callable[[Sequence[Any]], list[Any]]


class CurveFit:
    """Values of the target's parameters that draw the source's curve at the constants `at`.

    Symbols in `varied` change from point to point along with the arguments, which are of the
    size `reach`.
    """

    def __init__(
        self,
        source: Family,
        target: Family,
        at: numbers.Point,
        varied: Sequence[sympy.Expr] = (),
        reach: Any = 1,
    ) -> None:
        self._target = target
        self._given = list(dict.fromkeys([*source.arguments, *target.known]))
        count = 6 + 3 * len(target.free)
        shrunk = {x: reach * x for x in source.arguments if bounds(x)[0] <= 0}
        values = [y.xreplace(shrunk) for y in source.values]
        points = numbers.grid(values, [*source.arguments, *varied], at, count)
        self._points = [p | {x: reach * p[x] for x in shrunk} for p in points]
        with mpmath.workdps(numbers.DIGITS + 20):
            self._curve = [numbers.value(y, p) for p in self._points for y in source.values]
        self._misfits: dict[bool, Misfit] = {}

    @property
    def is_flat(self) -> bool:
        """Whether the curve is level at these points, so that a match would say nothing."""
        return max(self._curve) - min(self._curve) <= max(map(abs, self._curve)) / 100

    def rough(self, held: numbers.Point | None = None) -> numbers.Point | None:
        """To the precision of floats, from several starts; None if no start matches the curve."""
        held = held or {}
        moved = [p for p in self._target.free if p not in held]
        misfit = self._misfit(precise=False)

        def values(free: Sequence[float]) -> numbers.Point:
            return held | {p: _inside(p, u) for p, u in zip(moved, free, strict=True)}

        def residuals(free: Sequence[float]) -> list[float]:
            point = values(free)
            return misfit([float(point[p]) for p in self._target.free])

        found = (_least_squares(residuals, start) for start in _starts(len(moved)))
        return next((values(each) for each in found if each is not None), None)

    def refined(self, rough: numbers.Point, moved: Sequence[sympy.Expr]) -> numbers.Point | None:
        """To `numbers.DIGITS`, by Gauss-Newton steps in the parameters `moved`."""
        misfit = self._misfit(precise=True)

        def at(point: numbers.Point) -> Any:
            return mpmath.matrix(misfit([point[p] for p in self._target.free]))

        with mpmath.workdps(numbers.DIGITS + 20):
            point, h = {p: mpmath.mpf(x) for p, x in rough.items()}, mpmath.mpf(10) ** -30
            try:
                for _ in range(7):
                    if mpmath.norm(left := at(point)) < 10.0 ** -(numbers.DIGITS + 10):
                        return point
                    columns = [list((at(point | {p: point[p] + h}) - left) / h) for p in moved]
                    slopes = mpmath.matrix(columns)
                    step = mpmath.lu_solve(slopes * slopes.T, slopes * left)
                    point |= {p: point[p] - x for p, x in zip(moved, step, strict=True)}
            except _FAILURES:
                pass
        return None

    def _misfit(self, precise: bool) -> Misfit:
        if precise not in self._misfits:
            symbols = [*self._given, *self._target.free]
            library: Library = "mpmath" if precise else "math"
            function = compiled(symbols, self._target.values, library)
            number = mpmath.mpf if precise else float
            with mpmath.workdps(numbers.DIGITS + 20):
                rows = [[number(numbers.value(s, p)) for s in self._given] for p in self._points]
                curve = list(map(number, self._curve))
            floor = max(map(abs, curve)) / 1000 or 1

            def misfit(values: Sequence[Any]) -> list[Any]:
                found = [number(y) for row in rows for y in function(*row, *values)]
                return [(y - x) / (abs(x) + floor) for x, y in zip(curve, found, strict=True)]

            self._misfits[precise] = misfit
        return self._misfits[precise]


def _inside(symbol: sympy.Expr, free: float) -> float:
    """Any real number as one inside the symbol's domain."""
    lower, upper = map(float, bounds(symbol))
    if math.isinf(lower) and math.isinf(upper):
        return math.sinh(free + 1)
    if math.isinf(lower) or math.isinf(upper):
        return lower + math.exp(free) if math.isinf(upper) else upper - math.exp(free)
    return lower + (upper - lower) / (1 + math.exp(-free))


def _starts(count: int) -> Iterator[list[float]]:
    generator = random.Random(0)
    for i in range(_STARTS):
        yield [generator.gauss(0, 0.3 + 0.4 * i) for _ in range(count)]


def _least_squares(residuals: Misfit, start: list[float]) -> list[float] | None:
    """Where the residuals vanish, if they do near the start."""
    # Imported here, as most comparisons need no fit and SciPy takes longer to load than they do.
    from scipy.optimize import least_squares

    def tamed(free: Sequence[float]) -> list[float]:
        return [math.asinh(x) for x in residuals(list(map(float, free)))]

    def anywhere(free: Sequence[float]) -> list[float]:
        try:
            return [x if math.isfinite(x) else 1e3 for x in tamed(free)]
        except _FAILURES:
            return [1e3] * count

    try:
        count = len(tamed(start))
    except _FAILURES:
        return None
    if start:
        most = _STEPS * (len(start) + 1)
        tight = {"xtol": 1e-14, "ftol": 1e-8, "gtol": 1e-14}
        start = list(least_squares(anywhere, start, method="lm", max_nfev=most, **tight).x)
    return start if max(map(abs, anywhere(start))) < _MATCHED else None
