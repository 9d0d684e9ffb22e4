"""Two families of curves, written over the same arguments and operating conditions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

import sympy

from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.ranges import Outreach, needs_sign, outreach
from eqmodels.algebra.pieces import SWITCHES, resolved
from eqmodels.algebra.signs import bounds, sign
from eqmodels.symbolic.domain import Domain
from eqmodels.symbolic.symbols import redeclare, split_name
from eqmodels.symbolic.units import parse_unit

_MOST_PERMUTED = 4


@dataclass(frozen=True)
class Pair:
    """Two families with common arguments and outputs, and what was assumed to make them so."""

    a: Family
    b: Family
    notes: tuple[str, ...] = ()
    conditions: tuple[sympy.Basic, ...] = ()
    outreach: tuple[Outreach | None, Outreach | None] = (None, None)  # of A, and of B


def pairings(a: Family, b: Family) -> list[Pair]:
    """Each way to read the two as functions of the same arguments; none if there is no way."""
    if a.name == b.name:
        a, b = replace(a, name=f"{a.name} (A)"), replace(b, name=f"{b.name} (B)")
    a, b, notes = _common_outputs(a, b)
    if len(a.values) != len(b.values) or len(a.arguments) != len(b.arguments):
        return []
    own, other = ({x.name: x for x in family.arguments} for family in (a, b))
    pairs = []
    for arguments, outputs in product(_orders(own, other), _orders(a.outputs, b.outputs)):
        renamed = list(zip(own, arguments, strict=True))
        renamed += (
            list(zip(a.outputs, outputs, strict=True))
            if len(outputs) > 1 and not a.equations
            else []
        )
        read = [f"{y} of {b.name} is read as {x} of {a.name}." for x, y in renamed if x != y]
        if [x in a.unknowns for x in own] != [y in b.unknowns for y in arguments]:
            continue
        ordered = replace(
            b,
            outputs={name: b.outputs[name] for name in outputs},
            arguments=tuple(other[name] for name in arguments),
        )
        pairs.append(_pair(a, ordered, (*notes, *read)))
    return pairs


def _common_outputs(a: Family, b: Family) -> tuple[Family, Family, list[str]]:
    common = [name for name in a.outputs if name in b.outputs]
    names = [common, common]
    if not common or len(a.outputs) == len(b.outputs) != len(common):
        names = [list(a.outputs), list(b.outputs)]
        if len(a.outputs) != len(b.outputs):
            principal = [split_name(each[0])[0] for each in names]
            names = [
                [name for name in each if split_name(name)[0] == base]
                for each, base in zip(names, principal, strict=True)
            ]
    notes, kept = [], []
    for family, chosen in zip((a, b), names, strict=True):
        if left := [name for name in family.outputs if name not in chosen]:
            notes.append(f"Not compared: {', '.join(left)} of {family.name}.")
        kept.append(replace(family, outputs={name: family.outputs[name] for name in chosen}))
    return kept[0], kept[1], notes


def _orders(first: Collection[str], second: Collection[str]) -> Iterator[list[str]]:
    """The second's names in the first's order: namesakes together, and the rest every way."""
    for order in permutations(name for name in second if name not in first):
        others = iter(order)
        yield [name if name in second else next(others) for name in first]


def _pair(a: Family, b: Family, notes: tuple[str, ...]) -> Pair:
    into_a, into_b, conditions = {}, {}, []
    beyond = outreach(a, b), outreach(b, a)
    for x, y in zip(a.arguments, b.arguments, strict=True):
        common = _common(x, y)
        if bounds(common)[0] == 0 and min(bounds(x)[0], bounds(y)[0]) < 0:
            conditions.append(sympy.Gt(x if bounds(x)[0] < 0 else y, 0, evaluate=False))
        if not common.is_positive and (needs_sign(a, x) or needs_sign(b, y)):
            conditions.append(sympy.Gt(x, 0, evaluate=False))
            common = redeclare(x, domain=Domain.parse("positive"))
        into_a[x] = into_b[y] = common
    known = {p.name: p for p in a.known}
    for p in b.constants:
        if p in b.known and p.name in known:
            own = known[p.name]
            into_a[own] = into_b[p] = own if bounds(own) == bounds(p) else _common(own, p)
            conditions += _narrowing(own, p) + _narrowing(p, own)
        elif p in a.constants:
            into_b[p] = redeclare(p, description=f"{p.declaration.description} ")
    a, b = _resolved(a.substituted(into_a)), _resolved(b.substituted(into_b))
    (begun_a, after_a), (begun_b, after_b) = _begun(a), _begun(b)
    # Where a switch is left, it may be the same delay in another form.
    if after_a == after_b or not sympy.Tuple(*begun_a.values, *begun_b.values).has(*SWITCHES):
        a, b = begun_a, begun_b
        conditions += [*after_a, *after_b] if after_a != after_b else []
    return Pair(a, b, notes, tuple(dict.fromkeys(conditions)), beyond)


def _resolved(family: Family) -> Family:
    return replace(family, outputs={name: resolved(y) for name, y in family.outputs.items()})


def _narrowing(own: sympy.Expr, other: sympy.Expr) -> list[sympy.Basic]:
    """The ends of the other symbol's domain that lie inside this one's, as conditions."""
    (lower, upper), (low, high) = bounds(own), bounds(other)
    conditions = [sympy.Gt(own, low, evaluate=False)] if low > lower else []
    return [*conditions, sympy.Lt(own, high, evaluate=False)] if high < upper else conditions


def _begun(family: Family) -> tuple[Family, list[sympy.Basic]]:
    """The curves once they have left zero, where operation alone decides when, and from when."""
    rule, starts = {}, []
    for part in sympy.ordered(sympy.Tuple(*family.values).atoms(sympy.Piecewise)):
        curve, condition = part.args[0]
        if part.args[1:] == ((0, True),) and (start := _start(condition, family)) is not None:
            rule[part] = curve
            starts.append(start)
    outputs = {name: value.xreplace(rule) for name, value in family.outputs.items()}
    return replace(family, outputs=outputs), list(dict.fromkeys(starts))


def _start(condition: sympy.Basic, family: Family) -> sympy.Basic | None:
    """The condition as `argument > delay`, if operating conditions alone set the delay."""
    if not isinstance(condition, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
        return None
    gap = condition.gts - condition.lts
    for x in family.arguments:
        slope = gap.diff(x)
        if not slope.has(x) and sign(slope) == 1:
            delay = sympy.factor(x - gap / slope)
            if delay.free_symbols and delay.free_symbols <= set(family.known):
                return sympy.Gt(x, delay, evaluate=False)
    return None


def _common(first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
    """The first symbol, over the inside of what both domains share."""
    domain = first.declaration.domain
    other = second.declaration.domain
    ends = [other.lower, other.upper]
    if first.declaration.unit != second.declaration.unit:
        unit = parse_unit(first.declaration.unit)
        ends = [(float(end) - unit.offset) / unit.scale for end in bounds(second)]
    lower, upper = max(domain.lower, ends[0]), min(domain.upper, ends[1])
    return redeclare(first, domain=Domain(lower, upper, False, False)) if lower < upper else first


def with_conditions_matched(pair: Pair) -> Iterator[Pair]:
    """The pair with operating conditions of different names taken to be the same, every way."""
    own_a = [p for p in pair.a.known if p not in pair.b.known]
    own_b = [p for p in pair.b.known if p not in pair.a.known]
    count = min(len(own_a), len(own_b))
    if not count or max(len(own_a), len(own_b)) > _MOST_PERMUTED:
        return
    for order in permutations(own_a if len(own_a) >= len(own_b) else own_b, count):
        sides = (own_b, order) if len(own_a) >= len(own_b) else (order, own_a)
        rule = dict(zip(*sides, strict=True))
        notes = [
            f"{old} of {pair.b.name} is read as {new} of {pair.a.name}."
            for old, new in rule.items()
        ]
        yield replace(pair, b=pair.b.substituted(rule), notes=(*pair.notes, *notes))
