"""Invariants which show that a family has a curve that another has not, even as a limit."""

import math
from dataclasses import replace
from functools import cached_property, partial

import mpmath
import sympy
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family, dimensions
from eqmodels.algebra.comparison.grouping import grouped
from eqmodels.algebra.comparison.relations import JET, Relation, relation_of
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.pieces import SWITCHES, Piece, pieces
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import sign
from eqmodels.symbolic import printing

_RELATION_SECONDS = 3.0
_SIGN_SECONDS = 0.5


class Invariants:
    """What is known of a family when all its constants vary. Each part is found on first use."""

    def __init__(self, family: Family) -> None:
        self.family, self.name = family, family.name

    @cached_property
    def _lumped(self) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """The outputs in as few symbols as grouping allows, and those symbols."""
        family = self.family
        values, groups = grouped(family.values, family.arguments, family.constants)
        used = [p for p in family.constants if any(value.has(p) for value in family.values)]
        return (values, list(groups)) if len(groups) < len(used) else (list(family.values), used)

    @property
    def most_dimensions(self) -> float:
        """No more constants than this shape the curves. An oscillation escapes such counting."""
        if any(value.has(TrigonometricFunction) for value in self.family.values):
            return math.inf
        return len(self._lumped[1])

    @cached_property
    def least_dimensions(self) -> int:
        """At least this many constants shape the curves independently."""
        return dimensions(self.family, self.family.constants, self.most_dimensions)

    @cached_property
    def relations(self) -> list[Relation | None]:
        """One for each output, where it is found."""
        arguments = self.family.arguments
        return [
            None if y.has(*SWITCHES) else attempt(_RELATION_SECONDS, relation_of, y, arguments)
            for y in self._lumped[0]
        ]

    @cached_property
    def signs(self) -> list[tuple[int, sympy.Expr]]:
        """By output, those of y, 1 - y, y', y'' and y*y'' that keep one sign, made positive."""
        found = []
        for index, curve in enumerate(self._lumped[0]):
            for quantity in (JET[0], 1 - JET[0], JET[1], JET[2], JET[0] * JET[2]):
                if side := attempt(_SIGN_SECONDS, _sign_of, _along(quantity, curve, self.family)):
                    found.append((index, side * quantity))
        return found

    def curve(self, index: int) -> sympy.Expr:
        """An output, with groups of constants as single symbols."""
        return self._lumped[0][index]


def by_counting(inner: Invariants, outer: Invariants) -> Witness | None:
    """`inner` is not within `outer` because more constants shape it."""
    most = outer.most_dimensions
    if inner.most_dimensions <= most or (least := inner.least_dimensions) <= most:
        return None
    text = f"{inner.name} has {least} independent constants, and {outer.name} at most {most}."
    reason = "The rank of the derivatives by the constants"
    return Witness(
        text, (ProofStep(text, reason, verifier=partial(_has_rank, inner.family, least)),)
    )


def by_one_run(inner: Invariants, outer: Invariants) -> Witness | None:
    """At fixed operating conditions, more constants shape `inner` than `outer` has to fit."""
    family, most = inner.family, len(outer.family.free)
    count = dimensions(family, family.free)
    if count <= most:
        return None
    text = f"For one run, {inner.name} has {count} independent constants, and {outer.name} {most}."
    check = partial(_has_rank, family, count, family.free)
    step = ProofStep(text, "The rank of the derivatives by the constants", verifier=check)
    return Witness(text, (step,), covers_limits=False)


def _has_rank(family: Family, least: int, varied: tuple[sympy.Expr, ...] = ()) -> bool:
    return dimensions(family, varied or family.constants, least) >= least


def exclusion(inner: Invariants, outer: Invariants) -> Witness | None:
    """Why `inner` is not within `outer` or its limits; None if no invariant shows it."""
    return separation(inner, outer) or _by_sign(inner, outer) or _by_pieces(inner, outer)


def separation(inner: Invariants, outer: Invariants) -> Witness | None:
    """An exclusion that holds for almost every curve of `inner`, so no mapping need be sought."""
    return (
        by_counting(inner, outer)
        or _by_relation(inner, outer)
        or _by_reverse_relation(inner, outer)
    )


