"""A user's own assumptions: a value, a limit or a dropped term."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, islice, product
from typing import Any

import sympy

from eqmodels.algebra.derivation.fields import is_finite, occurrences, replace_fields
from eqmodels.algebra.derivation.limits import model_limit
from eqmodels.algebra.derivation.reading import read_term, read_value
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.system import FlatSystem, condition_statement
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.symbolic.clauses import Condition
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.errors import InputError, ModelError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.structure import order_in, residual
from eqmodels.symbolic.symbols import kind_of, redeclare, substitute

_MOST_CHOICES = 50


def apply_assumptions(sheet: Worksheet, model: Model, assume: Mapping[Any, Any]) -> Model:
    """The model under each assumption in turn."""
    for key, given in assume.items():
        terms = read_term(model, key)
        value = read_value(model, given)
        for term in terms:
            model, statement = _assumed(model, term, value)
            sheet.state("Apply an assumption.", sympy.Tuple(*model.equations), [statement])
        model = _without_surplus(sheet, model)
    sheet.reserve(model)
    sheet.alternatives = model.alternatives
    sheet.keep("reduced", model, "the model under the assumptions")
    return sheet.results["reduced"]


def _assumed(model: Model, term: sympy.Expr, value: sympy.Expr) -> tuple[Model, str]:
    beds = [x for x in model.coordinates if (x.declaration.extent or [None])[-1] == term]
    if value == sympy.oo and beds and beds == [FlatSystem(model).bed]:
        return _without_end(model, beds[0]), f"the bed goes on beyond {beds[0]} = {term}"
    if kind_of(term) == "parameter" and (value == 0 or value.is_infinite):
        if any(
            term in end.free_symbols
            for x in model.coordinates
            for end in x.declaration.extent or ()
        ):
            raise InputError(f"{term} sets the size of the model, so it has no limit to take.")
        return model_limit(
            model, term, value
        ), f"{term} -> {'infinity' if value == sympy.oo else value}"
    if kind_of(term) in ("parameter", "input") and not value.is_infinite:
        changed = model.substitute({term: value})
        check_dimensions(changed)
        return changed, f"{text(term)} = {text(value)}"
    if value != 0:
        raise InputError(
            f"{text(term)} is not a parameter, so it can only be dropped. Give it the value 0."
        )
    return _dropped(model, term), f"{text(term)} is negligible"


def has_half_line(model: Model) -> bool:
    """Whether one of its positions has no far end."""
    return any(sympy.oo in (x.declaration.extent or ()) for x in model.coordinates)


def _without_end(model: Model, x: sympy.Symbol) -> Model:
    """The bed on a half line. Its outputs are still taken where it used to end."""
    start, end = x.declaration.extent
    far = [each for each in model.conditions if each.coordinate == x and each.point == end]
    if any(not o.along for each in far for o in occurrences(each.equation)):
        raise InputError(f"The condition at {x} = {end} sets a value, so the bed cannot go on.")
    endless = redeclare(x, extent=(start, sympy.oo))
    rule = {x: endless}
    for v in (v for v in model.unknowns if x in v.args):
        rule[v] = redeclare(v, over=tuple(endless if y == x else y for y in v.args))
    moved = [replace(each, point=sympy.oo) if each in far else each for each in model.conditions]
    return model.replace(conditions=moved).map(lambda each: substitute(each, rule))


def _dropped(model: Model, term: sympy.Expr) -> Model:
    def drop(side: sympy.Expr) -> sympy.Expr:
        carried_out = replace_fields(side, lambda o: o.of(o.variable))
        for form in (side, carried_out, sympy.expand_mul(carried_out)):
            if (changed := _without(form, term)) != form:
                return changed
        return side

    equations = tuple(equal(*map(drop, each.args)) for each in model.equations)
    if equations == model.equations:
        raise InputError(f"No equation of {model.name} has the term {text(term)}.")
    if not all(map(is_finite, equations)):
        raise InputError(f"{text(term)} cannot be dropped: an equation divides by it.")
    return model.replace(equations=equations)


def _without(expression: sympy.Expr, term: sympy.Expr) -> sympy.Expr:
    """Zero for each product that has the term as a factor, but not inside a derivative."""
    wanted = set(sympy.Mul.make_args(term.as_coeff_Mul()[1]))
    if wanted <= set(sympy.Mul.make_args(expression)):
        return sympy.S.Zero
    if not expression.args or kind_of(expression) or isinstance(expression, sympy.Derivative):
        return expression
    return expression.func(*(_without(each, term) for each in expression.args))


def _without_surplus(sheet: Worksheet, model: Model) -> Model:
    """The model less the conditions whose derivatives are gone: outlets and the sorbent first."""
    choices = [list(islice(_surplus(model, x), _MOST_CHOICES)) for x in model.coordinates]
    failure = None
    for choice in sorted(product(*choices), key=lambda c: sum(map(len, c)))[:_MOST_CHOICES]:
        dropped = [each for group in choice for each in group]
        kept = (_without_lost_flux(model, c) for c in model.conditions if c not in dropped)
        trial = model.replace(conditions=tuple(kept))
        try:
            trial.check()
        except ModelError as error:
            failure = failure or error
            continue
        if trial.conditions != model.conditions:
            reason = "With a derivative gone, these are the conditions that remain."
            sheet.state(reason, sympy.Tuple(*map(condition_statement, trial.conditions)))
        return trial
    raise NotDerivable(f"the assumptions leave no complete model. {failure}")


def _surplus(model: Model, x: sympy.Symbol) -> Iterator[tuple[Condition, ...]]:
    """The sets of conditions on a coordinate that may have to go, the likeliest first."""
    own = [c for c in model.conditions if c.coordinate == x]
    found = occurrences(*model.equations)
    flowing = {o.variable for o in found if any(s != x for s in o.along)}
    changing = {o.variable for o in found if x in o.along}

    def importance(condition: Condition) -> tuple[bool, bool, bool]:
        used = occurrences(condition.equation)
        variables = {o.variable for o in used}
        return bool(variables & changing), any(not o.along for o in used), bool(variables & flowing)

    own.sort(key=importance)
    most = sum(order_in(residual(e), x) for e in model.equations)
    sizes = range(max(len(own) - most, 0), len(own) + 1)
    yield from (tuple(own[:size]) for size in sizes)
    yield from islice(combinations(own, sizes[0]), 1, None)


def _without_lost_flux(model: Model, condition: Condition) -> Condition:
    """Where dispersion is dropped from an equation, its flux goes from the inlet too."""
    x = condition.coordinate
    if any(order_in(residual(e), x) > 1 for e in model.equations):
        return condition
    sides = (
        replace_fields(side, lambda o: 0 if x in o.along else o.of(o.variable))
        for side in condition.equation.args
    )
    return Condition(x, condition.point, equal(*sides))
