"""Plug flow on a clock that travels with the liquid.

Without dispersion, each jump in the feed stays a jump all along a bed, and no fixed grid resolves
it. But if the time at each position is counted from when the liquid gets there, the liquid's
balance stores nothing, and the jump is gone: the outlet is that of this simpler problem, delayed
by the time of travel. That is exact if the speed is constant, and all is at rest until the liquid
arrives. Whether both hold is read from the equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.clock import line_of
from eqmodels.solvers.discretisation.constants import Constants
from eqmodels.solvers.discretisation.space import Points
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.solvers.marching.compiled import principal_outputs
from eqmodels.symbolic.balances import Balance, SolvableForm, variables_in
from eqmodels.symbolic.conditions import sloped_variables
from eqmodels.symbolic.structure import free_positions, linear_parts, order_in
from eqmodels.symbolic.symbols import declared_in, kind_of, substitute
from eqmodels.symbolic.traversal import atoms_in

# A value is read so long after the clock of a variable starts, or of the world if that is None.
Reading = tuple[sympy.Expr | None, sympy.Expr]

_WORLD: Reading = (None, sympy.S.Zero)


@dataclass(frozen=True, eq=False)
class Delayed:
    """A form whose principal output is that of another, but earlier by `delay`.

    `rest` is that other with its remaining outputs, which need the same time everywhere.
    """

    form: SolvableForm
    rest: SolvableForm
    delay: Constants
    is_bare: bool  # whether a jump passes some bed unchanged
    feeds: frozenset[str]  # the inputs that act only where the liquid enters


class _NoClock(Exception):
    """The equations mix values that the travelling clock puts at different times."""


@lru_cache(maxsize=64)
def delayed(
    form: SolvableForm, varying: frozenset[str], is_at_rest: bool = False
) -> Delayed | None:
    """None unless the form has plug flow that allows it. The named values vary in time.

    The equations show it if all rests at zero. With `is_at_rest`, the caller vouches that nothing
    leaves its initial state while the `feeds` are zero, as in an ion exchanger that is never empty.
    """
    try:
        with BUILDING:
            return _Clocks(form, varying, is_at_rest).delayed()
    except _NoClock:
        return None


class _Clocks:
    def __init__(self, form: SolvableForm, varying: frozenset[str], is_at_rest: bool) -> None:
        self._form, self._varying, self._is_at_rest = form, varying, is_at_rest
        self._paces: dict[sympy.Symbol, sympy.Expr] = {}  # time per length, along each bed
        self._sources = {}  # the change of each carried balance, without its advection
        self._read: dict[tuple, list[Reading]] = {}  # a mixture repeats its parts many times
        for number, balance in enumerate(form.balances):
            for x in balance.positions:
                if sloped_variables(balance, x) and order_in(balance.change, x) == 1:
                    self._sources[number] = self._carry(balance, x)
        if not self._paces:
            raise _NoClock
        self._check_initial_conditions()
        self._feeds = self._find_feeds()
        if is_at_rest:
            self._varying |= self._feeds
        self._read.clear()  # the paces and what varies are only now complete

    def _initial_condition(self, balance: Balance) -> sympy.Expr:
        return balance.conditions.get((self._form.time, sympy.S.Zero), sympy.S.Zero)

    def _check_initial_conditions(self) -> None:
        """The liquid must start clean. No other start may read it, as it has arrived by then."""
        form = self._form
        for number, balance in enumerate(form.balances):
            start = self._initial_condition(balance)
            if start == 0 or self._paces.keys().isdisjoint(balance.positions):
                continue
            must_vanish = number in self._sources or not self._is_at_rest
            if must_vanish and not _vanishes_at_rest(self._written_out(start)):
                raise _NoClock
            used = set(variables_in([start], form.definitions)) & set(form.unknowns)
            used -= set(variables_in([balance.stored], form.definitions))
            owners = {x.owner for i, x in enumerate(form.balances) if i not in self._sources}
            if any(free_positions(x) and x not in owners for x in used):
                raise _NoClock

    def _find_feeds(self) -> frozenset[str]:
        balances, time = self._form.balances, self._form.time
        inlets = [
            x for i in self._sources for at, x in balances[i].conditions.items() if at[0] != time
        ]
        others = [sympy.Tuple(x.change, x.divisor, self._initial_condition(x)) for x in balances]
        only_there = set(declared_in(inlets)) - set(declared_in(others))
        return frozenset(x.declaration.name for x in only_there if kind_of(x) == "input")

    def _carry(self, balance: Balance, x: sympy.Symbol) -> sympy.Expr:
        if balance.owner is None:
            raise _NoClock
        stored = linear_parts(self._written_out(balance.stored), balance.owner)
        moved = linear_parts(balance.change / balance.divisor, balance.owner.diff(x))
        if not (stored and moved and stored[1] == 0):
            raise _NoClock
        pace = -stored[0] / moved[0]
        if free_positions(pace) or any(self._readings(pace, {})):
            raise _NoClock
        if not _is_zero(self._paces.setdefault(x, pace) - pace):
            raise _NoClock
        return moved[1]

    def _written_out(self, expression: sympy.Expr) -> sympy.Expr:
        definitions = dict(self._form.definitions)
        for _ in definitions:
            before, expression = expression, substitute(expression, definitions)
            if expression == before:
                break
        return expression

    def delayed(self) -> Delayed:
        form = self._form
        outputs = {name: form.outputs[name] for name in principal_outputs(form)}
        starts = self._starts()
        readings = [reading for x in outputs.values() for reading in self._equation(x, {})]
        if any(clock not in starts for clock, _ in readings):
            raise _NoClock
        delays = [starts[clock] + lag for clock, lag in readings]
        if not delays or delays[0] == 0 or not all(_is_zero(x - delays[0]) for x in delays):
            raise _NoClock
        balances = [
            replace(
                balance,
                stored=None,
                owner=None,
                conditions={at: x for at, x in balance.conditions.items() if at[0] != form.time},
            )
            if number in self._sources
            else balance
            for number, balance in enumerate(form.balances)
        ]
        steady = replace(form, balances=tuple(balances), outputs=outputs)
        levels = {x: line_of(x.declaration.name)[0] for x in delays[0].atoms(AppliedUndef)}
        others = {name: x for name, x in form.outputs.items() if name not in outputs}
        rest = replace(form, outputs=others or self._contents())
        delay = Constants([delays[0].xreplace(levels)])
        return Delayed(steady, rest, delay, 0 in self._sources.values(), self._feeds)

    def _contents(self) -> dict[str, sympy.Expr]:
        """What the liquid holds, by which to choose a grid for profiles if no output does."""
        carried = [self._form.balances[number].owner for number in self._sources]
        return {
            f"content[{number}]": sympy.Integral(
                x, *((along, *along.declaration.extent) for along in x.args[1:])
            )
            for number, x in enumerate(carried)
            if x is not None
        }

    def _starts(self) -> dict[sympy.Expr | None, sympy.Expr]:
        """When each clock starts, such that every equation holds at one moment."""
        restless = [] if self._is_at_rest else filter(_cannot_rest, self._form.unknowns)
        waiting = [[(x, sympy.S.Zero), _WORLD] for x in restless]
        at_start = []  # what the initial conditions read beside the states of the bed
        for number, balance in enumerate(self._form.balances):
            terms = sympy.Tuple(self._sources.get(number, balance.change), balance.stored or 0)
            own = [*self._equation(terms, {}), *self._readings(balance.divisor, {})]
            waiting.append(own)
            for (x, point), condition in balance.conditions.items():
                if x == self._form.time and self._is_at_rest:
                    readings = self._readings(condition, {})
                    at_start += [c for c, _ in readings if c is None or not free_positions(c)]
                    continue
                points = {} if x == self._form.time else {x: point}
                # The balance itself reaches to the point of its condition.
                reach = [(clock, lag.xreplace(points)) for clock, lag in own]
                waiting.append([*self._equation(condition, points), *reach])
        starts: dict[sympy.Expr | None, sympy.Expr] = {None: sympy.S.Zero}
        while known := next((e for e in waiting if any(clock in starts for clock, _ in e)), None):
            waiting.remove(known)
            moment = next(starts[clock] + lag for clock, lag in known if clock in starts)
            for clock, lag in known:
                start = starts.setdefault(clock, sympy.expand(moment - lag, deep=False))
                if free_positions(start) or not _is_zero(start + lag - moment):
                    raise _NoClock
        # What only helps to state an initial condition needs no clock, and must have none.
        has_clock = [x in starts for x in self._form.unknowns if x not in at_start]
        if not all(has_clock) or any(x in starts for x in at_start):
            raise _NoClock
        return starts

    def _equation(self, terms: sympy.Basic, points: Points) -> list[Reading]:
        """What does not vanish at rest acts from the start of the world's time."""
        is_at_rest = self._is_at_rest or _vanishes_at_rest(self._written_out(terms))
        return [*self._readings(terms, points), *[_WORLD] * (not is_at_rest)]

    def _readings(self, node: sympy.Basic, points: Points) -> list[Reading]:
        key = node, *points.items()
        if key not in self._read:
            self._read[key] = list(dict.fromkeys(self._find_readings(node, points)))
        return self._read[key]

    def _find_readings(self, node: sympy.Basic, points: Points) -> Iterator[Reading]:
        if node == self._form.time or (kind_of(node) and node.declaration.name in self._varying):
            yield _WORLD
        elif kind_of(node) == "variable":
            variable = node.declaration.symbol()
            at = {x: p.xreplace(points) for x, p in zip(variable.args, node.args, strict=True)}
            if variable in self._form.definitions:
                yield from self._readings(self._form.definitions[variable], at)
            else:
                yield variable, sympy.Add(*(self._paces.get(x, 0) * p for x, p in at.items()))
        elif isinstance(node, sympy.Subs):
            fixed = dict(zip(node.variables, node.point, strict=True))
            yield from self._readings(node.expr, {**points, **fixed})
        elif isinstance(node, sympy.Derivative | sympy.Integral):
            if self._paces.keys() & set(node.variables):
                raise _NoClock
            yield from self._readings(node.args[0], points)
        elif kind_of(node) is None:
            for argument in node.args:
                yield from self._readings(argument, points)


def _is_zero(expression: sympy.Expr) -> bool:
    return expression == 0 or sympy.cancel(expression) == 0


def _cannot_rest(variable: sympy.Expr) -> bool:
    return 0 not in variable.declaration.domain


def _vanishes_at_rest(terms: sympy.Basic) -> bool:
    """Whether they are zero with all variables, whatever the other values."""
    atoms = atoms_in(terms, AppliedUndef, sympy.Derivative, sympy.Subs)
    moving = [x for x in atoms if "variable" in map(kind_of, declared_in([x]))]
    try:
        at_rest = terms.xreplace(dict.fromkeys(moving, sympy.S.Zero))
    except (TypeError, ValueError):  # a comparison with what is then undefined
        return False
    at_rest = at_rest.replace(lambda x: isinstance(x, sympy.Integral), lambda x: x.function)
    return all(x == 0 for x in (at_rest if isinstance(at_rest, sympy.Tuple) else [at_rest]))
