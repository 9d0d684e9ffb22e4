"""From an optimum for independent errors to the errors that the data show.

The estimates stay as they are, and only their covariance changes, unless the weights that they
were found with are badly wrong. Then they are found again with better ones.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.errors import readings
from eqmodels.solvers.estimation.errors.detection import detected
from eqmodels.solvers.estimation.errors.layout import Layout, layout_of
from eqmodels.solvers.estimation.errors.likelihood import Likelihood
from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.errors.structure import Structure, Terms
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.search.descent import Point, Tally
from eqmodels.solvers.estimation.search.directions import sizes_of
from eqmodels.solvers.estimation.search.optimum import Optimum, directions_at, settle
from eqmodels.symbolic.errors import ComputationError

_WORTH_REWEIGHTING = 1.4  # the factor by which better weights must shrink a standard error
_CONSISTENT = 3.0  # standard errors by which better weights may move an estimate
_ROUNDS = 2  # of weighting and refitting
_OVERRULED = 5.0  # the gain in deviance that sets aside the weighting that the user chose
_AS_STATED = 3.0  # the gain in deviance that keeps rough deviations as exact weights
_RARE = 1e-3


@dataclass(frozen=True, eq=False)
class Examination:
    """`model` is None where independent errors, as they were weighted, describe the data."""

    optimum: Optimum
    likelihood: Likelihood | None = None  # None if the residuals can tell nothing
    model: ErrorModel | None = None
    replaced: str = ""  # the weighting that was given up

    @property
    def terms(self) -> Terms:
        """Those of the model."""
        return {} if self.model is None else self.model.structure.terms


def examined(optimum: Optimum, tally: Tally, may_reweight: bool = True) -> Examination:
    """What the residuals show, and the optimum that goes with it."""
    problem, settings = optimum.problem, optimum.problem.setup.settings
    is_classical = settings.errors == "independent" or _is_bare(problem)
    if is_classical or not optimum.converged or _is_exact(problem, optimum.point):
        return Examination(optimum)
    if settings.chosen("zeros") is not False:
        optimum = _without_clipped(optimum, tally)
    noise = optimum.problem.noise
    layout, likelihood = _linearised(optimum, noise.deviations)
    if likelihood.freedom < 1 or not np.isfinite(likelihood.variance({})):
        return Examination(optimum)
    as_weighted = _modelled(optimum, layout, likelihood)
    if not may_reweight or settings.chosen("reweight") is False or settings.optimiser == "none":
        return as_weighted
    with suppress(ComputationError):  # a refit that fails leaves the estimates as they were
        if noise.weighting in ("relative", "deviation"):
            return _without_stated_weights(as_weighted, tally) or as_weighted
        if settings.weighting is None or settings.chosen("reweight"):
            return _with_better_weights(as_weighted, tally) or as_weighted
    return as_weighted


def _is_bare(problem: Problem) -> bool:
    """One table of plain numbers says nothing of how it was made."""
    setup, run = problem.setup, problem.setup.runs[0]
    if setup.settings.errors is not None or len(setup.runs) > 1 or run.kind != "table":
        return False
    has_units = any(column.unit for column in run.columns.values())
    return not (has_units or "time" in run or "replicate" in run)


def _is_exact(problem: Problem, point: Point) -> bool:
    """Whether the residuals are no more than the error of the computation."""
    noise, error = problem.noise, max(problem.setup.settings.accuracy * problem.is_dynamic, 1e-7)
    # Unweighted, or one tiny deviation would make the peak so high that any misfit passes.
    misfit = np.abs(point.prediction[0] - noise.observed)
    return bool((misfit <= 2 * error * _peaks(problem))[~noise.censored].all())


def _without_clipped(optimum: Optimum, tally: Tally) -> Optimum:
    """Clipped readings are kept out of the level of noise, on which a robust loss rests."""
    clipped = readings.clipped(optimum.problem)
    if not clipped.any():
        return optimum
    noise = replace(optimum.problem.noise, clipped=clipped)
    if noise.loss != "squares" and optimum.problem.setup.settings.optimiser != "none":
        with suppress(ComputationError):
            return refitted(optimum, noise, tally)
    return replace(optimum, problem=replace(optimum.problem, noise=noise))


def refitted(optimum: Optimum, noise: Noise, tally: Tally) -> Optimum:
    """The optimum nearby under other weights, on the same grids."""
    x, problem = optimum.point.x, optimum.problem
    noise = noise.estimated(optimum.point.prediction[0], 0 * noise.shape, problem.accuracy)
    found = settle(replace(problem, noise=noise), x, sizes_of(x), tally, roughly=True)
    if not found.converged:
        raise ComputationError("The fit under other weights did not converge.")
    return replace(found, notes=optimum.notes)


def _linearised(optimum: Optimum, base: np.ndarray) -> tuple[Layout, Likelihood]:
    """The layout of all measurements, and the likelihood of those that show their errors."""
    problem, point = optimum.problem, optimum.point
    predicted, jacobian = point.prediction
    layout = layout_of(problem, point, base)
    directions = jacobian @ directions_at(problem, point)[0]
    residuals = problem.noise.effective_residuals(predicted)
    return layout, Likelihood.of(layout.take(problem.noise.scattering), directions, residuals)


def _modelled(optimum: Optimum, layout: Layout, likelihood: Likelihood) -> Examination:
    """With the terms that are found, or with no model if the noise needs none."""
    noise, settings = optimum.problem.noise, optimum.problem.setup.settings
    terms, freedom = detected(likelihood, settings), likelihood.freedom
    variance = likelihood.variance(terms)
    exceeds_stated = noise.is_stated and special.chdtrc(freedom, variance * freedom) < _RARE
    is_own = noise.weighting == "modelled" or noise.clipped is not None
    if not (terms or exceeds_stated or (is_own and not noise.is_stated)):
        return Examination(optimum, likelihood)
    return Examination(optimum, likelihood, ErrorModel(Structure(layout, terms), variance))


def _weights_from(problem: Problem, model: ErrorModel) -> Noise:
    """Each measurement weighted by its modelled deviation, which is never below the solver's."""
    floor = problem.accuracy * _peaks(problem)
    return replace(
        readings.with_zeros_as_limits(problem),
        shape=np.maximum(model.deviations, floor),
        group=np.zeros(len(floor), int),
        levels=np.ones(1),
        weighting="modelled",
    )


