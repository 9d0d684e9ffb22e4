"""Bringing a system to a form that does not depend on how it was written."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy
from sympy.core.relational import Relational
from sympy.polys.rings import ring

from eqmodels.algebra import numbers
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.pieces import pieces
from eqmodels.algebra.signs import sign
from eqmodels.algebra.structure.intervals import Series
from eqmodels.algebra.structure.jets import (
    Across,
    Jet,
    differentiated,
    free_coordinates,
    jets_in,
    restricted,
)
from eqmodels.algebra.structure.system import JetSystem, Relation, is_parameter
from eqmodels.symbolic.symbols import Declaration


@dataclass(frozen=True)
class SolvedForm:
    """Each lead in terms of the other jets, the relations that have no lead, and the outputs."""

    rules: dict[Jet, sympy.Expr]
    rest: tuple[sympy.Expr, ...]
    outputs: dict[str, sympy.Expr]


@dataclass(frozen=True)
class Reduced:
    """A `system` with fewer variables, and the `original` with their `definitions` put in."""

    system: JetSystem
    definitions: dict[Declaration, sympy.Expr]
    original: JetSystem


def functions_in(expression: sympy.Basic) -> set[sympy.Expr]:
    """The parts that keep an expression from being a fraction of polynomials in its symbols."""
    roots = {power for power in expression.atoms(sympy.Pow) if not power.exp.is_Integer}
    others = sympy.Function, sympy.Max, sympy.Min, sympy.Integral, sympy.Sum, sympy.NumberSymbol
    return roots | expression.atoms(*others)


def edges_in(expression: sympy.Basic) -> list[sympy.Expr]:
    """The expressions at whose zeros this one jumps."""
    edges = [relation.lhs - relation.rhs for relation in expression.atoms(Relational)]
    return edges + [step.args[0] for step in expression.atoms(sympy.Heaviside, sympy.sign)]


def vanishes(expression: sympy.Expr) -> bool:
    """Whether it is proved zero. One trial point spares most expressions the proof."""
    if expression == 0:
        return True
    with suppress(numbers.Undefined):
        trial = Series(numbers.sample(expression.free_symbols, 0), strict=True)
        if 0 not in trial.term(expression):
            return False
    return is_zero(expression)


def is_shown_nonzero(expression: sympy.Expr) -> bool:
    """Whether one may divide by it for almost all values. A switch could hold it at zero."""
    integrals = {each: sympy.Dummy(real=True) for each in expression.atoms(Across)}
    plain = expression.xreplace(integrals)
    if plain.is_nonzero:
        return True
    return all(numbers.is_nonzero_somewhere(piece.value) for piece in pieces(plain))


def constant_ratio(one: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
    """What their ratio is if it is constant: its value at one point."""
    ratio = sympy.cancel(one / other)
    varying = sorted((s for s in ratio.free_symbols if not is_parameter(s)), key=str)
    ratio = ratio.xreplace({s: sympy.Rational(1, 7 + i) for i, s in enumerate(varying)})
    return sympy.S.One if ratio.has(sympy.zoo, sympy.nan) else ratio


def isolate(residual: sympy.Expr, jet: Jet, strictly: bool = False) -> sympy.Expr | None:
    """The jet from a residual that is linear in it; `strictly`, with a constant coefficient."""
    if not residual.has(jet) or any(part.has(jet) for part in functions_in(residual)):
        return None
    slope = residual.diff(jet)
    if slope.has(jet) and not strictly:
        residual = _numerator(residual)
        slope = residual.diff(jet)
    if slope.has(Jet if strictly else jet) or not is_shown_nonzero(slope):
        return None
    return -residual.xreplace({jet: sympy.S.Zero}) / slope


def _numerator(expression: sympy.Expr) -> sympy.Expr:
    held = {part: sympy.Dummy() for part in functions_in(expression)}
    plain = sympy.together(expression.xreplace(held))
    polynomials = ring(sorted(plain.free_symbols, key=str), sympy.QQ)[0]
    above, below = (polynomials.from_expr(side) for side in plain.as_numer_denom())
    return above.cancel(below)[0].as_expr().xreplace({symbol: p for p, symbol in held.items()})


def eliminated(system: JetSystem, thoroughly: bool) -> Reduced:
    """The system without the variables that others define.

    A variable that is differentiated goes only if it is linear in others, unless `thoroughly`.
    """
    definitions: dict[Declaration, sympy.Expr] = {}
    original = system
    if thoroughly:
        system = _integrated(system)
    while found := next(_definitions(system, thoroughly), None):
        relation, variable, definition = found
        others = tuple(r for r in system.relations if r is not relation)
        system = JetSystem(others, system.outputs).defining(variable, definition)
        definitions[variable] = definition
        original = original.defining(variable, definition)
    signs = _fixed_signs(system) if thoroughly else {}
    return Reduced(
        system.map(partial(_signed, signs)), definitions, original.map(partial(_signed, signs))
    )


def _fixed_signs(system: JetSystem) -> dict[sympy.Expr, sympy.Expr]:
    """A lone state cannot pass a point of rest, so a modulus that is zero there keeps its sign."""
    if len(system.variables) != 1 or len(system.variables[0].over) != 1:
        return {}
    state, (t,) = Jet(system.variables[0]), system.variables[0].over
    rules = solved(system).rules
    rate, start = rules.get(differentiated(state, t)), rules.get(restricted(state, t, 0))
    if rate is None or start is None or rate.has(t):
        return {}
    signs = {}
    for modulus in rate.atoms(sympy.Abs):
        is_at_rest = rate.xreplace({modulus: 0}) == 0
        side = sign(sympy.factor(modulus.args[0].xreplace({state: start})))
        if is_at_rest and side:
            signs[modulus.args[0]] = side
    return signs


def _signed(signs: dict[sympy.Expr, sympy.Expr], expression: sympy.Expr) -> sympy.Expr:
    moduli = [m for m in expression.atoms(sympy.Abs) if m.args[0] in signs]
    return expression.xreplace({m: signs[m.args[0]] * m.args[0] for m in moduli})


def _definitions(
    system: JetSystem, thoroughly: bool
) -> Iterator[tuple[Relation, Declaration, sympy.Expr]]:
    """Each variable that a relation defines, with the definition; the most harmless first."""
    moving = {jet.variable for jet in system.jets if any(jet.orders)}
    shown = {jet.variable for value in system.outputs.values() for jet in jets_in(value)}
    unknowns = [v for v in system.variables if v.kind == "variable"]
    unknowns.sort(key=lambda variable: variable in shown)
    relations = sorted(system.relations, key=lambda relation: relation.residual.count_ops())
    for is_moving, strictly in ((False, True), (True, True), (False, False)):
        for variable in (v for v in unknowns if (v in moving) == is_moving):
            jet = Jet(variable)
            for relation in relations:
                jets = jets_in(relation.residual)
                alone = [j for j in jets if j.variable == variable] == [jet]
                if not alone or (jet.free and free_coordinates(relation.residual) != jet.free):
                    continue
                if is_moving and any(any(j.orders) or j.variable.kind == "input" for j in jets):
                    continue
                definition = isolate(relation.residual, jet, strictly)
                if definition is not None and (
                    thoroughly or not is_moving or _is_linear(definition)
                ):
                    yield relation, variable, definition


def _is_linear(expression: sympy.Expr) -> bool:
    return not expression.has(Across) and not any(
        expression.diff(jet).has(Jet) for jet in jets_in(expression)
    )


def _integrated(system: JetSystem) -> JetSystem:
    """With each conserved sum of lumped variables as an algebraic relation, like a batch's mass."""
    form = solved(system)
    rates = {j: v for j, v in form.rules.items() if j.orders == (1,) and j.variable.kind != "input"}
    for first, rate in rates.items():
        (t,) = first.variable.over
        for second, other in list(rates.items())[::-1]:
            starts = [form.rules.get(restricted(Jet(j.variable), t, 0), j) for j in (first, second)]
            if first == second or other == 0:
                continue
            ratio = sympy.cancel(sympy.together(rate / other))
            if ratio.has(Jet, t) or any(start.has(Jet) for start in starts):
                continue
            if starts[0] == 0 and starts[1] != 0:
                continue  # the pair comes again the other way round, keeping what starts at zero
            total = starts[0] + ratio * (Jet(second.variable) - starts[1])
            kept = [Relation("rate", j, v) for j, v in form.rules.items() if j != first]
            kept += [Relation("rest", residual, sympy.S.Zero) for residual in form.rest]
            conserved = Relation("conservation", Jet(first.variable), total)
            reduced = JetSystem(tuple(kept), system.outputs).defining(first.variable, total)
            return replace(reduced, relations=(*_integrated(reduced).relations, conserved))
    return system


