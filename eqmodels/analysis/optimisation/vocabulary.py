"""Aims and limits from text, as expressions in a plant's constants and in what happens in a run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.analysis.optimisation.plant import Plant, StepNumbers
from eqmodels.library import catalogue
from eqmodels.solvers.estimation.objective.arithmetic import declare_expression
from eqmodels.symbolic.errors import InputError, ParameterError, UnitError, suggestion
from eqmodels.symbolic.parser import parse_expression
from eqmodels.symbolic.symbols import Parameter, declared_in, join_name, kind_of, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

# What every plant knows, with its usual unit. Service is the first step, and the product is
# collected in the last. {c} is the component that the name is followed by.
BUILT_IN = {
    "service_time": ("integral(1, {first})", "h"),
    "cycle_time": ("integral(1)", "h"),
    "bed_volume": ("pi / 4 * diameter^2 * length", "L"),
    "sorbent_mass": ("bed_volume * (1 - bed_porosity) * particle_density", "kg"),
    "contact_time": ("bed_volume / flow", "min"),
    "superficial_velocity": ("flow / (pi / 4 * diameter^2)", "m/h"),
    "treated_volume": ("{side_by_side} * integral(flow, {first})", "m^3"),
    "bed_volumes": ("treated_volume / ({used} * bed_volume)", ""),
    "usage_rate": ("{used} * sorbent_mass / treated_volume", "g/L"),
    "eluent_volume": ("integral(flow, {last})", "L"),
    "collected": ("integral(flow * outlet{c}, {last})", None),
    "recovery": ("collected{c} / integral(flow * feed{c}, {first})", "%"),
    "purity": ("collected{c} / ({all_collected})", "%"),
}
# What these mean where steps or a series change the flow.
_OVER_STEPS = {
    "contact_time": "mean(contact_time, {first})",
    "superficial_velocity": "mean(superficial_velocity, {first})",
    "pressure_drop": "peak(pressure_drop)",
}
_OF_WATER = {"kinematic_viscosity": "water_kinematic_viscosity", "liquid_density": "water_density"}
_CALL = re.compile(r"\b(peak|final|mean|integral)\s*\(")
_STEP_DURATION = re.compile(r"\b([^\W\d]\w*)\.duration\b")
_STEP_VALUE = re.compile(r"\b([^\W\d]\w*)\.([^\W\d]\w*(?:\[\w+\])?)")
_DEEPEST = 20


@dataclass(frozen=True)
class Term:
    """The `peak`, `final` value or `integral` of an expression over some steps."""

    kind: str
    expression: sympy.Expr
    steps: StepNumbers


class NeedsComponent(ParameterError):
    """A name stands for one quantity of each component."""


class Vocabulary:
    """`defined` gives further names, each a quantity or an expression. `terms` fills in use."""

    def __init__(self, plant: Plant, defined: Mapping[str, Any]) -> None:
        self._plant, self._depth = plant, 0
        self.terms: dict[sympy.Symbol, Term] = {}
        self._formulas: dict[str, str] = {}
        for name, given in defined.items():
            if name in plant.model or name in plant.model.outputs or name in plant.values:
                raise ParameterError(f"{name} has a meaning already. Define another name.")
            quantity = as_quantity(given)
            if quantity is None:
                self._formulas[name] = given
            else:
                plant.add(name, quantity)

    def read(self, text: str, component: str | None = None) -> sympy.Expr:
        """An expression for a whole run. `component` completes the names that need one."""
        if not isinstance(text, str):
            raise ParameterError(f"Write an aim or a limit as text, not {text!r}.")
        expression = self._read(text, component, is_momentary=False)
        # Outside an integral, an input stands for its highest value.
        inputs = [x for x in declared_in([expression]) if kind_of(x) == "input"]
        held = {x: Parameter(x.declaration.name, x.declaration.unit, domain="real") for x in inputs}
        return expression.xreplace(held)

    def _read(self, text: str, component: str | None, is_momentary: bool) -> sympy.Expr:
        self._depth += 1
        try:
            if self._depth > _DEEPEST:
                raise ParameterError(f"{text[:60]!r} is defined through itself.")
            found: dict[str, sympy.Expr] = {}
            text = _STEP_DURATION.sub(r"integral(1, \1)", text)
            if re.search(r"\bmax\s*\([^,()]*\)", text):
                raise ParameterError(f"In {text!r}, write peak(...) for the highest value in time.")
            text = _STEP_VALUE.sub(r"mean(\2, \1)", text)
            while call := _CALL.search(text):
                if is_momentary:
                    raise ParameterError(f"In {text!r}, {call[1]} cannot stand inside another.")
                inner, step, end = _arguments(text, call.end())
                name = f"term_{len(found)}_"
                found[name] = self._over_steps(call[1], inner, step, component)
                text = f"{text[: call.start()]}{name}{text[end:]}"
            return parse_expression(
                text, lambda x: found[x] if x in found else self._named(x, component, is_momentary)
            )
        finally:
            self._depth -= 1

    def _over_steps(self, kind: str, text: str, step: str, component: str | None) -> sympy.Expr:
        plant = self._plant
        if plant.model.time is None:
            raise ParameterError(f"{plant.model.name} has no time, so nothing has a {kind}.")
        steps = plant.numbers_of(step) if step else tuple(range(len(plant.steps)))
        inner = self._read(text, component, is_momentary=True)
        if kind == "mean":
            duration = self._term(Term("integral", sympy.S.One, steps))
            return self._term(Term("integral", inner, steps)) / duration
        return self._term(Term(kind, inner, steps))

    def _term(self, term: Term) -> sympy.Symbol:
        for symbol, known in self.terms.items():
            if known == term:
                return symbol
        is_summed = term.kind == "integral"
        measured = term.expression * self._plant.model.time if is_summed else term.expression
        name = join_name(f"{term.kind}_{len(self.terms) + 1}_", component_of(term.expression))
        symbol = Parameter(name, declare_expression(measured).unit, domain="real")
        self.terms[symbol] = term
        return symbol

    def _named(self, name: str, component: str | None, is_momentary: bool) -> sympy.Expr:
        plant, (base_name, own) = self._plant, split_name(name)
        components = plant.model.components
        if own is None and components and self._is_by_component(name):
            own = component or (components[0] if len(components) == 1 else None)
            if own is None:
                raise NeedsComponent(f"Name a component of {name}, like {name}[{components[0]}].")
            name = join_name(name, own)
        for defined in (name, base_name):
            if defined in self._formulas:
                return self._read(self._formulas[defined], own or component, is_momentary)
        flow = plant.symbol("flow") if name in _OVER_STEPS and not is_momentary else None
        if flow is not None and plant.differs_by_step(flow):
            return self._read(_OVER_STEPS[name].format(first=plant.step_names()[0]), own, False)
        # A mass that follows from a density must follow whatever is chosen.
        is_packed = (
            name == "sorbent_mass" and name not in plant.model and "bed_porosity" in plant.model
        )
        if not is_packed and (symbol := plant.symbol(name)) is not None:
            if not is_momentary and plant.differs_by_step(symbol):
                raise ParameterError(
                    f"{name} changes during the run. Write mean({name}, {plant.step_names()[0]}) "
                    f"or peak({name})."
                )
            return plant.at_each_moment(symbol) if is_momentary else symbol
        if (output := plant.output(name)) is not None:
            if plant.model.time is None:
                return self._term(Term("final", output, ()))
            if not is_momentary:
                raise ParameterError(
                    f"{name} changes in time. Write peak({name}), mean({name}) or final({name})."
                )
            return output
        if base_name in BUILT_IN or name == "pressure_drop":
            try:
                return self._built_in(base_name, own, is_momentary)
            except InputError as error:
                raise ParameterError(f"{name} cannot be worked out. {error}") from None
        known = [*self._formulas, *plant.values, *plant.model.outputs, *BUILT_IN, "pressure_drop"]
        raise ParameterError(f"{name!r} has no value. {suggestion(name, known)}")

    def _is_by_component(self, name: str) -> bool:
        model = self._plant.model
        if name in model:
            return model.named(name)[0].declaration.component is not None
        first = join_name(name, model.components[0])
        return self._plant.output(first) is not None or "{c}" in BUILT_IN.get(name, ("",))[0]

    def _built_in(self, name: str, component: str | None, is_momentary: bool) -> sympy.Expr:
        if name == "pressure_drop":
            return self._correlation("ergun", is_momentary)
        steps, components = self._plant.step_names() or [""], self._plant.model.components
        used, side_by_side = self._plant.beds()
        text = BUILT_IN[name][0].format(
            used=used,
            side_by_side=side_by_side,
            first=steps[0],
            last=steps[-1],
            c=f"[{component}]" if component else "",
            all_collected=" + ".join(f"collected[{x}]" for x in components) or "collected",
        )
        return self._read(text, component, is_momentary)

    def _correlation(self, name: str, is_momentary: bool) -> sympy.Expr:
        """A library formula in the plant's own symbols, with its defaults for the rest."""
        (formula, *_) = (catalogue.lookup(name).explicit() or {}).values()
        own = {}
        for atom in declared_in([formula]):
            declared = atom.declaration
            if self._is_known(declared.name) or declared.default is None:
                own[atom] = self._named(declared.name, None, is_momentary)
            elif declared.name in _OF_WATER and self._is_known("temperature"):
                own[atom] = self._correlation(_OF_WATER[declared.name], is_momentary)
            else:
                own[atom] = self._plant.add(
                    declared.name, Quantity(declared.default, declared.unit)
                )
        return formula.xreplace(own)

    def _is_known(self, name: str) -> bool:
        return name in self._formulas or self._plant.symbol(name) is not None


def as_quantity(given: Any) -> Quantity | None:
    """None for text that is an expression instead."""
    try:
        return parse_quantity(given)
    except UnitError:
        if isinstance(given, str):
            return None
        raise


def component_of(expression: sympy.Expr) -> str | None:
    """The component that an expression concerns, if that is just one."""
    found = {x.declaration.component for x in declared_in([expression])} - {None}
    return found.pop() if len(found) == 1 else None


def _arguments(text: str, start: int) -> tuple[str, str, int]:
    """Of the call whose bracket opens before `start`: its expression, its step and its end."""
    depth, comma = 1, None
    for i in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[i], 0)
        if depth == 1 and text[i] == "," and comma is None:
            comma = i
        if depth == 0:
            step = "" if comma is None else text[comma + 1 : i].strip()
            return text[start : comma or i], step, i + 1
    raise ParameterError(f"In {text!r}, a bracket is not closed.")
