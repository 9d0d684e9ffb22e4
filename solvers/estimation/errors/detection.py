"""Which terms the residuals call for. Each must earn its place in a likelihood-ratio test."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from eqmodels.solvers.estimation.errors.layout import Layout
from eqmodels.solvers.estimation.errors.likelihood import Likelihood, limits
from eqmodels.solvers.estimation.errors.structure import Structure, Terms
from eqmodels.solvers.estimation.objective.settings import Settings

# The terms in the order of testing, and the chance that each is found where it is absent. Those
# that do most harm when they are missed get the benefit of the doubt.
_FALSE_ALARMS = {
    "run_levels": 0.01,
    "proportional": 0.02,
    "between_runs": 0.15,
    "serial": 0.02,
    "white": 0.1,
}
# Few beds can agree by chance although beds differ, so it takes less to doubt them. These are
# bounds: the chances that result are about half as large.
_FALSE_ALARMS_OF_FEW_BEDS = {2: 0.25, 3: 0.5, 4: 0.3}
# With this many successive points, a correlation that spoils an interval shows only faintly, and
# it takes less to suspect one. With fewer, no test would find it; with more, a strict one does.
_FAINT_POINTS, _FALSE_ALARM_OF_FAINT = range(21, 46), 0.12
# Most loadings are worked out from the concentration beside them, and flasks are few.
_FALSE_ALARM_OF_FLASKS = 0.06
_FEWEST = 5  # degrees of freedom, to tell anything of the errors within a bed
_FEWEST_FOR_WHITE = 40
_HEAD_START = 3.0  # in deviance


def detected(likelihood: Likelihood, settings: Settings) -> Terms:
    """The terms that the user asked for or that the data show, at their likeliest numbers."""
    terms: Terms = {}
    for _ in range(2):  # one term can hide another
        count = len(terms)
        for name in _FALSE_ALARMS:
            if name not in terms and settings.chosen(name) is not False:
                terms = _with_term(likelihood, terms, name, bool(settings.chosen(name)))
        if len(terms) == count:
            break
    return _pruned(likelihood, terms, settings) if len(terms) > 1 else terms


def _pruned(likelihood: Likelihood, terms: Terms, settings: Settings) -> Terms:
    """A later term may explain what an earlier one stood in for."""
    terms = likelihood.best(terms, list(terms))
    for name in list(terms)[:-1]:
        if settings.chosen(name) or (name == "serial" and "white" in terms):
            continue
        without = {k: x for k, x in terms.items() if k != name}
        without = dict(likelihood.best(without, [k for k in without if k != "run_levels"]))
        # Correlation can mimic the variation between beds, and would understate its effect.
        needed = (
            0.5 if name == "between_runs" else _threshold(name, len(terms[name]), likelihood.layout)
        )
        if likelihood.deviance(without) - likelihood.deviance(terms) < needed:
            terms = without
    return terms


def _with_term(likelihood: Likelihood, terms: Terms, name: str, is_forced: bool) -> Terms:
    """`terms` with one more if that is significant, or else as they are."""
    trials = [{**terms, **trial} for trial in _trials(likelihood, terms, name)]
    if not trials:
        return terms
    deviances = [likelihood.deviance(trial) for trial in trials]
    order = np.array(deviances)
    if name == "proportional":  # a loading's noise most often comes from its concentration
        order -= [_HEAD_START * trial[name][1:].any() for trial in trials]
    start, before = trials[int(order.argmin())], likelihood.deviance(terms)
    needed = _threshold(name, len(start[name]), likelihood.layout)
    if not is_forced and before - min(deviances) < needed / 2:
        return terms  # so that clean data cost a few trials, and no search
    found = likelihood.best(start, [k for k in start if k == name or k != "run_levels"])
    return found if is_forced or before - likelihood.deviance(found) > needed else terms


def _threshold(name: str, count: int, layout: Layout) -> float:
    """The gain in deviance that a term of `count` numbers must bring."""
    if name == "run_levels":
        return float(special.chdtri(count, _FALSE_ALARMS[name]))
    # A variance cannot be negative, so each of the numbers is tested on one side.
    chance = _FALSE_ALARMS[name]
    if name == "between_runs":
        chance = min(_FALSE_ALARMS_OF_FEW_BEDS.get(len(layout.bed_starts), chance) / count, 0.2)
    elif name == "serial" and layout.follows.sum() + 1 in _FAINT_POINTS:
        chance = _FALSE_ALARM_OF_FAINT
    elif name == "proportional" and count > 1:
        chance = _FALSE_ALARM_OF_FLASKS
    return float(special.chdtri(1, 2 * chance))


def _trials(likelihood: Likelihood, terms: Terms, name: str) -> Iterator[Terms]:
    """Rough numbers for a term; none if these data cannot show it."""
    layout = likelihood.layout
    if name == "between_runs":
        if len(layout.bed_starts) > 1 and likelihood.freedom > 2:
            count = layout.effects.shape[1]
            yield from ({name: size * one} for one in np.eye(count) for size in (1.0, 4.0))
    elif likelihood.freedom < _FEWEST:
        return
    elif name == "proportional":
        count = layout.sizes.shape[1]
        yield from ({name: size * one} for one in np.eye(count) for size in (2.0, 5.0, 9.0))
    elif name == "run_levels" and layout.group.any():
        squares = (likelihood.columns[:, -1] / Structure(layout, terms).deviations) ** 2
        means = (np.bincount(layout.group, squares) + squares.mean() * 1e-8) / (
            np.bincount(layout.group) + 1e-8
        )
        yield {name: np.log(means[1:] / means[0])}
    elif name == "serial" and layout.follows.sum() > _FEWEST:
        highest = limits(layout, name)[1]
        yield from ({name: np.array([min(size, highest)])} for size in (0.15, 0.35, 0.9))
    elif name == "white" and "serial" in terms and layout.follows.sum() > _FEWEST_FOR_WHITE:
        for longer, size in ((0.1, 0.05), (0.4, 0.3), (1.0, 0.7), (1.6, 1.5)):
            serial = np.minimum(terms["serial"] + longer, limits(layout, "serial")[1])
            yield {"serial": serial, name: np.array([size])}
