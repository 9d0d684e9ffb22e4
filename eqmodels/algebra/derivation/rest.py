"""The isotherm that a rate law, or a scheme of binding reactions, comes to at rest."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import replace_fields
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.roles import concentrations
from eqmodels.algebra.derivation.simplification import inside_domains, readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.units import unit_of
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.numbers import independent
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable, join_name, kind_of, split_name


class Rest(NamedTuple):
    """The variables at rest in terms of the concentrations, and the equations left unsolved."""

    values: Solved
    implicit: list[sympy.Expr]
    residuals: list[sympy.Expr]
    unsolved: tuple[sympy.Expr, ...] = ()

    def slope(self, value: sympy.Expr, c: sympy.Expr) -> sympy.Expr:
        """The derivative of a value by a concentration, with all else following at rest."""
        slopes = {v: sympy.Dummy(real=True) for v in self.unsolved}

        def chained(each: sympy.Expr) -> sympy.Expr:
            each = inside_domains(lambda same: same, each)
            return each.diff(c) + sum(each.diff(v) * slope for v, slope in slopes.items())

        found, _ = eliminate(map(chained, self.implicit), list(slopes.values()))
        return chained(value).xreplace(found)


def at_rest(system: FlatSystem, fluid: Sequence[sympy.Expr]) -> Rest:
    """The state in which nothing changes, at given concentrations of the liquid."""
    unknowns = [v for v in system.variables if v not in fluid]
    if not unknowns:
        return Rest({}, [], [])
    candidates = [_still(system, each) for each in _by_priority(system, fluid)]
    chosen = _independent(candidates, unknowns)
    if len(chosen) < len(unknowns):
        chosen = _independent([*chosen, *_site_balances(system, fluid)], unknowns)
    if len(chosen) < len(unknowns):
        names = ", ".join(map(str, unknowns))
        raise NotDerivable(f"at rest, the equations do not determine {names}.")
    values, implicit = eliminate(chosen, unknowns, roots=True)
    if any(_never_zero(each) for each in implicit):
        raise NotDerivable("its rate is never zero, so it never comes to rest.")
    unsolved = tuple(v for v in unknowns if v not in values)
    return Rest(
        {v: readable(values[v]) for v in unknowns if v in values}, implicit, chosen, unsolved
    )


def _never_zero(residual: sympy.Expr) -> bool:
    return bool(inside_domains(lambda e: sympy.S(int(bool(e.is_nonzero))), residual))


def _still(system: FlatSystem, residual: sympy.Expr) -> sympy.Expr:
    """The residual where each variable has one value at all times and places."""
    fields = system.restored(residual)
    uniform = replace_fields(fields, lambda o: 0 if o.along else system.flat(o.variable))
    return uniform.doit() if uniform.has(sympy.Integral) else uniform


def _by_priority(system: FlatSystem, fluid: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The sorbent's own equations, and last the liquid's balances, which only fix its level."""
    surfaces = [system.flat_condition(c) for x in system.particles for c in system.conditions(x)]
    fields = [system.field(c) for c in fluid if c in system.meaning]

    def is_balance(residual: sympy.Expr) -> bool:
        if derivatives := system.derivatives(residual):
            return any(system.field(each) in fields for each in derivatives)
        return bool(fields) and residual.has(*fluid) and system.is_integrated_balance(residual)

    return sorted([*system.residuals, *surfaces], key=is_balance)


