"""Values that are formulas, and values that give a parameter indirectly, written into a model."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy

from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, declared_in, split_name


def is_formula(value: Any) -> bool:
    """Whether a value is a correlation or an expression in other parameters."""
    return isinstance(value, Model) or (isinstance(value, sympy.Expr) and not value.is_number)


def _stand_ins(model: Model, expression: sympy.Expr) -> list[str]:
    return [x.name for x in declared_in([expression]) if x.name not in model]


def chosen_alternatives(
    model: Model, names: Iterable[str], formulas: Iterable[Any] = ()
) -> dict[str, sympy.Expr]:
    """The expression for each parameter that the values of these names give indirectly.

    A value such as a contact time may stand in for several parameters. It takes the first that
    nothing else gives. One that is left over is an error, unless one of the `formulas` uses it.
    """
    given = set(names)
    chosen: dict[str, sympy.Expr] = {}
    source = {name: name for name in given}
    clashes: dict[str, str] = {}
    for parameter, expression in model.alternatives:
        used = [x for x in _stand_ins(model, expression) if {x, split_name(x)[0]} & given]
        if not used or parameter not in model.parameters:
            continue
        if any(source[name] == used[0] and "[" not in name for name in chosen):
            continue
        if parameter.name in source:
            clashes.setdefault(used[0], source[parameter.name])
        else:
            chosen[parameter.name], source[parameter.name] = expression, used[0]
    spent = {source[name] for name in chosen}
    for formula in formulas:
        atoms = formula.symbols if isinstance(formula, Model) else declared_in([formula])
        spent |= {x.declaration.name for x in atoms}
    for stand_in, other in clashes.items():
        if stand_in not in spent:
            raise ParameterError(f"{other} and {stand_in} follow from each other. Give only one.")
    return chosen


def refuse_changing_sizes(
    model: Model, alternatives: Mapping[str, sympy.Expr], changing: Collection[str]
) -> None:
    """A length that follows from a contact time must not follow the flow from step to step."""
    sizes = {str(end) for x in model.coordinates for end in x.declaration.extent or ()}
    for size in sizes & alternatives.keys():
        atoms = declared_in([alternatives[size]])
        atoms += declared_in(alternatives[x.name] for x in atoms if x.name in alternatives)
        for x in atoms:
            if x.name in changing:
                raise ParameterError(
                    f"{size} would follow {x.name} as that changes. Give the {size} itself."
                )


def wanted(model: Model, declared: Declaration) -> str:
    """A missing parameter as a message names it: with its unit, and what may stand in for it."""
    others = [value for x, value in model.alternatives if x == declared.symbol()]
    details = [declared.unit, *(f"or {' and '.join(_stand_ins(model, x))}" for x in others)]
    return (
        f"{declared.name} ({', '.join(filter(None, details))})" if any(details) else declared.name
    )


def with_formulas(model: Model, formulas: Mapping[str, Any]) -> Model:
    """The model with these values written in. One may bring the parameter that another is for."""
    pending = dict(formulas)
    while pending:
        ready = [name for name in pending if name in model] or list(pending)
        own_first = max(ready, key=lambda name: "[" in name)
        model = model.substitute({own_first: pending.pop(own_first)})
    for _ in formulas:
        returned = [name for name in formulas if name in model]  # brought back by a later formula
        if not returned:
            break
        for name in sorted(returned, key=lambda name: "[" not in name):
            if name in model:
                model = model.substitute({name: formulas[name]})
    if circular := [name for name in formulas if name in model]:
        raise ParameterError(f"The value of {circular[0]} depends on itself. Give it a number.")
    return model
