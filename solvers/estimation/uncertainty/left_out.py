"""The prediction of each run from a fit to the others."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.solving import solve
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.symbolic.errors import ComputationError, DataError


def cross_validate(fit: Fitted, workers: Workers) -> pd.DataFrame:
    """See `Fit.cross_validate`."""
    if len(fit.problem.setup.runs) < 2:
        raise DataError("Leaving out a run needs at least two runs.")
    if own := [u.name for u in fit.problem.unknowns if u.run is not None]:
        raise DataError(f"{own[0]} is estimated per run, so no run can be predicted from others.")
    rows = workers.map(
        _predict, fit, list(range(len(fit.problem.setup.runs))), "left-out runs", fit.identity
    )
    return pd.DataFrame(rows, pd.Index(fit.problem.setup.run_names, name="run"))


def _predict(fit: Fitted, left_out: int) -> dict[str, Any]:
    """One run, as a job."""
    problem = fit.problem
    own = [(e, rows) for e, _, rows in problem.series() if e.run == left_out]
    rows = np.concatenate([np.arange(len(fit.predicted))[each] for _, each in own])
    kept, observed = ~problem.noise.censored[rows], problem.noise.observed[rows]

    def rmse(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predicted - observed)[kept] ** 2))) if kept.any() else np.nan

    row = {"n_observations": int(kept.sum()), "rmse_fitted": rmse(fit.predicted[rows])}
    try:
        predicted = _from_the_others(fit, left_out)
    except (ComputationError, DataError) as error:
        return row | {"rmse_left_out": np.nan, "note": str(error)}
    return row | {"rmse_left_out": rmse(predicted), "note": ""}


def _from_the_others(fit: Fitted, left_out: int) -> np.ndarray:
    problem, setup = fit.problem, fit.problem.setup
    others = [index for index in range(len(setup.runs)) if index != left_out]
    seen = {i for e in problem.experiments if e.run != left_out for i in e.places}
    if unseen := [name for i, name in enumerate(problem.names) if i not in seen]:
        raise ComputationError(f"No other run tells {unseen[0]}.")
    estimate = {}
    for unknown, x in zip(problem.unknowns, fit.x.tolist(), strict=True):
        stated = (setup.estimate or {}).get
        options = {**stated(unknown.declared.base_name, {}), **stated(unknown.name, {})}
        estimate[unknown.name] = options | {"unit": unknown.unit, "start": unknown.inside(x)}
    smaller = replace(
        setup,
        models=tuple(setup.models[index] for index in others),
        runs=tuple(setup.runs[index] for index in others),
        estimate=estimate,
        is_part=True,
    )
    refit = solve(smaller, Workers("serial"))
    if not refit.converged:
        raise ComputationError("The fit to the other runs did not converge.")
    parts = [
        experiment.refined(refit.x, setup.settings.accuracy).predict(refit.x, True)
        for experiment in problem.experiments
        if experiment.run == left_out
    ]
    if np.isinf(refit.covariance.deviations(np.vstack([slopes for _, slopes in parts]))).any():
        raise ComputationError("The other runs do not determine this one.")
    return np.concatenate([values for values, _ in parts])
