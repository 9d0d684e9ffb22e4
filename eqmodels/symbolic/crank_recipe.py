"""Crank's uptake curves in plain arithmetic, to nearly full precision at any time.

The series need ever more terms as time goes to zero, so they serve only once most of the uptake
is over. Before that, the Laplace transform is inverted along Talbot's contour, whose error is
the same at every time.
"""

import cmath
from collections.abc import Callable
from math import pi, sin, tan
from typing import Any

Pair = tuple[Any, Any]  # a complex number, from real ones

TERMS = 6
_LATE = 2.5  # e-foldings of the slowest term, after which the rest beyond TERMS is below 1e-20
_NODES = 28
_NEWTON_STEPS = 6
_FRACTION_DEPTH = 14
# A cylinder has no elementary form, so its fraction runs on until the series in 1/x is accurate.
_CYLINDER_DEPTH, _CYLINDER_REACH = 70, 2500
_BESSEL_RATIO = (1, -1 / 2, -1 / 8, -1 / 8, -25 / 128, -13 / 32, -1073 / 1024, -103 / 32)


def uptake(
    math: Any, tau: Any, depletion: Any, resistance: Any, modes: list[Pair], dimensions: int = 3
) -> Any:
    """The fractional uptake of a sphere, or with 1 or 2 `dimensions` of a slab or a cylinder.

    `depletion` is 1/alpha, `resistance` is 1/Bi, and `modes` holds the amplitude and the squared
    root of each term. Without modes, the contour serves at all times.
    """
    value = 0
    for z, weight in _contour():
        real, imaginary = _stiffness(math, z, tau, dimensions)
        real = real + dimensions * depletion + resistance * z.real / tau
        imaginary = imaginary + resistance * z.imag / tau
        value += _divide((weight.real, weight.imag), (real, imaginary))[1]
    value = dimensions * (1 + depletion) * value
    if modes:
        late = 1 - sum(amplitude * math.exp(-rate * tau) for amplitude, rate in modes)
        value = math.if_else(modes[0][1] * tau > _LATE, late, value)
    return math.if_else(tau == 0, 0, math.if_else(tau < 0, float("nan"), value))


def _contour() -> list[tuple[complex, complex]]:
    """Nodes and weights on the upper half of Weideman's optimised Talbot contour."""
    rule = []
    for k in range(_NODES // 2):
        angle = (2 * k + 1) * pi / _NODES
        turn = 0.6407 * angle
        z = _NODES * complex(0.5017 * angle / tan(turn) - 0.6122, 0.2645 * angle)
        slope = complex(0.5017 * (1 / tan(turn) - turn / sin(turn) ** 2), 0.2645)
        rule.append((z, 2 * cmath.exp(z) * slope / z))
    return rule


def _divide(above: Pair, below: Pair) -> Pair:
    size = below[0] * below[0] + below[1] * below[1]
    real, imaginary = below[0] / size, below[1] / size
    return above[0] * real + above[1] * imaginary, above[1] * real - above[0] * imaginary


def _stiffness(math: Any, z: complex, tau: Any, m: int) -> Pair:
    """`m + s/(m + 2 + s/(m + 4 + ...))` at `s = z/tau`, or where s is large, its closed form."""
    depth, reach = (_CYLINDER_DEPTH, _CYLINDER_REACH) if m == 2 else (_FRACTION_DEPTH, 4)
    s = z.real / tau, z.imag / tau
    fraction: Pair = (2 * depth + m, 0)
    for n in range(depth, 0, -1):
        real, imaginary = _divide(s, fraction)
        fraction = 2 * n + m - 2 + real, imaginary
    root = cmath.sqrt(z).real / math.sqrt(tau), cmath.sqrt(z).imag / math.sqrt(tau)
    closed = _divide(root, _surface_slope(math, root, m))
    is_small = tau > abs(z) / reach
    return tuple(math.if_else(is_small, *parts) for parts in zip(fraction, closed, strict=True))


def _surface_slope(math: Any, x: Pair, m: int) -> Pair:
    """For a slab `tanh(x)`, a cylinder `I1(x)/I0(x)` at large x, a sphere `coth(x) - 1/x`."""
    if m == 2:
        ratio: Pair = (0, 0)
        for weight in reversed(_BESSEL_RATIO):
            real, imaginary = _divide(ratio, x)
            ratio = weight + real, imaginary
        return ratio
    size = math.exp(-2 * x[0])
    echo = size * math.cos(2 * x[1]), -size * math.sin(2 * x[1])
    plus, minus = (1 + echo[0], echo[1]), (1 - echo[0], -echo[1])
    if m == 1:
        return _divide(minus, plus)
    coth, inverse = _divide(plus, minus), _divide((1, 0), x)
    return coth[0] - inverse[0], coth[1] - inverse[1]


def _newton(step: Callable[[Any], Any], start: Any) -> Any:
    for _ in range(_NEWTON_STEPS):
        start = start - step(start)
    return start


def finite_bath_root(math: Any, n: int, alpha: Any) -> Any:
    """The nth positive root of `tan(q) = 3q / (3 + alpha q^2)`."""

    def step(q: Any) -> Any:
        below = 3 + alpha * q * q
        slope = 1 - 3 * (6 - below) / (below * below + 9 * q * q)
        return (q - n * pi - math.atan(3 * q / below)) / slope

    return _newton(step, n * pi)


def film_root(math: Any, n: int, biot: Any) -> Any:
    """The nth positive root of `beta cot(beta) = 1 - biot`."""

    def step(beta: Any) -> Any:
        slope = 1 + (biot - 1) / (beta * beta + (biot - 1) ** 2)
        return (beta - (n - 0.5) * pi - math.atan((biot - 1) / beta)) / slope

    def first_step(square: Any) -> Any:
        """The first root goes to zero with biot, where only this form of the equation is exact."""
        tail = 2 * _FRACTION_DEPTH + 3
        for k in range(_FRACTION_DEPTH, 1, -1):
            tail = 2 * k + 1 - square / tail
        fraction = 3 - square / tail
        return (square - biot * fraction) / (1 - biot * (fraction / tail - 1) / 2)

    if n > 1:
        return _newton(step, (n - 0.5) * pi)
    return math.sqrt(_newton(first_step, 3 * biot / (1 + 3 * biot / pi**2)))
