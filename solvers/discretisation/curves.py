"""Numerical questions about a given function of one coordinate.

Where is it zero? And where must an interval be cut, so that a polynomial follows it in each part?
"""

from collections.abc import Iterable, Mapping

import casadi
import numpy as np
import sympy
from numpy.polynomial import Chebyshev

from eqmodels.solvers.expressions import Lowering

SAME_PLACE = 1e-12  # of an interval; places that are closer are one

_SAMPLES = (2**11, 2**14, 2**17, 2**20)  # tried in turn, until they follow every oscillation
_SAMPLES_PER_TURN = 8
_HALVINGS = 60
_DEGREE = 19
# The misfit of the polynomial, as a share of the area between the curve and its median.
_NARROW = 0.02  # above this, a first grid could miss a feature
_FOLLOWED = 1e-7
_ROUNDING = 1e-14  # of a curve's values
_CLUSTER = 2.0 ** -np.arange(4, 40, 0.25)  # distances from a landmark, as shares of the interval


class TooIntricate(Exception):
    """A curve oscillates too often to be followed."""


class Curve:
    """An expression in the coordinate `x`. Its other symbols take their values by name."""

    def __init__(self, expression: sympy.Expr, x: sympy.Symbol) -> None:
        symbols = sorted(expression.free_symbols - {x}, key=str)
        self.names = [symbol.name for symbol in symbols]
        place, others = casadi.SX.sym("x"), casadi.SX.sym("p", len(symbols))
        leaves = {x: place} | {symbol: others[i] for i, symbol in enumerate(symbols)}
        value = Lowering(leaves.get)(expression)
        slopes = casadi.densify(casadi.gradient(value, casadi.vertcat(place, others)))
        self.is_linear = is_linear(expression, x)
        self._function = casadi.Function(
            "curve", [casadi.vertcat(place, others)], [casadi.vertcat(value, slopes)]
        )

    def _table(self, places: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """A row for each place: the value, the slope, and the derivative by each name."""
        arguments = np.empty((len(places), 1 + len(self.names)))
        arguments[:, 0], arguments[:, 1:] = places, [values[name] for name in self.names]
        table = np.empty((len(places), 2 + len(self.names)))
        if len(places):
            mapped = self._function.map(len(places))
            buffer, run = mapped.buffer()
            buffer.set_arg(0, arguments.reshape(-1).data)
            buffer.set_res(0, table.reshape(-1).data)
            run()
        return table

    def at(self, places: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """The curve's values."""
        return self._table(places, values)[:, 0]

    def movement(self, zero: float, values: Mapping[str, float]) -> dict[str, float]:
        """The derivative of the place of a zero by each name."""
        _, slope, *partials = self._table(np.array([zero]), values)[0]
        if slope == 0:
            return {}
        return {name: -partial / slope for name, partial in zip(self.names, partials, strict=True)}

    def landmarks(
        self, start: float, end: float, known: Iterable[float], values: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The zeros and the turning points from `start` to `end`, both included.

        The curve may jump or bend at the `known` places. Two zeros that are close together have a
        turning point between them, so a window is found however narrow it is.
        """
        margin = SAME_PLACE * (end - start)
        if self.is_linear:
            level, slope = self._table(np.zeros(1), values)[0, :2]
            zeros = np.array([-level / slope] if slope else [])
            return zeros[(start - margin <= zeros) & (zeros <= end + margin)], np.empty(0)
        beside = np.add.outer(list(known), [-margin, margin]).ravel()
        for count in _SAMPLES:
            places = _scattered(start - margin, end + margin, count)
            places = np.union1d(places, beside.clip(start, end))
            slopes = self._table(places, values)[:, 1]
            if len(_sign_changes(slopes)[0]) * _SAMPLES_PER_TURN < count:
                break
        else:
            raise TooIntricate
        turns = self._crossings(places, values, column=1)
        zeros = self._crossings(np.union1d(places, turns), values, column=0)
        # A change of sign by a jump belongs to the switch inside that makes the jump.
        near, far = (self._rise(zeros, width, values) for width in (margin, 100 * margin))
        return zeros[near < far / 2], turns

    def _rise(self, places: np.ndarray, width: float, values: Mapping[str, float]) -> np.ndarray:
        return abs(self.at(places + width, values) - self.at(places - width, values))

    def _crossings(
        self, places: np.ndarray, values: Mapping[str, float], column: int
    ) -> np.ndarray:
        """Where the value (column 0) or the slope (column 1) changes sign, by bisection."""
        sampled = self._table(places, values)[:, column]
        before, after = _sign_changes(sampled)
        low, high, sign = places[before], places[after], np.sign(sampled[before])
        for _ in range(_HALVINGS if len(low) else 0):
            middle = (low + high) / 2
            is_before = np.sign(self._table(middle, values)[:, column]) == sign
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        return high

    def cuts(
        self, start: float, end: float, centres: np.ndarray, values: Mapping[str, float], most: int
    ) -> list[float]:
        """Where to cut an interval in which the curve is smooth; nowhere unless it is narrow.

        Narrow features are looked for everywhere, and most closely around the `centres`.
        """
        length = end - start
        centres = np.append(centres[(start < centres) & (centres < end)], [start, end])
        if len(centres) > most:
            raise TooIntricate
        clusters = np.add.outer(centres, length * np.append(-_CLUSTER, _CLUSTER))
        places = np.union1d(_scattered(start, end, _SAMPLES[0]), clusters)
        places = places[
            (start + SAME_PLACE * length < places) & (places < end - SAME_PLACE * length)
        ]
        samples = self.at(places, values)
        if not np.isfinite(samples).all() or np.ptp(samples) <= 1e-9 * abs(samples).max():
            return []
        median = np.median(np.interp(np.linspace(start, end, 101), places, samples))
        area = np.trapezoid(abs(samples - median), places)
        rounding = _ROUNDING * abs(samples).max() * length
        # Two steps can make a band, so a step is judged by the area of its rise alone.
        rise = np.ptp(samples) ** 2 / abs(np.diff(samples) / np.diff(places)).max()
        allowed = _FOLLOWED * min(area, max(rise, _FOLLOWED * area)) + rounding

        def misfit(first: int, last: int) -> float:
            part = slice(first, last + 1)
            fitted = Chebyshev.interpolate(self.at, _DEGREE, places[[first, last]], (values,))
            return np.trapezoid(abs(fitted(places[part]) - samples[part]), places[part])

        final = len(places) - 1
        if misfit(0, final) < _NARROW * area + rounding:
            return []
        reached = [0]
        while reached[-1] < final:
            # Go as far as one polynomial reaches: double the stride, then halve it.
            first = reached[-1]
            last, stride = first + 1, 1
            while last + stride <= final and misfit(first, last + stride) < allowed:
                last, stride = last + stride, 2 * stride
            while stride := stride // 2:
                if last + stride <= final and misfit(first, last + stride) < allowed:
                    last += stride
            reached.append(last)
            if len(reached) > most:
                raise TooIntricate
        return [float(x) for x in places[reached[1:-1]] if end - x > 1e-9 * length]


def is_linear(expression: sympy.Expr, x: sympy.Symbol) -> bool:
    """Whether an expression is a straight line along `x`."""
    return bool(expression.is_polynomial(x)) and not expression.diff(x).has(x)


def _scattered(start: float, end: float, count: int) -> np.ndarray:
    """Unevenly, since even samples can all meet a periodic curve in the same phase."""
    shares = np.arange(count + 1.0)
    shares[1:-1] += np.random.default_rng(0).uniform(-0.4, 0.4, count - 1)
    return start + (end - start) * shares / count


def _sign_changes(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices before and after each change of sign, passing over zeros."""
    signed = np.flatnonzero(np.isfinite(samples) & (samples != 0))
    changes = np.flatnonzero(np.diff(np.sign(samples[signed])))
    return signed[changes], signed[changes + 1]
