"""The front that keeps its shape in a long bed."""

from typing import NamedTuple

import sympy

from eqmodels.algebra.derivation.elimination import Solved, eliminate
from eqmodels.algebra.derivation.fields import Occurrence, is_finite, replace_fields, value_at
from eqmodels.algebra.derivation.front import Wave
from eqmodels.algebra.derivation.pattern_shape import Shape, find_shape, parametric_shape
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import inside_domains, readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal, equations, positive
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range

# Where a result checks that the front rises, if the parameters' domains do not settle it.
_PROBES = [sympy.Rational(n, 1000) for n in (1, 100, 500, 900, 999)]


class Pattern(NamedTuple):
    """The variables inside the front, and the rate at which x = c/feed rises, along a `parameter`.

    That is x itself, or a variable that cannot be written in x; `fraction` is x in terms of it.
    """

    parameter: sympy.Expr
    fraction: sympy.Expr
    values: Solved
    rise: sympy.Expr


def derive_constant_pattern(sheet: Worksheet, system: FlatSystem, wave: Wave) -> None:
    """The outlet curve of a long bed, in closed form or as a quadrature."""
    if wave.start[wave.balance.c] != 0:
        raise NotDerivable("it needs a clean bed.")
    x = sheet.variable("relative_outlet", domain="(0, 1)")
    pattern = _travelling(system, wave, x)
    p, fraction, values, rise = pattern
    foot = value_at(rise, p, sympy.S.Zero)
    if not is_finite(foot) or not (is_zero(foot) or sign(foot) == 1):
        raise NotDerivable("the bed does not start at rest with clean liquid.")
    if is_zero(rise) or sign(rise) == -1:
        raise NotDerivable("the isotherm is not favourable, so the front spreads without end.")
    favourable = positive(rise)
    shown = {v: value for v, value in ({x: fraction} | values).items() if v != p}
    sheet.prove(
        "Let the front keep its shape, and integrate the balance across it. Verify by substitution "
        "into the equations; the inlet and the start are met only in the limit of a long bed.",
        equations({**shown, sympy.Function(x.name)(system.t).diff(system.t): rise}),
        [_moving(system, wave, e.lhs - e.rhs, pattern) for e in system.model.equations],
        ["a long bed, in which the front has reached a constant pattern", *favourable],
    )
    top = sympy.S.One if p == x else wave.rest.values.get(p, p).xreplace(wave.fed)
    least = sympy.Min(*(rise.subs(p, probe * top) for probe in _PROBES), evaluate=False)
    ranges = [Range("The rise of the front, positive if the isotherm is favourable,", least, 0)]
    shape = find_shape(rise, x) if p == x else parametric_shape(rise, x, fraction, p, top)
    _keep(sheet, system, wave, shape, ranges if favourable else [])


def _travelling(system: FlatSystem, wave: Wave, x: sympy.Symbol) -> Pattern:
    t, c, feed = system.t, wave.balance.c, wave.balance.feed
    line, residuals = _in_the_front(system, wave, x)
    others = [v for v in system.variables if v != c]
    rates = [system.d(v, t) for v in system.differentiated(t) if v != c]
    unknowns = [*others, system.d(c, system.bed, system.bed), *rates, system.d(c, t)]
    for p in (x, *(v for v in others if v not in line)):
        solved, left = eliminate(residuals, [u for u in (*unknowns, x) if u != p], roots=p == x)
        found = {v: line.get(v, v).xreplace(solved) for v in (x, *others, system.d(c, t))}
        free = sympy.Tuple(*found.values()).free_symbols - {p}
        if not left and system.is_constant(sympy.Tuple(*free)) and x not in free:
            fraction, rise = readable(found[x]), readable(_plain(found[system.d(c, t)] / feed, x))
            values = {c: feed * fraction} | {v: readable(found[v]) for v in others}
            return Pattern(p, fraction, values, rise)
    raise NotDerivable(
        "it takes one rate law in plug flow, or dispersion at equilibrium, in a form that can be "
        "solved for the rate. Assume that the other steps are fast."
    )


