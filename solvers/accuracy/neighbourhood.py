"""The values for which a resolution serves, around those for which it was verified.

A grid's error depends on groups such as the Peclet number, so the changes of all values add up. A
value counts for more if the equations are steep in it, as Arrhenius's law is in the temperature.
"""

import math
from functools import cached_property, lru_cache

import casadi
import numpy as np
import sympy

from eqmodels.solvers.accuracy.pointwise import Pointwise
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interrupts import interruptible
from eqmodels.solvers.integrators.portable.functions import BUILDING
from eqmodels.solvers.marching.scheduled import ScheduledModel, Values
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.positivity import is_logarithm
from eqmodels.symbolic.symbols import declared_in, kind_of, split_name
from eqmodels.symbolic.traversal import atoms_in, free_symbols_in
from eqmodels.symbolic.units import parse_unit

_NEARBY = 0.1  # the largest share by which any one value may change
# The weighted changes may add up to this much, which the margins of the error estimate cover. Where
# that estimate is below the accuracy they may go further, as if it grew with this power of them.
_REACH, _POWER = 0.12, 6
_MOST_HEADROOM = 2  # a still smaller estimate may be luck, as with a front between output times
_WEIGHT_OF_A_LENGTH = 2  # diffusion goes with its square
_MOST_WEIGHT = 1e3


class Neighbourhood:
    """Around `values`, in SI, at which the `resolution` was verified."""

    def __init__(
        self, problem: ScheduledModel, values: Values, resolution: Resolution, accuracy: float
    ) -> None:
        self.values, self.resolution, self._problem = values, resolution, problem
        headroom = accuracy / max(resolution.error, accuracy / _MOST_HEADROOM)
        self._reach = _REACH + math.log(headroom) / _POWER

    def is_near(self, values: Values) -> bool:
        """Whether the resolution is a good start in the search for that of these values."""
        return all(share <= _NEARBY for share in self._changes(values).values())

    def covers(self, values: Values) -> bool:
        """Whether the resolution can be trusted at these values."""
        by_kind: dict[str, float] = {}  # each component has groups of its own
        for name, share in self._changes(values).items():
            if share > _NEARBY:
                return False
            kind = split_name(name)[0]
            by_kind[kind] = max(by_kind.get(kind, 0.0), share * self._weights[name])
        return sum(by_kind.values()) <= self._reach

    def _changes(self, values: Values) -> dict[str, float]:
        """For each value that differs, by what share."""
        changes = {}
        for name, value in values.items() - self.values.items():
            size = self._sizes[name]
            changes[name] = abs(value - self.values[name]) / size if size else math.inf
        return changes

    @cached_property
    def _sizes(self) -> dict[str, float]:
        """Each value's size, or its distance from its upper limit, as for a porosity near 1."""
        sizes = {}
        for name, value in self.values.items():
            declared = self._problem.model[name].declaration
            room = declared.domain.upper * parse_unit(declared.unit).scale - value
            sizes[name] = min(abs(value), room) or abs(value)
        return sizes

    @cached_property
    def _weights(self) -> dict[str, float]:
        """For each value, the highest power with which the equations follow it, and at least 1."""
        problem, weights = self._problem, dict.fromkeys(self.values, 1.0)
        for x in problem.positions:
            for atom in declared_in(x.declaration.extent):
                weights[atom.declaration.name] = _WEIGHT_OF_A_LENGTH
        with BUILDING, interruptible():
            powers = _steepness(problem.form).powers(self.resolution.scales, self.values)
        for atom, power in powers.items():
            for name in self._setting(atom) if power > 1 else ():
                # A change is a share of the size, which may be less than the value.
                share = self._sizes[name] / abs(self.values[name] or 1)
                weights[name] = max(weights[name], min(power * share, _MOST_WEIGHT))
        return weights

    def _setting(self, atom: sympy.Expr) -> list[str]:
        """The names of the values that set a symbol. For a variable, all that are of its kind."""
        if kind_of(atom) != "variable":
            return [atom.declaration.name] if atom.declaration.name in self.values else []
        dimension, model = parse_unit(atom.declaration.unit).dimension, self._problem.model
        # That a parameter has no dimension says nothing of its kind.
        others = [x.declaration for x in (*model.inputs, *(model.parameters if dimension else ()))]
        return [x.name for x in others if parse_unit(x.unit).dimension == dimension]


class _Steepness:
    """How the exponentials and powers in a form's equations follow each of their symbols."""

    def __init__(self, form: SolvableForm) -> None:
        point = Pointwise(form)
        logarithms = [
            point.lower(node.exp) * casadi.log(casadi.fabs(point.lower(node.base)))
            for node in _steep_parts(form)
        ]
        self._unknowns, self._given = form.unknowns, list(point.given)
        x = casadi.vertcat(*point.arguments)
        slopes = casadi.jacobian(casadi.vertcat(casadi.SX(0, 1), *logarithms), x)
        self._slopes = casadi.Function("slopes", [x], [slopes])

    def powers(self, scales: tuple[float, ...], values: Values) -> dict[sympy.Expr, float]:
        """The largest `d log(part) / d log(symbol)`, with the unknowns at their usual sizes."""
        pairs = zip(self._unknowns, scales, strict=False)
        at = {x: math.log(size) if is_logarithm(x.declaration) else size for x, size in pairs}
        # Coordinates have no value. The grid follows what depends on them in any case.
        at |= {x: values.get(x.declaration.name, math.nan) for x in self._given}
        numbers = np.array(list(at.values()))
        with np.errstate(invalid="ignore"):
            powers = np.nan_to_num(abs(self._slopes(numbers).full() * numbers))
        found = zip(at, powers.max(axis=0, initial=0).tolist(), strict=True)
        return {x: power for x, power in found if not is_logarithm(x.declaration)}


_steepness = lru_cache(maxsize=32)(_Steepness)


def _steep_parts(form: SolvableForm) -> set[sympy.Expr]:
    """All exponentials and powers, but for a fixed power of variables, such as Langmuir's."""
    expressions = [*form.definitions.values()]
    for balance in form.balances:
        expressions += [balance.change, balance.divisor, *balance.conditions.values()]
        if balance.stored is not None:
            expressions.append(balance.stored)
    parts = set()
    for node in set().union(*(atoms_in(x, sympy.exp, sympy.Pow) for x in expressions)):
        has_variables = any(kind_of(x) == "variable" for x in declared_in([node]))
        has_index = not all(map(kind_of, free_symbols_in(node)))  # of a sum around it
        if not (has_index or (node.exp.is_Number and has_variables)):
            parts.add(node)
    return parts
