"""Fitting the column models in turn, each starting from what the earlier ones found."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from eqmodels.algebra.deadline import attempt
from eqmodels.analysis.mechanisms.hypotheses import (
    LINEAR_TWINS,
    PARTICLE_SIDE,
    RESISTANCES,
    Estimate,
    Hypothesis,
    rate_of,
)
from eqmodels.analysis.mechanisms.judging import (
    PLAUSIBLE,
    column_error,
    handicaps,
    is_hopeless,
    noise_of,
)
from eqmodels.analysis.mechanisms.trials import Trials
from eqmodels.analysis.packing import quantities
from eqmodels.solvers.estimation.fitted.solving import solve
from eqmodels.solvers.estimation.jobs.running import Workers
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.objective.setup import Setup
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ComputationError
from eqmodels.symbolic.symbols import join_name, split_name

ACCURACY = 3e-3
# A fit usually takes a tenth of this. One that runs on is chasing a front too sharp to resolve.
_LEAST_SECONDS, _SECONDS_A_CURVE = 10, 2
_ISOTHERM_CONSTANTS = ("q_max", "affinity", "partition", "freundlich_k", "freundlich_n")
_FAR_BEHIND = 3 * PLAUSIBLE  # in AIC; no other resistance would make up for so much
# These need no profile in the particle, and suit any isotherm.
_CHEAP = ("dispersion", "film", "ldf")
_FRONT_WIDTH = 3.0  # a front spreads from 20 to 80 % in about this many times 1/rate


@dataclass
class Search:
    """The fits so far. `announce` is told the name of each model as its fit begins."""

    trials: Trials
    announce: Callable[[str], Any]
    fits: dict[Hypothesis, Fit] = field(default_factory=dict)
    failures: dict[Hypothesis, str] = field(default_factory=dict)

    def run(self) -> None:
        """Choose an isotherm, try each resistance with it, and then pairs of them."""
        is_mixture = len(self.trials.components) > 1
        isotherms = ["competitive_langmuir"] if is_mixture else ["langmuir", "freundlich", "linear"]
        self.add(Hypothesis(("ldf",), isotherms[0]))
        self._singles(isotherms[0])
        if not self.fits:
            return
        # The best resistance under a wrong isotherm may be wrong too, so a rival gets a full turn.
        leader = self.best().resistances
        rivals = [each for each in isotherms[1:] if self._may_rival(isotherms[0], each)]
        for isotherm in rivals:
            rival = _distinct(Hypothesis(leader, isotherm))
            self.add(rival)
            if self.behind().get(rival, math.inf) < _FAR_BEHIND and not self._is_hopeless():
                self._singles(isotherm)
        self._pairs(self.best().isotherm)
        best = self.best()
        if len(best.resistances) > 1 and "kinetics" not in best.resistances:
            for isotherm in (isotherms[0], *rivals):
                if isotherm != "linear":
                    self.add(Hypothesis(best.resistances, isotherm))

    def _may_rival(self, first: str, isotherm: str) -> bool:
        """Whether it does about as well as the first isotherm, under a resistance that is cheap."""
        cheap = [Hypothesis((key,), first) for key in _CHEAP]
        if not (fitted := [each for each in cheap if each in self.fits]):
            return True
        standard = self.best(fitted)
        probe = _distinct(Hypothesis(standard.resistances, isotherm))
        self.add(probe)
        behind = self.behind()
        return probe not in behind or behind[probe] - behind[standard] < _FAR_BEHIND

    def _is_hopeless(self) -> bool:
        """Whether the runs differ in ways that no finer choice of model would explain."""
        return bool(self.fits) and is_hopeless(self.fits[self.best()])

    def behind(self) -> dict[Hypothesis, float]:
        """How far each is behind the best, in AIC."""
        return dict(zip(self.fits, handicaps(list(self.fits.values())), strict=True))

    def best(self, among: Iterable[Hypothesis] = ()) -> Hypothesis:
        """Of all that were fitted, or of these."""
        behind = self.behind()
        return min(list(among) or behind, key=behind.__getitem__)

    def _affordable(self, keys: Iterable[str]) -> list[str]:
        """Profiles inside the particles take minutes to fit to a mixture or a gross misfit."""
        is_costly = len(self.trials.components) > 1 or self._is_hopeless()
        return [key for key in keys if not (is_costly and key.endswith("_diffusion"))]

    def _singles(self, isotherm: str) -> None:
        for key in self._affordable(RESISTANCES):
            if key != "kinetics" or isotherm != "freundlich":
                self.add(_distinct(Hypothesis((key,), isotherm)))

    def _pairs(self, isotherm: str) -> None:
        """A film outside each model of the particle, and dispersion with the best of all."""
        if isotherm != "linear":
            for key in self._affordable(PARTICLE_SIDE):
                self.add(Hypothesis(("film", key), isotherm))
        singles = [h for h in self.fits if h.isotherm == isotherm and len(h.resistances) == 1]
        if others := [each for each in singles if each.resistances != ("dispersion",)]:
            self.add(Hypothesis(("dispersion", *self.best(others).resistances), isotherm))

    def add(self, hypothesis: Hypothesis) -> None:
        """Fit one more model, unless it was tried before."""
        if hypothesis in self.fits or hypothesis in self.failures:
            return
        self.announce(hypothesis.name)
        try:
            self.fits[hypothesis] = self._fitted(
                hypothesis, self._estimate(hypothesis), "independent", is_screening=True
            )
        except ComputationError as error:
            self.failures[hypothesis] = str(error)

    def with_errors(self, hypothesis: Hypothesis, errors: str | None) -> Fit:
        """A fit again and in full, with the errors that the search took as independent."""
        found, estimate = self.fits[hypothesis], first_estimate(hypothesis, self.trials)
        for name, options in estimate.items():
            options["start"] = found.values[name].value
        try:
            return self._fitted(hypothesis, estimate, errors, is_screening=False)
        except ComputationError:
            return found

    def _fitted(
        self, hypothesis: Hypothesis, estimate: Any, errors: str | None, is_screening: bool
    ) -> Fit:
        """The joint fit of all runs."""
        trials = self.trials
        weighting = "balanced" if trials.batches else "absolute"
        settings = Settings(weighting, starts=1, accuracy=ACCURACY, errors=errors)
        runs, values = [*trials.columns, *trials.batches], hypothesis.values(trials)
        setup = Setup.checked(hypothesis.models(trials), runs, values, estimate, (), settings)
        curves = len(trials.columns) * max(len(trials.components), 1) + len(trials.batches)
        seconds = max(_LEAST_SECONDS, _SECONDS_A_CURVE * curves)
        if (found := attempt(seconds, solve, setup, Workers("serial", None), is_screening)) is None:
            raise ComputationError(f"The fit was given up after {seconds:g} s of processor time.")
        return Fit(found)

    def _estimate(self, hypothesis: Hypothesis) -> Any:
        solutes = self.trials.components or [None]
        # At one feed, each resistance bends the isotherm its own way, which misleads the next fit.
        if not self.fits or (len(solutes) == 1 and not self.trials.show_isotherm):
            return first_estimate(hypothesis, self.trials)
        alike = [each for each in self.fits if each.isotherm == hypothesis.isotherm]
        source = self.best(alike)
        earlier = self.fits[source]
        if len(solutes) > 1 and column_error(earlier) > 2 * noise_of(earlier):
            return first_estimate(hypothesis, self.trials)  # a poor fit bends a mixture's isotherm
        values = earlier.values
        known = {k: x for k, x in values.items() if split_name(k)[0] in _ISOTHERM_CONSTANTS}
        rates = {}
        for each in solutes:
            delays = delays_of(source, self.fits[source], self.trials, each)
            rates[each] = 1 / sum(delays.values())
        return hypothesis.estimate(self.trials, rates, known)


def first_estimate(hypothesis: Hypothesis, trials: Trials) -> Estimate:
    """Starts and bounds from the place and the width of the fronts alone."""
    rates = {each: _FRONT_WIDTH / trials.front(each).width for each in trials.components or [None]}
    return hypothesis.estimate(trials, rates, {})


def _distinct(hypothesis: Hypothesis) -> Hypothesis:
    """The model that is fitted in place of this one."""
    (key,) = hypothesis.resistances
    if hypothesis.isotherm == "linear":
        key = next((first for first, twins in LINEAR_TWINS.items() if key in twins), key)
    elif key == "kinetics" and hypothesis.isotherm == "freundlich":
        key = "ldf"
    return Hypothesis((key,), hypothesis.isotherm)


def delays_of(
    hypothesis: Hypothesis, found: Fit, trials: Trials, component: str | None
) -> dict[str, float]:
    """The time constant of each resistance in the typical run, in s. In series they add up."""
    front, delays = trials.front(component), {}
    values = {**quantities(trials.typical.parameters), **found.values}
    for key in hypothesis.resistances:
        name = hypothesis.parameter(key, trials)
        value = values.get(join_name(name, component)) or values[name]
        delays[key] = 1 / max(rate_of(key, value, front, trials), 1e-6 / front.time)
    return delays
