"""How fits to the same data stand against each other."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.criteria import penalty
from eqmodels.solvers.estimation.fitted.solving import reweighted
from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.symbolic.errors import ComputationError, InputError

# Two curves are one if they differ by less than this share of the scatter: of formulas, and of
# simulations, whose parameters are held once they have next to no effect.
_ONE_CURVE = {False: 0.005, True: 0.05}


def under_common_weights(fits: Mapping[str, Fitted]) -> dict[str, Fitted]:
    """Each fit may have found weights of its own. All take those of the closest."""
    common = dict(fits)
    comparable = {
        name: fit
        for name, fit in fits.items()
        if fit.converged and all(m.raw is None for _, m, _ in fit.problem.series())
    }
    if not any(fit.problem.noise.weighting == "modelled" for fit in comparable.values()):
        return common

    def closeness(fit: Fitted) -> float:
        s = fit.statistics
        return s.n_observations * math.log(s.rss + 1e-300) + 2 * s.n_parameters

    best = min(comparable.values(), key=closeness)
    for name, fit in comparable.items():
        weightings = fit.problem.noise.weighting, best.problem.noise.weighting
        if fit is not best and "modelled" in weightings:
            try:
                common[name] = reweighted(fit, best.problem.noise)
            except ComputationError as error:
                common[name] = replace(fit, converged=False, warnings=(*fit.warnings, str(error)))
    return common


def collapses(fits: Mapping[str, Fitted]) -> dict[str, str]:
    """For each fit that only draws the curve of one with fewer estimates, the name of that."""
    found = {}
    for name, fit in fits.items():
        peak = np.abs(fit.predicted).max()
        tolerance = _ONE_CURVE[bool(fit.accuracy)] * fit.statistics.rmse + 1e-7 * peak
        for other, simpler in sorted(fits.items(), key=lambda item: len(item[1].x)):
            is_simpler = simpler.converged and len(simpler.x) < len(fit.x)
            if (
                is_simpler
                and np.sqrt(np.mean((fit.predicted - simpler.predicted) ** 2)) < tolerance
            ):
                found[name] = other
                break
    return found


def table_of(fits: Mapping[str, Fitted]) -> pd.DataFrame:
    """Best first, with Akaike weights. Collapsed and unconverged fits come last."""
    rows = [fit.statistics._asdict() | {"converged": fit.converged} for fit in fits.values()]
    table = pd.DataFrame(rows, pd.Index(fits, name="model"))
    if table.pop("n_observations").nunique() > 1:
        raise InputError(
            "The models predict different columns of the data, so they cannot be ranked."
        )
    collapsed = collapses(fits)
    is_rival = table["converged"] & ~table.index.isin(collapsed)
    score = table["aicc"]
    if np.isfinite(score[is_rival].min()):
        best = fits[score[is_rival].idxmin()]
        score = pd.Series([_behind(fit, best) for fit in fits.values()], table.index)
        likelihood = np.exp(-(score - score[is_rival].min()) / 2).where(is_rival, 0.0)
        table["weight"] = (likelihood / likelihood.sum()).where(table["converged"])
    else:
        table["weight"] = np.nan
    table["note"] = [f"reduces to {collapsed[x]}" if x in collapsed else "" for x in table.index]
    keys = (table["bic"], table["n_parameters"], score, ~is_rival, ~table["converged"])
    return table.iloc[np.lexsort(keys)]


def _behind(fit: Fitted, best: Fitted) -> float:
    """The difference in AICc, with that in deviance discounted for the best fit's errors."""
    behind = fit.statistics.aicc - best.statistics.aicc
    own, least = (penalty(each.problem, each.covariance.rank) for each in (fit, best))
    if not math.isfinite(behind):
        return behind
    return (behind - own + least) / best.inflation(fit.predicted - best.predicted) + own - least
