"""Reading from the equations where coefficients, sources and conditions break or are narrow."""

from collections.abc import Mapping
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.clock import SEGMENT_START, line_of
from eqmodels.solvers.discretisation.curves import Curve, is_linear
from eqmodels.solvers.discretisation.locating import Along, Shape
from eqmodels.solvers.discretisation.switches import (
    JUMPS,
    SAWS,
    STAIRS,
    has_variables,
    impulses,
    thresholds,
)
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time, kind_of, substitute
from eqmodels.symbolic.traversal import atoms_in, free_symbols_in, replaced

Points = Mapping[sympy.Symbol, sympy.Expr]


class Breaks:
    """All that breaks in a form. The inputs and parameters named `ramped` follow a series.

    What depends on two coordinates at once has no fixed place. Those switches are `unplaced`,
    and those smooth functions `drifting`, each with a position along which it may be narrow.
    """

    def __init__(self, form: SolvableForm, ramped: frozenset[str]) -> None:
        self.form, self._ramped = form, ramped
        self._seen: set[tuple] = set()
        self.along: dict[sympy.Symbol, Along] = {}
        self.unplaced: list[sympy.Basic] = []
        self.drifting: dict[tuple[sympy.Expr, sympy.Symbol], Shape] = {}
        for balance in form.balances:
            for expression in (balance.change, balance.stored, balance.divisor):
                self._read(expression or sympy.S.Zero, {})
            for (x, point), condition in balance.conditions.items():
                self._read(condition, {x: point})
        for expression in (*form.definitions.values(), *form.outputs.values()):
            self._read(expression, {})

    def _of(self, x: sympy.Symbol) -> Along:
        return self.along.setdefault(x, Along(x))

    def _read(self, node: sympy.Basic, points: Points, in_shape: bool = False) -> None:
        key = (node, tuple(points.items()), in_shape)
        if node.is_Atom or key in self._seen:
            return
        self._seen.add(key)
        if isinstance(node, AppliedUndef):
            self._read_variable(node, points)
            return
        if isinstance(node, sympy.Subs | sympy.Derivative) and node in impulses(node):
            return
        if isinstance(node, sympy.Subs):
            fixed = dict(zip(node.variables, node.point, strict=True))
            self._note_points(fixed)
            self._read(node.expr, {**points, **fixed})
            return
        if isinstance(node, sympy.Integral):
            self._read_integral(node, points)
            return
        own = thresholds(node)
        is_shape = not (own or in_shape) and self._read_shape(node, points)
        for argument in node.args:
            self._read(argument, points, in_shape or is_shape)
        for threshold in own:
            self._read_switch(node, self.given(threshold, points))
            for trial in _at_trial_state(threshold, points):
                self._read_switch(node, self.given(trial, points))
        if not own and (node.is_Pow or isinstance(node, sympy.Function)):
            for trial in _at_trial_state(node, points):
                self._read(trial, points)

    def _read_variable(self, node: sympy.Expr, points: Points) -> None:
        variable = node.declaration.symbol()
        fixed = {x: at for x, at in zip(variable.args, node.args, strict=True) if x != at}
        self._note_points(fixed)
        if variable in self.form.definitions and (points or fixed):
            self._read(self.form.definitions[variable], {**points, **fixed})

    def _read_integral(self, node: sympy.Integral, points: Points) -> None:
        for x, *limits in node.limits:
            if kind_of(x) == "coordinate" and limits and not is_time(x):
                for limit in limits:
                    self._note_points({x: limit})
                if tuple(limits) != x.declaration.extent:
                    self._of(x).has_limits = True
        self._read(node.function, {x: p for x, p in points.items() if x not in node.variables})

    def _note_points(self, fixed: Points) -> None:
        for x, point in fixed.items():
            ends = x.declaration.extent if kind_of(x) else None
            if ends and (_coordinates(point) or point.has(AppliedUndef)):
                raise ModelError(
                    f"The point {x} = {text(point)} must follow from parameters alone. For an "
                    f"integral up to {x}, add a variable whose slope along {x} is the integrand."
                )
            if ends and point not in ends and point not in self._of(x).points:
                self._of(x).points.append(point)

    def given(self, expression: sympy.Expr, points: Points) -> sympy.Expr:
        """With definitions written out, coordinates at their points, and series as lines."""
        for _ in self.form.definitions:
            if not expression.has(*(x.func for x in self.form.definitions)):
                break
            expression = substitute(expression, dict(self.form.definitions))
        if has_variables(expression):
            return expression
        lines = {}
        for atom in expression.atoms(AppliedUndef, sympy.Symbol):
            if kind_of(atom) == "input" or getattr(atom, "name", None) in self._ramped:
                level, slope = line_of(atom.declaration.name)
                since = points.get(self.form.time, self.form.time) - SEGMENT_START
                lines[atom] = level + slope * since if level.name in self._ramped else level
        return expression.xreplace({**lines, **points})

    def _read_switch(self, node: sympy.Basic, threshold: sympy.Expr) -> None:
        coordinates = _coordinates(threshold)
        if has_variables(threshold):  # a switch on a variable is smoothed, but a staircase is not
            is_unplaced = isinstance(node, (*STAIRS, *SAWS))
        else:
            is_unplaced = len(coordinates) > 1
            if len(coordinates) == 1 and threshold not in self._of(coordinates[0]).switches:
                self._of(coordinates[0]).switches[threshold] = Curve(threshold, coordinates[0])
        if is_unplaced and node not in self.unplaced:
            self.unplaced.append(node)

    def _read_shape(self, node: sympy.Basic, points: Points) -> bool:
        """Note a smooth function of coordinates, and say whether that covers its insides."""
        is_function = isinstance(node, sympy.Function) and not isinstance(node, _NEVER_NARROW)
        if not (is_function or node.is_Pow) or not (_coordinates(node) or self._ramped):
            return False
        if isinstance(node, sympy.exp) and node.args[0].is_Add:  # a product in disguise
            groups: dict[tuple, sympy.Expr] = {}
            for term in node.args[0].args:
                if not has_variables(term) and (key := tuple(_coordinates(term))):
                    groups[key] = groups.get(key, 0) + term
            if len(groups) > 1 or (groups and has_variables(node)):
                for exponent in groups.values():
                    self._read_shape(sympy.exp(exponent), points)
                return False
        if has_variables(node) or node.has(sympy.Integral, sympy.Derivative, sympy.DiracDelta):
            return False
        given = self.given(node, points)
        coordinates = _coordinates(given)
        if node.is_Pow and not _coordinates(node.exp):
            base = self.given(node.base, points)
            if all(is_linear(base, x) for x in coordinates):  # like 1/r, which every node sees
                return False
        for x in coordinates:
            if len(coordinates) == 1 and given not in self._of(x).shapes:
                self._of(x).shapes[given] = Shape.of(given, x)
            elif len(coordinates) > 1 and not is_time(x):
                self.drifting[given, x] = Shape.of(given, x)
        return len(coordinates) < 2  # otherwise its parts may have places of their own


