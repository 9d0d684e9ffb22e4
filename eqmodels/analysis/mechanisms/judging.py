"""How well each fitted model does: on the runs, against the best, and on a run left out."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.result import Fit

# A model this far behind the best in AIC has next to no support.
PLAUSIBLE = 10.0
_HOPELESS = 0.1  # of the feed; a finer model of the particle does not mend so large a misfit
_LONE = 0.998  # a run with more leverage than this is alone in telling some constant


def _by_kind(fit: Fit) -> list[pd.DataFrame]:
    """The residuals of the columns, and of each kind of batch value, which have their own noise."""
    residuals = fit.residuals.dropna(subset="residual")
    kinds = residuals["output"].map(lambda name: name.partition("[")[0])
    return [rows for _, rows in residuals.groupby([kinds, "unit"], sort=False)]


def _independent_points(rows: pd.DataFrame) -> float:
    """Fewer than the rows where neighbouring residuals are alike, as misfit and drift make them."""
    products = 0.0
    series = rows.groupby(["run", "output"], sort=False)["residual"]
    for _, each in series:
        products += float(each.to_numpy()[1:] @ each.to_numpy()[:-1])
    correlation = max(products / (float((rows["residual"] ** 2).sum()) or 1.0), 0.0)
    return max(len(rows) * (1 - correlation) / (1 + correlation), float(series.ngroups))


def handicaps(fits: Sequence[Fit]) -> list[float]:
    """Each fit's AIC less the lowest, counting only the points that are independent."""
    parts = [_by_kind(fit) for fit in fits]
    logs = np.log([[(rows["residual"] ** 2).mean() + 1e-300 for rows in each] for each in parts])
    closest = int(np.argmin(logs @ [len(rows) for rows in parts[0]]))
    counts = [_independent_points(rows) for rows in parts[closest]]
    criteria = logs @ counts + [2 * len(fit.values) for fit in fits]
    return (criteria - criteria.min()).tolist()


def column_error(fit: Fit) -> float:
    """The root mean square misfit of the outlets, as a share of the feed."""
    return math.sqrt((_by_kind(fit)[0]["residual"] ** 2).mean())


def noise_of(fit: Fit) -> float:
    """The scatter of the outlets' residuals from point to point, which a misfit barely moves."""
    steps = _by_kind(fit)[0].groupby(["run", "output"], sort=False)["residual"].diff()
    return math.sqrt((steps**2).mean() / 2)


def is_hopeless(fit: Fit) -> bool:
    """Whether a model misses the outlets grossly."""
    return column_error(fit) > max(_HOPELESS, 3 * noise_of(fit))


def left_out_errors(fit: Fit, count: int) -> list[float]:
    """The misfit of each of the first `count` runs, had the others alone been fitted.

    One Gauss-Newton step from the optimum stands for each refit. The result is NaN for a run
    that the others do not determine.
    """
    if count < 2:
        return [math.nan] * count
    table = fit.residuals
    x = np.array([each.value for each in fit.values.values()])
    residuals = fit.problem.residuals(x)[: len(table)]
    noise = math.sqrt(np.mean(residuals**2)) or 1.0
    is_exponent = [name.endswith("_flow_exponent") for name in fit.values]
    slopes = fit.problem.jacobian(x)[: len(table)] * np.where(is_exponent, 1.0, x) / noise
    # The added ones keep a constant that no run determines within a factor of e.
    information = slopes.T @ slopes + np.eye(len(x))
    errors = []
    for name in list(dict.fromkeys(table["run"]))[:count]:
        rows = (table["run"] == name).to_numpy()
        own, fitted = slopes[rows], residuals[rows] / noise
        leverage = np.linalg.eigvals(np.linalg.solve(information, own.T @ own)).real.max()
        if leverage > _LONE:
            errors.append(math.nan)
            continue
        predicted = fitted + own @ np.linalg.solve(information - own.T @ own, own.T @ fitted)
        growth = np.linalg.norm(predicted) / (np.linalg.norm(fitted) or 1.0)
        errors.append(float(growth * math.sqrt((table["residual"][rows] ** 2).mean())))
    return errors
