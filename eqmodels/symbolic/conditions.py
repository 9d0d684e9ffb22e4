"""Giving each balance the initial and boundary conditions that its derivatives need."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.balances import Balance, SolvableForm, variables_in
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.structure import free_positions, match, order_in
from eqmodels.symbolic.symbols import is_time, kind_of
from eqmodels.symbolic.traversal import atoms_in


def assign_conditions(form: SolvableForm) -> SolvableForm:
    """The form with conditions and owners on its balances; `ModelError` if they do not match."""
    stored = [_stored_unknowns(form, balance) for balance in form.balances]
    owners = match(stored)
    for row, balance in enumerate(form.balances):
        if balance.stored is not None and row not in owners:
            names = ", ".join(x.declaration.name for x in variables_in([balance.stored], {}))
            raise ModelError(
                f"The time derivatives in {balance.label!r} are already determined by other "
                f"equations, which fix {names}. Differentiate or subtract those, so that it "
                "becomes algebraic."
            )
    balances = [replace(x, owner=owners.get(row)) for row, x in enumerate(form.balances)]
    positions = {x for balance in balances for x in balance.positions}
    for x in positions:
        for row, variable in _transported(balances, x, form.unknowns).items():
            transported = {**balances[row].transported, x: variable}
            balances[row] = replace(balances[row], transported=transported)
    form = replace(form, balances=tuple(balances))
    ties = _ties(form)
    assigned: list[dict] = [{} for _ in balances]
    positions |= {condition.coordinate for condition, _ in form.conditions} - {form.time}
    for x in [*sorted(positions, key=str), form.time]:
        for row, point, expression in _matched(form, x, ties):
            assigned[row][x, point] = expression
    balances = [replace(x, conditions=own) for x, own in zip(balances, assigned, strict=True)]
    return replace(form, balances=tuple(balances))


def _stored_unknowns(form: SolvableForm, balance: Balance) -> list[sympy.Expr]:
    used = [] if balance.stored is None else variables_in([balance.stored], form.definitions)
    unknowns = set(form.unknowns)
    own = [x for x in used if x in unknowns and free_positions(x) == balance.positions]
    return sorted(own, key=lambda x: not balance.change.has(x))


def sloped_variables(balance: Balance, x: sympy.Symbol) -> list[sympy.Expr]:
    """The variables that a balance differentiates along `x`.

    The one that it transports is first, and then come those of higher order.
    """
    orders = _orders(balance, x)
    own = balance.transported.get(x)
    return sorted(orders, key=lambda v: (v != own, -orders[v], str(v)))


def _orders(balance: Balance, x: sympy.Symbol) -> dict[sympy.Expr, int]:
    """The highest derivative along `x` of each variable that has one."""
    orders: dict[sympy.Expr, int] = {}
    for slope in atoms_in(balance.change, sympy.Derivative) if x in balance.positions else ():
        if kind_of(slope.expr) == "variable" and x in slope.variables:
            orders[slope.expr] = max(order_in(slope, x), orders.get(slope.expr, 0))
    return orders


def _transported(
    balances: list[Balance], x: sympy.Symbol, unknowns: Sequence[sympy.Expr]
) -> dict[int, sympy.Expr]:
    """For each balance with slopes along `x`, a variable of its highest order that is its own.

    In a gas bed all balances hold the slopes of pressure and velocity. Only once each of the
    others has its variable is it clear that the total balance is the one for the velocity.
    """
    stored, free, highest = [], [], []
    for balance in balances:
        orders = _orders(balance, x)
        top = sorted((v for v in orders if orders[v] == max(orders.values())), key=str)
        own = [v for v in top if balance.stored is not None and balance.stored.has(v)]
        stored.append(sorted(own, key=lambda v: v != balance.owner))
        free.append([v for v in top if v in unknowns])
        highest.append(top)
    return _match_in_tiers([stored, free, highest], sum(map(bool, highest)))


def _match_in_tiers(tiers: Sequence[Sequence[list[Any]]], wanted: int) -> dict[int, Any]:
    """A match from the first tiers of candidates that serve so many rows, or else from all.

    A row that has found a candidate keeps one, so those left over had the poorest claim.
    """
    options: list[list[Any]] = [[] for _ in tiers[0]]
    matched: dict[int, Any] = {}
    for tier in tiers:
        options = [[*old, *new] for old, new in zip(options, tier, strict=True)]
        matched = match(options, matched)
        if len(matched) == wanted:
            break
    return matched


def _need(form: SolvableForm, balance: Balance, x: sympy.Symbol) -> tuple[int, list[sympy.Expr]]:
    """How many conditions on `x` a balance needs, and the variables that they concern."""
    if is_time(x):
        own = sorted(_stored_unknowns(form, balance), key=lambda v: v != balance.owner)
        return int(bool(own)), own
    variables = sloped_variables(balance, x)
    order = order_in(balance.change, x) if variables else 0
    if order > 2:
        raise ModelError(
            f"{balance.label!r} has a derivative of order {order} along {x}. Introduce a variable "
            "for the second derivative."
        )
    return order, variables


def _ties(form: SolvableForm) -> dict[sympy.Expr, set[sympy.Expr]]:
    """For each variable, those at its place that definitions and algebraic equations tie to it."""
    ties = [[x, value] for x, value in form.definitions.items()]
    ties += [[balance.change] for balance in form.balances if balance.stored is None]
    groups: dict[sympy.Expr, set[sympy.Expr]] = {}
    for tie in ties:
        by_place: dict[tuple, set[sympy.Expr]] = {}
        for x in variables_in(tie, {}):
            by_place.setdefault(x.args, set()).update(groups.get(x, {x}))
        groups |= {x: group for group in by_place.values() for x in group}
    return groups


def _matched(
    form: SolvableForm, x: sympy.Symbol, ties: dict[sympy.Expr, set[sympy.Expr]]
) -> list[tuple[int, sympy.Expr, sympy.Expr]]:
    conditions = [pair for pair in form.conditions if pair[0].coordinate == x]
    ends = x.declaration.extent or (sympy.S.Zero,)
    needs = []
    for row, balance in enumerate(form.balances):
        order, variables = _need(form, balance, x)
        places = [ends] if order == 1 else [(end,) for end in ends[:order]]
        needs += [(row, variables, place) for place in places]

    held = [atoms_in(expression, AppliedUndef, sympy.Derivative) for _, expression in conditions]
    is_sloped = [any(x in d.variables for d in each if d.is_Derivative) for each in held]

    def fitting(variables: list[sympy.Expr], place: tuple[sympy.Expr, ...]) -> list[list[int]]:
        """The conditions that could serve, from those that fit best."""
        here = [i for i, (written, _) in enumerate(conditions) if written.point in place]
        values = [i for i in here if not is_sloped[i]]
        # Only a balance of second order, which has a condition at each end, can use a slope.
        slopes = [sympy.Derivative(v, x) for v in variables if len(place) == 1]
        tied = {other for v in variables for other in ties.get(v, ())}
        return [
            [i for i in values if {v for v in held[i] if kind_of(v) != "input"} == {variables[0]}],
            [i for i in here if held[i] & {*slopes[:1]}],
            [i for i in values if variables[0] in held[i]],
            [i for i in here if held[i] & {*slopes}],
            [i for i in here if held[i] & {*variables}],
            [i for i in here if held[i] & tied],
        ]

    tiers = zip(*(fitting(variables, place) for _, variables, place in needs), strict=True)
    matched = _match_in_tiers(list(tiers), len(needs)) if needs else {}
    for index, (row, variables, place) in enumerate(needs):
        if index not in matched:
            name = variables[0].declaration.name
            kind = "an initial" if is_time(x) else "a boundary"
            raise ModelError(
                f"{form.balances[row].label!r} needs {kind} condition for {name} at "
                f"{x} = {place[0]}. Add one like eq.at({x}, {place[0]}, Eq({name}, ...))."
            )
    for index, (written, expression) in enumerate(conditions):
        if index not in matched.values() and expression != 0:
            raise ModelError(
                f"The condition {written} is surplus: the equations and the other conditions "
                "already settle it. Remove it."
            )
    return [
        (needs[need][0], conditions[i][0].point, conditions[i][1]) for need, i in matched.items()
    ]
