"""Weighing the evidence: symmetries bound what is identifiable from above, and ranks from below."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy
from scipy.linalg import orth

from eqmodels.algebra import numbers
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.pieces import SWITCHES, edges
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.structure.combinations import TOLERANCE, building_blocks, combinations
from eqmodels.algebra.structure.findings import Finding
from eqmodels.algebra.structure.jets import Jet, jets_in
from eqmodels.algebra.structure.reduction import eliminated, is_shown_nonzero, solved, vanishes
from eqmodels.algebra.structure.sensitivity import Sample, Sensitivity, has_switches
from eqmodels.algebra.structure.symmetries import Symmetries, Symmetry
from eqmodels.algebra.structure.system import JetSystem, is_parameter

_ATTEMPTS = 12
_AGREEING = 3


class Conclusion(NamedTuple):
    """What an analysis found, and the steps behind the findings that are proved."""

    parameters: tuple[Finding, ...]
    combinations: tuple[Finding, ...]
    steps: tuple[ProofStep, ...]
    notes: tuple[str, ...]


class Evidence:
    """One analysis. Each search for symmetries may take `seconds`; without it, numbers remain.

    The outputs of `system` are what is measured. Symmetries are sought in `governing`, if that is
    given: a simpler system that determines those outputs.
    """

    def __init__(
        self,
        system: JetSystem,
        unknown: Sequence[sympy.Symbol],
        varied: Sequence[sympy.Symbol],
        time: sympy.Symbol | None,
        seconds: float,
        governing: JetSystem | None = None,
    ) -> None:
        self._system = eliminated(system, thoroughly=False).system
        self._unknown, self._seconds = list(unknown), seconds
        self._setup = self._system, tuple(unknown), tuple(varied), time
        self._sensitivity = Sensitivity(*self._setup)
        self._search = Symmetries(governing or self._system, unknown, varied)
        self._proved: list[Symmetry] = []

    def conclude(self) -> Conclusion:
        """What the outputs determine."""
        obstacle = self._obstacle()
        first = None if obstacle else self._sensitivity.sample(0, 0)
        if first and not first.null.size:
            return self._decided([], [], first)
        self._proved = attempt(self._seconds, self._search.keeping_coefficients) or []
        if obstacle:
            return self._undecided(obstacle)
        fewest = self._spanned(0).null.shape[1]
        if (best := self._best(fewest)) is None:
            return self._undecided("No trial values gave a clear numerical rank.")
        if best.null.shape[1] > fewest and has_switches(self._system):
            return self._undecided("A term that acts in only a part of the range may be missed.")
        return self._explained(best, fewest)

    def _obstacle(self) -> str:
        """Why the rank at one point would say nothing of the others; empty if it does."""
        if _forms_shocks(self._system):
            return "Nothing spreads the front, and a shock hides what caused it."
        if self._has_regimes():
            return "Which term of a switch acts depends on the values, and so does what is seen."
        return ""

    def _has_regimes(self) -> bool:
        """Whether samples on different sides of a switch leave different parameters unseen."""
        if _always_switches(self._system):
            return False
        whole = self._system.everything
        between_constants = any(all(map(is_parameter, e.free_symbols)) for e in edges(whole))
        if self._system.variables and not between_constants:
            return False
        unseen = set()
        for seed in range(_ATTEMPTS):
            if sample := self._sensitivity.sample(seed, 0, decades=seed % 3):
                unseen.add(tuple(self._hidden(sample)))
        return len(unseen) > 1

    def _hidden(self, sample: Sample) -> list[sympy.Symbol]:
        """The parameters that move in some unseen direction."""
        if not sample.null.size:
            return []
        moves = np.linalg.norm(orth(sample.null), axis=1) > TOLERANCE
        return [p for p, does in zip(self._unknown, moves, strict=True) if does]

    def _best(self, fewest: int) -> Sample | None:
        """The sample of highest rank: one at the bound, or else the best of several."""
        samples = []
        trials = (self._sensitivity.sample(seed, fewest) for seed in range(_ATTEMPTS))
        for sample in islice(filter(None, trials), _AGREEING):
            if sample.null.shape[1] == fewest:
                return sample
            if sample.null.shape[1] > fewest:
                samples.append(sample)
        return max(samples, key=lambda s: s.rank) if len(samples) == _AGREEING else None

    def _explained(self, best: Sample, fewest: int) -> Conclusion:
        """The combinations that the unseen directions keep, and from those any further proof."""
        count = best.null.shape[1]
        if not count:
            return self._decided([], [], best)
        # Where the symmetries are all the unseen directions, they give samples for nothing.
        sample_at = self._spanned if count == fewest else partial(self._sample_at, fewest)
        samples = [self._spanned(0) if count == fewest else best]
        hidden = self._hidden(samples[0])
        coefficients = attempt(self._seconds, self._search.coefficients) or []
        for seed in range(_ATTEMPTS, _ATTEMPTS + len(building_blocks(hidden, coefficients)) + 2):
            more = sample_at(seed)
            if more and more.null.shape[1] == count:
                samples.append(more)
        samples = [Sample(sample.point, orth(sample.null)) for sample in samples]
        kept = combinations(self._unknown, hidden, coefficients, samples)
        if count > fewest:
            fixed = [*(p for p in self._unknown if p not in hidden), *kept]
            self._proved += attempt(self._seconds, self._search.keeping, fixed) or []
        return self._decided(hidden, kept, best)

    def _sample_at(self, fewest: int, seed: int) -> Sample | None:
        return self._sensitivity.sample(seed, fewest)

    def _spanned(self, seed: int) -> Sample:
        """The directions of the proved symmetries at a random point."""
        symbols = {s for s in self._system.everything.free_symbols if is_parameter(s)}
        point = numbers.sample(symbols | set(self._unknown), seed)
        rates = [[s.direction.get(p, 0) / p for s in self._proved] for p in self._unknown]
        matrix = np.array([[numbers.number(rate, point) or 0.0 for rate in row] for row in rates])
        matrix = matrix[:, matrix.any(axis=0)]
        if matrix.size:
            matrix = orth(matrix / np.linalg.norm(matrix, axis=0), 1e-10)
        return Sample(point, matrix)

    def _changes(self, value: sympy.Expr) -> list[sympy.Expr]:
        """The rate at which a value changes along each symmetry."""
        return [sum(v * value.diff(p) for p, v in s.direction.items()) for s in self._proved]

    def _is_proved_to_move(self, parameter: sympy.Symbol) -> bool:
        return any(map(is_shown_nonzero, self._changes(parameter)))

    def _is_proved_to_stay(self, value: sympy.Expr) -> bool:
        return all(map(vanishes, self._changes(value)))

    def _decided(
        self, hidden: Sequence[sympy.Symbol], kept: Sequence[sympy.Expr], sample: Sample
    ) -> Conclusion:
        unseen = sample.null.shape[1]
        # Then the symmetries are all the unseen directions, for almost all values.
        is_complete = sample.is_certified and _always_switches(self._system)
        is_complete = is_complete and self._spanned(0).null.shape[1] == unseen
        parameters = []
        for p in self._unknown:
            if (moves := self._is_proved_to_move(p)) or p in hidden:
                parameters.append(Finding(p, "not identifiable", moves))
            else:
                is_proved = is_complete and self._is_proved_to_stay(p)
                parameters.append(Finding(p, "identifiable", is_proved))
        found = [
            Finding(c, "identifiable", is_complete and self._is_proved_to_stay(c)) for c in kept
        ]
        steps = [symmetry.step for symmetry in self._proved]
        if is_complete:
            claim = f"The outputs fix {sample.rank} independent combination(s) of the unknowns"
            check = partial(_has_rank, self._setup, sample.rank)
            steps.append(ProofStep(claim, "A rank, in interval arithmetic", verifier=check))
        notes = []
        if (missing := len(hidden) - unseen - len(kept)) > 0:
            notes.append(
                f"{missing} more combination(s) can be determined, but no expression was found."
            )
        return Conclusion(tuple(parameters), tuple(found), tuple(steps), tuple(notes))

    def _undecided(self, why: str) -> Conclusion:
        parameters = tuple(
            Finding(p, "not identifiable", True)
            if self._is_proved_to_move(p)
            else Finding(p, "undecided", False)
            for p in self._unknown
        )
        return Conclusion(parameters, (), tuple(each.step for each in self._proved), (why,))


def _has_rank(setup: tuple, rank: int) -> bool:
    sensitivity, fewest = Sensitivity(*setup), len(setup[1]) - rank
    samples = (sensitivity.sample(seed, fewest) for seed in range(_ATTEMPTS))
    return any(sample.is_certified and sample.rank >= rank for sample in filter(None, samples))


def _always_switches(system: JetSystem) -> bool:
    """Whether there is no switch, or one that every curve of a formula passes."""
    if not system.everything.has(*SWITCHES):
        return True
    edge, *others = edges(system.everything)
    if system.variables or any(sympy.cancel(other / edge).free_symbols for other in others):
        return False
    for x in (symbol for symbol in edge.free_symbols if not is_parameter(symbol)):
        if not edge.diff(x).has(x) and sign(edge.diff(x)):
            place, (lower, upper) = -edge.subs(x, 0) / edge.diff(x), bounds(x)
            gaps = [gap for gap in (place - lower, upper - place) if not gap.has(sympy.oo)]
            return all(sign(gap) == 1 for gap in gaps)
    return False


def _forms_shocks(system: JetSystem) -> bool:
    """Whether the speed of flow depends on the state, with neither a rate nor diffusion."""
    if max((sum(jet.orders) - jet.time_order for jet in system.jets), default=0) != 1:
        return False
    rules = solved(eliminated(system, thoroughly=True).system).rules
    rates = [value for lead, value in rules.items() if lead.time_order]
    slopes = {jet: sympy.S.Zero for rate in rates for jet in jets_in(rate) if any(jet.orders)}
    if not all(vanishes(rate.xreplace(slopes)) for rate in rates):
        return False
    return any(sympy.cancel(rate.diff(jet)).has(Jet) for rate in rates for jet in slopes)
