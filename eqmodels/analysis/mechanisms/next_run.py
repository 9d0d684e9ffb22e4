"""The run that would best tell two fitted models apart."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eqmodels.analysis.mechanisms.judging import PLAUSIBLE, noise_of
from eqmodels.analysis.mechanisms.trials import Trials, highest_feed
from eqmodels.analysis.wording import amount
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.symbols import join_name
from eqmodels.symbolic.units import Quantity, parse_quantity

_BEYOND = 4.0  # times the highest or lowest value that was tried
_SAMPLES = 25
OTHER_SIZE = (
    "A run with particles of another size would tell, since a film's rate goes with 1/R, "
    "diffusion's with 1/R², and binding's with neither."
)


def deciding_run(trials: Trials, first: Fit, second: Fit) -> str:
    """A sentence on the change of conditions under which the two differ most clearly."""
    index, noise = trials.columns.index(trials.typical), noise_of(first)
    best, words = PLAUSIBLE, ""
    for text, changes, longer in _changes(trials):
        at = (np.linspace(0.04, 1, _SAMPLES) * longer * trials.typical["time"].to("s")[-1], "s")
        try:
            a, b = (fit.scenario(changes, run=index).predict(at) for fit in (first, second))
        except ComputationError:
            continue
        # The error of a fitted curve is common to all its points, so more points do not shrink it.
        doubt = noise**2 + len(a) / 4 * (a["stderr"] ** 2 + b["stderr"] ** 2)
        separation = float(((a["value"] - b["value"]) ** 2 / doubt).sum())
        if separation > best:
            gap = 100 * (a["value"] - b["value"]).abs().max()
            best, words = separation, f"{text}, where they differ by up to {gap:.0f} % of the feed"
    if not words:
        return f"No change of flow, feed or depth would tell them apart well. {OTHER_SIZE}"
    return f"To tell them apart, repeat {trials.typical.name or 'the run'} with {words}."


def _changes(trials: Trials) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Each candidate in words, its conditions, and how many times longer it would take."""
    typical = trials.typical
    for name, words, power in (("flow", "a flow", -1), ("length", "a bed depth", 1)):
        own = parse_quantity(typical.parameters[name])
        tried = [parse_quantity(run.parameters[name]).to(own.unit) for run in trials.columns]
        value = max(tried) * _BEYOND if name == "flow" else min(tried) / _BEYOND
        changes = {name: Quantity(value, own.unit)}
        yield f"{words} of {amount(value, own.unit)}", changes, (value / own.value) ** (power / 2)
    solutes = trials.components or [None]
    own = highest_feed(typical, solutes[0])
    tried = [highest_feed(run, solutes[0]).to(own.unit) for run in trials.columns]
    for value in (max(tried) * _BEYOND, min(tried) / _BEYOND):
        factor, changes = value / own.value, {}
        for solute in solutes:
            feed = highest_feed(typical, solute)
            changes[join_name("feed", solute)] = Quantity(feed.value * factor, feed.unit)
        words = f"a feed of {amount(value, own.unit)}"
        yield words if len(solutes) == 1 else f"{factor:.2g} times the feed", changes, factor**-0.6
