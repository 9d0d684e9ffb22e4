"""Inverting Laplace's transform by partial fractions and a short table.

What this gives is a proposal, which the caller verifies by substitution.
"""

from collections.abc import Iterator

import sympy
from sympy import erfc, exp, sqrt

from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import grouped
from eqmodels.algebra.linear.fractions import coefficients
from eqmodels.algebra.linear.kernels import (
    Growth,
    Kernel,
    Root,
    S,
    elementary,
    lowered,
    square_root,
)
from eqmodels.algebra.linear.series import series_of
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.thomas_j import thomas_j

_UNKNOWN = "its transform is none whose inverse is known in closed form."


def inverse_transform(fraction: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """The function of time whose transform is this fraction of kernels."""
    fraction = lowered(fraction)
    growths = sorted((f for f in fraction.atoms(Growth) if f.has(S)), key=sympy.default_sort_key)
    above, below = fraction.as_numer_denom()
    if below.has(*growths):
        raise NotDerivable(_UNKNOWN)
    total = sympy.S.Zero
    for powers, weight in coefficients(above, growths).items():
        exponent = lowered(
            sum(n * f.args[0] for n, f in zip(powers, growths, strict=True)) + sympy.S.Zero
        )
        factor = lowered(weight / below)
        kernels = {f for f in sympy.Tuple(exponent, factor).atoms(Kernel) if f.has(S)}
        if not kernels:
            total += _carried(factor, exponent, t)
        elif len(kernels) == 1 and isinstance(root := kernels.pop(), Root):
            total += _diffusing(factor, exponent, root, t)
        else:
            raise NotDerivable(_UNKNOWN)
    return total


def _shown(value: sympy.Expr) -> sympy.Expr:
    return elementary(grouped(value))


def _poles(fraction: sympy.Expr) -> Iterator[sympy.Expr]:
    for factor in sympy.Mul.make_args(sympy.denom(fraction)):
        terms = coefficients(factor.as_base_exp()[0], [S])
        c, b, a = (terms.get((n,), sympy.S.Zero) for n in range(3))
        if max(terms) > (2,):
            raise NotDerivable("more than two of its rates are coupled, so it has no closed form.")
        if a != 0:
            root = square_root((b**2 - 4 * a * c) / a**2)
            yield from (lowered((-b / a + side * root) / 2) for side in (1, -1))
        elif b != 0:
            yield lowered(-c / b)


def _partial_fractions(fraction: sympy.Expr) -> Iterator[tuple[sympy.Expr, sympy.Expr, int]]:
    """The fraction as a sum of `weight/(s - pole)**order`."""
    for pole in _poles(fraction):
        near = series_of(fraction.xreplace({S: pole + S}))
        for power in range(near.lowest_power(), 0):
            yield near[power], pole, -power


def _line(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The intercept and the slope of what must be linear in s."""
    slope = lowered(value.diff(S))
    if slope.has(S):
        raise NotDerivable(_UNKNOWN)
    return lowered(value - slope * S), slope


def _carried(factor: sympy.Expr, exponent: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """Tanks and plug flow: exponentials after a delay, or Thomas's J if a rate acts on the way."""
    exchange = list(_partial_fractions(exponent))
    if len(exchange) > 1 or any(order > 1 for *_, order in exchange):
        raise NotDerivable(_UNKNOWN)
    # Written as units*s/(s + rate), the exchange leaves the exponent's value at s = 0 as it is.
    units, rate = next(((-weight / pole, -pole) for weight, pole, _ in exchange), (0, 1))
    level, slope = _line(lowered(exponent + units * S / (S + rate)))
    delay = _shown(-slope)
    since = t - delay
    modes: dict[sympy.Expr, sympy.Expr] = {}
    for weight, pole, order in _partial_fractions(factor):
        if not exchange:
            mode = exp(_shown(pole) * since)
            weight = _shown(weight) * since ** (order - 1) / sympy.factorial(order - 1)
        elif order == 1 and (pole == 0 or lowered(pole + rate) == 0):
            n = sympy.Dummy(positive=True)
            mode = thomas_j(n, _shown(rate) * since)
            mode = (mode if pole == 0 else -mode.diff(n)).xreplace({n: _shown(units)})
            weight = _shown(weight)
        else:
            raise NotDerivable(_UNKNOWN)
        modes[mode] = modes.get(mode, 0) + weight
    terms = (sympy.factor_terms(weight) * mode for mode, weight in modes.items())
    value = exp(_shown(level)) * sympy.Add(*terms)
    return value if delay == 0 else sympy.Piecewise((value, t >= delay), (0, True))


def _diffusing(
    factor: sympy.Expr, exponent: sympy.Expr, root: sympy.Expr, t: sympy.Symbol
) -> sympy.Expr:
    """A half line. With `w = sqrt(a*s + b)`, each part is `exp(-depth*w)/(w + h)**order`."""
    b, a = _line(root.args[0])
    if sign(a) != 1:
        raise NotDerivable(_UNKNOWN)
    in_root = {root: S, S: (S**2 - b) / a}
    level, slope = _line(lowered(exponent.xreplace(in_root)))
    depth, u, h = -slope, t / a, sympy.Dummy(real=True)
    # The inverse of each part is gauss*exp(-depth**2/(4*u))/sqrt(pi*u) + tail*exp(...)*erfc(...).
    total_gauss = sympy.S.Zero
    tails: dict[sympy.Expr, sympy.Expr] = {}
    for weight, pole, order in _partial_fractions(lowered(factor.xreplace(in_root))):
        gauss, tail = sympy.S.One, -h
        for n in range(1, order):  # each higher order is a derivative by h
            gauss, tail = (
                (2 * u * tail - gauss.diff(h)) / n,
                -(tail.diff(h) + tail * (depth + 2 * h * u)) / n,
            )
        total_gauss += weight * gauss.xreplace({h: -pole}) / a
        tails[pole] = tails.get(pole, 0) + weight * tail.xreplace({h: -pole}) / a
    spread = _shown(level - b * u - depth**2 / (4 * u))
    above, below = _shown(4 * u).as_numer_denom()
    width = sqrt(above) / sqrt(below)
    total = _shown(2 * total_gauss) * exp(spread) / (sqrt(sympy.pi) * width)
    for pole, weight in tails.items():
        growth = _shown(level - pole * depth + (_squared(pole) - b) * u)
        argument = (_shown(2 * depth) - _shown(4 * pole * u)) / (2 * width)
        total += _shown(weight) * exp(growth) * erfc(argument, evaluate=False)
    return total


def _squared(value: sympy.Expr) -> sympy.Expr:
    return (value**2).xreplace({root**2: root.args[0] for root in value.atoms(Root)})
