"""Exact breakthrough curves in plug flow: those of Thomas, of Anzelius and of Bohart and Adams."""

import sympy
from sympy import exp

from eqmodels.algebra.derivation.fields import Occurrence, occurrences, replace_fields
from eqmodels.algebra.derivation.long_bed import derive_long_bed
from eqmodels.algebra.derivation.outlet import other_output, state_bed_alone
from eqmodels.algebra.derivation.plug_flow import PlugFlow, recognise, state_standard_form
from eqmodels.algebra.derivation.regions import Solution
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.verification import verify
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations, positive
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.thomas_j import thomas_j

Symbols = tuple[sympy.Symbol, ...]


def derive_breakthrough(sheet: Worksheet, system: FlatSystem) -> None:
    """The exact outlet curve, and the simpler forms that follow from it."""
    bed = recognise(system)
    symbols = state_standard_form(sheet, bed)
    n, tau, _, _, r = symbols
    if is_zero(bed.crowding):
        x, y = _linear(sheet, symbols)
    else:
        x, y = _by_potential(sheet, symbols, sympy.S.Zero if bed.off == 0 else r)
    z = system.bed
    values = {n: bed.units(z), tau: bed.rate * bed.contact(z), r: bed.separation}
    solution = bed.solution(x.xreplace(values), y.xreplace(values))
    verify(sheet, system, solution, bed.fronts(), positive(*filter(None, [bed.rate, bed.off])))
    other = other_output(system, bed.c, bed.outlet, bed.feed)
    if other is not None:
        _keep_output(sheet, bed, other, solution)
        state_bed_alone(sheet, system, bed.outlet, other)
    if "exact" not in sheet.results:
        _keep_outlet(sheet, bed, "exact", "the exact outlet curve", x, symbols, bed.rate)
    if bed.off == 0:
        derive_long_bed(sheet, bed, symbols)
    elif not is_zero(bed.crowding) and bed.start[bed.c] == 0:
        _without_desorption(sheet, bed, x, symbols)


def _standard_residuals(
    x: sympy.Expr, y: sympy.Expr, n: sympy.Symbol, tau: sympy.Symbol, r: sympy.Expr
) -> list[sympy.Expr]:
    law = y.diff(tau) - x * (1 - y) + r * y * (1 - x)
    return [x.diff(n) + y.diff(tau), law, x.subs(n, 0) - 1, y.subs(tau, 0)]


def _linear(sheet: Worksheet, symbols: Symbols) -> tuple[sympy.Expr, sympy.Expr]:
    n, tau, big_x, big_y, _ = symbols
    x = thomas_j(n, tau)
    y = x + x.diff(n)
    sheet.prove(
        "The problem is linear, and the function J solves it (Anzelius).",
        equations({big_x: x, big_y: y}),
        _standard_residuals(x, y, n, tau, 1),
    )
    return x, y