def _peaks(problem: Problem) -> np.ndarray:
    """For each measurement, the largest of its kind in any run."""
    kinds = {(m.name, m.column.unit): 0.0 for _, m, _ in problem.series()}
    for _, m, _ in problem.series():
        kinds[m.name, m.column.unit] = max(kinds[m.name, m.column.unit], *abs(m.column.values))
    peaks = [[kinds[m.name, m.column.unit] or 1.0] * len(m.column) for _, m, _ in problem.series()]
    return np.concatenate(peaks)


def _reweighted(start: Examination, tally: Tally) -> Examination:
    """Weights and estimates, each found from the other in turn."""
    assert start.model is not None and start.likelihood is not None
    optimum, model, replicated = start.optimum, start.model, start.likelihood.replicated
    base = model.structure.layout.base[np.argsort(model.structure.layout.rows)]
    for _ in range(_ROUNDS):
        optimum = refitted(optimum, _weights_from(optimum.problem, model), tally)
        layout, likelihood = _linearised(optimum, base)
        likelihood = replace(likelihood, replicated=replicated)
        terms = likelihood.best(model.structure.terms, list(model.structure.terms))
        model = ErrorModel(Structure(layout, terms), likelihood.variance(terms))
    return Examination(optimum, likelihood, model, start.optimum.problem.noise.weighting)


def _standard_errors(problem: Problem, point: Point, model: ErrorModel) -> np.ndarray:
    root = directions_at(problem, point)[0]
    return np.sqrt(np.diag(root @ model.covariance(problem, point, root) @ root.T))


def _with_better_weights(plain: Examination, tally: Tally) -> Examination | None:
    """Only if that gains much, and the model fits well enough for both weights to agree.

    A robust loss always gains: under equal weights it takes the noisier readings for outliers.
    """
    if plain.model is None or not plain.terms.keys() & {"proportional", "run_levels"}:
        return None
    problem, point = plain.optimum.problem, plain.optimum.point
    weighted = replace(problem, noise=_weights_from(problem, plain.model))
    before, after = (_standard_errors(each, point, plain.model) for each in (problem, weighted))
    is_forced = problem.setup.settings.chosen("reweight")
    gains = problem.noise.loss != "squares" or (before > _WORTH_REWEIGHTING * after).any()
    if not (is_forced or gains):
        return None
    better = _reweighted(plain, tally)
    is_consistent = (abs(better.optimum.point.x - point.x) <= _CONSISTENT * before).all()
    # Reweighting a model that misses a trend would only trade one misfit for another.
    return better if is_forced or (is_consistent and "serial" not in plain.terms) else None


def _without_stated_weights(stated: Examination, tally: Tally) -> Examination | None:
    """Where measured values or deviations from replicates make poor weights."""
    assert stated.likelihood is not None
    optimum, problem = stated.optimum, stated.optimum.problem
    settings, margin = problem.setup.settings, -_OVERRULED
    layout, likelihood = _linearised(optimum, _peaks(problem))
    if problem.noise.is_stated:
        freedom, is_estimated = (
            readings.freedom_of_deviations(problem),
            settings.chosen("replicates"),
        )
        if (
            is_estimated is None and (np.isinf(freedom) or settings.weighting)
        ) or is_estimated is False:
            return None
        margin = np.inf if is_estimated else _AS_STATED
        variances = problem.noise.shape[likelihood.layout.rows] ** 2
        likelihood = replace(likelihood, replicated=(variances, min(freedom, 2.0)))
    terms = detected(likelihood, settings)
    # The two likelihoods are comparable only over the same directions.
    own = replace(stated.likelihood, layout=likelihood.layout)
    if own.deviance(terms) - stated.likelihood.deviance(stated.terms) > margin:
        return None
    model = ErrorModel(Structure(layout, terms), likelihood.variance(terms))
    return _reweighted(Examination(optimum, likelihood, model), tally)
