"""From a setup to a fitted state."""

from dataclasses import replace

import numpy as np

from eqmodels.solvers.estimation.errors.examination import Examination, examined, refitted
from eqmodels.solvers.estimation.errors.hidden_beds import HiddenBeds, hidden_beds
from eqmodels.solvers.estimation.errors.likelihood import packed
from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.fitted.adequacy import doubts_of_the_model
from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.fitted.diagnostics import caveats
from eqmodels.solvers.estimation.fitted.findings import findings
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.jobs.progress import progress
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.assembly import assemble
from eqmodels.solvers.estimation.objective.noise import Noise
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.search.descent import Point, Tally
from eqmodels.solvers.estimation.search.multistart import search
from eqmodels.solvers.estimation.search.optimum import (
    Optimum,
    directions_at,
    leverage,
)
from eqmodels.symbolic.errors import InputError

# Within one bed. Below this, Satterthwaite's approximation widens far more than coverage needs.
_LEAST_FREEDOM = 3.0


@np.errstate(all="ignore")  # wild values on the way are judged by what they give
def solve(setup: Setup, workers: Workers, is_screening: bool = False) -> Fitted:
    """The fit that a setup asks for, with its caveats recorded and not issued.

    A fit for screening does not try whether finer grids would move its estimates.
    """
    if setup.constraints and setup.settings.optimiser == "trust_region":
        raise InputError("Constraints need IPOPT. Leave out the optimiser, or choose 'ipopt'.")
    tally = Tally()
    with (
        held_warnings(),
        progress(f"fit of {setup.models[-1].name}, starts"),
    ):  # of values on the way
        optimum, start = search(assemble(setup), workers, tally, is_screening)
    return concluded(optimum, start, tally)


@np.errstate(all="ignore")
def concluded(
    optimum: Optimum, start: np.ndarray, tally: Tally, may_reweight: bool = True
) -> Fitted:
    """The state at an optimum, with the uncertainty that its errors call for."""
    first = classical = independent_covariance(optimum.problem, optimum.point)
    if not classical.rank and classical.open_directions.size:  # nothing responds here
        optimum = replace(optimum, converged=False)
    with held_warnings():
        found = examined(optimum, tally, may_reweight)
    beds = None if found.likelihood is None else hidden_beds(optimum)
    if found.optimum is not optimum:
        optimum = found.optimum
        classical = independent_covariance(optimum.problem, optimum.point)
    covariance = _honest_covariance(found, classical)
    if beds is not None:
        covariance = _with_hidden_beds(covariance, beds)
    return Fitted(
        optimum.problem,
        optimum.point.x,
        optimum.point.prediction[0],
        covariance,
        optimum.problem.accuracy,
        bool(optimum.converged),
        (*caveats(found, start, classical), *doubts_of_the_model(found)),
        vars(tally),
        found.model,
        findings(found, beds, first, covariance),
    )


def independent_covariance(problem: Problem, point: Point) -> Covariance:
    """The classical one, for independent errors as they are weighted."""
    freedom = float(np.sum(1 - leverage(problem, point)[~problem.noise.censored]))
    freedom = round(freedom, 6) if freedom > 0.5 else 0.0
    root, open_directions, sizes = directions_at(problem, point)
    return Covariance(root, open_directions, sizes, np.inf if problem.noise.is_stated else freedom)


def _honest_covariance(found: Examination, classical: Covariance) -> Covariance:
    model, likelihood, root = found.model, found.likelihood, classical.root
    if model is None or likelihood is None:
        return classical
    problem, point = found.optimum.problem, found.optimum.point

    def matrices(each: ErrorModel) -> np.ndarray:
        """The covariance of the estimates, and that of a new bed's parameters."""
        of_mean = root @ each.covariance(problem, point, root) @ root.T
        return np.array([of_mean, of_mean + each.between @ each.between.T])

    middle, inner = matrices(model), model.covariance(problem, point, root)
    changes = []
    for terms, steps in likelihood.doubts(found.terms):
        other = model.at(terms, likelihood)
        changes.append(steps * (matrices(other) - middle))
        if found.replaced:  # estimated weights add to the error (Kenward and Roger's correction)
            inner = inner + 2 * steps**2 * _variance_from_weights(found, model, other, root)
    doubts = np.nan_to_num(np.reshape(changes, (len(changes), *middle.shape)))
    freedom: float = likelihood.freedom
    if found.replaced:  # weights that were fitted to few residuals have absorbed some of them
        freedom = max(freedom - np.count_nonzero(packed(found.terms, found.terms)), freedom / 2)
        inner = inner * likelihood.freedom / freedom
    strengths, axes = np.linalg.eigh(inner)
    honest = replace(
        classical,
        root=root @ axes * np.sqrt(np.maximum(strengths, 0)),
        freedom=float(freedom),
        doubts=doubts[:, 0],
    )
    if not model.between.any():
        return replace(honest, least_freedom=min(_LEAST_FREEDOM, honest.freedom))
    new_bed = replace(honest, root=np.hstack([honest.root, model.between]), doubts=doubts[:, 1])
    return replace(honest, of_new_bed=new_bed)


def _with_hidden_beds(covariance: Covariance, beds: HiddenBeds) -> Covariance:
    """The mean of a few beds is off by its standard error, and a new bed by one more deviation."""
    change = beds.deviation * np.eye(len(covariance.sizes))[:, [beds.place]]
    of_mean = covariance.widened(change / np.sqrt(beds.count), beds.count - 1)
    new_bed = covariance.widened(change * np.sqrt(1 + 1 / beds.count), beds.count - 1)
    return replace(of_mean, of_new_bed=new_bed)


def _variance_from_weights(
    found: Examination, model: ErrorModel, other: ErrorModel, root: np.ndarray
) -> np.ndarray:
    """Of the estimates' shift under the weights of `other`, in the coordinates of `root`."""
    problem, point = found.optimum.problem, found.optimum.point
    pulls = problem.information(point.prediction) @ root
    change = np.zeros(len(pulls))  # the weights of the priors stay
    change[: len(model.deviations)] = (model.deviations / other.deviations) ** 2 - 1
    changed = change[:, None] * pulls
    followed = pulls.T @ changed
    return changed.T @ changed - followed.T @ followed


def reweighted(fit: Fitted, noise: Noise) -> Fitted:
    """The same fit under another fit's weights, so that the two can be compared."""
    tally = Tally(**fit.effort)
    with held_warnings(), np.errstate(all="ignore"):
        optimum = refitted(Optimum(fit.solvable, fit.point, True), noise, tally)
    return concluded(optimum, np.full(len(fit.x), np.nan), tally, may_reweight=False)
