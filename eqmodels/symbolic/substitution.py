"""Replacing a model's symbols by expressions and formulas."""

import re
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
from eqmodels.symbolic.units import basis_in, on_basis, parse_unit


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
    given = [x for x in declared_in([expression]) if kind_of(x) in ("parameter", "input")]
    changes = {x: own for x in given if (own := _namesake(model, x, replaced)) is not None}
    unlike = [x for x, own in changes.items() if not _is_alike(x, own)]
    if unlike:
        # A formula by mass serves a model in moles, if all its symbols can count moles instead.
        basis = basis_in(parse_unit(changes[unlike[0]].declaration.unit).dimension)
        for x in given:
            recounted = redeclare(x, unit=on_basis(x.declaration.unit, basis))
            is_fixed = x not in changes and x.declaration.default and recounted != x
            if is_fixed or not _is_alike(recounted, changes.setdefault(x, recounted)):
                raise ModelError(
                    f"{unlike[0].name} is in {changes[unlike[0]].declaration.unit!r} in "
                    f"{model.name}, but in {unlike[0].declaration.unit!r} in the value of "
                    f"{replaced}. Rename one of them."
                )
    expression = substitute(expression, changes)
    if component is None:
        return expression
    return next(iter(components.expand(expression, [component]).values()))


def _namesake(model: EquationSet, atom: sympy.Expr, replaced: sympy.Expr) -> sympy.Expr | None:
    """The model's own symbol of that name. For `film_coefficient_2`, that may be `length_2`."""
    declared, component = declaration(atom), declaration(replaced).component
    number = re.search(r"(_\d+)?$", declaration(replaced).base_name)
    for base_name in (declared.base_name, declared.base_name + (number[0] if number else "")):
        names = (join_name(base_name, declared.component), join_name(base_name, component))
        for own in model.symbols:
            if own.declaration.name in names and own != replaced:
                return own
    return None


def _is_alike(first: sympy.Expr, second: sympy.Expr) -> bool:
    return (
        parse_unit(first.declaration.unit).dimension
        == parse_unit(second.declaration.unit).dimension
    )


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
