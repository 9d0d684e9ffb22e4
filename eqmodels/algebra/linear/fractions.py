"""Fractions in lowest terms, for the dozen or more parameters of a bed.

With so many symbols SymPy's greatest common divisor takes minutes. So every polynomial is kept as
its factors, and common ones are found by trial division.
"""

import math
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import sympy
from sympy.polys.rings import PolyRing

_FEW_SYMBOLS = 4  # up to this many, SymPy's own factoring is quick


class _Product(NamedTuple):
    number: sympy.Rational
    powers: dict[Any, int]  # by polynomial


@lru_cache(maxsize=8192)
def lowest_terms(expression: sympy.Expr) -> sympy.Expr:
    """The expression as a product of powers of polynomials. Each function counts as a symbol."""
    if expression.is_Atom:
        return expression
    leaves = sorted(_leaves(expression), key=sympy.default_sort_key)
    number, powers = _Factoring(leaves).of(expression)
    product = sympy.Mul(*(factor.as_expr(*leaves) ** power for factor, power in powers.items()))
    if product.is_Add and number != 1:  # SymPy would multiply the number in
        return sympy.Mul(number, product, evaluate=False)
    return number * product


def coefficients(
    polynomial: sympy.Expr, variables: list[sympy.Expr]
) -> dict[tuple[int, ...], sympy.Expr]:
    """The factor of each product of powers of the variables, which may be functions."""
    others = sorted(_leaves(polynomial) - set(variables), key=sympy.default_sort_key)
    number, powers = _Factoring([*variables, *others]).of(polynomial)
    ring = _ring(len(variables) + len(others))
    terms: dict[tuple[int, ...], list[sympy.Expr]] = {}
    for exponents, weight in (_expanded(ring, powers) if number else {}).items():
        rest = (x**n for x, n in zip(others, exponents[len(variables) :], strict=True))
        terms.setdefault(exponents[: len(variables)], []).append(sympy.Mul(number * weight, *rest))
    return {exponents: sympy.Add(*parts) for exponents, parts in terms.items()}


def _is_arithmetic(node: sympy.Expr) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer))


def _leaves(expression: sympy.Expr) -> set[sympy.Expr]:
    seen, waiting = {expression}, [expression]
    while waiting:
        node = waiting.pop()
        if _is_arithmetic(node):
            new = set(node.args) - seen
            seen |= new
            waiting += new
    return {node for node in seen if not (_is_arithmetic(node) or node.is_Rational)}


@lru_cache(maxsize=64)
def _ring(size: int) -> PolyRing:
    return PolyRing([f"x{i}" for i in range(size)], sympy.ZZ)


def _expanded(ring: PolyRing, powers: dict[Any, int]) -> Any:
    return math.prod((factor**power for factor, power in powers.items()), start=ring.one)


