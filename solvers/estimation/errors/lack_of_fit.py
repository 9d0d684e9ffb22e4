"""Tests of whether the curves have a shape that the model cannot draw.

Each asks whether the fit would gain more than chance allows if it could also bend in a few given
ways. The errors are modelled anew for the bent model, so that a misfit cannot hide as serial
correlation, and true correlation is not taken for a misfit.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.errors.examination import Examination
from eqmodels.solvers.estimation.errors.likelihood import Likelihood
from eqmodels.solvers.estimation.errors.structure import Structure, Terms
from eqmodels.solvers.estimation.objective.experiment import feed_of
from eqmodels.solvers.estimation.search.optimum import Optimum

_FALSE_ALARM_OF_TAIL = 0.015
_FALSE_ALARM = 0.005  # of any other misfit
_FEWEST = 3  # degrees of freedom that must be left


def misfits(found: Examination) -> Iterator[str]:
    """A warning, if the model is the problem."""
    if found.likelihood is None:
        return
    likelihood = replace(found.likelihood, replicated=None)
    lopsided, others = _bends(found.optimum)
    advice = "The intervals and designs assume the right model: compare others with eq.rank."
    if (
        lopsided.any()
        and (chance := _chance(likelihood, found.terms, lopsided)) < _FALSE_ALARM_OF_TAIL
    ):
        rows, base = likelihood.layout.rows, likelihood.layout.base[:, None]
        directions = np.hstack([likelihood.columns[:, :-1], lopsided[rows].sum(1, keepdims=True)])
        amount = np.linalg.lstsq(directions / base, likelihood.columns[:, -1] / base[:, 0])[0][-1]
        shape = "a longer tail" if amount > 0 else "a longer foot or a shorter tail"
        yield f"Lack of fit: the data have {shape} than the model (p = {chance:.1g}). {advice}"
    elif (chance := _chance(likelihood, found.terms, others)) < _FALSE_ALARM:
        yield (
            "Lack of fit: the data depart from the model's curve by more than their scatter "
            f"explains (p = {chance:.1g}). {advice}"
        )


def _bends(optimum: Optimum) -> tuple[np.ndarray, np.ndarray]:
    """For each kind of measurement: a front made lopsided; and an offset, a scale and two bows."""
    problem, predicted = optimum.problem, optimum.point.prediction[0]
    names = list(dict.fromkeys(measured.name for _, measured, _ in problem.series()))
    lopsided = np.zeros((len(predicted), len(names)))
    others = np.zeros((len(predicted), len(names), 4))
    for experiment, measured, rows in problem.series():
        kind, feed = names.index(measured.name), feed_of(experiment, measured, optimum.point.x)
        top = feed or np.abs(predicted[rows] if len(measured.column) > 2 else predicted).max()
        share = np.clip(predicted[rows] / (top or 1.0), 0, 1)
        # Largest beside the middle of the front, where a tail moves both ends the same way.
        bow = special.xlogy(share, share) + special.xlogy(1 - share, 1 - share)
        shapes = [np.ones(len(share)), share, bow, share * (1 - share) * (1 - 2 * share)]
        others[rows, kind] = top * np.column_stack(shapes)
        if feed:
            lopsided[rows, kind] = top * bow
    return lopsided, others.reshape(len(predicted), -1)


def _chance(likelihood: Likelihood, terms: Terms, bends: np.ndarray) -> float:
    """The p value of the F test of these further directions."""
    bent = likelihood.with_directions(bends)
    added = likelihood.freedom - bent.freedom
    if added < 1 or bent.freedom < _FEWEST:
        return 1.0
    # Weights that were fitted anew would follow the bends, and overstate what those gain.
    terms = bent.best(terms, [x for x in terms if x not in ("run_levels", "proportional")])
    variance = bent.variance(terms)
    gain = likelihood.variance(terms) * likelihood.freedom - variance * bent.freedom
    # Where terms were estimated too, the variance is known less well than its count suggests.
    rho = Structure(bent.layout, terms).correlation
    freedom = max(bent.freedom * min(1 / (1 + len(terms)), (1 - rho) / (1 + rho)), _FEWEST)
    return float(special.fdtrc(added, freedom, max(gain, 0.0) / added / variance))
