"""Whether a family's curves go beyond the ranges that another declares for its variables.

The negative half of an argument's range, or of an explicit output's, is not held against a model
that leaves it out: a formula read from text allows any sign, and a time or a concentration has
none. The unknown of an implicit formula gets no such allowance, since its range picks the root.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds, sign, stretched


class Span(NamedTuple):
    """The range of an argument or an output, whose `value` is the symbol or the formula."""

    name: str
    value: sympy.Expr
    lower: sympy.Expr
    upper: sympy.Expr


@dataclass(frozen=True)
class Outreach:
    """A family stays inside the other's ranges under `conditions`. A `witness` leaves them."""

    conditions: tuple[sympy.Basic, ...]
    witness: Witness | None


def outreach(own: Family, other: Family) -> Outreach | None:
    """None if it is proved that `own` stays inside. Their arguments and outputs are in order."""
    pairs = zip(_spans(own), _spans(other), strict=True)
    both = [(_without_negatives(mine, theirs, own), theirs) for mine, theirs in pairs]
    box = [mine for mine, _ in both]
    conditions, witness = [], None
    for index, (mine, theirs) in enumerate(both):
        below = mine._replace(upper=min(mine.upper, theirs.lower))
        above = mine._replace(lower=max(mine.lower, theirs.upper))
        for part, inside, end in ((below, sympy.Gt, theirs.lower), (above, sympy.Lt, theirs.upper)):
            region = [*box[:index], part, *box[index + 1 :]]
            if part.lower < part.upper and not _has_no_curve(own, region):
                conditions.append(inside(mine.value, end, evaluate=False))
                witness = witness or _point_in(own, region, part, other.name)
    return Outreach(tuple(conditions), witness) if conditions else None


def needs_sign(family: Family, x: sympy.Expr) -> bool:
    """Whether the argument is a factor under a logarithm or a power that may be fractional."""
    inner = [f.args[0] for value in family.values for f in value.atoms(sympy.log)]
    inner += [p.base for v in family.values for p in v.atoms(sympy.Pow) if not p.exp.is_integer]
    return any(f in (x, 1 / x) for each in inner for f in sympy.Mul.make_args(each))


def _spans(family: Family) -> list[Span]:
    spans = [Span(x.name, x, *bounds(x)) for x in family.arguments]
    for name, value in family.outputs.items():
        spans.append(Span(name, value, *family.ranges.get(name, (-sympy.oo, sympy.oo))))
    return spans


def _without_negatives(mine: Span, theirs: Span, own: Family) -> Span:
    if mine.value not in own.arguments:
        is_allowed = theirs.lower == 0 and theirs.upper.is_infinite
    elif mine.name in own.unknowns:
        is_allowed = needs_sign(own, mine.value) and theirs.lower == 0
    else:
        is_allowed = theirs.lower == 0
    return mine._replace(lower=sympy.S.Zero) if is_allowed and mine.lower < 0 < mine.upper else mine


def _has_no_curve(family: Family, region: list[Span]) -> bool:
    """Whether, with the arguments in the region, some output is proved to be outside it."""
    count = len(family.arguments)
    inside = {
        span.value: stretched(sympy.Dummy(positive=True), span.lower, span.upper)
        for span in region[:count]
        if span.lower.is_finite or span.upper.is_finite
    }
    for span in region[count:]:
        value = span.value.xreplace(inside)
        if span.name in family.equations and sign(value):
            return True
        if span.lower.is_finite and sign(span.lower - value) == 1:
            return True
        if span.upper.is_finite and sign(value - span.upper) == 1:
            return True
    return False


def _point_in(family: Family, region: list[Span], part: Span, other: str) -> Witness | None:
    if family.equations:
        return None
    sizes = [sympy.Dummy(positive=True) for _ in family.arguments]
    for seed in range(60):
        drawn = numbers.sample([*family.constants, *sizes], seed, decades=seed // 20)
        at = {p: drawn[p] for p in family.constants}
        for span, size in zip(region, sizes, strict=False):
            at[span.value] = stretched(drawn[size], span.lower, span.upper)
        if _lies_in(region, at):
            text = (
                f"At {numbers.describe(at)}, {family.name} has a point with {part.name} between "
                f"{float(part.lower):g} and {float(part.upper):g}, where {other} has none."
            )
            step = ProofStep(text, "Evaluate", verifier=partial(_lies_in, region, at))
            return Witness(text, (step,), is_general=False)
    return None


def _lies_in(region: list[Span], at: numbers.Point) -> bool:
    for span in region:
        if numbers.number(span.value, at) is None:
            return False
        for end, side in ((span.lower, 1), (span.upper, -1)):
            if end.is_finite and side * (numbers.number(span.value - end, at) or 0) <= 0:
                return False
    return True