class _Factoring:
    def __init__(self, leaves: list[sympy.Expr]) -> None:
        self._ring = _ring(len(leaves))
        pairs = zip(leaves, self._ring.gens, strict=True)
        self._done = {leaf: _Product(sympy.S.One, {x: 1}) for leaf, x in pairs}
        self._known: dict[Any, None] = {}  # the factors met so far, which are tried first

    def of(self, node: sympy.Expr) -> _Product:
        if node not in self._done:
            self._done[node] = self._factored(node)
        return self._done[node]

    def _factored(self, node: sympy.Expr) -> _Product:
        if node.is_Rational:
            return _Product(node, {})
        if node.is_Pow:
            number, powers = self.of(node.base)
            if number == 0 and node.exp < 0:
                raise ZeroDivisionError
            return _Product(number**node.exp, {f: n * int(node.exp) for f, n in powers.items()})
        parts = [self.of(argument) for argument in node.args]
        return _multiplied(parts) if node.is_Mul else self._added(parts)

    def _added(self, parts: list[_Product]) -> _Product:
        parts = [part for part in parts if part.number != 0]
        factors = dict.fromkeys(factor for part in parts for factor in part.powers)
        common = {f: min(part.powers.get(f, 0) for part in parts) for f in factors}
        below = math.lcm(*(part.number.q for part in parts))
        total = self._ring.zero
        for number, powers in parts:
            left = {f: powers.get(f, 0) - least for f, least in common.items()}
            total += _expanded(self._ring, left) * int(number * below)
        if not total:
            return _Product(sympy.S.Zero, {})
        return _multiplied([_Product(sympy.Rational(1, below), common), self._split(total)])

    def _split(self, polynomial: Any) -> _Product:
        """A polynomial as its factors."""
        shared = tuple(map(min, zip(*polynomial, strict=True)))
        powers = Counter({x: n for x, n in zip(self._ring.gens, shared, strict=True) if n})
        number = polynomial.content() * (1 if polynomial.LC > 0 else -1)
        rest = _divided_out(polynomial.quo_term((shared, number)), list(self._known), powers)
        # A factor that lacks a symbol divides each coefficient of that symbol's powers. So a
        # polynomial of first degree in it has no further factors, once those are out.
        degrees = [(n, x) for n, x in zip(rest.degrees(), self._ring.gens, strict=True) if n > 0]
        for _, x in sorted(degrees, key=lambda pair: pair[0]):
            weights = [rest.coeff_wrt(x, n) for n in range(rest.degree(x) + 1)]
            shortest = min(filter(None, weights), key=len)
            if len(weights) > 1 and len(shortest) > 1:
                sums = [f for f in self._split(shortest).powers if len(f) > 1]
                rest = _divided_out(rest, sums, powers)
            if len(weights) == 2:
                break
        else:
            rest = self._without_squares(rest, powers)
        present = [n for n in rest.degrees() if n > 0]
        last = [(rest, 1)] if present else []
        if present and min(present) > 1 and len(present) <= _FEW_SYMBOLS:
            last = _few_symbols(rest)
        for factor, power in last:
            powers[factor] += power
            self._known[factor] = None
        return _Product(sympy.Integer(number), dict(powers))

    def _without_squares(self, polynomial: Any, powers: Counter[Any]) -> Any:
        """A repeated factor is also one of the derivative."""
        pairs = zip(polynomial.degrees(), self._ring.gens, strict=True)
        present = [(n, x) for n, x in pairs if n > 0]
        if not present:
            return polynomial
        _, x = min(present, key=lambda pair: pair[0])
        sums = [f for f in self._split(polynomial.diff(x)).powers if len(f) > 1]
        return _divided_out(polynomial, sums, powers)


def _few_symbols(polynomial: Any) -> list[tuple[Any, int]]:
    ring = polynomial.ring
    used = [x for x, n in zip(ring.symbols, polynomial.degrees(), strict=True) if n > 0]
    _, factors = polynomial.set_ring(ring.clone(symbols=tuple(used))).factor_list()
    return [(factor.set_ring(ring), power) for factor, power in factors]


def _multiplied(parts: list[_Product]) -> _Product:
    number = sympy.Mul(*(part.number for part in parts))
    powers: Counter[Any] = Counter()
    for part in parts:
        powers.update(part.powers)
    return _Product(number, {f: n for f, n in powers.items() if n and number})


def _divided_out(polynomial: Any, factors: list[Any], powers: Counter[Any]) -> Any:
    """The polynomial without these factors, which are counted in `powers`."""
    for factor in factors:
        while (quotient := _exact_quotient(polynomial, factor)) is not None:
            polynomial = quotient
            powers[factor] += 1
    return polynomial


def _exact_quotient(above: Any, below: Any) -> Any:
    """Long division, which gives up at the first remainder."""
    ring, lead = above.ring, below.leading_expv()
    quotient = {}
    while above:
        top = above.leading_expv()
        exponents = ring.monomial_div(top, lead)
        if exponents is None or above[top] % below[lead]:
            return None
        quotient[exponents] = above[top] // below[lead]
        above -= below.mul_term((exponents, quotient[exponents]))
    return ring.from_dict(quotient)