def _site_balances(system: FlatSystem, fluid: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    """The sums of the sorbent's states that the rates conserve."""
    if not system.model.is_dynamic or system.particles:
        return []
    states, solved = system.rate_form([c for c in fluid if system.bed and c in system.variables])
    states = [v for v in states if v not in fluid]
    laws = system.cancelling([solved[system.d(v, system.t)] for v in states])
    start = system.start(states) if laws else {}
    return [sum(w * (v - start[v]) for w, v in zip(law, states, strict=True)) for law in laws]


def _independent(
    residuals: Sequence[sympy.Expr], unknowns: Sequence[sympy.Expr]
) -> list[sympy.Expr]:
    """The first residuals that each say something new about the unknowns."""
    slopes = [[residual.diff(u) for u in unknowns] for residual in residuals]
    return [residuals[index] for index in independent(slopes)]


def state_rest(sheet: Worksheet, system: FlatSystem, fluid: Sequence[sympy.Expr]) -> Rest:
    """Find the state of rest, and prove it on the sheet."""
    rest = at_rest(system, fluid)
    if system.model.is_dynamic and rest.residuals:
        sheet.state(
            "At rest, no variable changes with time or place. That leaves:",
            sympy.Tuple(*(equal(0, each) for each in rest.residuals)),
            [f"the sorbent is at rest with a liquid in which {', '.join(map(str, fluid))} > 0"],
        )
    residuals = [each.xreplace(rest.values) for each in rest.residuals]
    if rest.implicit:
        sheet.notes.append("The state of rest has no explicit form, so it stays an equation.")
        residuals = [each for each in residuals if is_zero(each)]
    if rest.values:
        reason = "Solve these equations, and verify by substitution into them."
        sheet.prove(reason, equations(rest.values), residuals)
    return rest


def derive_isotherm(sheet: Worksheet, system: FlatSystem) -> None:
    """The loading at rest as a function of the concentrations."""
    fluid = concentrations(system)
    rest = state_rest(sheet, system, fluid)
    if not rest.residuals:
        raise NotDerivable("it has no variable for what is bound.")
    arguments = {c: _as_variable(sheet, c, len(fluid)) for c in fluid}
    outputs, definitions = {}, []
    for name, amount in _loadings(system, fluid, rest).items():
        if amount.is_Symbol and amount not in rest.values:
            outputs[name] = amount
            continue
        label = (
            join_name(sheet.name("loading"), split_name(name)[1])
            if name.startswith("loading")
            else sheet.name(name)
        )
        outputs[name] = amount if amount.is_Symbol else Variable(label, unit_of(amount))
        definitions.append(equal(outputs[name], readable(amount.xreplace(rest.values))))
    if any(each.lhs not in rest.values for each in definitions):
        sheet.state("Add up what is bound.", sympy.Tuple(*definitions))
    definitions += [equal(each, 0) for each in rest.implicit]
    listed = [equal(*sympy.Tuple(*each.args).xreplace(arguments)) for each in definitions]
    model = Model(listed, (), outputs, independent=arguments.values())
    if len(fluid) == len(outputs) == 1:
        (loading,) = outputs.values()
        model = Isotherm(loading, listed, concentration=arguments[fluid[0]])
    sheet.keep("isotherm", model, "the loading at rest")


def _as_variable(sheet: Worksheet, c: sympy.Expr, count: int) -> sympy.Expr:
    """A concentration that was held fixed becomes the isotherm's argument."""
    if kind_of(c) == "variable":
        return c
    plain = count == 1 and c.declaration.base_name != "c"
    return Variable(
        sheet.name("c") if plain else c.name, c.declaration.unit, description="concentration"
    )


def _loadings(system: FlatSystem, fluid: Sequence[sympy.Expr], rest: Rest) -> dict[str, sympy.Expr]:
    """What is bound: the outputs that say so, or else the sorbent's states."""
    outputs = system.model.outputs
    named = {k: v for k, v in outputs.items() if split_name(k)[0] == "loading"}
    if not system.model.is_dynamic:
        return {k: system.flat(v) for k, v in (named or outputs).items()}
    liquid = [v for v in system.variables if v in fluid or rest.values.get(v) in fluid]
    states = [v for v in system.differentiated(system.t) if v not in liquid]
    states = states or [v for v in system.variables if v not in liquid]
    one_each = len({v.declaration.component for v in states}) == len(states)
    # A mean over a bed or a particle also counts idle sorbent and the liquid in the pores.
    if named and not (one_each and any(v.has(sympy.Integral) for v in named.values())):
        return {k: _still(system, system.flat(v)) for k, v in named.items()}
    if one_each:
        return {
            join_name("loading", v.declaration.component): _bound(system, v, fluid, rest)
            for v in states
        }
    return {v.name: v for v in states}


def _bound(
    system: FlatSystem, v: sympy.Expr, fluid: Sequence[sympy.Expr], rest: Rest
) -> sympy.Expr:
    """The state itself, unless it falls as the liquid gets stronger: then it counts free sites."""
    value = rest.values.get(v, v)
    falls = len(fluid) == 1 and (value == 0 or sign(readable(value.diff(fluid[0]))) == -1)
    return system.start([v])[v] - v if falls else v
