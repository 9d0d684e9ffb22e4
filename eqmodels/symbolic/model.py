"""A model: equations, the conditions that go with them, and named outputs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import Any, Self

import sympy

from eqmodels.symbolic import components as per_component
from eqmodels.symbolic.clauses import Condition, Range, as_equation
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelError, suggestion
from eqmodels.symbolic.model_printing import model_latex, model_text
from eqmodels.symbolic.reduction import solvable_form
from eqmodels.symbolic.structure import check_structure
from eqmodels.symbolic.substitution import Replacement, substitution_rule
from eqmodels.symbolic.symbols import (
    as_expression,
    declared_in,
    join_name,
    split_name,
    substitute,
    total,
)


class Model(EquationSet):
    """An immutable set of SymPy equations with units.

    Parameters
    ----------
    equations : list or mapping
        The equations, or a mapping from a label to each. An expression alone means that it is
        zero.
    conditions : iterable
        Initial and boundary conditions, each from `at`.
    outputs : mapping, optional
        What is observed, such as `{"outlet": c.subs(z, length)}`. The first is the principal
        one. By default, every unknown that has no position.
    independent : iterable
        A formula's arguments, where they are not plain from its form.
    alternatives : iterable of pairs
        A parameter and an expression for it, used when a value is given for a new parameter in
        that expression.
    name, description, assumptions, validity, citation
        Text that is printed with the model; `assumptions` is a list.
    ranges : iterable of Range
        Where the model holds. Outside, results come with a warning.

    Raises
    ------
    ModelError
        If a part is of the wrong kind, or two different symbols have one name. `check` tests
        the rest.

    Examples
    --------
    >>> t = eq.Coordinate("t", "min")
    >>> y, k = eq.Variable("y", "", t), eq.Parameter("k", "1/min")
    >>> decay = eq.Model([y.diff(t) + k * y], [eq.at(t, 0, y - 1)])
    >>> decay.check()
    >>> decay.parameters
    (k,)
    """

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
            equations=tuple(as_equation(given, label) for label, given in equations.items()),
            labels=tuple(equations),
            conditions=tuple(conditions) if isinstance(conditions, Iterable) else (conditions,),
            ranges=tuple(ranges),
            alternatives=tuple(alternatives),
            name=name,
            description=description,
            assumptions=tuple(assumptions),
            validity=validity,
            citation=citation,
            given_outputs=tuple((k, as_expression(v)) for k, v in (outputs or {}).items()),
            given_independent=tuple(independent),
            given_components=(),
        )
        for condition in self.conditions:
            if not isinstance(condition, Condition):
                raise ModelError(f"Say where {condition} holds, as in eq.at(z, 0, equation).")
        self._refuse_namesakes()

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. Use model.replace or model.substitute.")

    def _identity(self) -> tuple[Any, ...]:
        return (
            self.equations,
            self.conditions,
            self.given_outputs,
            self.given_independent,
            self.ranges,
        )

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
        known = [name.removeprefix("given_") for name in vars(changed)]
        for name, value in parts.items():
            if name not in known:
                raise ModelError(f"A model has no part {name!r}. {suggestion(name, known)}")
            items = value.items() if isinstance(value, Mapping) else value
            stored = name if name in vars(changed) else f"given_{name}"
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
            outputs=tuple((name, change(value)) for name, value in self.given_outputs),
            alternatives=tuple((change(x), change(value)) for x, value in self.alternatives),
            independent=tuple(change(atom) for atom in self.given_independent),
        )

    def substitute(self, changes: Mapping[Any, Any]) -> Self:
        """The model with symbols, or names, replaced by expressions or by formulas.

        A formula, such as a correlation, brings its range of validity, and its symbols become
        the model's own wherever the names agree.
        """
        replacements = {key: _replacement(new) for key, new in changes.items()}
        rule, ranges = substitution_rule(self, replacements)
        extended = self.replace(ranges=(*self.ranges, *ranges))
        return extended.map(lambda expression: substitute(expression, rule))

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
                for label, value in self.given_outputs
                for name, each in expand(value).items()
            ),
            independent=tuple(x for atom in self.given_independent for x in expand(atom).values()),
            alternatives=tuple(
                (x, value)
                for pair in self.alternatives
                for x, value in expand(sympy.Tuple(*pair)).values()
            ),
            components=self.given_components or names,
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
        return model_latex(self)

    def __repr__(self) -> str:
        return model_text(self)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def _replacement(new: Any) -> Replacement:
    if not isinstance(new, Model):
        return Replacement(as_expression(new))
    outputs = new.explicit()
    if not outputs:
        raise ModelError(f"{new.name} is not an explicit formula, so it cannot be a value.")
    return Replacement(next(iter(outputs.values())), new.ranges)


@lru_cache(maxsize=64)  # a fit checks one model many times; a failure is not remembered
def _check(model: Model) -> None:
    model = model.written_out()
    check_dimensions(model)
    check_structure(model)
    if model.is_dynamic:
        solvable_form(model)
