"""An inclusion in which the outer model's states are shifted or mixed ones of the inner model.

The outer states are solved for from the outputs and their derivatives, or else each is tried as its
own start plus a combination of the inner states' changes. If the outer equations, conditions and
outputs then follow from the inner ones, every inner solution gives the outer model's solution. The
change need not be reversible, so the numbers of states may differ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import sympy

from eqmodels.algebra.comparison.dynamic.alignment import Alignment, Match
from eqmodels.algebra.comparison.matching import coefficient_equations, matches, matches_by_pieces
from eqmodels.algebra.pieces import SWITCHES
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.solving import Solution, compose, solutions
from eqmodels.algebra.structure.jets import (
    Jet,
    differentiated,
    in_functions,
    jets_in,
    restricted,
    value_of,
)
from eqmodels.algebra.structure.reduction import (
    SolvedForm,
    eliminated,
    functions_in,
    solved,
    vanishes,
)
from eqmodels.algebra.structure.system import JetSystem, is_parameter
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import Declaration, Parameter, is_time

_MOST_WEIGHTS = 9
_MOST_PROPOSALS = 8

States = dict[Declaration, sympy.Expr]
Goal = tuple[sympy.Expr, sympy.Expr]


def by_change_of_states(alignment: Alignment) -> Iterator[Match]:
    """Every such inclusion that is found and proved."""
    if not alignment.has_same_scales:
        return
    own = eliminated(alignment.own, thoroughly=True)
    other = _over_own_coordinates(alignment, eliminated(alignment.other, thoroughly=True).system)
    if other is None:
        return
    form, outer_form = solved(own.system), solved(other)
    starts, outer_starts = _starts(own.system, form), _starts(other, outer_form)
    if starts is None or outer_starts is None or form.rest or outer_form.rest:
        return
    for states, weights in _trial_states(starts, outer_starts, form, outer_form):
        goals = _goals(states, form, outer_form)
        unknowns = [*weights, *alignment.open_unknowns]
        for proposal in islice(_proposals(goals, unknowns), _MOST_PROPOSALS):
            if match := _proved(alignment, other, form, states, weights, proposal):
                yield match


def _over_own_coordinates(alignment: Alignment, other: JetSystem) -> JetSystem | None:
    """The outer system in the inner one's coordinates and inputs, with its states told apart."""
    own_axes, axes = _axes(alignment.own), _axes(other)
    if len(own_axes) != len(axes):
        return None
    names = {old.declaration: new.declaration for old, new in zip(axes, own_axes, strict=True)}
    names |= {old.declaration: new.declaration for new, old in alignment.paired_inputs}
    for variable in other.variables:
        if variable.kind != "input":
            over = tuple(names[x.declaration].symbol() for x in variable.over)
            names[variable] = replace(variable, over=over, description="of the outer model")
    return other.renamed(names)


def _axes(system: JetSystem) -> list[sympy.Symbol]:
    widest_first = sorted(system.variables, key=lambda variable: -len(variable.over))
    return list(dict.fromkeys(x for variable in widest_first for x in variable.over))


def _starts(system: JetSystem, form: SolvedForm) -> States | None:
    """The initial value of each state; None unless every variable has one."""
    starts = {}
    for variable in system.variables:
        if variable.kind == "input":
            continue
        if not variable.over or not is_time(variable.over[0]):
            return None
        start = form.rules.get(restricted(Jet(variable), variable.over[0], sympy.S.Zero))
        if start is None or start.has(Jet):
            return None
        starts[variable] = start
    return starts


def _trial_states(
    starts: States, outer_starts: States, form: SolvedForm, outer_form: SolvedForm
) -> Iterator[tuple[States, list[sympy.Symbol]]]:
    """The outer states in the inner ones, with the unknown weights in them."""
    if observed := list(_states_from_outputs(list(outer_starts), form, outer_form)):
        yield from ((found, []) for found in observed)
        # Only where its states merge, and the outputs no longer fix them, can weights add anything.
        if len(outer_starts) <= len(starts):
            return
    states = dict(outer_starts)
    weights: list[sympy.Symbol] = []
    for outer in outer_starts:
        for inner, start in starts.items():
            if inner.over == outer.over:
                weights.append(Parameter(f"weight_{len(weights) + 1}_", domain="real"))
                states[outer] += weights[-1] * (Jet(inner) - start)
    if len(weights) <= _MOST_WEIGHTS:
        yield states, weights


