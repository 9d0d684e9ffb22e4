"""One rate law of any form: the time as an integral over the state, inverted where it can be."""

from functools import partial

import sympy

from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.derivation.antiderivative import antiderivative, over_unit_interval
from eqmodels.algebra.derivation.elimination import Solved, isolate
from eqmodels.algebra.derivation.fields import Occurrence, is_finite, replace_fields, value_at
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import factor, readable
from eqmodels.algebra.derivation.switches import derive_unswitched, has_switches
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations, positive
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.numbers import number, samples
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.printing import text


def integrate_separable(
    sheet: Worksheet, system: FlatSystem, rates: Solved, start: Solved, others: Solved
) -> None:
    """The kinetics of a single state, from which the `others` follow."""
    t, ((v, rate),) = system.t, rates.items()
    law, pace = factor(rate).as_independent(t, as_Add=False) if rate.has(t) else (rate, sympy.S.One)
    if pace.has(v) or is_zero(law.xreplace(start)):
        raise NotDerivable(f"its rate is zero at the start, or does not separate in {v} and {t}.")
    clock, in_time = _integral(pace, t, sympy.S.Zero)
    elapsed, in_state = _integral(1 / law, v, start[v])
    orders = [*in_time, *in_state]
    at_start = [_first(elapsed, v, start[v], orders), _first(clock, t, sympy.S.Zero, orders)]
    sheet.prove(
        "Separate the variables and integrate.",
        equal(clock, elapsed),
        [elapsed.diff(v) * rate - clock.diff(t), *at_start],
        [*_needs(system, elapsed), *positive(*orders)],
    )
    _verify(sheet, system, rates, start, others)
    outputs = {k: _along(system, value, rates, others) for k, value in system.model.outputs.items()}
    ranges = _as_ranges(positive(*orders))
    if found := attempt(6, _inverse, elapsed, clock, v, t, rate, start[v], orders):
        curve, residuals, bases = found
        curve, limits = _ending(curve, rate, v, t, bases)
        reason = f"Solve for {v}."
        if curve.has(sympy.Max):
            reason += " Its rate is zero where it ends, so it stays there."
        sheet.prove(reason, equal(v, curve), [], limits, partial(_vanish, residuals, bases))
        definitions = equations({v: over_unit_interval(curve)} | others)
        ranges += _as_ranges(limits)
        sheet.keep_formula("exact", "the integrated kinetics", definitions, outputs, [t], ranges)
        return
    if elapsed.has(sympy.Integral):
        sheet.notes.append("No closed form was found for the integral: it is a quadrature.")
    elapsed, clock = over_unit_interval(elapsed), over_unit_interval(clock)
    if not elapsed.has(sympy.Integral) or clock != t:
        implicit = _by_approach(sheet, elapsed, clock, v, law, start[v])
        definitions = [*implicit, *equations(others)]
        sheet.keep_formula(
            "exact", "the kinetics, as an implicit curve", definitions, outputs, [t], ranges
        )
    if clock == t:
        time, description = sheet.variable("time", t.declaration.unit), f"the time to reach {v}"
        sheet.keep_formula(
            "time_to_reach", description, [equal(time, elapsed)], {"time": time}, [v], ranges
        )
        if elapsed.has(sympy.Integral) and has_switches(rate, v):
            sheet.aside("No closed form between its switches", derive_unswitched, v, rate, start[v])


def _integral(
    integrand: sympy.Expr, x: sympy.Symbol, lower: sympy.Expr
) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """The integral from the start, and the exponents that must be positive for it to exist."""
    primitive = antiderivative(integrand, x, lower)
    if primitive is None:
        s = sympy.Dummy("s", real=True)
        return sympy.Integral(readable(integrand).xreplace({x: s}), (s, lower, x)), []
    powers = sorted(primitive.subs(x, lower).atoms(sympy.Pow), key=sympy.default_sort_key)
    orders = [power.exp for power in powers if power.base == 0]
    first = _first(primitive, x, lower, orders)
    if not is_finite(first) or any(sign(order) == -1 for order in orders):
        raise NotDerivable(f"the integral over {x} diverges at the start.")
    return primitive - first, orders


def _first(
    value: sympy.Expr, x: sympy.Symbol, lower: sympy.Expr, orders: list[sympy.Expr]
) -> sympy.Expr:
    """The value at the start, where zero to each of these positive powers is zero."""
    zeros = {sympy.S.Zero**order: sympy.S.Zero for order in orders}
    return value_at(value, x, lower).xreplace(zeros).doit()


def _as_ranges(limits: list[sympy.Basic]) -> list[Range]:
    return [Range(text(each.lhs), each.lhs, lower=0) for each in limits]


def _needs(system: FlatSystem, integral: sympy.Expr) -> list[sympy.Basic]:
    """What the constants must satisfy for the divisions and roots in a closed form."""
    powers = sorted(integral.atoms(sympy.Pow), key=sympy.default_sort_key)
    powers = [p for p in powers if system.is_constant(p) and not p.atoms(sympy.Dummy)]
    roots = [p.base for p in powers if p.exp == sympy.S.Half]
    divisors = [p.base for p in powers if p.exp == -1 and not p.base.has(*roots)]
    return [*positive(*roots), *(sympy.Ne(d, 0, evaluate=False) for d in divisors if not sign(d))]