def _by_relation(inner: Invariants, outer: Invariants) -> Witness | None:
    for relation, curve in zip(outer.relations, inner.family.values, strict=True):
        for seed in range(3) if relation else ():
            at = numbers.sample(inner.family.constants, seed, decades=seed // 2)
            if relation is None or not attempt(_RELATION_SECONDS, relation.is_broken_by, curve, at):
                continue
            terms = ", ".join(str(sympy.factor(term)) for term in relation.terms)
            holds = f"Along every curve y of {outer.name}, these are linearly dependent: {terms}."
            where = f" with {numbers.describe(at)}" if at else ""
            fails = f"Along {inner.name}{where}, they are not."
            steps = (
                ProofStep(holds, "Differentiate and eliminate", residuals=(relation.residual,)),
                ProofStep(
                    fails,
                    "Their determinant at as many points is not zero",
                    verifier=partial(relation.is_broken_by, curve, at),
                ),
            )
            return Witness(f"{holds} {fails}", steps)
    return None


def _by_pieces(inner: Invariants, outer: Invariants) -> Witness | None:
    """Near a point, a curve with kinks is one of its pieces. So one inner piece must be none."""
    if len(outer.family.values) != 1 or not outer.family.values[0].has(*SWITCHES):
        return None
    targets = [_as_family(outer.family, piece.value) for piece in pieces(outer.family.values[0])]
    for piece in pieces(inner.family.values[0]):
        if not _applies_somewhere(piece, inner.family):
            continue
        source = _as_family(inner.family, piece.value)
        found = [_by_relation(source, target) for target in targets]
        if all(found):
            text = f"{source.name} is on no piece of {outer.name}."
            steps = tuple(step for each in found if each for step in each.steps)
            return Witness(text, steps, is_general=False)
    return None


def _as_family(family: Family, piece: sympy.Expr) -> Invariants:
    name = f"{family.name} where it is {printing.text(piece)}"
    return Invariants(replace(family, name=name, outputs=dict.fromkeys(family.outputs, piece)))


def _applies_somewhere(piece: Piece, family: Family) -> bool:
    symbols = [*family.constants, *family.arguments]
    points = (numbers.sample(symbols, seed, decades=seed // 8) for seed in range(24))
    return any(all((numbers.number(x, at) or 0) > 0 for x in piece.positive) for at in points)


def _by_reverse_relation(inner: Invariants, outer: Invariants) -> Witness | None:
    """A family inside another of its own dimension fills an open part, so they share relations."""
    values = (*inner.family.values, *outer.family.values)
    if inner.least_dimensions < outer.most_dimensions or any(v.has(*SWITCHES) for v in values):
        return None
    reverse = _by_relation(outer, inner)
    if reverse is None:
        return None
    text = (
        f"{outer.name} has no more independent constants than {inner.name} "
        f"({inner.least_dimensions}), so it cannot hold {inner.name} without sharing that relation."
    )
    check = partial(_has_rank, inner.family, inner.least_dimensions)
    step = ProofStep(text, "Analytic continuation in the constants", verifier=check)
    return Witness(f"{reverse.text} {text}", (*reverse.steps, step))


def _along(quantity: sympy.Expr, curve: sympy.Expr, family: Family) -> sympy.Expr:
    used = [(n, y) for n, y in enumerate(JET) if quantity.has(y)]
    return quantity.xreplace({y: curve.diff(family.arguments[0], n) for n, y in used})


def _sign_of(expression: sympy.Expr) -> int | None:
    """The sign wherever the expression is finite and not zero."""
    if expression.has(sympy.DiracDelta, *SWITCHES):
        return None
    if side := sign(expression):
        return side
    factors = sympy.Mul.make_args(sympy.factor(expression))
    return sign(sympy.Mul(*(f for f in factors if not (f.is_Pow and f.exp.is_even))))


def _is_never_negative(expression: sympy.Expr) -> bool:
    return _sign_of(expression) == 1


def _by_sign(inner: Invariants, outer: Invariants) -> Witness | None:
    family = inner.family
    for index, quantity in outer.signs:
        other = _along(quantity, family.values[index], family)
        for seed in range(24):
            at = numbers.sample([*family.constants, *family.arguments], seed, decades=seed // 8)
            if _is_negative(other, family.values[index], at):
                holds = f"Along every curve y of {outer.name}, {quantity} is never negative."
                fails = f"For {inner.name} with {numbers.describe(at)}, it is negative."
                own = _along(quantity, outer.curve(index), outer.family)
                check = partial(_is_negative, other, family.values[index], at)
                steps = (
                    ProofStep(holds, "Factor", verifier=partial(_is_never_negative, own)),
                    ProofStep(fails, "Evaluate", verifier=check),
                )
                return Witness(f"{holds} {fails}", steps, is_general=False)
    return None


def _is_negative(quantity: sympy.Expr, curve: sympy.Expr, at: numbers.Point) -> bool:
    try:
        with mpmath.workdps(numbers.DIGITS):
            numbers.value(curve, at)
            return numbers.value(quantity, at) < 0 and numbers.is_nonzero(quantity, at)
    except numbers.Undefined:
        return False