def _precedence(jet: Jet) -> tuple[int, int, int, str]:
    return -jet.time_order, -sum(jet.orders), len(jet.free) - len(jet.points), jet.name


def solved(system: JetSystem, leads: Sequence[Jet] | None = None) -> SolvedForm:
    """The relations solved for their highest derivatives, or for these `leads` in this order."""
    pending = [relation.residual for relation in system.relations]
    rules: dict[Jet, sympy.Expr] = {}
    unknown = sorted((j for j in system.jets if j.variable.kind != "input"), key=_precedence)
    # Derivatives come first. Then values: with a constant coefficient, and only then with any.
    slopes = [jet for jet in unknown if any(jet.orders)]
    values = [jet for jet in unknown if not any(jet.orders)]
    turns = [(jet, False) for jet in (slopes if leads is None else leads)]
    if leads is None:
        turns += [(jet, True) for jet in values] + [(jet, False) for jet in values]
    for jet, strictly in turns:
        for residual in sorted((r for r in pending if r.has(jet)), key=sympy.count_ops):
            if (value := isolate(residual, jet, strictly)) is not None:
                pending.remove(residual)
                pending = [each.xreplace({jet: value}) for each in pending]
                rules = {k: v.xreplace({jet: value}) for k, v in rules.items()} | {jet: value}
                break
        if leads is not None and jet not in rules:
            return SolvedForm(rules, tuple(pending), {})
    rest = tuple(residual for residual in pending if not vanishes(residual))
    return SolvedForm(rules, rest, {k: v.xreplace(rules) for k, v in system.outputs.items()})
