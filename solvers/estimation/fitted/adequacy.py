"""Warnings for when the model, or the reach of the data, is the problem."""

from collections.abc import Iterator

import numpy as np

from eqmodels.solvers.estimation.errors.examination import Examination
from eqmodels.solvers.estimation.errors.lack_of_fit import misfits
from eqmodels.solvers.estimation.fitted.findings import variation
from eqmodels.solvers.estimation.objective.experiment import feed_of
from eqmodels.solvers.estimation.search.optimum import Optimum
from eqmodels.symbolic.symbols import split_name

_FINISHED = 0.6  # the share of the feed that a curve must reach to show where its middle is
_FAR_APART = 0.25  # between runs, as a share of the estimate: more than packing explains


def doubts_of_the_model(found: Examination) -> Iterator[str]:
    """Each says why the intervals may miss the truth even with the right model of the errors."""
    optimum = found.optimum
    if optimum.problem.setup.settings.optimiser == "none":
        return
    yield from misfits(found)
    yield from _unfinished(optimum)
    if apart := [name for name, share in variation(found).items() if share > _FAR_APART]:
        yield (
            f"The runs disagree on {' and '.join(apart)} by more than {_FAR_APART:.0%}, so the "
            "model may miss an effect of their conditions. Estimate per run to see how."
        )


def _unfinished(optimum: Optimum) -> Iterator[str]:
    """For a component none of whose curves gets far, and whose capacity no batch test tells."""
    problem, predicted = optimum.problem, optimum.point.prediction[0]
    reached: dict[str | None, float] = {}
    for experiment, measured, rows in problem.series():
        component = split_name(measured.output)[1]
        feed = feed_of(experiment, measured, optimum.point.x)
        is_loading = feed and len(experiment.predictor.steps) <= 1
        share = predicted[rows].max() / feed if feed and is_loading else np.inf
        reached[component] = max(reached.get(component, 0.0), share)
    for component, share in reached.items():
        if share < _FINISHED and optimum.converged:
            yield (
                f"The curve{f' of {component}' if component else ''} is unfinished: it reaches "
                f"only {share:.0%} of the feed. A capacity from it is extrapolated by the model's "
                "shape, and its interval does not cover a tail. Run the bed for longer."
            )