def _along(system: FlatSystem, expression: sympy.Expr, rates: Solved, others: Solved) -> sympy.Expr:
    """The expression in the one state, whose derivative is its rate."""
    ((v, rate),) = rates.items()

    def value(o: Occurrence) -> sympy.Expr:
        plain = system.flat(o.variable)
        known = others.get(plain, plain)
        return known.diff(v) * rate + known.diff(system.t) if o.along else known

    return replace_fields(expression, value)


def _verify(
    sheet: Worksheet, system: FlatSystem, rates: Solved, start: Solved, others: Solved
) -> None:
    model, first = system.model, start | {system.t: sympy.S.Zero}
    residuals = [_along(system, e.lhs - e.rhs, rates, others) for e in model.equations]
    residuals += [
        system.flat_condition(c).xreplace(others).xreplace(first) for c in model.conditions
    ]
    sheet.prove(
        "Verify by substitution into the original model, with implicit differentiation.",
        "Every equation and condition holds.",
        residuals,
    )


def _inverse(
    elapsed: sympy.Expr,
    clock: sympy.Expr,
    v: sympy.Expr,
    t: sympy.Symbol,
    rate: sympy.Expr,
    first: sympy.Expr,
    orders: list[sympy.Expr],
) -> tuple[sympy.Expr, list[sympy.Expr], list[sympy.Expr]] | None:
    """The state at a time, where it occurs just once in the integral.

    With it come the residuals that prove it, and the bases that it needs to be positive.
    """
    curve = isolate(elapsed, v, clock)
    if curve is None:
        return None
    curve = curve.xreplace({p: _from_one(p, t) for p in curve.atoms(sympy.Pow)})
    powers = sorted(curve.atoms(sympy.Pow), key=sympy.default_sort_key)
    is_root = any(p.has(v) and not p.exp.is_Integer for p in elapsed.atoms(sympy.Pow))
    bases = [p.base for p in powers if p.base.has(t) and (is_root or not p.exp.is_Integer)]
    residuals = [curve.diff(t) - rate.xreplace({v: curve})]
    residuals.append(_first(curve, t, sympy.S.Zero, orders) - first)
    return (curve, residuals, bases) if _vanish(residuals, bases) else None


def _from_one(power: sympy.Pow, t: sympy.Symbol) -> sympy.Expr:
    """A whole power of a line that starts below zero, as a power of one that starts from 1."""
    first = power.base.subs(t, 0)
    if not power.base.has(t) or not power.exp.is_Integer or sign(first) != -1:
        return power
    return first**power.exp * (1 + readable((power.base - first) / first)) ** power.exp


def _vanish(residuals: list[sympy.Expr], bases: list[sympy.Expr]) -> bool:
    return all(is_zero(each, bases) for each in residuals)


def _ending(
    curve: sympy.Expr, rate: sympy.Expr, v: sympy.Expr, t: sympy.Symbol, bases: list[sympy.Expr]
) -> tuple[sympy.Expr, list[sympy.Basic]]:
    """An order below one reaches rest in a finite time. Other bases limit the formula's range."""
    limits = []
    for base in bases:
        powers = [p for p in curve.atoms(sympy.Pow) if p.base == base and sign(p.exp) == 1]
        last = curve.xreplace(dict.fromkeys(powers, sympy.S.Zero))
        if (
            sign(readable(base.diff(t))) == -1
            and not last.has(t)
            and is_zero(rate.xreplace({v: last}))
        ):
            curve = curve.xreplace({p: sympy.Max(0, base) ** p.exp for p in powers})
        else:
            limits += positive(base)
    return curve, limits


def _by_approach(
    sheet: Worksheet,
    elapsed: sympy.Expr,
    clock: sympy.Expr,
    v: sympy.Expr,
    law: sympy.Expr,
    first: sympy.Expr,
) -> list[sympy.Eq]:
    """The implicit curve, in the logarithm of the distance from rest if that is among its terms.

    Solved for the state itself, it would have no root in floating point once the state is at rest.
    """
    logarithms = [each for each in elapsed.atoms(sympy.log) if each.has(v)]
    spans = {each: -1 / each.args[0].diff(v) for each in logarithms}
    nearest = set()
    for point in samples([elapsed, law]):
        heading = number(law.xreplace({v: first}), point) or 0
        ahead = {each: (number(span, point) or 0) * heading for each, span in spans.items()}
        nearest.add(min((k for k in ahead if ahead[k] > 0), key=ahead.__getitem__, default=None))
    if len(nearest) != 1 or (logarithm := nearest.pop()) is None:
        return [equal(clock, elapsed)]
    approach = sheet.variable("approach", domain="(-inf, 0]")
    state = first + spans[logarithm] * (1 - sympy.exp(approach))
    return [equal(v, state), equal(clock, elapsed.xreplace({logarithm: approach, v: state}))]
