"""The expansion of a transfer function for large s, which is its behaviour at short times.

It is in powers of `w = 1/sqrt(s)`. Its coefficients are algebraic in the constants, and tell a
sphere from a slab, or one inlet condition from another.
"""

from dataclasses import dataclass
from functools import reduce

import sympy

from eqmodels.algebra.linear.kernels import Growth, Radial, Root, S
from eqmodels.algebra.signs import sign


class NoExpansion(ArithmeticError):
    """The form of the expansion is not the same for all values, or is not in powers of w."""


@dataclass(frozen=True)
class Expansion:
    """`exp(growth[0] + growth[1]/w + growth[2]/w**2) * w**power * (terms[0] + terms[1]*w + ...)`.

    The first term is proved not to be zero, and only terms that are exact are kept.
    """

    terms: tuple[sympy.Expr, ...]
    power: sympy.Rational = sympy.S.Zero
    growth: tuple[sympy.Expr, ...] = (sympy.S.Zero,) * 3

    @property
    def readings(self) -> list[sympy.Expr]:
        """Numbers that the function alone fixes."""
        first = self.terms[0]
        ratios = [sympy.cancel(term / first) for term in self.terms[1:]]
        return [self.power, *self.growth[:0:-1], first * sympy.exp(self.growth[0]), *ratios]

    def __mul__(self, other: "Expansion") -> "Expansion":
        count = min(len(self.terms), len(other.terms))
        terms = [
            sum(self.terms[i] * other.terms[k - i] for i in range(k + 1)) for k in range(count)
        ]
        growth = tuple(x + y for x, y in zip(self.growth, other.growth, strict=True))
        return Expansion(tuple(map(_plain, terms)), self.power + other.power, growth)

    def __pow__(self, n: sympy.Rational) -> "Expansion":
        a = self.terms
        if not n.is_Integer and sign(a[0]) != 1:
            raise NoExpansion
        terms = [sympy.factor(a[0]) ** n]
        for k in range(1, len(a)):  # from a*(a**n)' = n*a'*a**n
            total = sum((n * i - (k - i)) * a[i] * terms[k - i] for i in range(1, k + 1))
            terms.append(_plain(total / (k * a[0])))
        return Expansion(tuple(terms), self.power * n, tuple(n * x for x in self.growth))


def expansion(function: sympy.Expr, count: int) -> Expansion:
    """With up to `count` terms."""
    zeros = (sympy.S.Zero,) * (count - 1)
    known: dict[sympy.Expr, Expansion] = {S: Expansion((sympy.S.One, *zeros), sympy.Integer(-2))}

    def of(node: sympy.Expr) -> Expansion:
        if node not in known:
            known[node] = expanded(node)
        return known[node]

    def expanded(node: sympy.Expr) -> Expansion:
        if not node.has(S):
            return Expansion((node, *zeros))
        if node.is_Add:
            return _sum([of(term) for term in node.args])
        if node.is_Mul:
            return reduce(Expansion.__mul__, map(of, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return of(node.base) ** node.exp
        if isinstance(node, Root):
            return of(node.args[0]) ** sympy.S.Half
        if isinstance(node, Growth):
            return _exponential(of(node.args[0]))
        if isinstance(node, Radial):
            return _radial(node.args[0], of(node.args[1]) ** sympy.S.Half)
        raise NoExpansion

    return _signed(of(function))


def _plain(value: sympy.Expr) -> sympy.Expr:
    is_monomial_below = not any(p.base.is_Add and p.exp.is_negative for p in value.atoms(sympy.Pow))
    return sympy.expand(value) if is_monomial_below else sympy.cancel(value)


def _signed(found: Expansion) -> Expansion:
    if not found.terms or not sign(found.terms[0]):
        raise NoExpansion
    return found


def _sum(parts: list[Expansion]) -> Expansion:
    """What grows more slowly by an exponential is beyond every power, and is left out."""
    kept = [parts[0]]
    for part in parts[1:]:
        gaps = [_plain(x - y) for x, y in zip(part.growth, kept[0].growth, strict=True)]
        lead = next((gap for gap in reversed(gaps[1:]) if gap != 0), None)
        if lead is None:
            terms = tuple(term * sympy.exp(gaps[0]) for term in part.terms)
            kept.append(Expansion(terms, part.power, kept[0].growth))
        elif sign(lead) == 1:
            kept = [part]
        elif sign(lead) is None:
            raise NoExpansion
    power = min(part.power for part in kept)
    if not all((part.power - power).is_Integer for part in kept):
        raise NoExpansion
    rows = [(sympy.S.Zero,) * int(part.power - power) + part.terms for part in kept]
    sums = [_plain(sympy.Add(*column)) for column in zip(*rows, strict=False)]
    while sums and sums[0] == 0:
        sums, power = sums[1:], power + 1
    return _signed(Expansion(tuple(sums), power, kept[0].growth))


def _exponential(exponent: Expansion) -> Expansion:
    if any(exponent.growth) or not exponent.power.is_Integer or exponent.power < -2:
        raise NoExpansion
    # Padded so that it starts at 1/w**2.
    terms = (sympy.S.Zero,) * int(exponent.power + 2) + exponent.terms
    if len(terms) < 3:
        raise NoExpansion
    small, found = terms[2:], [sympy.S.One]
    for k in range(1, len(small)):  # from exp(a)' = a'*exp(a)
        found.append(_plain(sum(i * small[i] * found[k - i] for i in range(1, k + 1)) / k))
    return Expansion(tuple(found), sympy.S.Zero, terms[2::-1])


def _radial(b: sympy.Rational, x: Expansion) -> Expansion:
    """From Hankel's expansion of the Bessel function I of order b - 1, for large x."""
    if x.power >= 0:
        raise NoExpansion
    zeros = (sympy.S.Zero,) * (len(x.terms) - 1)
    weight = sympy.gamma(b) * 2 ** (b - sympy.Rational(3, 2)) / sympy.sqrt(sympy.pi)
    parts = []
    for k in range(len(x.terms)):
        if weight != 0:
            parts.append(Expansion((weight, *zeros)) * x ** (sympy.S.Half - b - k))
        weight *= -(4 * (b - 1) ** 2 - (2 * k + 1) ** 2) / (8 * (k + 1))
    return _exponential(x) * _sum(parts)
