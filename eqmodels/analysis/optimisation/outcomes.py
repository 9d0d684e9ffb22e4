"""The peaks, final values and integrals of a run, with exact gradients. All numbers are SI."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Protocol, Self

import numpy as np
import sympy
from scipy.integrate import simpson
from sympy import Eq

from eqmodels.analysis.optimisation.plant import Plant
from eqmodels.analysis.optimisation.vocabulary import Term
from eqmodels.solvers.accuracy.verified import VerifiedSolver
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.formulas.evaluation import Formula
from eqmodels.solvers.marching.planning import schedule
from eqmodels.solvers.marching.schedule import duration_name
from eqmodels.solvers.marching.scheduled import ScheduledModel
from eqmodels.solvers.marching.solved import Solved
from eqmodels.symbolic.clauses import at
from eqmodels.symbolic.errors import ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, Variable
from eqmodels.symbolic.values import Binding, bind, flatten, warn_outside_ranges

Terms = Mapping[sympy.Symbol, Term]
Levels = Mapping[sympy.Symbol, sympy.Symbol]
Values = Mapping[str, float]

_MOST_POINTS = 20_001


class Outcomes(Protocol):
    """`si` holds the model's values, and each step's duration under its `duration_name`."""

    binding: Binding

    def refined(self, si: Values, accuracy: float) -> Self:
        """A copy that meets the accuracy at these values, and is smooth around them."""

    def sample(self, si: Values, names: Sequence[str]) -> np.ndarray:
        """A row for each term: its value, and then its derivative by each name."""

    def warn(self, si: Values) -> None:
        """Warn of what is doubtful at these values."""


def outcomes_of(plant: Plant, terms: Terms, levels: Levels, is_cyclic: bool) -> Outcomes:
    """`levels` has a constant of the size that matters, for the terms where that is known."""
    if plant.model.is_dynamic and terms:
        return Simulated(plant, terms, levels, is_cyclic)
    has_steps = len(plant.steps) > 1 or any(x.values or x.until for x in plant.steps)
    if not plant.model.is_dynamic and (has_steps or is_cyclic):
        raise ParameterError(f"{plant.model.name} is a formula. Steps need a dynamic model.")
    return Computed(plant, terms)


def _values_for(plant: Plant, model: Model) -> dict:
    return {name: x for name, x in plant.values.items() if naming.takes(model, name)}


def _points(accuracy: float) -> int:
    """Samples of one step, with which the error of a smooth peak is about the accuracy."""
    return 2 * round(2 / accuracy**0.5) + 1


class Computed:
    """Of a formula, sampled at fixed shares of the one step's duration."""

    def __init__(self, plant: Plant, terms: Terms) -> None:
        self._terms, self._shares = terms, np.ones(1)
        self._duration = Parameter("duration_", plant.time_unit)
        model = plant.model
        if terms:
            model = model.replace(outputs={x.name: term.expression for x, term in terms.items()})
        stepped = [name for step in plant.steps for name in flatten(step.values)]
        self.binding = bind(model, _values_for(plant, model), deferred=stepped)
        if self.binding.series and terms:
            raise ParameterError(f"{model.name} is a formula, so no value can vary in time.")
        if terms and model.time is not None:
            share = Variable("share_", domain="[0, 1]")
            model = model.substitute({model.time: self._duration * share})
            model = model.replace(independent=[share])
        self._formula = Formula(model) if terms else None

    def refined(self, si: Values, accuracy: float) -> Self:
        finer = copy(self)
        finer._shares = np.linspace(0, 1, _points(accuracy / 100))
        return finer

    def sample(self, si: Values, names: Sequence[str]) -> np.ndarray:
        rows = np.zeros((len(self._terms), 1 + len(names)))
        if self._formula is None:
            return rows
        duration = si.get(duration_name(0), 0.0)
        own = [self._duration.name if name == duration_name(0) else name for name in names]
        used = [name for name in own if name in self._formula.model]
        arguments = {"share_": self._shares} if "share_" in self._formula.model else {}
        values, slopes = self._formula.sample({**si, "duration_": duration}, arguments, used)
        for row, (symbol, term) in zip(rows, self._terms.items(), strict=True):
            table = np.zeros((len(values[symbol.name]), len(row)))
            table[:, 0] = values[symbol.name]
            table[:, [1 + own.index(name) for name in used]] = slopes[symbol.name]
            if term.kind == "integral":
                mean = simpson(table, x=self._shares, axis=0)
                row[:] = duration * mean
                row[1:] += mean[0] * np.equal(own, self._duration.name) if own else 0
            else:
                row[:] = table[table[:, 0].argmax() if term.kind == "peak" else -1]
        return rows

    def warn(self, si: Values) -> None:
        warn_outside_ranges(self.binding.model, si)


