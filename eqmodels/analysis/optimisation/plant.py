"""A model with its values and steps, and every name that an aim or a limit may use."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy

from eqmodels.analysis.bed import Bed
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.adapting import is_formula, with_values
from eqmodels.symbolic.errors import ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series, Step
from eqmodels.symbolic.symbols import (
    Parameter,
    declared_in,
    is_time,
    join_name,
    kind_of,
    split_name,
)
from eqmodels.symbolic.units import Quantity
from eqmodels.symbolic.values import flatten

StepNumbers = tuple[int, ...]  # counted from 0


class Plant:
    """Grows while a request is read. `values` has a value for every symbol handed out."""

    def __init__(self, bed: Bed, steps: Sequence[Step]) -> None:
        self.bed, self.steps = bed, list(steps)
        self.model = _with_time_as_only_argument(bed.model)
        given = {k: x for k, x in bed.scenario.parameters.items() if not is_formula(x)}
        self.values: dict[str, Any] = bed.conditions | given
        self.extras: dict[str, sympy.Symbol] = {}  # what the model itself does not use
        self._by_step: dict[sympy.Expr, sympy.Expr] = {}  # of what is chosen for single steps
        self._gates: dict[StepNumbers, sympy.Symbol] = {}

    @property
    def time_unit(self) -> str:
        """Empty for a model without units."""
        return "" if self.model.time is None else self.model.time.declaration.unit

    def add(self, name: str, value: Quantity, **details: Any) -> sympy.Symbol:
        """A further constant."""
        self.values[name] = value
        self.extras[name] = Parameter(name, value.unit, **{"domain": "real", **details})
        return self.extras[name]

    def symbol(self, name: str) -> sympy.Expr | None:
        """A parameter, an input or another condition, if there is one of this name."""
        if naming.takes(self.model, name) and name in self.model:
            return self.model[name]
        if name not in self.extras and name in self.bed.conditions:
            self.add(name, self.bed.conditions[name])
        return self.extras[name] if name in self.extras else self.derived(name)

    def derived(self, name: str) -> sympy.Expr | None:
        """A parameter that other values give, as a contact time gives the flow."""
        whole, values = self.bed.scenario.model.written_out(), self.bed.scenario.parameters
        if name in self.model or name not in whole or not naming.takes(whole, name):
            return None
        marked = whole.replace(outputs={**whole.outputs, "sought": whole[name]})
        return with_values(marked, values)[0].outputs["sought"]

    def differs_by_step(self, expression: sympy.Expr) -> bool:
        """Whether a step sets a parameter of this expression, or a series does."""
        stepped = {split_name(name)[0] for step in self.steps for name in flatten(step.values)}
        stepped |= {split_name(k)[0] for k, x in self.values.items() if isinstance(x, Series)}
        stepped |= {atom.declaration.base_name for atom in self._by_step}
        parameters = [x for x in declared_in([expression]) if kind_of(x) == "parameter"]
        return any(x.declaration.base_name in stepped for x in parameters)

    def beds(self) -> tuple[int, int]:
        """How many beds are used up in a run, and how many take the `flow` side by side."""
        outputs = {split_name(name)[0]: x for name, x in reversed(self.model.outputs.items())}
        count = sum(bool(re.fullmatch(r"outlet_\d+", name)) for name in outputs)
        if count < 2:
            return 1, 1
        changed = sum(bool(step.replace) for step in self.steps)
        return changed or count, count if outputs["outlet"].has(outputs["outlet_1"]) else 1

    def at_each_moment(self, symbol: sympy.Expr) -> sympy.Expr:
        """A symbol, with the values that are chosen for it in single steps."""
        return symbol.xreplace(self._by_step)

    def output(self, name: str) -> sympy.Expr | None:
        """The expression of an output, if there is one of this name."""
        found = naming.output_for(self.model, name)
        if found is None:
            return None
        source, power = naming.source_of(self.model, found)
        if not power:
            return self.model.outputs[source]
        feed = self.symbol(join_name("feed", split_name(found)[1]))
        if feed is None:
            raise ParameterError(f"{name} needs the feed. Give it, like feed = '50 mg/L'.")
        return self.model.outputs[source] * feed**power

    def step_names(self) -> list[str]:
        """A step without a name is `step1`, and so on. Repeats of a step share its name."""
        names = [re.sub(r" \d+$", "", step.name) for step in self.steps]
        return [re.sub(r"\W", "_", name) or f"step{i}" for i, name in enumerate(names, 1)]

    def numbers_of(self, name: str) -> StepNumbers:
        """The steps of this name."""
        names = self.step_names()
        if name not in names:
            raise ParameterError(f"There is no step {name!r}. {suggestion(name, names)}")
        return tuple(i for i, each in enumerate(names) if each == name)

    def gate(self, numbers: StepNumbers) -> sympy.Expr:
        """1 during these steps, and 0 during the others."""
        if len(numbers) == len(self.steps):
            return sympy.S.One
        if numbers not in self._gates:
            name = "during_step_" + "_".join(str(i + 1) for i in numbers)
            self._gates[numbers] = self.add(name, Quantity(0.0), domain="[0, 1]", shared=True)
        return self._gates[numbers]

    def gated_steps(self, model: Model) -> list[Step]:
        """The steps, which now also open those gates that `model` has."""
        steps = list(self.steps)
        for numbers, gate in self._gates.items():
            for i in numbers if gate.name in model else ():
                steps[i] = replace(steps[i], values={**steps[i].values, gate.name: 1})
        return steps

    def free_in_step(self, step: str, name: str, value: Quantity) -> str:
        """Give a step's own value of `name` a parameter, so that it has gradients. Its name."""
        if len(self.numbers_of(step)) == len(self.steps):
            raise ParameterError(f"{step} is the only step, so choose {name} itself.")
        atom = self.model[name]
        declared = atom.declaration
        own = join_name(f"{declared.base_name}_in_{step}", declared.component)
        self.values[own] = value
        symbol = Parameter(own, declared.unit, domain=str(declared.domain), shared=declared.shared)
        gate = self.gate(self.numbers_of(step))
        stepped = (1 - gate) * atom + gate * symbol
        self.model = self.model.substitute({atom: stepped})
        self._by_step[atom] = self.at_each_moment(atom).xreplace({atom: stepped})
        return own


def _with_time_as_only_argument(model: Model) -> Model:
    """A formula's other arguments, such as a bed's length, become parameters."""
    others = [x.declaration for x in model.independent if not is_time(x)]
    if not others:
        return model
    held = {x.name: Parameter(x.name, x.unit, domain=str(x.domain)) for x in others}
    return model.substitute(held).replace(independent=())
