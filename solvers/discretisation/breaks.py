"""Reading from the equations where coefficients, sources and conditions break or are narrow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from eqmodels.solvers.discretisation.clock import SEGMENT_START, line_of
from eqmodels.solvers.discretisation.curves import SAME_PLACE, Curve, TooIntricate, is_linear
from eqmodels.solvers.discretisation.switches import (
    JUMPS,
    SAWS,
    STAIRS,
    has_variables,
    impulses,
    thresholds,
)
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.errors import SolveError
from eqmodels.symbolic.printing import text
from eqmodels.symbolic.symbols import is_time, kind_of, substitute

MOST_PIECES = 200  # along a position
_MOST_RESTARTS = 20_000  # for the narrow features of one formula in time

Points = Mapping[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Break:
    """A place along a coordinate, in SI, and its derivative by each value that moves it."""

    place: float
    movement: Mapping[str, float]
    is_cut: bool = False  # whether it only parts a narrow smooth feature


@dataclass(frozen=True)
class Shape:
    """A smooth function that may be narrow. It is so near a zero or turn of one of its `parts`."""

    curve: Curve
    parts: list[Curve]

    @classmethod
    def of(cls, node: sympy.Expr, x: sympy.Symbol) -> "Shape":
        """For a function along `x`."""
        parts = {argument for each in node.atoms(sympy.Function) for argument in each.args}
        parts |= {power.base for power in node.atoms(sympy.Pow)}
        usable = [part for part in parts if isinstance(part, sympy.Expr) and part.has(x)]
        return cls(Curve(node, x), [Curve(part, x) for part in sorted(usable, key=str)])

    def cuts(self, edges: list[float], values: Mapping[str, float], most: int) -> list[float]:
        """Further edges, between those at which it may break."""
        found = [part.landmarks(edges[0], edges[-1], edges, values) for part in self.parts]
        centres = np.concatenate([np.empty(0), *(places for pair in found for places in pair)])
        cuts = []
        for start, end in pairwise(edges):
            if end - start > 1e3 * SAME_PLACE * (edges[-1] - edges[0]):
                cuts += self.curve.cuts(start, end, centres, values, most)
        return cuts


@dataclass(eq=False)
class Along:
    """What was read along one coordinate. Inner switches come before those that contain them."""

    x: sympy.Symbol
    switches: dict[sympy.Expr, Curve] = field(default_factory=dict)  # each is zero at a break
    shapes: dict[sympy.Expr, Shape] = field(default_factory=dict)
    points: list[sympy.Expr] = field(default_factory=list)  # of values, and limits of integrals
    has_limits: bool = False  # whether an integral covers a part only

    @property
    def names(self) -> list[str]:
        """Of the values that decide where the breaks are."""
        curves = [*self.switches.values(), *(shape.curve for shape in self.shapes.values())]
        return sorted({name for curve in curves for name in curve.names})

    def locate(self, start: float, end: float, values: Mapping[str, float]) -> list[Break]:
        """The breaks from `start` to `end`, both included, in order."""
        return _locate(self, start, end, tuple((name, values[name]) for name in self.names))


@lru_cache(maxsize=512)  # a refinement solves many times with the same values
def _locate(
    along: Along, start: float, end: float, pairs: tuple[tuple[str, float], ...]
) -> list[Break]:
    values, found = dict(pairs), list[Break]()
    most = _MOST_RESTARTS if is_time(along.x) else MOST_PIECES
    culprit = None
    try:
        for culprit, curve in along.switches.items():  # noqa: B007
            zeros, _ = curve.landmarks(start, end, (each.place for each in found), values)
            found += [Break(float(zero), curve.movement(zero, values)) for zero in zeros]
        for culprit, shape in along.shapes.items():  # noqa: B007
            edges = sorted({start, end, *(each.place for each in found)})
            found += [Break(cut, {}, is_cut=True) for cut in shape.cuts(edges, values, most)]
    except TooIntricate:
        raise SolveError(
            f"{text(culprit)} changes too often along {along.x} to be followed. Check its values "
            "and their units, or replace it by its mean."
        ) from None
    return sorted(found, key=lambda each: each.place)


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


def _coordinates(expression: sympy.Basic) -> list[sympy.Symbol]:
    return sorted((x for x in expression.free_symbols if kind_of(x) == "coordinate"), key=str)
