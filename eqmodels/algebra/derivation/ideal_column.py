"""The simplest bed around an isotherm, so that what is derived for beds serves isotherms too."""

from typing import Any

from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.units import quotient, unit_of
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.symbolic.clauses import at
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import (
    Coordinate,
    Variable,
    join_name,
    kind_of,
    redeclare,
    split_name,
    substitute,
)
from eqmodels.symbolic.units import parse_unit


def column_around(sheet: Worksheet, isotherm: Model) -> Model:
    """A clean bed in plug flow, whose loading follows the isotherm by a linear driving force."""
    isotherm = isotherm.written_out()
    liquid, outputs = isotherm.independent, isotherm.outputs
    loadings = [v for k, v in outputs.items() if split_name(k)[0] == "loading"]
    loadings = loadings or list(outputs.values())[: len(liquid)]
    if isotherm.coordinates or not liquid or len(loadings) != len(liquid):
        raise NotDerivable("it is neither a bed nor an isotherm with a loading for each solute.")
    known: dict[str, Any] = {"known": True, "shared": True}
    length = sheet.constant("length", "cm", description="bed length", **known)
    velocity = sheet.constant("velocity", "cm/min", description="between the particles", **known)
    porosity = sheet.constant("bed_porosity", domain="(0, 1)", **known)
    t, z = Coordinate(sheet.name("t"), "min"), Coordinate(sheet.name("z"), "cm", end=length)
    fields = {v: redeclare(v, over=(t, z)) for v in isotherm.symbols if kind_of(v) == "variable"}
    unit = quotient(liquid[0].declaration.unit, unit_of(loadings[0]))
    if parse_unit(unit).dimension == parse_unit("g/L").dimension:
        unit = "g/L"
    density = sheet.constant("bulk_density", unit, description="sorbent per bed volume", **known)
    equations, conditions = {}, []
    for argument, loading in zip(liquid, loadings, strict=True):
        part = argument.declaration.component or (argument.name if len(liquid) > 1 else None)
        c, target = fields[argument], substitute(loading, fields)
        q = Variable(join_name(sheet.name("q_mean"), part), unit_of(loading), over=(t, z))
        feed = redeclare(sheet.constant("feed", c.declaration.unit, known=True), component=part)
        rate = redeclare(sheet.constant("rate_constant", "1/min", typical=0.05), component=part)
        flow = c.diff(t) + velocity * c.diff(z) + density / porosity * q.diff(t)
        equations[join_name("bed", part)] = equal(flow, 0)
        equations[join_name("driving force", part)] = equal(q.diff(t), rate * (target - q))
        conditions += [at(z, 0, equal(c, feed)), at(t, 0, equal(c, 0)), at(t, 0, equal(q, 0))]
    for label, equation in zip(isotherm.labels, isotherm.equations, strict=True):
        equations[f"isotherm: {label}"] = equal(*(substitute(s, fields) for s in equation.args))
    outlet = {"outlet": fields[liquid[0]].subs(z, length)}
    column = Model(equations, conditions, outlet, name=isotherm.name)
    sheet.reserve(column)
    return column
