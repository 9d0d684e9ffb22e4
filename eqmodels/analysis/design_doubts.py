"""What widens a design's intervals beyond the fit's covariance, and what they leave out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from eqmodels.analysis.bed import Bed, tested_values
from eqmodels.analysis.design_result import Design
from eqmodels.analysis.service import Service
from eqmodels.solvers.estimation.fitted.covariance import Interval
from eqmodels.solvers.estimation.objective.experiment import feed_of
from eqmodels.solvers.estimation.objective.predictor import highest_feed
from eqmodels.solvers.estimation.result import Fit, state_of
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity

_RESOLVED = 1.5  # standard deviations of the noise: the lowest level that readings can show
_HIGHEST_ZERO = 0.02  # of the feed: readings of zero are taken to resolve this much


def with_spread_of_runs(bed: Bed, run: int | str) -> tuple[Bed, list[str]]:
    """With estimates per run, a new bed differs from one run as the runs do from each other."""
    if bed.fit is None:
        return bed, []
    state, evidence = state_of(bed.fit), bed.scenario.evidence
    unknowns = state.problem.unknowns
    own = [i for i in evidence.links.values() if i < len(unknowns) and unknowns[i].run is not None]
    if not own:
        return bed, []
    names = " and ".join(unknowns[i].name for i in own)
    whose = f"{names} of run {state.problem.setup.run_names[state.problem.setup.run_index(run)]}"
    by_run = [
        [x for u, x in zip(unknowns, state.x, strict=True) if u.name == unknowns[i].name]
        for i in own
    ]
    count = len(bed.fit.runs)
    if count < 2 or any(len(each) != count for each in by_run) or not _are_alike(bed.fit):
        return bed, [
            f"The design uses the {whose}. The runs differ in their conditions, so the intervals "
            "leave out the variation between them."
        ]
    root = np.zeros((len(evidence.estimates), count))
    root[own] = (by_run - np.mean(by_run, axis=1, keepdims=True)) * math.sqrt(2 / (count - 1))
    evidence = replace(evidence, covariance=evidence.covariance.widened(root, count - 1))
    note = f"The design uses the {whose}. Its intervals include the spread of all {count} runs."
    return replace(bed, scenario=replace(bed.scenario, evidence=evidence)), [note]


def _are_alike(fit: Fit) -> bool:
    conditions = [tested_values(fit, index) for index in range(len(fit.runs))]
    return all(each == conditions[0] for each in conditions)


def unresolved(bed: Bed, served: Service) -> Iterator[str]:
    """A limit that is lost in the noise of the fitted curves, or below all that they reached."""
    if bed.fit is None or not served.predictors:
        return
    limit = Quantity(served.level, served.predictors[0].units[served.output])
    feed = highest_feed(served.output, bed.scenario.parameters, ())
    try:
        share = limit.to(feed.unit) / feed.value if limit.unit and feed.value else limit.value
    except UnitError:
        return
    lowest = min(_resolutions(bed.fit, split_name(served.output)[1]), default=0.0)
    if share < lowest:
        yield (
            f"The limit, {100 * share:.2g} % of the feed, is below what the data resolve (about "
            f"{100 * lowest:.2g} %). The result rests on the model's shape, and an early leak "
            "would not have been seen. Measure the foot of the curve more finely."
        )


def _resolutions(fit: Fit, component: str | None) -> Iterator[float]:
    """For each fitted curve of a component, the lowest share of the feed that it can show."""
    state = state_of(fit)
    for experiment, measured, rows in state.problem.series():
        feed, column = feed_of(experiment, measured, state.x), measured.column
        if feed and split_name(measured.output)[1] in (component, None):
            curve = state.predicted[rows]
            lowest = max(_RESOLVED * state.deviations[rows][curve.argmin()], curve.min() / 2)
            if column.censored.any():
                lowest = max(lowest, column.values[column.censored].min())
            if np.sum(column.values == 0) > 1 and state.errors is not None:
                smallest = column.values[column.values > 0].min(initial=_HIGHEST_ZERO * feed)
                lowest = max(lowest, smallest)
            yield lowest / feed


def across(designs: Mapping[str, Design], weights: Mapping[str, float], find: str) -> Design:
    """The first design, with intervals that span those of all."""
    best = next(iter(designs.values()))
    results = {
        name: _spanning(own, [(x[name], weights[k]) for k, x in designs.items() if name in x])
        for name, own in best.items()
    }
    found = next(name for name in best if find in (name, split_name(name)[0]))
    listed = [f"{name}: {each[found]!r}" for name, each in designs.items() if found in each]
    note = f"Intervals span the models that fit about as well. {'; '.join(listed)}."
    caveats = dict.fromkeys(text for each in designs.values() for text in each.warnings)
    return replace(best, results=results, notes=(note, *best.notes), warnings=tuple(caveats))


def _spanning(best: Interval, weighted: list[tuple[Interval, float]]) -> Interval:
    """The variance is the weighted mean of each model's own and its squared distance."""
    if math.isnan(best.stderr):
        return best
    rows = []
    for each, _ in weighted:
        factor = Quantity(1.0, each.unit).to(best.unit)
        rows.append(factor * np.array([each.value, each.stderr, each.lower, each.upper]))
    values, stderr, lower, upper = np.transpose(rows)
    squares = np.nan_to_num(stderr, posinf=np.inf) ** 2 + (values - best.value) ** 2
    spread = math.sqrt(np.average(squares, weights=[weight for _, weight in weighted]))
    return best._replace(
        stderr=spread, lower=float(np.nanmin(lower)), upper=float(np.nanmax(upper))
    )
