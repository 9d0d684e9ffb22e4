"""The parts of a model, and what can be read from them."""

from functools import cached_property

import sympy

from eqmodels.symbolic.clauses import Condition, Range
from eqmodels.symbolic.errors import ParameterError, suggestion
from eqmodels.symbolic.symbols import (
    Kind,
    declared_in,
    is_time,
    kind_of,
    split_name,
)


class EquationSet:
    """What the checks and the reduction see of a `Model`, which builds and changes these parts."""

    equations: tuple[sympy.Eq, ...]
    labels: tuple[str, ...]
    conditions: tuple[Condition, ...]
    ranges: tuple[Range, ...]
    alternatives: tuple[tuple[sympy.Symbol, sympy.Expr], ...]
    name: str
    description: str
    assumptions: tuple[str, ...]
    validity: str
    citation: str
    # As the author gave them. `outputs`, `independent` and `components` fill in the defaults.
    given_outputs: tuple[tuple[str, sympy.Expr], ...]
    given_independent: tuple[sympy.Expr, ...]
    given_components: tuple[str, ...]

    @cached_property
    def symbols(self) -> tuple[sympy.Expr, ...]:
        """Every parameter, coordinate, variable and input, in order of first use."""
        conditions = [part for c in self.conditions for part in (c.coordinate, c.equation)]
        others = [*(e for _, e in self.given_outputs), *(r.expression for r in self.ranges)]
        return tuple(declared_in([*self.equations, *conditions, *others, *self.given_independent]))

    def _of_kind(self, kind: Kind) -> tuple[sympy.Expr, ...]:
        return tuple(atom for atom in self.symbols if kind_of(atom) == kind)

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The constants, operating conditions included."""
        return self._of_kind("parameter")

    @cached_property
    def inputs(self) -> tuple[sympy.Expr, ...]:
        """The given functions of time."""
        return self._of_kind("input")

    @cached_property
    def coordinates(self) -> tuple[sympy.Symbol, ...]:
        """Time and the positions."""
        return self._of_kind("coordinate")

    @cached_property
    def unknowns(self) -> tuple[sympy.Expr, ...]:
        """The variables that the equations determine."""
        return tuple(v for v in self._of_kind("variable") if v not in self.independent)

    @cached_property
    def time(self) -> sympy.Symbol | None:
        """The time coordinate, if there is one."""
        return next((x for x in self.coordinates if is_time(x)), None)

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether there are differential equations to integrate, rather than a formula."""
        return any(equation.has(sympy.Derivative) for equation in self.equations)

    @cached_property
    def independent(self) -> tuple[sympy.Expr, ...]:
        """What the outputs are functions of."""
        if self.given_independent:
            return self.given_independent
        if self.is_dynamic:
            return () if self.time is None else (self.time,)
        defined = set(declared_in(equation.lhs for equation in self.equations))
        free = [v for v in self._of_kind("variable") if v.is_Symbol and v not in defined]
        return (*self.coordinates, *free)

    @property
    def outputs(self) -> dict[str, sympy.Expr]:
        """What is observed, by name. By default, every unknown that has no position."""
        lumped = [v for v in self.unknowns if not self.is_dynamic or len(v.args) <= 1]
        return dict(self.given_outputs) or {v.declaration.name: v for v in lumped}

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The names of the components; none if the model is written for any one."""
        named = [atom.declaration.component for atom in self.symbols]
        return tuple(dict.fromkeys([*self.given_components, *filter(None, named)]))

    def __getitem__(self, name: str) -> sympy.Expr:
        """The symbol of that name."""
        found = self.named(name)
        if len(found) > 1:
            raise ParameterError(f"{name} differs by component. Name one, like {found[0].name}.")
        return found[0]

    @cached_property
    def _by_name(self) -> dict[str, tuple[sympy.Expr, ...]]:
        index: dict[str, tuple[sympy.Expr, ...]] = {}
        for atom in self.symbols:
            for name in {atom.declaration.base_name, atom.declaration.name}:
                index[name] = (*index.get(name, ()), atom)
        return index

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def named(self, name: str) -> tuple[sympy.Expr, ...]:
        """The symbols that a name stands for: `q_max` is every `q_max[...]`."""
        if name in self._by_name:
            return self._by_name[name]
        base_name, component = split_name(name)
        if component is not None and base_name in self._by_name:
            if component in self.components:
                raise ParameterError(f"{base_name} has no value by component. Write {base_name}.")
            hint = suggestion(component, self.components)
            raise ParameterError(f"{name} names no component of {self.name}. {hint}")
        given = [atom.declaration.base_name for atom in (*self.parameters, *self.inputs)]
        raise ParameterError(f"{self.name} does not use {name!r}. {suggestion(name, given)}")