def _by_potential(sheet: Worksheet, symbols: Symbols, r: sympy.Expr) -> tuple[sympy.Expr, ...]:
    n, tau, big_x, big_y, _ = symbols
    phi = sympy.Function(sheet.name("phi"))(n, tau)

    def fractions(potential: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        return tuple(d / ((1 - r) * potential) for d in (potential.diff(tau), -potential.diff(n)))

    def linear(potential: sympy.Expr) -> sympy.Expr:
        return potential.diff(n, tau) + potential.diff(tau) + r * potential.diff(n)

    x, y = fractions(phi)
    balance, law, *_ = _standard_residuals(x, y, n, tau, r)
    sheet.prove(
        "A potential satisfies the balance, and makes the rate law linear.",
        equations({big_x: x, big_y: y, linear(phi): 0}),
        [balance, law + linear(phi) / ((1 - r) * phi)],
    )
    sorbed = exp((1 - r) * (tau - n)) * thomas_j(r * n, tau)
    potential = sorbed + 1 - thomas_j(n, r * tau)
    at_inlet = exp((1 - r) * tau)
    sheet.prove(
        "Integrate, with the values that the inlet and the start give the potential.",
        equations({phi.subs(n, 0): at_inlet, phi.subs(tau, 0): 1, phi: potential}),
        [linear(potential), potential.subs(n, 0) - at_inlet, potential.subs(tau, 0) - 1],
    )
    if r == 0:
        x, who = _bohart_adams(n, tau), "Bohart and Adams"
        y = (1 - exp(-tau)) * x
    else:
        first, second = thomas_j(r * n, tau), thomas_j(n, r * tau)
        below = first + (1 - second) * exp((1 - r) * (n - tau))
        x, y, who = first / below, (first + first.diff(n) / r) / below, "Thomas"
    sheet.prove(
        f"Differentiate: the exact solution of {who}.",
        equations({big_x: x, big_y: y}),
        [new - old for new, old in zip((x, y), fractions(potential), strict=True)],
    )
    return x, y


def _bohart_adams(n: sympy.Expr, tau: sympy.Expr) -> sympy.Expr:
    return 1 / (1 + exp(n - tau) - exp(-tau))


def _without_desorption(sheet: Worksheet, bed: PlugFlow, x: sympy.Expr, symbols: Symbols) -> None:
    n, tau, big_x, _, r = symbols
    reduced = _bohart_adams(n, tau)
    rate = bed.crowding * bed.step
    sheet.prove(
        f"With {r} = 0, Thomas's solution is that of Bohart and Adams.",
        equations({big_x: reduced, tau: rate * bed.contact(bed.system.bed)}),
        [
            x.subs(r, 0) - reduced,
            *_standard_residuals(reduced, (1 - exp(-tau)) * reduced, n, tau, 0),
        ],
        ["desorption is negligible"],
    )
    _keep_outlet(sheet, bed, "irreversible", "the curve without desorption", reduced, symbols, rate)


def _keep_output(sheet: Worksheet, bed: PlugFlow, name: str, solution: Solution) -> None:
    """The exact curve of an output that is made of values at points. Any other is left out."""
    model, z = bed.system.model, bed.system.bed
    output, untouched = model.outputs[name], bed.solution(sympy.S.Zero, sympy.S.Zero)
    if output.has(sympy.Integral) or any(
        o.along or list(dict(o.points)) != [z] for o in occurrences(output)
    ):
        return

    def at_point(o: Occurrence) -> sympy.Expr:
        value = o.of(solution[o.variable])
        if bed.delay == 0:
            return value
        has_arrived = bed.contact(dict(o.points)[z]) >= 0
        return sympy.Piecewise((value, has_arrived), (untouched[o.variable], True))

    value = replace_fields(output, at_point)
    if name == "outlet" and bed.feed != 0 and dimension_of(output) == dimension_of(bed.feed):
        name, value = "relative_outlet", value / bed.feed
        variable = sheet.variable(name)
        definitions = [equal(variable, value)]
        sheet.keep_formula("exact", "the exact curve", definitions, {name: variable}, [model.time])
    else:
        sheet.keep_outputs("exact", "the exact curve", model, {name: value})


def _keep_outlet(
    sheet: Worksheet,
    bed: PlugFlow,
    name: str,
    description: str,
    x: sympy.Expr,
    symbols: Symbols,
    rate: sympy.Expr,
) -> None:
    n, tau, _, _, r = symbols
    contact = bed.contact(bed.outlet)
    values = {n: bed.units(bed.outlet), tau: rate * contact, r: bed.separation}
    named = {s: sheet.variable(s.name) for s in values if x.has(s)}
    x = x.xreplace(named)
    if bed.delay != 0:
        x = sympy.Piecewise((x, named[tau] >= 0), (0, True))
    output, variable, value = outlet_variable(sheet, bed, x)
    definitions = [equal(variable, value), *(equal(v, values[s]) for s, v in named.items())]
    sheet.keep_formula(name, description, definitions, {output: variable}, [bed.system.t])


def outlet_variable(
    sheet: Worksheet, bed: PlugFlow, x: sympy.Expr
) -> tuple[str, sympy.Symbol, sympy.Expr]:
    """The output's name, symbol and value: over the feed, unless the feed is clean."""
    start = bed.start[bed.c]
    if bed.feed == 0:
        return "outlet", sheet.variable("outlet", bed.c.declaration.unit), start * (1 - x)
    value = start / bed.feed + (1 - start / bed.feed) * x
    return "relative_outlet", sheet.variable("relative_outlet"), value
