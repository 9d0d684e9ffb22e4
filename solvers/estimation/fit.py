"""Estimating parameters from runs."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eqmodels.data.runs.caveats import announced
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.assembly import assemble
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.search.descent import Tally
from eqmodels.solvers.estimation.search.multistart import search
from eqmodels.solvers.estimation.search.optimum import (
    Optimum,
    equality_gradients,
    leverage,
    rank_tolerance,
)
from eqmodels.solvers.estimation.uncertainty.covariance import Covariance, decompose, sizes_of
from eqmodels.solvers.estimation.uncertainty.diagnostics import caveats
from eqmodels.symbolic.errors import InputError, ModelWarning
from eqmodels.symbolic.model import Model


def fit(
    model: Model | Sequence[Model],
    runs: Run | Sequence[Run],
    parameters: Mapping[Any, Any] | None = None,
    *,
    estimate: Sequence[Any] | Mapping[Any, Any] | None = None,
    constraints: Sequence[Any] = (),
    weighting: str | None = None,
    loss: str = "squares",
    optimiser: str | None = None,
    starts: int | None = None,
    seed: int = 0,
    accuracy: float = 1e-3,
    executor: Any = None,
    checkpoint: str | Path | None = None,
) -> Fit:
    """The parameters with which `model`, or each run's own model, best predicts the `runs`.

    `parameters` holds for every run that does not state its own value. `estimate` lists names,
    or maps each to a start or to options: `start`, `unit`, `lower`, `upper`, `log`, `per_run`,
    `prior_mean` and `prior_sd`. Without it, all that has no value is estimated. `constraints`
    are relations such as `"a <= 2*b"`.

    `weighting` is `absolute`, `relative`, `deviation` or `balanced`; `loss` is `squares`,
    `huber`, `soft_l1` or `cauchy`; `optimiser` is `trust_region`, `ipopt`, or `none` to keep the
    starts. Unless `starts` sets their number, starts are added until the optimum is convincing.
    `executor` says where they run, and `checkpoint` names a file that keeps the finished ones.
    """
    settings = Settings(weighting, loss, optimiser, starts, seed, accuracy)
    setup = Setup.checked(model, runs, parameters, estimate, constraints, settings)
    return announced(solve(setup, Workers(executor, checkpoint)))


@np.errstate(all="ignore")  # wild values on the way are judged by what they give
def solve(setup: Setup, workers: Workers) -> Fit:
    """The fit that a setup asks for, with its caveats recorded and not issued."""
    if setup.constraints and setup.settings.optimiser == "trust_region":
        raise InputError("Constraints need IPOPT. Leave out the optimiser, or choose 'ipopt'.")
    tally = Tally()
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # of values on the way
        optimum, start = search(assemble(setup), workers, tally)
    covariance = _covariance(optimum)
    is_flat = not covariance.rank and bool(covariance.open_directions.size)
    optimum = Optimum(
        optimum.problem, optimum.point, optimum.converged and not is_flat, optimum.notes
    )
    return Fit(
        optimum.problem,
        optimum.point.x,
        optimum.point.prediction[0],
        covariance,
        optimum.problem.accuracy,
        bool(optimum.converged),
        caveats(optimum, start, covariance),
        vars(tally),
    )


def _covariance(optimum: Optimum) -> Covariance:
    problem, point = optimum.problem, optimum.point
    parts = decompose(
        problem.information(point.prediction),
        rank_tolerance(problem),
        equality_gradients(problem, point.x),
        sizes_of(point.x),
    )
    freedom = float(np.sum(1 - leverage(problem, point)[~problem.noise.censored]))
    freedom = round(freedom, 6) if freedom > 0.5 else 0.0
    return Covariance(*parts, np.inf if problem.noise.is_stated else freedom)
