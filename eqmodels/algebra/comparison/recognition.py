"""Proposing a mapping from numbers: fit one curve, then recognise each value as a product.

The work hardly depends on how the formulas are written, so it serves where they are too intricate
to match.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations
from typing import Any

import mpmath
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family, dimensions
from eqmodels.algebra.comparison.fitting import CurveFit
from eqmodels.algebra.normal_form import NormalForm
from eqmodels.algebra.signs import bounds, sign, stretched
from eqmodels.algebra.solving import Solution
from eqmodels.symbolic.special import SpecialFunction

_MOST_FACTORS = 16
_LARGEST_POWER = 40


def recognised(source: Family, target: Family) -> Iterator[Solution]:
    """Mappings that hold at one point to many digits, and are free of common conditions."""
    if not target.free or sympy.Tuple(*source.values, *target.values).has(SpecialFunction):
        return
    common = [p for p in source.known if p in target.known]
    symbols = [p for p in dict.fromkeys([*source.constants, *target.known]) if p not in common]
    parts = _parts(source, symbols)
    # Small arguments keep the points on one side of a pole.
    for seed, reach in enumerate((1, sympy.Rational(1, 20))):
        at = _generic_point(symbols, seed)
        fit = CurveFit(source, target, at, common, reach)
        if fit.rough() is not None:
            factors = _Factors(_factors(parts, symbols, source), at)
            found = (_mapping(fit, factors, held) for held in _held(target, common, parts))
            yield from sorted(filter(None, found), key=sympy.count_ops)


def _mapping(fit: CurveFit, factors: "_Factors", held: Solution) -> Solution | None:
    with mpmath.workdps(numbers.DIGITS + 20):
        rough = fit.rough({p: numbers.value(value, factors.at) for p, value in held.items()})
    moved = [p for p in rough or () if p not in held]
    if not rough or not (fine := fit.refined(rough, moved)):
        return None
    found = {p: factors.formula(p, fine[p]) for p in moved}
    return None if None in found.values() else held | found


def _generic_point(symbols: Sequence[sympy.Expr], seed: int) -> numbers.Point:
    """Short fractions would have prime factors in common."""
    generator = random.Random(seed)
    return {
        symbol: value * (1 + sympy.Rational(generator.getrandbits(200), 2**215))
        for symbol, value in numbers.sample(symbols, seed).items()
    }


def _parts(source: Family, symbols: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The sums and functions in the source that hold only these symbols."""
    nodes = sympy.Tuple(*source.values).atoms(sympy.Add, sympy.Function, sympy.Pow)
    own = (node for node in nodes if node.free_symbols and node.free_symbols <= set(symbols))
    return list(sympy.ordered(own))


def _held(target: Family, common: Sequence[sympy.Expr], parts: list) -> Iterator[Solution]:
    """Values for the parameters that no curve determines: for a fraction, one from the source."""
    family = replace(target, arguments=(*target.arguments, *common))
    needed: list[sympy.Expr] = []
    for p in reversed(target.free):
        if dimensions(family, (*needed, p)) > len(needed):
            needed.append(p)
    spare = [p for p in target.free if p not in needed]
    if spare and all(bounds(p) == (0, 1) for p in spare):
        for chosen in islice(permutations(_fractions(parts), len(spare)), 12):
            yield dict(zip(spare, chosen, strict=True))
    elif not spare:
        yield {}


def _fractions(parts: list[sympy.Expr]) -> list[sympy.Expr]:
    """The terms of two-term sums, and their shares, that lie between 0 and 1."""
    sums = [part for part in parts if part.is_Add and len(part.args) == 2]
    found = [x for each in sums for term in each.args for x in (term, term / each)]
    return [x for x in dict.fromkeys(found) if x.free_symbols and sign(x) == sign(1 - x) == 1]


def _factors(parts: list, symbols: Sequence[sympy.Expr], source: Family) -> list[sympy.Expr]:
    """What the products may be made of, simplest first."""
    form = NormalForm()
    found = {*symbols, *(sympy.exp(p) for p in symbols if not p.is_nonnegative)}
    for part in parts:
        for factor in sympy.Mul.make_args(sympy.factor(form.of(part))):
            found.add(form.restore(factor.base if factor.is_Pow else factor))
    whole = sympy.Tuple(*source.values)
    ratios = [sympy.S(2), *(abs(x) for x in whole.atoms(sympy.Rational) if x)]
    primes = {sympy.S(p) for x in ratios for p in sympy.factorrat(x, limit=1000)} - {1}
    varying = list(sympy.ordered(each for each in found if each.free_symbols))
    return [*sorted(primes)[:5], *whole.atoms(sympy.NumberSymbol), *varying][:_MOST_FACTORS]


class _Factors:
    """Expressions with their logarithms at one point."""

    def __init__(self, factors: list[sympy.Expr], at: numbers.Point) -> None:
        self.at = at
        with mpmath.workdps(numbers.DIGITS):
            self._logarithms = {f: mpmath.log(abs(numbers.value(f, at))) for f in factors}

    def formula(self, symbol: sympy.Expr, value: Any) -> sympy.Expr | None:
        """The value as a product, or as a product stretched over the symbol's domain."""
        lower, upper = bounds(symbol)
        with mpmath.workdps(numbers.DIGITS):
            low, high = (numbers.value(x, {}) if x.is_finite else None for x in (lower, upper))
            found = [self._product(value)]
            if low is not None and high is not None:
                odds = self._product((value - low) / (high - value))
                found.append(odds and stretched(odds, lower, upper))
            elif found[0] is None and low is None:
                found.append((product := self._product(mpmath.exp(value))) and sympy.log(product))
            elif found[0] is None and low:
                found.append((product := self._product(value - low)) and lower + product)
        return min(filter(None, found), key=sympy.count_ops, default=None)

    def _product(self, value: Any) -> sympy.Expr | None:
        if abs(value) < (tolerance := mpmath.mpf(10) ** (10 - numbers.DIGITS)):
            return None
        if abs(abs(value) - 1) < tolerance:
            return sympy.Integer(int(mpmath.sign(value)))
        while True:
            logarithms = [mpmath.log(abs(value)), *self._logarithms.values()]
            powers = mpmath.pslq(logarithms, tolerance, _LARGEST_POWER, maxsteps=3000)
            if powers is None:
                return None
            used = {f: n for f, n in zip(self._logarithms, powers[1:], strict=True) if n}
            if powers[0]:
                product = sympy.Mul(*(f ** sympy.Rational(-n, powers[0]) for f, n in used.items()))
                return product if numbers.value(product, self.at) * value > 0 else -product
            del self._logarithms[list(used)[-1]]  # it is a product of the others
