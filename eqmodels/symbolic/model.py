"""A model: equations, the conditions that go with them, and named outputs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic import components as per_component, printing
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.errors import ModelError, ParameterError, suggestion
from eqmodels.symbolic.reduction import solvable_form
from eqmodels.symbolic.structure import check_structure
from eqmodels.symbolic.symbols import (
    Kind,
    as_expression,
    declaration,
    declared_in,
    is_time,
    join_name,
    kind_of,
    split_name,
    substitute,
    total,
    with_explicit_points,
)


@dataclass(frozen=True)
class Condition:
    """An equation that holds where `coordinate` is `point`."""

    coordinate: sympy.Symbol
    point: sympy.Expr
    equation: sympy.Eq

    def __str__(self) -> str:
        return f"{printing.text(self.equation)} at {self.coordinate} = {self.point}"


@dataclass(frozen=True)
class Range:
    """Where a model holds. Outside it, a result comes with a warning."""

    label: str
    expression: sympy.Expr
    lower: float = -math.inf
    upper: float = math.inf


def at(coordinate: sympy.Symbol, point: Any, equation: Any) -> Condition:
    """A boundary or initial condition, such as `at(z, 0, Eq(c, feed))` or `at(t, 0, Eq(c, 0))`."""
    if kind_of(coordinate) != "coordinate":
        raise ModelError(f"A condition needs a coordinate first, as in at(z, 0, ...): {coordinate}")
    where = as_expression(point)
    ends = declaration(coordinate).extent or (sympy.S.Zero,)
    matching = [end for end in ends if (where - end).is_zero]
    if not matching:
        allowed = " or ".join(str(end) for end in ends)
        raise ModelError(f"A condition on {coordinate} must be at {allowed}, not at {where}.")
    given = _equation(equation, f"at {coordinate} = {where}")
    sides = (_without_point(side, coordinate, matching[0]) for side in given.args)
    return Condition(coordinate, matching[0], sympy.Eq(*sides, evaluate=False))


def _without_point(expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """In a condition at z = 0, `c(t, 0)` is plain `c`."""
    expression = (
        with_explicit_points(expression) if expression.has(sympy.Derivative) else expression
    )
    expression = expression.xreplace(
        {
            s: s.expr
            for s in expression.atoms(sympy.Subs)
            if (s.variables, s.point) == ((x,), (point,))
        }
    )
    plain = {}
    for applied in expression.atoms(AppliedUndef):
        pairs = zip(declaration(applied).over, applied.args, strict=True)
        plain[applied] = applied.func(*(own if (own, p) == (x, point) else p for own, p in pairs))
    return expression.xreplace(plain)


def _equation(given: Any, label: str) -> sympy.Eq:
    if isinstance(given, sympy.Eq):
        return given
    if isinstance(given, sympy.Expr):
        return sympy.Eq(given, 0, evaluate=False)
    raise ModelError(
        f"The equation {label!r} is {given!r}, not an equation. Write sympy.Eq(left, right), "
        "not left == right, and check that both sides can be equal."
    )


class Model:
    """An immutable set of SymPy equations with units.

    `equations` is a list, or a mapping from a label to each equation; an expression alone means
    that it is zero. `outputs` names what is observed, such as `{"outlet": c.subs(z, length)}`,
    and the first is the principal one. `independent` lists a formula's arguments, where they
    are not plain from its form. `alternatives` are pairs of a parameter and an expression for
    it, used when a value is given for a new parameter in that expression.
    """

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
    _outputs: tuple[tuple[str, sympy.Expr], ...]
    _independent: tuple[sympy.Expr, ...]
    _components: tuple[str, ...]

    def __init__(
        self,
        equations: Any,
        conditions: Iterable[Condition] | Condition = (),
        outputs: Mapping[str, sympy.Expr] | None = None,
        *,
        independent: Iterable[sympy.Expr] = (),
        alternatives: Iterable[tuple[sympy.Symbol, sympy.Expr]] = (),
        name: str = "model",
        description: str = "",
        assumptions: Iterable[str] = (),
        validity: str = "",
        ranges: Iterable[Range] = (),
        citation: str = "",
    ) -> None:
        if isinstance(equations, str):
            raise ModelError("Build equations from symbols with sympy.Eq; a study file takes text.")
        if not isinstance(outputs, Mapping | None):
            raise ModelError("Name the outputs, like outputs={'outlet': c.subs(z, length)}.")
        if not isinstance(equations, Mapping):
            listed = equations if isinstance(equations, Iterable) else [equations]
            equations = {f"equation {i}": given for i, given in enumerate(listed, 1)}
        self.__dict__.update(
            equations=tuple(_equation(given, label) for label, given in equations.items()),
            labels=tuple(equations),
            conditions=tuple(conditions) if isinstance(conditions, Iterable) else (conditions,),
            ranges=tuple(ranges),
            alternatives=tuple(alternatives),
            name=name,
            description=description,
            assumptions=tuple(assumptions),
            validity=validity,
            citation=citation,
            _outputs=tuple((k, as_expression(v)) for k, v in (outputs or {}).items()),
            _independent=tuple(independent),
            _components=(),
        )
        for condition in self.conditions:
            if not isinstance(condition, Condition):
                raise ModelError(f"Say where {condition} holds, as in eq.at(z, 0, equation).")
        self._refuse_namesakes()

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. Use model.replace or model.substitute.")

    def _identity(self) -> tuple[Any, ...]:
        return self.equations, self.conditions, self._outputs, self._independent, self.ranges

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        cached = {name for cls in type(self).__mro__ for name in vars(cls)}
        return {name: value for name, value in self.__dict__.items() if name not in cached}

    def replace(self, **parts: Any) -> Self:
        """A copy with some attributes exchanged, such as `name`, `conditions` or `outputs`.

        `equations` and `labels` are sequences of one length.
        """
        changed = copy(self)
        known = [name.lstrip("_") for name in vars(changed)]
        for name, value in parts.items():
            if name not in known:
                raise ModelError(f"A model has no part {name!r}. {suggestion(name, known)}")
            items = value.items() if isinstance(value, Mapping) else value
            stored = name if name in vars(changed) else f"_{name}"
            changed.__dict__[stored] = value if isinstance(value, str) else tuple(items)
        if len(changed.labels) != len(changed.equations):
            raise ModelError("Give one label for each equation.")
        changed._refuse_namesakes()
        return changed

    def _refuse_namesakes(self) -> None:
        seen: set[str] = set()
        for atom in self.symbols:
            if atom.declaration.name in seen:
                raise ModelError(
                    f"Two different symbols are both called {atom.declaration.name!r}. Use one "
                    "of them in both places (model[name] gives a model's own), or rename one."
                )
            seen.add(atom.declaration.name)

    @cached_property
    def symbols(self) -> tuple[sympy.Expr, ...]:
        """Every parameter, coordinate, variable and input, in order of first use."""
        conditions = [part for c in self.conditions for part in (c.coordinate, c.equation)]
        others = [*(e for _, e in self._outputs), *(r.expression for r in self.ranges)]
        return tuple(declared_in([*self.equations, *conditions, *others, *self._independent]))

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
        if self._independent:
            return self._independent
        if self.is_dynamic:
            return () if self.time is None else (self.time,)
        defined = set(declared_in(equation.lhs for equation in self.equations))
        free = [v for v in self._of_kind("variable") if v.is_Symbol and v not in defined]
        return (*self.coordinates, *free)

    @property
    def outputs(self) -> dict[str, sympy.Expr]:
        """What is observed, by name. By default, every unknown that has no position."""
        lumped = [v for v in self.unknowns if not self.is_dynamic or len(v.args) <= 1]
        return dict(self._outputs) or {v.declaration.name: v for v in lumped}

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The names of the components; none if the model is written for any one."""
        named = [atom.declaration.component for atom in self.symbols]
        return tuple(dict.fromkeys([*self._components, *filter(None, named)]))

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

    def map(self, change: Callable[[sympy.Basic], sympy.Basic]) -> Self:
        """The model with `change` applied to each of its expressions."""

        def sides(equation: sympy.Eq) -> sympy.Eq:
            return sympy.Eq(change(equation.lhs), change(equation.rhs), evaluate=False)

        return self.replace(
            equations=tuple(sides(equation) for equation in self.equations),
            conditions=tuple(
                Condition(change(c.coordinate), change(c.point), sides(c.equation))
                for c in self.conditions
            ),
            ranges=tuple(
                Range(r.label, change(r.expression), r.lower, r.upper) for r in self.ranges
            ),
            outputs=tuple((name, change(value)) for name, value in self._outputs),
            alternatives=tuple((change(x), change(value)) for x, value in self.alternatives),
            independent=tuple(change(atom) for atom in self._independent),
        )

    def substitute(self, changes: Mapping[Any, Any]) -> Self:
        """The model with symbols, or names, replaced by expressions or by formulas.

        A formula, such as a correlation, brings its range of validity, and its symbols become
        the model's own wherever the names agree.
        """
        from eqmodels.symbolic.substitution import substituted

        return substituted(self, changes)

    def for_components(self, components: Sequence[str]) -> Self:
        """The model with all that is not `shared` written out for each component.

        With no components, each `total` is that of a single one.
        """
        names = per_component.check_components(components)

        def expand(expression: sympy.Basic) -> dict[str | None, sympy.Basic]:
            return per_component.expand(expression, names)

        def sides(equation: sympy.Eq) -> dict[str | None, sympy.Eq]:
            pairs = expand(sympy.Tuple(equation.lhs, equation.rhs)).items()
            return {name: sympy.Eq(*pair, evaluate=False) for name, pair in pairs}

        equations = {
            join_name(label, name): each
            for label, equation in zip(self.labels, self.equations, strict=True)
            for name, each in sides(equation).items()
        }
        return self.replace(
            equations=tuple(equations.values()),
            labels=tuple(equations),
            conditions=tuple(
                Condition(c.coordinate, c.point, each)
                for c in self.conditions
                for each in sides(c.equation).values()
            ),
            ranges=tuple(
                Range(join_name(r.label, name), each, r.lower, r.upper)
                for r in self.ranges
                for name, each in expand(r.expression).items()
            ),
            outputs=tuple(
                (label if split_name(label)[1] else join_name(label, name), each)
                for label, value in self._outputs
                for name, each in expand(value).items()
            ),
            independent=tuple(x for atom in self._independent for x in expand(atom).values()),
            alternatives=tuple(
                (x, value)
                for pair in self.alternatives
                for x, value in expand(sympy.Tuple(*pair)).values()
            ),
            components=self._components or names,
        )

    def written_out(self) -> Self:
        """The model with no `total` left in it."""
        expressions = [*self.equations, *(c.equation for c in self.conditions)]
        has_total = any(e.has(total) for e in (*expressions, *self.outputs.values()))
        return self.for_components(self.components) if has_total else self

    def explicit(self) -> dict[str, sympy.Expr] | None:
        """Each output in terms of arguments and parameters alone; None if it must be solved for."""
        if self.is_dynamic:
            return None
        model = self.written_out()
        definitions = {e.lhs: e.rhs for e in model.equations if e.lhs in model.unknowns}
        resolved: dict[sympy.Expr, sympy.Expr] = {}

        def is_ready(value: sympy.Expr) -> bool:
            return all(x in resolved for x in declared_in([value]) if x in model.unknowns)

        while ready := [x for x, v in definitions.items() if x not in resolved and is_ready(v)]:
            resolved |= {x: substitute(definitions[x], resolved) for x in ready}
        if not all(map(is_ready, model.outputs.values())):
            return None
        return {name: substitute(value, resolved) for name, value in model.outputs.items()}

    def check(self) -> None:
        """Raise `ModelError` unless dimensions, equations and conditions are all in order."""
        _check(self)

    def latex(self) -> str:
        """The equations, conditions and outputs as one LaTeX `aligned` block."""
        return printing.model_latex(self)

    def __repr__(self) -> str:
        return printing.model_text(self)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


@lru_cache(maxsize=64)  # a fit checks one model many times; a failure is not remembered
def _check(model: Model) -> None:
    model = model.written_out()
    check_dimensions(model)
    check_structure(model)
    if model.is_dynamic:
        solvable_form(model)