def _in_the_front(
    system: FlatSystem, wave: Wave, x: sympy.Symbol
) -> tuple[Solved, list[sympy.Expr]]:
    """The operating line, which gives the loading without the kinetics, and the other equations."""
    balance, c = wave.balance, wave.balance.c
    c_t = system.d(c, system.t)
    # Term by term, so that the liquid's share cancels at once.
    pairs = zip(balance.rises(wave.start), wave.gains, strict=True)
    excess = sum(readable(now - gain * c / balance.feed) for now, gain in pairs)
    integrated = excess - balance.spread * wave.slowness**2 * c_t
    rule = {system.d(c, system.bed): -balance.direction * wave.slowness * c_t, c: balance.feed * x}
    given = [integrated, *system.residuals, *map(system.rate_of, system.ties())]
    residuals = [inside_domains(lambda same: same, each.xreplace(rule)) for each in given]
    line, left = eliminate(residuals[:1], system.variables if balance.spread == 0 else [])
    line = {v: readable(value) for v, value in line.items()}
    moved = {
        system.d(v, system.t): system.rate_of(value) + value.diff(x) * c_t / balance.feed
        for v, value in line.items()
    }
    residuals = [each.xreplace(line | moved) for each in (*left, *residuals[1:])]
    return line, [each for each in residuals if not is_zero(each)]


def _plain(rise: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The rate with x out of powers of products, and without the Abs of what has a known sign."""

    def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        constant, varying = readable(base).as_independent(x, as_Add=False)
        is_split = not exponent.is_Integer and varying.is_positive and varying != 1
        return constant**exponent * varying**exponent if is_split else base**exponent

    def size(gap: sympy.Expr) -> sympy.Expr:
        return side * gap if (side := sign(readable(gap))) else sympy.Abs(gap)

    return rise.replace(sympy.Pow, power).replace(sympy.Abs, size)


def _moving(system: FlatSystem, wave: Wave, residual: sympy.Expr, pattern: Pattern) -> sympy.Expr:
    p, fraction, values, rise = pattern

    def value(o: Occurrence) -> sympy.Expr:
        result = values[system.flat(o.variable)]
        for s in o.along:
            speed = 1 if s == system.t else -wave.balance.direction * wave.slowness
            result = result.diff(p) / fraction.diff(p) * rise * speed
        return result

    return replace_fields(residual, value)


def _keep(
    sheet: Worksheet, system: FlatSystem, wave: Wave, shape: Shape, ranges: list[Range]
) -> None:
    t, unit = system.t, system.t.declaration.unit
    time = sheet.variable("time", unit)
    if shape.is_centred:
        middle = sheet.variable("stoichiometric_time", unit)
        given, reason = [equal(middle, wave.arrival)], "The balance fixes the curve's mean."
    else:
        middle = sheet.constant("half_time", unit)
        given, reason = [], "The tails are too long for the balance to place the curve."
    definition = equal(time, middle + shape.delay)
    sheet.prove(f"Separate the variables and integrate. {reason}", definition, shape.residuals)
    definition = equal(time, middle + shape.computable())
    outlet, logit = sheet.variable("relative_outlet"), sheet.variable("logit")
    curve = shape.curve(t - middle, outlet, logit)
    if curve:
        outputs, description = {"relative_outlet": outlet}, "the outlet of a long bed"
        definitions = [*curve, *given, *wave.implicit]
        sheet.keep_formula("constant_pattern", description, definitions, outputs, [t], ranges)
    else:
        sheet.notes.append("No closed form was found for the constant pattern: it is a quadrature.")
    description = "the time at which the outlet of a long bed reaches a fraction of the feed"
    definitions, outputs = [definition, *shape.implicit, *given, *wave.implicit], {"time": time}
    sheet.keep_formula("breakthrough_time", description, definitions, outputs, [shape.x], ranges)
