"""Advection at given values: which way it runs, and whether dispersion damps it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy

from eqmodels.solvers.discretisation.fluxes import balance_transport, conservative, curvature_of
from eqmodels.solvers.discretisation.switches import has_variables
from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.quick_values import names_in, quick_value
from eqmodels.symbolic.structure import free_positions, linear_parts
from eqmodels.symbolic.symbols import declared_in

_STRONG_FLOW = 1  # a Peclet number above which the flow holds back what diffuses against it


def undamped_transport(form: SolvableForm, x: sympy.Symbol, values: Mapping[str, float]) -> str:
    """Whether something moves along `x` without dispersion at these values, and so can jump.

    The answer is "pure" if its balance has no source either, so that fronts are shocks; "with
    sources" if it has; and otherwise empty.
    """
    kinds = [""]
    for conductances, is_pure in _advection(form, x):
        zeros = {p: 0 for k in conductances for p in k.free_symbols if values.get(p.name) == 0}
        if all(k.xreplace(zeros) == 0 for k in conductances):
            kinds.append("pure" if is_pure else "with sources")
    return "pure" if "pure" in kinds else kinds[-1]


@lru_cache(maxsize=64)
def _advection(form: SolvableForm, x: sympy.Symbol) -> list[tuple[list[sympy.Expr], bool]]:
    found = []
    for balance in form.balances if curvature_of(form, x) is None else ():
        transport = balance_transport(balance, x, 0)
        slopes = {v.diff(x): sympy.S.Zero for v in sloped_variables(balance, x)}
        if transport.rest.has(*slopes):
            is_pure = transport.rest.xreplace(slopes) == 0
            found.append((list(transport.conductances.values()), is_pure))
    return found


@dataclass(frozen=True)
class _Inlet:
    """The end of a position at which a balance is fed."""

    label: str
    x: sympy.Symbol
    end: sympy.Expr
    speed: sympy.Expr  # inwards
    mixing: sympy.Expr | None  # the dispersion over the extent, if the balance is of second order

    def complaint(self) -> str:
        return (
            f"In {self.label!r} the flow leaves at {self.x} = {self.end}, where its condition is. "
            "Check the sign of the advection term, or give the condition at the other end."
        )


def check_inflows(form: SolvableForm, values: Mapping[str, float]) -> None:
    """Raise `ModelError` where the only condition along a position is at the outflow."""
    for inlet in doubtful_inlets(form):
        if inlet.mixing is None and _is_negative(inlet.speed, values):
            raise ModelError(inlet.complaint())


def fed_against_the_flow(form: SolvableForm, values: Mapping[str, float]) -> Iterator[str]:
    """A warning for each dispersed flow that is fed where it leaves. That can be meant."""
    for inlet in doubtful_inlets(form):
        if inlet.mixing is None:
            continue
        if _is_negative(inlet.speed + _STRONG_FLOW * inlet.mixing, values):
            yield f"{inlet.complaint()} As it is, solute enters only by dispersion."


def _is_negative(expression: sympy.Expr, values: Mapping[str, float]) -> bool:
    if names_in(expression) <= values.keys():
        return quick_value(expression, values) < 0
    # It varies in the bed, but may still have one sign throughout.
    known = [x for x in declared_in([expression]) if x.declaration.name in values]
    numbers = {x: sympy.Float(values[x.declaration.name]) for x in known}
    return bool(expression.xreplace(numbers).is_negative)


@lru_cache(maxsize=64)
def doubtful_inlets(form: SolvableForm) -> list[_Inlet]:
    """The inlets at which the sign of the speed depends on the values, or is wrong."""
    found = []
    for balance in form.balances:
        for x in balance.positions:
            inlet = _inlet(balance, x) if balance.owner is not None else None
            if inlet and not inlet.speed.is_nonnegative and curvature_of(form, x) is None:
                found.append(inlet)
    return found


def _inlet(balance: Balance, x: sympy.Symbol) -> _Inlet | None:
    """None unless just one end has a condition on the value, and the values give the speed."""
    fed = []
    for (coordinate, end), condition in balance.conditions.items():
        flat = condition.xreplace(dict.fromkeys(condition.atoms(sympy.Derivative), sympy.S.Zero))
        if coordinate == x and flat != 0:
            fed.append(end)
    if len(fed) != 1:
        return None
    transport, divisor = balance_transport(balance, x, 0), conservative(balance)[1]
    parts = linear_parts(transport.rest, sympy.diff(balance.owner, x))
    if parts is None:
        return None
    if has_variables(sympy.Tuple(parts[0], divisor, transport.conductances.get(balance.owner, 0))):
        return None
    start, end = x.declaration.extent
    inward = -1 if fed[0] == start else 1
    conductance = transport.conductances.get(balance.owner)
    if conductance is not None:  # its sign is that of the divisor
        divisor = sympy.S.One if conductance.is_nonnegative else sympy.sign(conductance)
    speed = (inward * parts[0] / divisor).xreplace({x: fed[0]})
    mixing = (
        None
        if conductance is None
        else (conductance / divisor / (end - start)).xreplace({x: fed[0]})
    )
    both = sympy.Tuple(speed, mixing or 0)
    if has_variables(both) or free_positions(both):
        return None
    return _Inlet(balance.label, x, fed[0], speed, mixing)
