"""How well a model fits, and whether a larger one fits better than chance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.objective.problem import Problem


class Statistics(NamedTuple):
    """`rss`, `rmse` and `r_squared` are unweighted, of the values above any detection limit.

    `aicc` and `bic` come from the likelihood, and count the noise among the parameters.
    """

    n_observations: int
    n_parameters: int  # the combinations that the data determine
    rss: float
    rmse: float
    r_squared: float
    aicc: float
    bic: float


def statistics(problem: Problem, predicted: np.ndarray, rank: int) -> Statistics:
    """For predictions made with `rank` fitted parameters."""
    noise = problem.noise
    columns = [measured.column for _, measured, _ in problem.series()]
    observed = np.concatenate([column.values for column in columns])
    kept, n = ~np.concatenate([column.censored for column in columns]), len(predicted)
    rss = float(np.sum((predicted - observed)[kept] ** 2))
    names = np.concatenate([[m.name] * len(m.column) for _, m, _ in problem.series()])[kept]
    parts = [observed[kept][names == name] for name in dict.fromkeys(names)]
    total = sum(float(np.sum((part - part.mean()) ** 2)) for part in parts)
    deviance = replace(noise, clipped=None).deviance(predicted)
    for _, measured, _ in problem.series():  # so that fits of log(y) and of y can be compared
        if measured.stretch is not None:
            with np.errstate(divide="ignore"):
                deviance -= 2 * float(np.log(measured.stretch[~measured.column.censored]).sum())
    k, aicc = _counted(problem, rank), deviance + penalty(problem, rank)
    r_squared = 1 - rss / total if total else math.nan
    rmse = math.sqrt(rss / kept.sum())
    return Statistics(n, rank, rss, rmse, r_squared, aicc, deviance + k * math.log(n))


def _counted(problem: Problem, rank: int) -> int:
    return rank + (0 if problem.noise.is_stated else len(problem.noise.levels))


def penalty(problem: Problem, rank: int) -> float:
    """What AICc adds to the deviance."""
    k, n = _counted(problem, rank), len(problem.noise.observed)
    return 2 * k * n / (n - k - 1) if n > k + 1 else math.inf


def f_test(smaller: float, larger: float, added: int, freedom: int) -> tuple[float, float]:
    """The extra-sum-of-squares statistic of two nested models, and its p value."""
    if added < 1 or freedom < 1 or not larger > 0:
        return math.nan, math.nan
    f = max(smaller - larger, 0.0) / added / (larger / freedom)
    return f, float(special.fdtrc(added, freedom, f))
