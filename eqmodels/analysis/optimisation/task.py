"""An optimisation as numbers: from a point in the unit cube to the aims, limits and gradients."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import sympy

from eqmodels.analysis.optimisation.outcomes import outcomes_of
from eqmodels.analysis.optimisation.plant import Plant
from eqmodels.analysis.optimisation.request import Choice, Figure, Limit
from eqmodels.analysis.optimisation.vocabulary import Vocabulary
from eqmodels.solvers.estimation.objective.arithmetic import lowered
from eqmodels.solvers.formulas.evaluation import Formula
from eqmodels.solvers.marching.planning import seconds
from eqmodels.solvers.marching.schedule import duration_name
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit
from eqmodels.symbolic.values import named_quantity, si_value

Changes = Mapping[str, float]


class Table(NamedTuple):
    """Each row has a value in SI, and then its derivatives."""

    aims: np.ndarray
    figures: np.ndarray  # the left side of each limit
    bounds: np.ndarray


class Task:
    """With a `confidence`, each limit is judged at the estimates that are worst for it."""

    def __init__(
        self,
        plant: Plant,
        words: Vocabulary,
        choices: Sequence[Choice],
        aims: Sequence[Figure],
        limits: Sequence[Limit],
        *,
        is_cyclic: bool,
        confidence: float | None,
    ) -> None:
        self.choices, self.aims, self.limits = choices, aims, limits
        self.evidence, self.confidence = plant.bed.scenario.evidence, confidence
        self.is_dynamic = plant.model.is_dynamic and bool(words.terms)
        self._terms = [symbol.name for symbol in words.terms]
        levels = _levels(plant, words, limits) if self.is_dynamic else {}
        by_term = {limit.figure.expression: level for limit, level in levels.items()}
        self._outcomes = outcomes_of(plant, words.terms, by_term, is_cyclic)
        self.basis = self._outcomes.binding.basis
        self._base = self._values_in_si(plant)
        for limit, level in levels.items():
            self._base[level.name] = abs(float(lowered(limit.bound, self._base)))
        expressions = [x.expression for x in aims]
        expressions += [x.figure.expression for x in limits] + [x.bound for x in limits]
        self._formula = Formula(
            Model([], outputs={f"row{i}": x for i, x in enumerate(expressions)})
        )
        ends = np.array([[si_value(x, c.declared, self.basis) for x in c.range] for c in choices])
        self._is_logarithmic = ends[:, 0] > 0
        ends[self._is_logarithmic] = np.log(ends[self._is_logarithmic])
        self._low, self._span = ends[:, 0], ends[:, 1] - ends[:, 0]
        self._moved = list(dict.fromkeys(x for c in choices for x in (*c.targets, *c.followers)))
        self._worst_cases: dict[int, Changes] = {}
        self._solves = [0]  # in a list, so that copies count together

    def _values_in_si(self, plant: Plant) -> dict[str, float]:
        si = {
            name: si_value(named_quantity(name, plant.values[name]), x.declaration, self.basis)
            for name, x in plant.extras.items()
        }
        for i, step in enumerate(plant.steps):
            duration = parse_quantity(step.duration)
            si[duration_name(i)] = seconds(plant.model, *duration, "The duration")
        return si | dict(self._outcomes.binding.si)

    @property
    def solves(self) -> int:
        """How often the model was solved, apart from choosing grids."""
        return self._solves[0]

    def chosen(self, point: np.ndarray) -> np.ndarray:
        """Each choice in SI. A range of positive values is searched by its logarithm."""
        values = self._low + self._span * point
        values[self._is_logarithmic] = np.exp(values[self._is_logarithmic])
        return values

    def values_at(self, point: np.ndarray) -> tuple[dict[str, float], np.ndarray]:
        """All values, and the derivatives of those that move by the point's coordinates."""
        si, chosen = dict(self._base), self.chosen(point)
        rates = self._span * np.where(self._is_logarithmic, chosen, 1)
        slopes = np.zeros((len(self._moved), len(point)))
        for choice, value in zip(self.choices, chosen, strict=True):
            si |= dict.fromkeys(choice.targets, value)
            for name, power in choice.followers.items():
                si[name] *= (value / self._base[choice.targets[0]]) ** power
        for i, choice in enumerate(self.choices):
            for name in choice.targets:
                slopes[self._moved.index(name), i] = rates[i]
            for name, power in choice.followers.items():
                slopes[self._moved.index(name), i] = power * si[name] / chosen[i] * rates[i]
        return si, slopes

    def _rows(self, si: Mapping[str, float], names: Sequence[str]) -> np.ndarray:
        self._solves[0] += 1
        terms = self._outcomes.sample(si, names)
        # Each symbol of the aims and limits, with its derivatives by the names.
        slopes = dict(zip(names, np.eye(len(names)), strict=True))
        slopes |= dict(zip(self._terms, terms[:, 1:], strict=True))
        used = [name for name in slopes if name in self._formula.model]
        given = {**si, **dict(zip(self._terms, terms[:, 0], strict=True))}
        values, gradients = self._formula.sample(given, {}, used)
        chain = np.reshape([slopes[name] for name in used], (len(used), len(names)))
        return np.array([np.append(values[x], gradients[x][0] @ chain) for x in values])

    def _table(self, rows: np.ndarray) -> Table:
        return Table(*np.split(rows, [len(self.aims), len(self.aims) + len(self.limits)]))

    def at(self, point: np.ndarray) -> Table:
        """With derivatives by the point's coordinates."""
        si, slopes = self.values_at(point)

        def table(changes: Changes) -> Table:
            rows = self._rows({**si, **changes}, self._moved)
            return self._table(np.column_stack([rows[:, 0], rows[:, 1:] @ slopes]))

        found = table({})
        for i, changes in self._worst_cases.items():
            worst = table(changes)
            found.figures[i], found.bounds[i] = worst.figures[i], worst.bounds[i]
        return found

    def by_estimates(self, point: np.ndarray, changes: Changes | None = None) -> Table:
        """With derivatives by the fit's estimates, each in its own unit."""
        links, binding = list(self.evidence.links), self._outcomes.binding
        rows = self._rows(self.values_at(point)[0] | dict(changes or {}), links)
        slopes = self.evidence.spread(rows[:, 1:] * [binding.scale(name) for name in links])
        return self._table(np.column_stack([rows[:, 0], slopes]))

    def adapted(self, point: np.ndarray, accuracy: float) -> Self:
        """A copy whose grids and worst cases suit this point."""
        task = copy(self)
        task._outcomes = self._outcomes.refined(self.values_at(point)[0], accuracy)
        if self.confidence is not None:
            cases = {i: task._worst_case(point, i) for i in range(len(self.limits))}
            task._worst_cases = {i: changes for i, changes in cases.items() if changes}
        return task

    def _worst_case(self, point: np.ndarray, index: int) -> Changes:
        """The estimates, on the edge of their confidence region, that press a limit hardest.

        The foot of a breakthrough curve is far from linear in the estimates, so a limit is
        evaluated there, and not widened by its standard error.
        """
        assert self.confidence is not None
        covariance, binding = self.evidence.covariance.for_new_bed(), self._outcomes.binding
        limit, changes = self.limits[index], self._worst_cases.get(index, {})
        table = self.by_estimates(point, changes)
        gradient = limit.figure.sign * (table.figures[index, 1:] - table.bounds[index, 1:])
        if not gradient.any():
            return changes
        if not np.isfinite(covariance.deviations(gradient[None])[0]):
            raise ComputationError(
                f"The data do not determine {limit.figure.text}, so no confidence can be stated."
            )
        direction = gradient / abs(gradient).max() @ covariance.root
        shift = covariance.root @ direction / np.linalg.norm(direction)
        shift *= covariance.quantiles(2 * self.confidence - 1, gradient[None])[0]
        changes = {}
        for name, i in self.evidence.links.items():
            changes[name] = self._base[name] + shift[i] * binding.scale(name)
            declared = binding.model[name].declaration
            unit = parse_unit(declared.unit)
            if (changes[name] - unit.offset) / unit.scale not in declared.domain:
                raise ComputationError(
                    f"{name} is too uncertain for a confidence of {self.confidence:.0%}: its "
                    "interval leaves its range. Fit more data, or ask for less confidence."
                )
        return changes

    def warn(self, point: np.ndarray) -> None:
        """Warn of what is doubtful at this point."""
        self._outcomes.warn(self.values_at(point)[0])


def _levels(plant: Plant, words: Vocabulary, limits: Sequence[Limit]) -> dict[Limit, sympy.Symbol]:
    """A new constant for each limit that just keeps one peak or final value low."""
    levels = {}
    for i, limit in enumerate(limits):
        term = words.terms.get(limit.figure.expression)
        is_low = limit.figure.sign > 0 and not limit.bound.has(*words.terms)
        if term is not None and term.kind != "integral" and is_low:
            declared = limit.figure.expression.declaration
            name = join_name(f"level_{i}_", declared.component)
            levels[limit] = plant.add(name, Quantity(0.0, declared.unit))
            plant.values[name] = 0
    return levels
