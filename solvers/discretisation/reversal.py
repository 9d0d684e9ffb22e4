"""Equations whose flow can be reversed.

The grid always runs with the flow. To reverse it, the state is turned end for end, and the bed's
properties with it (see `Axis`). That turns every slope round, so this module finds the terms that
belong to the bed and not to the flow. It also lets the flow pass a bed's layers backwards.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, pairwise

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.operation import NEXT_LAYER
from eqmodels.symbolic.structure import free_positions, linear_parts
from eqmodels.symbolic.symbols import Parameter, kind_of, split_name
from eqmodels.symbolic.traversal import cancelled

REVERSED = Parameter("_reversed", domain="[0, 1]")  # 1 while the flow is reversed, or else 0


def diffusive_part(speed: sympy.Expr, conductance: sympy.Expr) -> sympy.Expr:
    """What vanishes from the coefficient of a slope together with diffusion.

    In `D*(c_rr + c_r/r) - (Q/r)*c_r` that is `D/r`, which keeps its sign when the flow turns.
    """
    parameters = sorted((p for p in conductance.free_symbols if kind_of(p) == "parameter"), key=str)
    for count in (1, 2, 3):
        for chosen in combinations(parameters, count):
            zeros = dict.fromkeys(chosen, sympy.S.Zero)
            try:
                is_off, flow = conductance.xreplace(zeros) == 0, speed.xreplace(zeros)
            except (TypeError, ValueError):  # a comparison with what is then undefined
                continue
            if is_off and flow != 0 and not flow.has(sympy.nan, sympy.zoo):
                return speed - flow
    return sympy.S.Zero


@dataclass(frozen=True)
class _Passage:
    """One solute's way through one bed."""

    number: int  # of its balance
    inlet: tuple[sympy.Symbol, sympy.Expr]  # the coordinate and the point
    entering: sympy.Expr
    leaving: sympy.Expr


@lru_cache(maxsize=64)
def with_reversible_series(form: SolvableForm) -> SolvableForm:
    """The form in which reversed flow enters the last of a bed's layers.

    What came after them, such as a tank or the principal output, then takes from the first.
    """
    balances, outputs = list(form.balances), dict(form.outputs)
    principal = split_name(next(iter(outputs)))[0]
    inflows: dict[_Passage, sympy.Expr] = {}
    outflows: dict[sympy.Expr, sympy.Expr] = {}
    for chain in _chains(form):
        first, last = chain[0], chain[-1]
        outflows[last.leaving] = _either(last.leaving, first.leaving)
        inflows |= {bed: after.leaving for bed, after in pairwise(chain)}
        inflows[last] = first.entering.xreplace({last.leaving: first.leaving})  # with any recycle
    if not inflows:
        return form
    inlets = {bed.number: bed for bed in inflows}
    for number, balance in enumerate(balances):
        conditions = {at: each.xreplace(outflows) for at, each in balance.conditions.items()}
        if bed := inlets.get(number):
            # The condition is linear in the value, so a shift of that is a shift of what enters.
            condition, variable = balance.conditions[bed.inlet], bed.leaving.declaration.symbol()
            shift = REVERSED * (inflows[bed] - bed.entering)
            conditions[bed.inlet] = condition - linear_parts(condition, variable)[0] * shift  # type: ignore[index]
        change = balance.change.xreplace(outflows)
        balances[number] = replace(balance, change=change, conditions=conditions)
    for name, output in outputs.items():
        if split_name(name)[0] == principal:
            outputs[name] = output.xreplace(outflows)
    return replace(form, balances=tuple(balances), outputs=outputs)


def _either(forwards: sympy.Expr, backwards: sympy.Expr) -> sympy.Expr:
    return (1 - REVERSED) * forwards + REVERSED * backwards


def _chains(form: SolvableForm) -> list[list[_Passage]]:
    """The runs of two passages or more, in each of which the next is fed by the one before."""
    passages = [p for n, balance in enumerate(form.balances) if (p := _passage(n, balance))]
    following = {p: q for p in passages for q in passages if _goes_on(p, q)}
    chains = []
    for first in passages:
        if first not in following.values():
            chain = [first]
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            chains.append(chain)
    return [chain for chain in chains if len(chain) > 1]


def _goes_on(first: _Passage, second: _Passage) -> bool:
    """Whether the second is the next layer of the first's bed, and not another vessel."""
    before, after = first.inlet[0].declaration, second.inlet[0].declaration
    is_adjacent = after.description == NEXT_LAYER or after.extent[0] == before.extent[1]
    return first != second and second.entering == first.leaving and is_adjacent


def _passage(number: int, balance: Balance) -> _Passage | None:
    if len(balance.positions) != 1:
        return None
    (x,) = balance.positions
    for variable in sloped_variables(balance, x)[:1]:
        for end, other in (x.declaration.extent, x.declaration.extent[::-1]):
            condition = balance.conditions.get((x, end), sympy.S.Zero)
            flat = condition.xreplace({variable.diff(x): sympy.S.Zero})
            if parts := linear_parts(flat, variable):
                entering = -parts[1] / parts[0]
                if free_positions(entering) or not isinstance(entering, AppliedUndef):
                    entering = cancelled(entering)
                if entering != 0:
                    return _Passage(number, (x, end), entering, variable.xreplace({x: other}))
    return None
