"""Replacing a model's symbols by expressions and formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.symbolic import components
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.symbols import (
    declaration,
    declared_in,
    join_name,
    kind_of,
    redeclare,
    substitute,
)
from eqmodels.symbolic.units import parse_unit


@dataclass(frozen=True)
class Replacement:
    """What takes a symbol's place, and where that holds."""

    expression: sympy.Expr
    ranges: tuple[Range, ...] = ()


def substitution_rule(
    model: EquationSet, changes: Mapping[Any, Replacement]
) -> tuple[dict[sympy.Expr, sympy.Expr], list[Range]]:
    """Each symbol's new expression, and the ranges that come with them. See `Model.substitute`."""
    rule: dict[sympy.Expr, sympy.Expr] = {}
    ranges: list[Range] = []
    for key, new in changes.items():
        for old in model.named(key) if isinstance(key, str) else (key,):
            rule[old] = _adopted(model, new.expression, old)
            for each in new.ranges:
                label = join_name(each.label, declaration(old).component)
                ranges.append(
                    Range(label, _adopted(model, each.expression, old), each.lower, each.upper)
                )
    # One replacement may use a symbol that another replaces.
    for _ in changes:
        rule = {
            old: substitute(new, {k: v for k, v in rule.items() if not v.has(old) and k != old})
            for old, new in rule.items()
        }
    _follow_geometry(model, rule)
    return rule, ranges


def _adopted(model: EquationSet, expression: sympy.Expr, replaced: sympy.Expr) -> sympy.Expr:
    """The expression in the model's own symbols, and for the component of what it replaces."""
    component = declaration(replaced).component
    changes = {}
    for atom in declared_in([expression]):
        declared = declaration(atom)
        if declared.kind not in ("parameter", "input"):
            continue
        names = (declared.name, join_name(declared.base_name, component))
        own = [x for x in model.symbols if x.declaration.name in names and x != replaced]
        if own:
            if parse_unit(own[0].declaration.unit).dimension != parse_unit(declared.unit).dimension:
                raise ModelError(
                    f"{declared.name} is in {own[0].declaration.unit!r} in {model.name}, but in "
                    f"{declared.unit!r} in the value of {replaced}. Rename one of them."
                )
            changes[atom] = own[0]
    expression = substitute(expression, changes)
    if component is None:
        return expression
    return next(iter(components.expand(expression, [component]).values()))


def _follow_geometry(model: EquationSet, rule: dict[sympy.Expr, sympy.Expr]) -> None:
    """Extend the rule to coordinates whose ends change, and to the variables over them."""
    for x in model.coordinates:
        extent = declaration(x).extent
        if extent and x not in rule and any(end.has(*rule) for end in extent):
            rule[x] = redeclare(x, extent=tuple(substitute(end, rule) for end in extent))
    moved = {x: new for x, new in rule.items() if kind_of(x) == kind_of(new) == "coordinate"}
    for atom in model.symbols:
        over = declaration(atom).over
        if atom not in rule and any(x in moved for x in over):
            rule[atom] = redeclare(atom, over=tuple(moved.get(x, x) for x in over))
