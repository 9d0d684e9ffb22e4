"""Telling a temperature from a difference of temperatures.

10 degC is 283.15 K as a temperature and 10 K as a step. A value on such a scale is read as a
temperature, so the equations must not use it as a step.
"""

import itertools
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import sympy
from sympy.core.relational import Relational

from eqmodels.symbolic.equation_set import EquationSet
from eqmodels.symbolic.errors import ModelWarning, UnitError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import declared_in, kind_of
from eqmodels.symbolic.units import TEMPERATURE, parse_unit

_FIX = (
    "Write a difference in K or delta_degC, in its declaration and its value; write a temperature "
    "in K to say that it is one."
)
Terms = dict[sympy.Expr, sympy.Expr]  # temperatures in a sum, with their numeric factors


def is_temperature(atom: sympy.Basic) -> bool:
    """Whether this is a symbol that may be a temperature, not being declared as a difference."""
    if kind_of(atom) is None:
        return False
    unit = parse_unit(atom.declaration.unit)
    return unit.dimension == TEMPERATURE and not unit.is_difference


def is_difference(expression: sympy.Expr) -> bool:
    """Whether the temperatures in a sum cancel, as in `T - T0`."""
    terms = _terms(expression)
    return bool(terms) and sum(terms.values()) == 0


def grows_with_a_difference(node: sympy.Basic, definitions: Mapping[Any, sympy.Expr]) -> bool:
    """Whether a varying difference of temperatures is a factor of some term, as in `h*(T - T0)`."""
    if node in definitions:
        return grows_with_a_difference(definitions[node], definitions)
    if node.is_Add:
        found = [[x for x in _factors(term) if is_temperature(x)] for term in node.args]
        varies = any(kind_of(x) == "variable" for each in found for x in each)
        if varies and sum(map(bool, found)) > 1:
            return True
    parts = node.args if node.is_Add else [x for x in _factors(node) if x != node]
    return any(grows_with_a_difference(part, definitions) for part in parts)


def _factors(term: sympy.Basic) -> Iterator[sympy.Basic]:
    """Also those under an integral."""
    for factor in sympy.Mul.make_args(term):
        yield from _factors(factor.function) if isinstance(factor, sympy.Integral) else [factor]


def check_temperatures(model: EquationSet, units: Mapping[str, str]) -> None:
    """Refuse, or warn of, each use of a value in degC that may be meant as a difference.

    `units` has the unit in which each value is given.
    """
    on_a_scale = frozenset(
        x.declaration.name
        for x in model.symbols
        if parse_unit(units.get(x.declaration.name, x.declaration.unit)).offset
        if is_temperature(x)
    )
    for name in _doubtful(model, on_a_scale) if on_a_scale else ():
        warnings.warn(
            f"{name} is taken as a temperature, so that 10 degC is 283.15 K. {_FIX}",
            ModelWarning,
            stacklevel=4,
        )


@lru_cache(maxsize=64)
def _doubtful(model: EquationSet, on_a_scale: frozenset[str]) -> tuple[str, ...]:
    """The names that are used alone, with nothing to show what they are."""
    conditions = [condition.equation for condition in model.conditions]
    expressions = [*model.equations, *conditions, *model.outputs.values()]
    settled = {name for name in on_a_scale if name.split("[")[0].endswith("temperature")}
    settled |= {x.declaration.name for x in model.symbols if kind_of(x) == "variable"}
    for expression in expressions:
        _check_sums(expression, on_a_scale)
        for node in sympy.preorder_traversal(expression):
            settled.update(x.declaration.name for x in _shown_to_be_temperatures(node))
    doubtful = []
    for expression in expressions:
        for atom in declared_in([expression]):
            name = atom.declaration.name
            if name not in on_a_scale or name in settled or atom == expression:
                continue
            if _has_differences(expression):
                raise UnitError(
                    f"In {text(expression)}, {name} stands alone beside a difference of "
                    f"temperatures, so 10 degC could mean 10 K or 283.15 K. {_FIX}"
                )
            doubtful.append(name)
    return tuple(dict.fromkeys(doubtful))


def _terms(node: sympy.Basic) -> Terms:
    terms: Terms = {}
    sides = zip(node.args, (1, -1), strict=True) if isinstance(node, Relational) else [(node, 1)]
    for side, sign in sides:
        for term in sympy.Add.make_args(side) if isinstance(side, sympy.Expr) else ():
            factor, rest = term.as_coeff_Mul()
            if is_temperature(rest):
                terms[rest] = terms.get(rest, 0) + sign * factor
    return terms


def _check_sums(node: sympy.Basic, on_a_scale: frozenset[str], factor: sympy.Expr = 1) -> None:
    """Temperatures may be subtracted or averaged. Any other sum depends on the scale's zero."""
    is_sum = node.is_Add or isinstance(node, Relational)
    terms = _terms(node) if is_sum else {}
    certain = [k for x, k in terms.items() if x.declaration.name in on_a_scale]
    if len(certain) > 1:
        # A value in kelvin may be either, so it is given the benefit of the doubt.
        in_kelvin = [(0, k) for x, k in terms.items() if x.declaration.name not in on_a_scale]
        readings = ([*certain, *filter(None, some)] for some in itertools.product(*in_kelvin[:8]))
        means = (1, 1 / abs(factor)) if node.is_Add else ()
        if not any(_is_meaningful(weights, means) for weights in readings):
            names = ", ".join(sorted(n for x in terms if (n := x.declaration.name) in on_a_scale))
            raise UnitError(
                f"In {text(node)}, {names} cannot all be temperatures: the result would depend on "
                f"where the scale has its zero. {_FIX}"
            )
    parts = node.args
    if terms and isinstance(node, Relational):  # its sides were just checked together
        parts = tuple(term for side in node.args for term in sympy.Add.make_args(side))
    for part in parts:
        _check_sums(part, on_a_scale, node.as_coeff_Mul()[0] if node.is_Mul else 1)


def _is_meaningful(weights: list[sympy.Expr], means: tuple[sympy.Expr, ...]) -> bool:
    """Whether temperatures so weighted cancel, or have one sign and add up to one of `means`."""
    allowed = (0, *means) if len({k > 0 for k in weights}) == 1 else (0,)
    return any(abs(abs(sum(weights)) - goal) < 1e-9 for goal in allowed)


def _shown_to_be_temperatures(node: sympy.Basic) -> Iterator[sympy.Expr]:
    """Those in `T - T0`, in `1/T - 1/T0`, in `T/T0` for a variable, and beside the gas constant."""
    if node.is_Add or isinstance(node, Relational):
        terms = [term for side in node.args for term in sympy.Add.make_args(side)]
        bases = [term.as_coeff_Mul()[1].as_base_exp()[0] for term in terms]
        if len(bases) > 1:
            yield from filter(is_temperature, bases)
    elif node.is_Mul:
        bases = [x for factor in node.args if kind_of(x := factor.as_base_exp()[0])]
        for other in bases:
            dimension = parse_unit(other.declaration.unit).dimension
            is_gas_constant = "substance" in dimension and "temperature" in dimension
            if is_gas_constant or (is_temperature(other) and kind_of(other) == "variable"):
                yield from filter(is_temperature, bases)


def _has_differences(expression: sympy.Basic) -> bool:
    slopes = [slope.expr for slope in expression.atoms(sympy.Derivative)]
    return any(map(is_temperature, slopes)) or any(map(is_difference, expression.atoms(sympy.Add)))