def _states_from_outputs(
    variables: Sequence[Declaration], form: SolvedForm, outer_form: SolvedForm
) -> Iterator[States]:
    """Lumped outer states at which the outputs and their first derivatives are the inner ones."""
    if any(len(variable.over) != 1 for variable in variables):
        return
    (t,), states = variables[0].over, [Jet(variable) for variable in variables]
    pairs = [(outer_form.outputs[name], value) for name, value in form.outputs.items()]
    for index in range(len(states) - len(pairs)):
        other, own = (differentiated(value, t) for value in pairs[index])
        pairs.append((other.xreplace(outer_form.rules), own.xreplace(form.rules)))
    equations = [other - own for other, own in pairs[: len(states)]]
    if any(any(jet.orders) for jet in jets_in(sympy.Tuple(*equations))):
        return
    for found in islice(solutions(equations, states), 2):
        if len(found) == len(states):
            yield {state.variable: value for state, value in found.items()}


def _written_in(expression: sympy.Expr, states: States, form: SolvedForm) -> sympy.Expr:
    """An outer expression along the inner model's solutions."""
    rule = {j: value_of(j, states[j.variable]) for j in jets_in(expression) if j.variable in states}
    return expression.xreplace(rule).xreplace(form.rules)


def _goals(states: States, form: SolvedForm, outer_form: SolvedForm) -> list[Goal]:
    goals = [(form.outputs[k], _written_in(y, states, form)) for k, y in outer_form.outputs.items()]
    for lead, value in outer_form.rules.items():
        goals.append((_written_in(lead, states, form), _written_in(value, states, form)))
    return [goal for goal in goals if goal[0] != goal[1]]


def _proposals(goals: Sequence[Goal], unknowns: Sequence[sympy.Expr]) -> Iterator[Solution]:
    """Solve the goals that are plain fractions together, and then match functions in the rest."""
    symbols = sympy.Tuple(*(side for goal in goals for side in goal)).free_symbols
    varying = [symbol for symbol in sympy.ordered(symbols) if not is_parameter(symbol)]
    equations, others = [], []
    for goal in goals:
        if any(part.has(*varying) for part in functions_in(sympy.Tuple(*goal))):
            others.append(goal)
        else:
            equations += coefficient_equations(goal, varying)
    for first in solutions(equations, unknowns):
        rest = [(own.xreplace(first), other.xreplace(first)) for own, other in others]
        solve = matches_by_pieces if sympy.Tuple(*rest).has(*SWITCHES) else matches
        for then in solve(rest, [u for u in unknowns if u not in first], varying):
            yield compose(first, then)


def _proved(
    alignment: Alignment,
    other: JetSystem,
    form: SolvedForm,
    states: States,
    weights: Sequence[sympy.Symbol],
    proposal: Solution,
) -> Match | None:
    allowed = alignment.allowed({u: value for u, value in proposal.items() if u not in weights})
    if allowed is None:
        return None
    spare = {w: sympy.S.One for w in weights if w not in proposal and w not in allowed.values}
    values = compose(compose(proposal, allowed.values), spare)
    allowed = alignment.allowed({u: value for u, value in values.items() if u not in weights})
    states = {variable: value.xreplace(values) for variable, value in states.items()}
    if allowed is None or sympy.Tuple(*states.values()).has(sympy.nan, sympy.zoo):
        return None
    other = other.replaced(values)
    residuals = [_written_in(relation.residual, states, form) for relation in other.relations]
    residuals += [_written_in(y, states, form) - form.outputs[k] for k, y in other.outputs.items()]
    if not all(map(vanishes, residuals)):
        return None
    step = ProofStep(
        f"Every equation, condition and output of {alignment.names[1]} holds",
        f"Substitute, and use the equations and conditions of {alignment.names[0]}",
        allowed.conditions,
        residuals=tuple(residuals),
    )
    written = {v.name: text(in_functions(sympy.factor(x))) for v, x in states.items()}
    renaming = [f"{name} = {value}" for name, value in written.items() if name != value]
    return alignment.match(allowed, [step], renaming)