class Simulated:
    """Of a dynamic model, which gets an output for each term and a state for each integral."""

    def __init__(self, plant: Plant, terms: Terms, levels: Levels, is_cyclic: bool) -> None:
        self._terms = terms
        model, totals = _with_terms(plant, terms, levels)
        model.check()
        steps = plant.gated_steps(model)
        if is_cyclic and totals:
            steps[0] = replace(steps[0], replace={**steps[0].replace, **dict.fromkeys(totals)})
        planned = schedule(model, _values_for(plant, model), steps, ())
        self.binding = planned.binding
        self._problem = ScheduledModel(planned, None, 2, plant.time_unit, is_cyclic=is_cyclic)
        self._levels = {symbol: level.name for symbol, level in levels.items()}
        self._accuracy = 1.0
        self._resolution: Resolution | None = None

    def _solver(self, si: Values) -> VerifiedSolver:
        planned = self._problem.schedule
        durations = [si[duration_name(i)] for i in range(len(planned.stages))]
        stages = [replace(x, duration=y) for x, y in zip(planned.stages, durations, strict=True)]
        peaked = [i for term in self._terms.values() if term.kind == "peak" for i in term.steps]
        shortest = min((durations[i] for i in peaked), default=sum(durations))
        # A power of two, so that small changes of the durations do not change the samples.
        repeats = 2 ** int(np.ceil(np.log2(sum(durations) / shortest)))
        points = min(_points(self._accuracy) * repeats, _MOST_POINTS)
        planned = replace(planned, stages=tuple(stages))
        return VerifiedSolver(replace(self._problem, schedule=planned, points=points), {})

    def _own(self, si: Values) -> Values:
        return {name: si[name] for name in self.binding.si}

    def refined(self, si: Values, accuracy: float) -> Self:
        finer = copy(self)
        finer._accuracy = accuracy
        finer._resolution = finer._solver(si).refined(self._own(si), accuracy, {}, None)
        return finer

    def sample(self, si: Values, names: Sequence[str]) -> np.ndarray:
        assert self._resolution is not None, "refine before sampling"
        sizes = np.array([abs(si[name]) or 1.0 for name in names])
        seeds = dict(zip(names, np.diag(sizes), strict=True))
        solved = self._solver(si).solve(self._own(si), self._resolution, seeds, all_observed=True)
        rows = np.array([_term(solved, x.name, term) for x, term in self._terms.items()])
        rows[:, 0] -= [si[self._levels[x]] if x in self._levels else 0 for x in self._terms]
        return rows / np.append(1, sizes)

    def warn(self, si: Values) -> None:
        warn_outside_ranges(self.binding.model, si)


def _with_terms(plant: Plant, terms: Terms, levels: Levels) -> tuple[Model, list[str]]:
    """The model, and the names of its new states."""
    model, t = plant.model, plant.model.time
    events = " ".join(step.until or "" for step in plant.steps)
    outputs, totals = {}, {}
    for symbol, term in terms.items():
        during = plant.gate(term.steps) * term.expression
        if term.kind == "integral":
            total = Variable(symbol.name, symbol.declaration.unit, t, domain="real")
            totals[total], outputs[symbol.name] = Eq(total.diff(t), during, evaluate=False), total
        else:
            # Errors are measured against an output's peak. Far below its limit, that is too strict.
            outputs[symbol.name] = during + levels.get(symbol, 0)
    outputs |= {name: x for name, x in model.outputs.items() if name.partition("[")[0] in events}
    names = [total.declaration.name for total in totals]
    extended = model.replace(
        equations=[*model.equations, *totals.values()],
        labels=[*model.labels, *names],
        conditions=[*model.conditions, *(at(t, 0, total) for total in totals)],
        outputs=outputs,
    )
    return extended, names


def _term(solved: Solved, name: str, term: Term) -> np.ndarray:
    """A step's end moves with the durations, so values there come from its end state."""
    layout, observed = solved.system.layout, list(solved.system.compiled.program.observed)
    row = 2 * layout.unknowns + np.searchsorted(layout.observed_of, observed.index(name))
    at_ends = np.array([state[row] for state in solved.trajectory.end_states])
    if term.kind != "peak":
        return at_ends[-1 if term.kind == "integral" else term.steps[-1]]
    ends = np.array([end[0] for end in solved.trajectory.step_ends])
    step = np.searchsorted(ends * (1 - 1e-6), solved.output_times)
    is_inside = np.isin(step, term.steps) & (
        solved.output_times >= np.append(0, ends * (1 + 1e-6))[step]
    )
    candidates = np.vstack([at_ends[list(term.steps)], solved.observed(name)[is_inside, 0]])
    return candidates[candidates[:, 0].argmax()]
