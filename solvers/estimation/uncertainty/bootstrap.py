"""The bootstrap: refits to the fitted curve plus resampled residuals, or modelled errors."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eqmodels.solvers.estimation.errors.model import ErrorModel
from eqmodels.solvers.estimation.fitted import tables
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.fitted.tables import shown
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.solvers.estimation.objective.settings import MOST_JOBS, Settings, whole_number
from eqmodels.solvers.estimation.search.descent import Tally
from eqmodels.solvers.estimation.search.directions import sizes_of
from eqmodels.solvers.estimation.search.optimum import leverage, settle
from eqmodels.solvers.estimation.uncertainty.profiles import require_scatter
from eqmodels.symbolic.errors import ComputationError, ModelWarning


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """`samples` has the estimates of each refit that converged, and `failed` counts the rest."""

    samples: pd.DataFrame
    failed: int
    _fit: Fitted

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals, widened as Student's t widens the normal for few measurements."""
        table, covariance = tables.intervals(self._fit, level), self._fit.covariance
        tail, stretch = special.ndtr(-covariance.quantile(level)), 1.0
        if self._fit.findings:  # few beds would call for tails beyond all samples
            stretch = covariance.quantiles(level) / covariance.quantile(level)
        spread = {"stderr": self.samples.std()}
        for side, share in (("lower", tail), ("upper", 1 - tail)):
            end = self.samples.quantile(share)
            end += (stretch - 1) * (end - table["value"])
            spread[side] = end.clip(*self._fit.problem.bounds)
        # Refits stay where they start along a direction that the data leave open.
        is_open = np.isinf(table["stderr"])
        return table.assign(**{k: column.mask(is_open, table[k]) for k, column in spread.items()})

    def __repr__(self) -> str:
        return f"95 % intervals from {len(self.samples)} refits\n{shown(self.intervals())}"


def bootstrap(fit: Fitted, samples: int, seed: int | None, workers: Workers) -> Bootstrap:
    """See `Fit.bootstrap`."""
    samples = whole_number("samples", samples, 2, MOST_JOBS)
    seed = (fit.problem.setup.settings if seed is None else Settings(seed=seed)).seed
    require_scatter(fit, "A bootstrap")
    shared = fit.solvable, fit.x, fit.predicted, fit.errors or _pool(fit)
    items = [[seed, index] for index in range(samples)]
    results = workers.map(_refit, shared, items, "bootstrap", fit.identity)
    found = [x for x in results if x is not None]
    if len(found) < 2:
        raise ComputationError("The refits of the bootstrap did not converge.")
    if samples - len(found) > 0.01 * samples:
        message = (
            f"{samples - len(found)} of {samples} refits failed, so the intervals may be narrow."
        )
        warnings.warn(message, ModelWarning, stacklevel=3)
    # What the residuals cannot show, such as the beds behind a mean curve, is drawn separately.
    unseen = fit.covariance.root[:, fit.covariance.rank :]
    shifts = np.random.default_rng(seed).normal(size=(len(found), unseen.shape[1])) @ unseen.T
    table = pd.DataFrame(found + shifts, columns=fit.problem.names)
    return Bootstrap(table, samples - len(found), fit)


def _pool(fit: Fitted) -> np.ndarray | None:
    """The errors to draw from, in standard deviations; None to draw from the normal law.

    Detection limits hide part of the errors' distribution, and stated deviations need none.
    """
    problem, noise = fit.solvable, fit.solvable.noise
    if noise.is_stated or noise.censored.any():
        return None
    left = 1 - leverage(problem, fit.point)
    errors = ((noise.observed - fit.predicted) / noise.deviations)[left > 1e-6]
    errors = errors / np.sqrt(left[left > 1e-6])
    return errors - (errors.mean() if noise.loss == "squares" else np.median(errors))


@np.errstate(all="ignore")
def _refit(shared: tuple[Problem, np.ndarray, np.ndarray, Any], item: list[int]) -> Any:
    """One sample, as a job. Its random numbers depend on the seed and its index alone."""
    problem, x, predicted, pool = shared
    rng, noise = np.random.default_rng(item), problem.noise
    if isinstance(pool, ErrorModel):
        observed = predicted + pool.draw(rng)
    elif pool is None:
        observed = predicted + rng.normal(size=len(predicted)) * noise.deviations
    else:
        observed = predicted + rng.choice(pool, len(predicted)) * noise.deviations
    censored = noise.censored & (observed < noise.observed)
    noise = replace(noise, observed=np.where(censored, noise.observed, observed), censored=censored)
    # A prior is a measurement too: left as it is, it would add nothing to the spread.
    unknowns = tuple(
        replace(u, prior_mean=value + u.prior_sd * rng.normal()) if u.prior_sd else u
        for u, value in zip(problem.unknowns, x, strict=True)
    )
    try:
        scales = sizes_of(x)
        optimum = settle(replace(problem, noise=noise, unknowns=unknowns), x, scales, Tally())
    except ComputationError:
        return None
    return optimum.point.x.tolist() if optimum.converged else None
