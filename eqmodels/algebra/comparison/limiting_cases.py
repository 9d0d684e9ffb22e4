"""One family as a limit of another, as parameters go to the ends of their domains together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import mpmath
import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.embedding import Embedding, embeddings
from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.witness import Invariants, by_counting
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.limits import SMALL, digits_near_limit, limit_at_zero, tends_to
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.solving import Solution, shortest
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.special import SpecialFunction
from eqmodels.symbolic.symbols import Parameter, redeclare

_LIMIT_SECONDS = 2.0
_SCREENING_SECONDS = 0.5


@dataclass(frozen=True)
class LimitingCase:
    """With `mapping`, the larger family tends to the smaller as `epsilon` falls to zero."""

    embedding: Embedding  # of the smaller family in the limit of the larger
    mapping: Solution
    epsilon: sympy.Symbol


def limiting_case(small: Invariants, large: Family) -> LimitingCase | None:
    """Try paths of one, two and three parameters, as far as numbers say that they converge."""
    taken = {s.name for s in (*small.family.constants, *large.constants, *large.arguments)}
    epsilon = Parameter(next(n for i in range(99) if (n := "epsilon" + "_" * i) not in taken))
    scales = {p: redeclare(p, domain=Domain.parse("positive"), default=None) for p in large.free}
    at = numbers.sample(dict.fromkeys([*large.constants, *scales.values()]), 0)
    at |= {scale: at[p] for p, scale in scales.items() if p.is_nonnegative and at[p] > 0}
    try:
        points = numbers.grid(large.values, large.arguments, at, 2)
    except numbers.Undefined:
        return None
    varies = any(value.has(*large.arguments) for value in small.family.values)
    seen, conditional = set(), None
    for path in _paths(large, scales, epsilon):
        values = attempt(_SCREENING_SECONDS, _converged, large, path, epsilon, points)
        if values is None or values in seen or (varies and values[0] == values[1]):
            continue
        seen.add(values)
        found = _along(path, small, large, scales, epsilon)
        if found and found.embedding.is_total:
            return found
        conditional = conditional or found
    return conditional


def _paths(large: Family, scales: Solution, epsilon: sympy.Symbol) -> Iterator[Solution]:
    whole = sympy.Tuple(*large.values)
    used = [p for p in large.free if whole.has(p)]
    exponents = {p.exp for p in whole.atoms(sympy.Pow) if not p.exp.has(*large.arguments)}
    powers = [e * sign(e) for e in sympy.ordered(exponents) if e.free_symbols and sign(e)]
    powers = [*dict.fromkeys(powers), sympy.Integer(2), sympy.S.Half]
    ways = {p: _approaches(p, scales[p], whole, epsilon) for p in used}
    for count in (1,) if whole.has(SpecialFunction) else (1, 2, 3):
        for moved in combinations(used, count):
            for values in product(*(ways[p] for p in moved)):
                yield dict(zip(moved, values, strict=True))
        for first, second in combinations(used, 2) if count == 2 else ():
            for power, a, b in product(powers, ways[first], ways[second]):
                if not power.has(first, second):
                    yield {first: a.xreplace({epsilon: epsilon**power}), second: b}
                    yield {first: a, second: b.xreplace({epsilon: epsilon**power})}


def _approaches(
    symbol: sympy.Expr, scale: sympy.Expr, whole: sympy.Tuple, epsilon: sympy.Symbol
) -> list[sympy.Expr]:
    """Ways for one parameter to reach an end of its domain, or a value where the formula fails."""
    lower, upper = bounds(symbol)
    if not lower.is_finite and not upper.is_finite:
        ways = [symbol * epsilon, symbol / epsilon]
    else:
        ways = [
            lower + scale * epsilon if lower.is_finite else -scale / epsilon,
            upper - scale * epsilon if upper.is_finite else scale / epsilon,
        ]
    for power in sympy.ordered(whole.atoms(sympy.Pow)):
        base = power.base.replace(sympy.exp, lambda _: sympy.S.One)
        pole = sympy.expand(symbol - base / (base.diff(symbol) or sympy.nan))
        if power.exp.is_negative and pole.is_Rational and pole != 0 and lower < pole < upper:
            ways += [pole + scale * epsilon, pole - scale * epsilon]
    if any(
        symbol in sympy.Add.make_args(f.args[0]) or -symbol in sympy.Add.make_args(f.args[0])
        for f in whole.atoms(sympy.exp)
    ):
        if not upper.is_finite:
            ways.append(symbol - sympy.log(epsilon))
        if not lower.is_finite:
            ways.append(symbol + sympy.log(epsilon))
    return list(dict.fromkeys(ways))


def _values(family: Family, path: Solution, point: numbers.Point) -> list[mpmath.mpf]:
    moved = point | {p: numbers.value(way, point) for p, way in path.items()}
    return [numbers.value(value, moved) for value in family.values]


def _converged(
    large: Family, path: Solution, epsilon: sympy.Symbol, points: list[numbers.Point]
) -> tuple | None:
    """The outputs at each point, to a few digits, if they tend to values that are not all zero."""
    found = []
    with mpmath.workdps(digits_near_limit(large.values)):
        for point in points:
            try:
                near, nearer = (_values(large, path, point | {epsilon: e}) for e in SMALL)
            except numbers.Undefined:
                return None
            size = max(map(abs, nearer))
            if not size or any(
                abs(x - y) > size / 10**5 for x, y in zip(near, nearer, strict=True)
            ):
                return None
            found.append(tuple(f"{float(x):.8g}" for x in nearer))
    return tuple(found)


def _along(
    path: Solution, small: Invariants, large: Family, scales: Solution, epsilon: sympy.Symbol
) -> LimitingCase | None:
    outputs = {}
    for name, value in large.outputs.items():
        outputs[name] = attempt(_LIMIT_SECONDS, limit_at_zero, value.xreplace(path), epsilon)
        if outputs[name] is None:
            return None
    free = tuple(scales[p] if p in path and path[p].has(scales[p]) else p for p in large.free)
    edge = replace(large, outputs=outputs, free=free)
    if by_counting(small, Invariants(edge)):
        return None
    for embedding in embeddings(small.family, edge, seconds=_LIMIT_SECONDS):
        mapping = {p: shortest(path.get(p, p).xreplace(embedding.mapping)) for p in large.free}
        pairs = zip(large.values, small.family.values, strict=True)
        if all(
            attempt(_LIMIT_SECONDS, tends_to, b.xreplace(mapping), a, epsilon) for b, a in pairs
        ):
            return LimitingCase(embedding, mapping, epsilon)
    return None
