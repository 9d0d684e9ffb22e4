"""Formulas, isotherms and rate laws that a study gives as text."""

import re
from collections.abc import Callable, Mapping

import sympy

from eqmodels.library.binding import RATE_VARIABLES
from eqmodels.study.hints import Hint
from eqmodels.study.lookups import Curve
from eqmodels.study.table import Table
from eqmodels.symbolic.basis import SOLUTE_UNITS, basis_of
from eqmodels.symbolic.dimensions import dimension_of
from eqmodels.symbolic.errors import ModelError, suggestion
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.parser import (
    EQUALS,
    Functions,
    parse_equation,
    parse_expression,
    parse_formula,
)
from eqmodels.symbolic.symbols import Parameter, Variable, declared_in, split_name
from eqmodels.symbolic.values import output_declaration

_UNITS_HINT = 'Declare units under [model], like units = { x = "mg/L", k = "1/h" }.'


def formula(
    table: Table, hints: Mapping[str, Hint], measured: Callable[[], dict], curves: Functions
) -> Model:
    """The model of `equation = "y = ..."`. `measured` gives the units of the data's columns."""
    table.only(("equation", "independent", "known", "positive", "units"))
    text, independent = table.get("equation", str), table.texts("independent")
    if not independent:
        raise table.refuse('Say what the equation is a function of, like independent = ["x"].')

    def parsed(units: Mapping[str, str]) -> Model:
        roles = {role: table.texts(role) for role in ("known", "positive")}
        return parse_formula(
            text,
            independent,
            known=roles["known"],
            positive=roles["positive"],
            units=units,
            functions=curves,
        )

    declared = table.text_by_name("units")
    units = {name: hint.unit for name, hint in hints.items() if hint.unit} | declared
    model = parsed(units)
    _check_used("units", declared, [x.declaration.base_name for x in model.symbols])
    if not any(x.declaration.unit for x in model.symbols):
        return model
    if any(name not in units for name in independent):
        units = measured() | units
        model = parsed(units)
    try:
        (equation,), predicted = model.equations, model.unknowns[0]
        if predicted.name not in units and equation.lhs == predicted:
            right = Model([], outputs={"right": equation.rhs})
            model = parsed(units | {predicted.name: output_declaration(right, "right").unit})
        model.check()
    except ModelError as error:
        raise ModelError(f"{error} {_UNITS_HINT}") from None
    return model


def _check_used(key: str, names: Mapping[str, str] | list[str], used: list[str]) -> None:
    for name in names:
        if name not in used:
            raise ModelError(
                f"{name!r} is under {key} but in no equation. {suggestion(name, used)}"
            )


class Laws:
    """The reader of one model's isotherm and rate law, which have their symbols in common."""

    def __init__(
        self, table: Table, hints: Mapping[str, Hint], curves: Mapping[str, Curve]
    ) -> None:
        self._curves = curves
        self._table = table
        self._hints = hints
        self._units = table.text_by_name("units")
        self._symbols: dict[str, sympy.Expr] = {}

    def isotherm(self, text: str) -> Isotherm:
        """From the loading as an expression in `c`, or from an equation in `q` and `c`."""
        c, q = self._variable("c", text), self._variable("q", text)
        lookup = self._lookup({"c": c, "q": q})
        equation = parse_equation(
            text if EQUALS.search(text) else f"q = {text}", lookup, self._curves
        )
        if not equation.has(c) or not equation.has(q):
            raise ModelError(f"The isotherm {text[:80]!r} must relate q to the concentration c.")
        isotherm = Isotherm(q, {"isotherm": equation}, concentration=c, name="own isotherm")
        self._check_units(equation, "the isotherm")
        return isotherm

    def rate(self, text: str, isotherm: Model | None) -> sympy.Expr:
        """From the rate of change of `q`, as an expression in `c`, `q` and `q_star`."""
        variables = {name: self._variable(name, text) for name in RATE_VARIABLES}
        if isotherm is not None:
            loading = next(iter(isotherm.outputs.values())).declaration.unit
            variables = {name: Variable(name, loading) for name in RATE_VARIABLES}
            variables["c"] = Variable("c", isotherm.independent[0].declaration.unit)
            self._symbols |= {x.declaration.name: x for x in isotherm.parameters}
        text = re.sub(r"^\s*(dq/dt|q_t)\s*=", "", text)
        rate = parse_expression(text, self._lookup(variables), self._curves)
        change = variables["q"] / Parameter("time", "s")
        self._check_units(sympy.Eq(change, rate, evaluate=False), "the rate law")
        return rate

    def check_declarations(self) -> None:
        """Raise `ModelError` for a declared name that no law uses."""
        used = [split_name(name)[0] for name in self._symbols]
        _check_used("units", self._units, [*used, "c", "q"] if used else [])
        _check_used("shared", self._table.texts("shared"), used)

    def _unit(self, name: str) -> str:
        return self._units.get(name, self._hints[name].unit if name in self._hints else "")

    def _variable(self, name: str, text: str) -> sympy.Expr:
        """Solute is counted as the constants count it."""
        units = [self._unit(word) for word in re.findall(r"\w+", text)]
        tables = [self._curves[word] for word in re.findall(r"\w+", text) if word in self._curves]
        units += [x.declaration.unit for f in tables for x in declared_in([f(sympy.Dummy())])]
        bases = set(map(basis_of, units))
        amount = SOLUTE_UNITS[next((x for x in ("substance", "equivalents") if x in bases), "mass")]
        if name == "c":
            return Variable(name, self._units.get("c", f"{amount}/L"), description="concentration")
        return Variable(name, self._units.get("q", f"{amount}/g"), description="loading")

    def _lookup(self, variables: Mapping[str, sympy.Expr]) -> Callable[[str], sympy.Expr]:
        def lookup(word: str) -> sympy.Expr:
            name, component = split_name(word)
            if name in variables:
                return (
                    Variable(word, variables[name].declaration.unit)
                    if component
                    else variables[name]
                )
            if word not in self._symbols:
                domain = self._hints[name].domain if name in self._hints else "positive"
                shared = name in self._table.texts("shared")
                self._symbols[word] = Parameter(
                    word, self._unit(name), domain=domain, shared=shared
                )
            return self._symbols[word]

        return lookup

    def _check_units(self, equation: sympy.Eq, where: str) -> None:
        try:
            dimension_of(equation, where)
        except ModelError as error:
            bare = sorted(str(x) for x in declared_in([equation]) if not x.declaration.unit)
            note = f" These have no unit: {', '.join(bare)}." if bare else ""
            raise ModelError(f"{error}{note} {_UNITS_HINT}") from None
