"""A curve that another model cannot draw, shown by numbers that can be read off it.

A *reading* is a number that the curve alone fixes, such as a derivative at the start. Each model
gives its readings as expressions in its parameters. If no parameters of the outer model give those
of one inner curve, that curve is not the outer model's. This sees the parameters' domains.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice, product

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.infeasibility import at_closed_ends, has_no_solution, is_defined
from eqmodels.algebra.pieces import Piece, pieces
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds
from eqmodels.algebra.solving import roots
from eqmodels.symbolic.special import SpecialFunction

SECONDS = 3.0  # for one curve
_MOST_PIECES = 3
_NEAR = sympy.Rational(30, 31)
_ON_THE_EDGE = sympy.Rational(1, 10**9)  # a piece counts as applying on its edge too


def trial_points(
    symbols: Sequence[sympy.Expr], reached: Sequence[Sequence[sympy.Basic]]
) -> Iterator[numbers.Point]:
    """A few simple values of the symbols, each of which breaks every set of conditions."""
    spreads = [0] * 20 + [1] * 30 + [2] * 20 + [15] * 20
    points = (numbers.sample(symbols, seed, n, simple=True) for seed, n in enumerate(spreads))
    return (at for at in points if all(numbers.violates(each, at) for each in reached))


def unreachable(
    what: str,
    outer: str,
    alternatives: Sequence[Sequence[sympy.Basic]],
    equations: sympy.Basic,
    is_no_larger: bool,
) -> Witness | None:
    """A witness if, in each alternative, no parameters make all the differences in readings zero.

    `equations` are the outer model's, and say at which ends of the domains it is undefined. If it
    `is_no_larger` in its number of independent constants, then its limits and those ends have fewer
    than the inner model, and cannot hold the curves around the one that was read.
    """
    check = partial(_all_fail, tuple(map(tuple, alternatives)), equations, is_no_larger)
    if not attempt(SECONDS, check):
        return None
    text = f"No allowed parameters of {outer} give {what}."
    steps = [ProofStep(text, "Equate them, and eliminate the parameters in turn", verifier=check)]
    return Witness(text, tuple(steps), is_general=False, covers_limits=is_no_larger)


def _all_fail(
    alternatives: Sequence[Sequence[sympy.Basic]], equations: sympy.Basic, inside_only: bool
) -> bool:
    for differences in alternatives:
        unknowns = list(sympy.ordered(sympy.Tuple(*differences).free_symbols))
        for ends in islice(at_closed_ends(unknowns), 1 if inside_only else None):
            if equations.xreplace(ends).has(sympy.zoo, sympy.nan):
                continue
            there = [each.xreplace(ends) for each in differences]
            if not has_no_solution(there, [u for u in unknowns if u not in ends]):
                return False
    return True


def by_derivatives(
    inner: Family, outer: Family, reached: Sequence[Sequence[sympy.Basic]], is_no_larger: bool
) -> Witness | None:
    """For formulas, read the value and the derivatives at a point on each piece of the curve."""
    if not inner.arguments or sympy.Tuple(*inner.values, *outer.values).has(SpecialFunction):
        return None
    forms = list(pieces(sympy.Tuple(*outer.values)))
    count = len(outer.free) + len(set(outer.known) - set(inner.known)) + 2
    for at in islice(trial_points(inner.constants, reached), 2 if reached else 1):
        for places in _places(inner, at) if len(forms) <= _MOST_PIECES else ():
            tables = [
                [_demands(own, form, at, place, count) for form in forms] for own, place in places
            ]
            alternatives = [
                sorted(chain(*parts), key=sympy.count_ops) for parts in product(*tables)
            ]
            where = " and at ".join(numbers.describe(place) for _, place in places)
            given = f" with {numbers.describe(at)}" if at else ""
            what = f"the value and derivatives that {inner.name}{given} has at {where}"
            equations = sympy.Tuple(*outer.values)
            if found := unreachable(what, outer.name, alternatives, equations, is_no_larger):
                return found
    return None


def _places(family: Family, at: numbers.Point) -> Iterator[list[tuple[sympy.Tuple, numbers.Point]]]:
    """Ways to choose a point on each piece of one curve, with the formulas that hold there."""
    found = list(pieces(sympy.Tuple(*family.values).xreplace(at)))
    x = family.arguments[0]
    if len(found) == 1:
        lower, upper = bounds(x)
        place = numbers.sample(family.arguments, 0, simple=True)
        for value in (sympy.S.Zero, sympy.S.One, place[x]):
            is_allowed = lower <= value < upper and is_defined(found[0].value.subs(x, value))
            if is_allowed and _is_real(found[0], place | {x: value}):
                yield [(found[0].value, place | {x: value})]
        return
    points = [numbers.sample(family.arguments, i, i // 10, simple=True) for i in range(40)]
    for edge in found[0].positive:
        for root in roots(edge.xreplace(points[0] | {x: x}), x) or ():
            if root.is_Rational and bounds(x)[0] < root * _NEAR and root / _NEAR < bounds(x)[1]:
                points += [points[0] | {x: root * _NEAR}, points[0] | {x: root / _NEAR}]
    places = []
    for piece in found[:_MOST_PIECES]:
        # Close to an edge, a point also tells where the edge is.
        if inside := [at for at in points if _is_real(piece, at)]:
            places.append((piece.value, min(inside, key=partial(_distance_to_edge, piece))))
    if places:
        yield places


def _distance_to_edge(piece: Piece, place: numbers.Point) -> float:
    return min(numbers.number(edge, place) or 0 for edge in piece.positive)


def _demands(
    own: sympy.Tuple, other: Piece, at: numbers.Point, place: numbers.Point, count: int
) -> list[sympy.Basic]:
    """What it takes for the other piece to apply at this place, and to be the same there."""
    applies = [sympy.Gt(edge.xreplace(at | place) + _ON_THE_EDGE, 0) for edge in other.positive]
    return [*applies, *_differences(own, other.value.xreplace(at), place, count)]


def _is_real(piece: Piece, place: numbers.Point) -> bool:
    """Whether the piece applies at the point, and has a value there."""
    applies = all((numbers.number(edge, place) or 0) > 0 for edge in piece.positive)
    return applies and all(numbers.number(y, place) is not None for y in piece.value)


def _differences(
    own: sympy.Tuple, other: sympy.Tuple, place: numbers.Point, count: int
) -> list[sympy.Expr]:
    """Of the values and the derivatives along the first argument, as far as both have them."""
    x, found = next(iter(place)), []
    for mine, theirs in zip(own, other, strict=True):
        for _ in range(count):
            there = sympy.Tuple(mine, theirs).xreplace(place)
            if not is_defined(there):
                break
            found.append(there[1] - there[0])
            mine, theirs = mine.diff(x), theirs.diff(x)
    return found
