"""A sorbent with a history: a preloaded start, repeated cycles, and capacity that fades."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from eqmodels.library.particle import equal
from eqmodels.library.symbols import condition
from eqmodels.symbolic import limits
from eqmodels.symbolic.clauses import at
from eqmodels.symbolic.errors import ModelError, ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import Parameter, join_name, substitute

_INITIAL_NAMES = {"q": "loading", "c": "concentration", "cp": "pore_concentration"}

_cycle = condition("cycle", "", "N", "number of the cycle", "[1, inf)", default=1)
_loss = Parameter(
    "loss_per_cycle",
    domain="[0, 1)",
    typical=0.05,
    shared=True,
    latex=r"\lambda",
    description="share lost from one cycle to the next",
)


def initial_name(variable: str) -> str:
    """The parameter that `preloaded` adds for a variable."""
    return f"initial_{_INITIAL_NAMES.get(variable, variable)}"


def preloaded(model: Model, variables: Sequence[str] = ("q",)) -> Model:
    """The model with some variables starting from uniform values, which are zero unless given.

    Parameters
    ----------
    model : Model
        A dynamic model.
    variables : sequence of str
        Their names. What is at equilibrium with such a variable follows it.

    Returns
    -------
    Model
        With the parameters `initial_loading` for `q`, `initial_concentration` for `c`,
        `initial_pore_concentration` for `cp`, and `initial_x` for any other `x`.

    Raises
    ------
    ModelError
        If a variable has no initial state of its own.

    Examples
    --------
    >>> "initial_loading" in lib.preloaded(lib.column(particle="ldf"))
    True
    """
    if isinstance(variables, str):
        raise ModelError(f"Give the preloaded variables as a list, like [{variables!r}].")
    unknowns = [x.declaration.base_name for x in model.unknowns]
    conditions, taken = list(model.conditions), set[int]()
    for name in variables:
        if name not in unknowns:
            raise ModelError(f"{model.name} has no variable {name!r}. {suggestion(name, unknowns)}")
        for variable in model.named(name):
            index = _initial_condition(model, variable)
            if index in taken:
                raise ModelError(
                    f"{name} is at equilibrium with another preloaded variable, so it cannot have "
                    "a start of its own. Give only one of them."
                )
            taken.add(index)
            conditions[index] = at(model.time, 0, equal(variable, _initial_value(variable)))
    return model.replace(conditions=tuple(conditions))


def _initial_value(variable: sympy.Expr) -> sympy.Symbol:
    declared = variable.declaration
    return Parameter(
        join_name(initial_name(declared.base_name), declared.component),
        declared.unit,
        domain=str(declared.domain),
        default=0 if 0 in declared.domain else None,
        known=True,
        shared=declared.shared,
        description=f"{declared.description or declared.base_name} at the start",
    )


def _initial_condition(model: Model, variable: sympy.Expr) -> int:
    """Where the condition on the variable is, or else on the nearest that is tied to it."""
    initial = {i: c.equation for i, c in enumerate(model.conditions) if c.coordinate == model.time}
    ties = [e for e in model.equations if not e.has(sympy.Derivative)]
    component, tied = variable.declaration.component, [variable]
    for x in tied:
        for index, equation in initial.items():
            if equation.has(x) and x.declaration.component == component:
                return index
        near = [y for y in model.unknowns if y.args == x.args and y not in tied]
        tied += [y for y in near if any(e.has(x) and e.has(y) for e in ties)]
    raise ModelError(f"{variable.declaration.name} has no initial state: it follows from others.")


def with_fading(model: Model, parameter: str = "q_max") -> Model:
    """The model with a parameter that loses the share `loss_per_cycle` by each `repeat`.

    Parameters
    ----------
    model : Model
        Any model.
    parameter : str
        A capacity or a rate.

    Returns
    -------
    Model
        With the factor `(1 - loss_per_cycle)^(cycle - 1)`.

    Raises
    ------
    ModelError
        If the name is that of a size or a variable, or something fades already.

    Examples
    --------
    >>> "loss_per_cycle" in lib.with_fading(lib.column())
    True
    """
    if "loss_per_cycle" in model:
        raise ModelError(f"{model.name} has a fading parameter already.")
    atoms = model.named(parameter)
    geometry = [end for x in model.coordinates for end in x.declaration.extent or ()]
    if any(x not in model.parameters or x in geometry for x in atoms):
        raise ModelError(f"{parameter} cannot fade. Name a capacity or a rate, like 'q_max'.")
    rule = {x: x * (1 - _loss) ** (_cycle - 1) for x in atoms}
    return model.map(lambda expression: substitute(expression, rule))


def repeat(model: Model, steps: Sequence[Step], count: int) -> list[Step]:
    """The steps, so many times over.

    Parameters
    ----------
    model : Model
        If it has a parameter `cycle`, the steps count that from 1.
    steps : sequence of Step
        One cycle.
    count : int
        The number of cycles.

    Returns
    -------
    list of Step
        Named steps are numbered by their cycle.

    Raises
    ------
    ParameterError
        If the count is not a whole number from 1, or there would be over 10,000 steps.

    Examples
    --------
    >>> [step.name for step in lib.repeat(lib.column(), [eq.Step("1 h", name="load")], 2)]
    ['load 1', 'load 2']
    """
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise ParameterError(f"Steps are repeated a whole number of times, from 1; not {count!r}.")
    if not isinstance(steps, Sequence) or not all(isinstance(step, Step) for step in steps):
        raise ParameterError("Give the steps to repeat as a list of eq.Step.")
    if count * max(len(steps), 1) > limits.STEPS:
        raise ParameterError(f"A process may have at most {limits.STEPS} steps.")
    return [
        replace(
            step,
            values={**step.values, "cycle": cycle} if "cycle" in model else step.values,
            name=f"{step.name} {cycle}" if step.name else "",
        )
        for cycle in range(1, count + 1)
        for step in steps
    ]
