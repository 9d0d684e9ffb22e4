"""Two steps of transfer that meet at an interface, as one step with their resistances added."""

from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import replace_fields
from eqmodels.algebra.derivation.profile import average_particle
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.roles import concentrations
from eqmodels.algebra.derivation.simplification import readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.units import quotient
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.model import Model


class Series(NamedTuple):
    """`uptake = outer*(c - interface) = inner*(target(interface) - state)`."""

    uptake: sympy.Expr
    c: sympy.Expr
    interface: sympy.Expr
    state: sympy.Expr
    outer: sympy.Expr
    inner: sympy.Expr
    target: sympy.Expr
    others: Solved


def derive_driving_force(sheet: Worksheet, system: FlatSystem) -> None:
    """A linear driving force in place of diffusion, and one resistance in place of two."""
    if system.particles:
        lumped = average_particle(sheet, system)
        sheet.keep("linear_driving_force", with_inputs(sheet, lumped), "the particle by its mean")
        system = FlatSystem(with_inputs(sheet, lumped))
    series = _find_series(system)
    if series is not None:
        _add_resistances(sheet, system, series)
    elif not sheet.results:
        raise NotDerivable(
            "it has neither diffusion in a particle, nor, for one solute, a film and a linear "
            "driving force that meet at an interface."
        )


def with_inputs(sheet: Worksheet, model: Model) -> Model:
    """The model with the source's inputs free to vary again."""
    inputs = {each.declaration.name: each for each in sheet.source.inputs}
    rule = {p: inputs[p.name] for p in model.parameters if p.name in inputs}
    return model.map(lambda expression: expression.xreplace(rule))


def _find_series(system: FlatSystem) -> Series | None:
    t = system.t
    try:
        (c, *more) = concentrations(system)
    except NotDerivable:
        return None
    timed = [v for v in system.differentiated(t) if v != c]
    algebraic = [v for v in system.variables if v not in (*timed, c)]
    slopes = [system.d(c, system.bed or t)] if c in system.differentiated(system.bed or t) else []
    rates = [system.d(v, t) for v in timed]
    residuals = [r for r in system.residuals if r not in system.ties()]
    for s in algebraic if timed and not more else ():
        unknowns = [*(v for v in algebraic if v != s), *slopes, *rates]
        solved, left = eliminate(residuals, unknowns)
        rate = next((each for each in rates if each in solved), None)
        if len(left) != 1 or rate is None:
            continue
        uptake = rate - sum(readable(solved[rate].diff(each)) * each for each in rates)
        idle = solved[rate].xreplace(dict.fromkeys(rates, sympy.S.Zero))
        for state in timed:
            tied, _ = eliminate(system.ties(), [v for v in timed if v != state])
            found = _as_series(system, idle.xreplace(tied), left[0].xreplace(tied), c, s, state)
            if found is not None:
                others = {v: solved[v] for v in algebraic if v in solved}
                return Series(uptake, c, s, state, *found, others)
    return None


def _as_series(
    system: FlatSystem,
    rate: sympy.Expr,
    balance: sympy.Expr,
    c: sympy.Expr,
    s: sympy.Expr,
    w: sympy.Expr,
) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """The interface's balance lets the rate be written without the liquid, or without the state."""
    sides = [eliminate([balance], [v])[0] for v in (w, c)]
    if not all(sides):
        return None
    film, particle = (rate.xreplace(side) for side in sides)
    outer, inner = readable(film.diff(c)), readable(-particle.diff(w))
    if not system.is_constant(sympy.Tuple(outer, inner)) or 0 in (outer, inner):
        return None
    if not is_zero(film - outer * (c - s)):
        return None
    target = readable(particle.xreplace({w: sympy.S.Zero}) / inner)
    return None if target.free_symbols & (system.meaning.keys() - {s}) else (outer, inner, target)


def _add_resistances(sheet: Worksheet, system: FlatSystem, series: Series) -> None:
    uptake, c, s, state, outer, inner, target, _ = series
    shown = system.restored(uptake)
    sheet.state(
        "The same flux crosses the film and enters the sorbent.",
        sympy.Tuple(equal(shown, outer * (c - s)), equal(shown, inner * (target - state))),
    )
    goal = target.xreplace({s: c})
    chord = readable((goal - target) / (c - s))
    is_linear = system.is_constant(chord)
    unit = quotient(state.declaration.unit, c.declaration.unit)
    slope = chord if is_linear else sheet.constant("isotherm_slope", unit)
    overall = sheet.variable("overall_rate", quotient("", system.t.declaration.unit), "positive")
    resistance = 1 / inner + readable(slope / outer)
    if not is_linear:
        sheet.state("Take the slope of the isotherm's chord across the film.", equal(slope, chord))
        sheet.notes.append(f"The isotherm is curved, so {slope} and {overall} change as it loads.")
    flux = outer * (c - s)
    on_interface = {state: target - flux / inner}
    sheet.prove(
        "Add the two driving forces. The interface drops out, and the resistances add.",
        equations({shown: overall * (goal - state), 1 / overall: resistance}),
        [
            (flux * resistance - goal + state).xreplace(
                on_interface | ({} if is_linear else {slope: chord})
            )
        ],
    )
    if is_linear:
        _keep_reduced(sheet, system, series, (goal - state) / resistance)
    definition = [equal(overall, 1 / resistance)]
    sheet.keep_formula(
        "overall_rate", "the two steps as one", definition, {"overall_rate": overall}
    )


def _keep_reduced(sheet: Worksheet, system: FlatSystem, series: Series, rate: sympy.Expr) -> None:
    """The model without its interface: equations that then say nothing new are left out."""
    values = {series.interface: series.c - rate / series.outer}
    values |= {v: value.xreplace(values) for v, value in series.others.items()}
    solution = {system.field(v): system.restored(value) for v, value in values.items()}
    law, _ = eliminate([series.uptake - rate], system.derivatives(series.uptake))
    tied, _ = eliminate(system.ties(), [v for v in system.variables if v != series.state])

    def change(expression: sympy.Expr) -> sympy.Expr:
        return replace_fields(expression, lambda o: o.of(solution.get(o.variable, o.variable)))

    model, kept, residuals = system.model.map(change), {}, []
    for label, equation in zip(model.labels, model.equations, strict=True):
        residual = system.flat(equation.lhs - equation.rhs)
        is_tie, residual = residual in system.ties(), residual.xreplace(law).xreplace(tied)
        if not is_tie and is_zero(residual):
            residuals.append(residual)
        else:
            kept[label] = equation
    kept["overall driving force"] = equal(*map(system.restored, (series.uptake, rate)))
    sheet.prove(
        "Verify by substitution: this rate law satisfies each equation that it replaces.",
        kept["overall driving force"],
        residuals,
    )
    reduced = Model(kept, model.conditions, {k: change(v) for k, v in system.model.outputs.items()})
    sheet.keep("in_series", with_inputs(sheet, reduced), "one overall driving force")
