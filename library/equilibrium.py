"""Writing an isotherm, explicit or implicit, into a dynamic model."""

import re
from collections.abc import Sequence
from typing import Any

import sympy

from eqmodels.library import catalogue
from eqmodels.library.resins import FOR_COMPONENTS
from eqmodels.symbolic.clauses import Range, at
from eqmodels.symbolic.components import expand
from eqmodels.symbolic.errors import ModelError, suggestion
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable, redeclare, substitute

Rule = dict[sympy.Expr, sympy.Expr]


def choose_isotherm(isotherm: Any, components: Sequence[str] = ()) -> Isotherm:
    """The isotherm that a name stands for. Langmuir's solutes compete for its sites."""
    if isinstance(isotherm, str):
        if isotherm in FOR_COMPONENTS:
            return FOR_COMPONENTS[isotherm](components)
        if isotherm not in catalogue.names():
            hint = suggestion(isotherm, [*catalogue.names(), *FOR_COMPONENTS])
            raise ModelError(f"The library has no model {isotherm!r}. {hint}")
        isotherm = catalogue.lookup(isotherm)
    if not isinstance(isotherm, Isotherm):
        given = isotherm.name if isinstance(isotherm, Model) else repr(isotherm)[:60]
        raise ModelError(
            f"{given} is not an isotherm. Give a name such as 'langmuir', or wrap an expression "
            "in eq.Isotherm(...)."
        )
    if len(components) > 1 and isotherm == catalogue.lookup("langmuir"):
        return choose_isotherm("competitive_langmuir")
    return isotherm


def is_infinite_when_clean(isotherm: Model) -> bool:
    """Whether the loading has a pole or a logarithm's singularity at zero concentration."""
    zero = dict.fromkeys(isotherm.independent, sympy.S.Zero)
    loadings = [value.xreplace(zero) for value in (isotherm.explicit() or {}).values()]
    return any(sympy.zoo in sympy.Mul.make_args(x) for x in loadings)


def holds_ions_when_clean(isotherm: Model) -> bool:
    """Whether there is a loading at zero concentration, like an exchanger's own counter-ions."""
    zero = dict.fromkeys(isotherm.independent, sympy.S.Zero)
    equations = isotherm.written_out().equations
    for _ in range(3):  # a zero may pass through a few definitions
        values = {e.lhs: e.rhs.xreplace(zero) for e in equations if e.lhs in isotherm.unknowns}
        zero |= {x: value for x, value in values.items() if value == 0}
    return any(values.get(x, sympy.S.Zero) not in (0, sympy.nan) for x in _loadings(isotherm))


def started_at_rest(model: Model, isotherm: Model, loading_unit: str) -> Model:
    """The model with each loading that starts from zero starting from the isotherm at c = 0."""
    t = model.time
    clean = Variable("q_clean", loading_unit, t, description="loading in liquid without solute")
    starts = expand(clean, model.components)
    loadings = [x for x in model.unknowns if re.fullmatch(r"q(_size\d+)?", x.declaration.base_name)]
    conditions = [
        at(t, 0, sympy.Eq(x, starts[x.declaration.component], evaluate=False))
        if each.coordinate == t and (x := each.equation.lhs) in loadings
        else each
        for each in model.conditions
    ]
    if tuple(conditions) == model.conditions:
        return model
    copy = isotherm.replace(labels=tuple(f"clean {label}" for label in isotherm.labels), ranges=())
    zero = sympy.S.Zero
    return with_isotherm(model.replace(conditions=tuple(conditions)), copy, clean, zero, zero)


def with_isotherm(
    model: Model, isotherm: Model, q_star: sympy.Expr, local: sympy.Expr, supply: sympy.Expr
) -> Model:
    """The model with `q_star` as the isotherm's loading at the `local` concentration.

    The isotherm's range of validity is checked at the concentration of the `supply`.
    """
    components = model.components
    isotherm = _for_components(isotherm, components)
    own = {x: model[x.declaration.name] for x in isotherm.parameters if x.declaration.name in model}
    equations = dict(zip(isotherm.labels, isotherm.equations, strict=True))
    rule = own | _arguments(isotherm, local, components) | _inner_variables(model, isotherm, q_star)
    stars = expand(q_star, components)
    loadings = {x: stars[x.declaration.component] for x in _loadings(isotherm)}
    explicit = {}
    for label, equation in list(equations.items()):
        uses = sum(side.has(equation.lhs) for each in isotherm.equations for side in each.args)
        if equation.lhs in loadings and uses == 1:
            explicit[loadings[equation.lhs]] = substitute(equations.pop(label).rhs, rule | loadings)
    at_supply = own | _arguments(isotherm, supply, components)
    ranges = [
        Range(each.label, substitute(each.expression, at_supply), each.lower, each.upper)
        for each in isotherm.ranges
        if not each.expression.has(*isotherm.unknowns)
    ]
    inner = [
        sympy.Eq(*(substitute(side, rule | loadings) for side in e.args), evaluate=False)
        for e in equations.values()
    ]
    model = model.map(lambda expression: substitute(expression, explicit))
    return model.replace(
        equations=(*model.equations, *inner),
        labels=(*model.labels, *equations),
        ranges=tuple(dict.fromkeys([*model.ranges, *ranges])),
    )


def _for_components(isotherm: Model, components: tuple[str, ...]) -> Model:
    if not isotherm.components:
        return isotherm.for_components(components) if components else isotherm
    if set(isotherm.components) != set(components):
        raise ModelError(
            f"The isotherm is written for {', '.join(isotherm.components)}, but the components "
            f"are {', '.join(components)}. List the same ones in both."
        )
    return isotherm.for_components(components)


def _loadings(isotherm: Model) -> list[sympy.Expr]:
    return [x for name, x in isotherm.outputs.items() if name.split("[")[0] == "loading"]


def _arguments(isotherm: Model, concentration: sympy.Expr, components: tuple[str, ...]) -> Rule:
    by_component = expand(concentration, components)
    return {
        x: by_component.get(x.declaration.component, concentration) for x in isotherm.independent
    }


def _inner_variables(model: Model, isotherm: Model, q_star: sympy.Expr) -> Rule:
    """An implicit isotherm's unknowns take a value at each place where it holds."""
    loadings = _loadings(isotherm)
    rule = {}
    for x in isotherm.unknowns:
        if x not in loadings:
            name = x.declaration.base_name
            name = f"{name}_of_{q_star.declaration.name}" if name in model else name
            rule[x] = redeclare(x, base_name=name, over=q_star.declaration.over)
    return rule
