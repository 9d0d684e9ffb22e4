"""A model as algebraic relations between jets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from eqmodels.algebra.signs import exact
from eqmodels.algebra.structure.jets import Jet, in_jets, jets_in, relative, restricted, value_of
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, is_time, kind_of, redeclare, split_name
from eqmodels.symbolic.units import parse_unit

Measure = tuple[frozenset[tuple[str, object]], object]
PLAIN: Measure = (frozenset(), 0)


@dataclass(frozen=True)
class Relation:
    """An equation, or a condition that holds at the point `place` of a coordinate."""

    label: str
    left: sympy.Expr
    right: sympy.Expr
    place: tuple[sympy.Symbol, sympy.Expr] | None = None

    @cached_property
    def residual(self) -> sympy.Expr:
        """What is zero."""
        return self.left - self.right

    @property
    def is_initial(self) -> bool:
        """Whether it holds at the start only."""
        return self.place is not None and is_time(self.place[0])


@dataclass(frozen=True)
class JetSystem:
    """Relations and outputs, in jets, parameters and coordinates."""

    relations: tuple[Relation, ...]
    outputs: Mapping[str, sympy.Expr]

    @classmethod
    def of(cls, model: Model) -> "JetSystem":
        """From a model that has no `total` left in it."""
        unknowns = () if model.is_dynamic else model.unknowns

        def convert(expression: sympy.Expr) -> sympy.Expr:
            return in_jets(exact(expression), unknowns)

        relations = [
            Relation(label, convert(equation.lhs), convert(equation.rhs))
            for label, equation in zip(model.labels, model.equations, strict=True)
        ]
        for condition in model.conditions:
            place = condition.coordinate, relative(condition.coordinate, condition.point)
            left, right = (restricted(convert(side), *place) for side in condition.equation.args)
            relations.append(Relation(str(condition), left, right, place))
        return cls(tuple(relations), {k: convert(v) for k, v in model.outputs.items()})

    @cached_property
    def everything(self) -> sympy.Tuple:
        """All residuals and outputs as one expression, to be searched."""
        return sympy.Tuple(*(r.residual for r in self.relations), *self.outputs.values())

    @cached_property
    def jets(self) -> list[Jet]:
        """Every jet in use."""
        return jets_in(self.everything)

    @cached_property
    def variables(self) -> list[Declaration]:
        """The unknowns and the inputs, in order of first use."""
        return list(dict.fromkeys(j.variable for part in self.everything for j in jets_in(part)))

    @cached_property
    def inputs(self) -> list[Declaration]:
        """The given functions of time."""
        return [variable for variable in self.variables if variable.kind == "input"]

    def map(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "JetSystem":
        """The system with `change` applied to each of its expressions."""
        relations = (replace(r, left=change(r.left), right=change(r.right)) for r in self.relations)
        return JetSystem(tuple(relations), {k: change(v) for k, v in self.outputs.items()})

    def replaced(self, rule: Mapping[sympy.Expr, sympy.Expr]) -> "JetSystem":
        """The system with symbols replaced, all at once."""
        return self.map(lambda expression: expression.xreplace(rule))

    def observing(self, names: Mapping[str, str]) -> "JetSystem":
        """The system with only these outputs, each under a new name."""
        return JetSystem(self.relations, {new: self.outputs[old] for old, new in names.items()})

    def defining(self, variable: Declaration, definition: sympy.Expr) -> "JetSystem":
        """The system with a variable replaced, in its derivatives and at points too."""
        return self.replaced(
            {j: value_of(j, definition) for j in self.jets if j.variable == variable}
        )

    def with_constant_inputs(self) -> "JetSystem":
        """The system with each input as a parameter of the same name."""
        system = self
        for variable in self.inputs:
            system = system.defining(variable, level_of(variable))
        return system

    def scaled(self, scales: Mapping[Declaration, sympy.Expr]) -> "JetSystem":
        """The system in which each variable, argument or time stands for itself over its scale."""
        rule = {d.symbol(): scale * d.symbol() for d, scale in scales.items() if not d.over}
        for jet in self.jets:
            factor = scales.get(jet.variable, sympy.S.One)
            for x in jet.variable.over:
                factor /= scales.get(x.declaration, sympy.S.One) ** jet.order(x)
            rule[jet] = factor * jet
        return self.replaced(rule)

    def renamed(self, names: Mapping[Declaration, Declaration]) -> "JetSystem":
        """The system in other variables and coordinates."""
        rule = {old.symbol(): new.symbol() for old, new in names.items() if not old.over}
        for jet in self.jets:
            new = names[jet.variable]
            index = [[rule[x] for x in jet.variable.over].index(x) for x in new.over]
            orders, points = (tuple(row[i] for i in index) for row in (jet.orders, jet.points))
            rule[jet] = Jet(new, orders, points)
        system = self.replaced(rule)
        relations = (
            replace(r, place=r.place and (rule[r.place[0]], r.place[1])) for r in system.relations
        )
        return JetSystem(tuple(relations), system.outputs)


def level_of(variable: Declaration) -> sympy.Symbol:
    """The parameter that an input is when it is held constant."""
    return redeclare(variable.symbol(), kind="parameter", over=(), default=None)


def measure_of(expression: sympy.Expr) -> Measure:
    """The kind of a quantity: its dimension and its power of solute, so mg/g is not plain."""

    def solute(declared: Declaration) -> dict:
        power = parse_unit(declared.unit).solute_power
        return {"solute": power} if power else {}

    try:
        power = dimension_of(expression, measure=solute).get("solute", 0)
    except InputError:  # the model does not tell solute from sorbent by its units
        power = 0
    return frozenset(dimension_of(expression).items()), power


def observed(model: Model) -> list[str]:
    """The outputs that count as measured: all but further ones summed over a position."""
    principal = split_name(next(iter(model.outputs)))[0]
    return [
        name
        for name, value in model.outputs.items()
        if split_name(name)[0] == principal or not (model.is_dynamic and value.has(sympy.Integral))
    ]


def checked(model: Model, task: str) -> Model:
    """The model written out, once it is known to be one."""
    if not isinstance(model, Model):
        raise InputError(f"{task} needs a model, such as lib.column(), not {model!r}.")
    model.check()
    return model.written_out()


def is_parameter(atom: sympy.Basic) -> bool:
    """Whether this is a declared constant."""
    return kind_of(atom) == "parameter"