# Every node sees these, or they are read branch by branch.
_NEVER_NARROW = (sympy.sin, sympy.cos, sympy.log, sympy.Piecewise, sympy.DiracDelta, *JUMPS)


def _at_trial_state(node: sympy.Expr, points: Points) -> list[sympy.Expr]:
    """What mixes variables with one coordinate, as it is with them at 0, or else at 1.

    So a band like `exp(-(z - a)**2 / (w**2 + c))` gets its edges. A needless edge does no harm.
    """
    if isinstance(node, sympy.Piecewise) or not _has_bare_coordinate(node):
        return []
    parts = atoms_in(node, AppliedUndef, sympy.Derivative, sympy.Subs, sympy.Integral)
    state = [part for part in parts if has_variables(part)]
    for value in (sympy.S.Zero, sympy.S.One) if state else ():
        try:
            trial = replaced(node, dict.fromkeys(state, value))
        except (TypeError, ValueError):  # a comparison with what is then undefined
            continue
        is_finite = not trial.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)
        if is_finite and len(set(_coordinates(trial)) - points.keys()) == 1:
            return [trial]
    return []


@lru_cache(maxsize=4096)
def _has_bare_coordinate(node: sympy.Basic) -> bool:
    """Whether a coordinate stands anywhere but in a variable or an input."""
    if isinstance(node, AppliedUndef | sympy.Derivative | sympy.Subs | sympy.Integral):
        return False
    return kind_of(node) == "coordinate" or any(map(_has_bare_coordinate, node.args))


def _coordinates(expression: sympy.Basic) -> list[sympy.Symbol]:
    return sorted((x for x in free_symbols_in(expression) if kind_of(x) == "coordinate"), key=str)
