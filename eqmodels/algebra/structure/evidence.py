"""Weighing the evidence: symmetries bound what is identifiable from above, and ranks from below."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy
from scipy.linalg import orth

from eqmodels.algebra import numbers
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.proof import Proof
from eqmodels.algebra.structure.combinations import TOLERANCE, building_blocks, combinations
from eqmodels.algebra.structure.findings import Finding
from eqmodels.algebra.structure.jets import Jet, jets_in
from eqmodels.algebra.structure.reduction import eliminated, solved, vanishes
from eqmodels.algebra.structure.sensitivity import Sample, Sensitivity, has_switches
from eqmodels.algebra.structure.symmetries import Symmetries, Symmetry
from eqmodels.algebra.structure.system import JetSystem, is_parameter

_ATTEMPTS = 12
_AGREEING = 3


class Conclusion(NamedTuple):
    """The fields of an `Identifiability` that the analysis supplies."""

    parameters: tuple[Finding, ...]
    combinations: tuple[Finding, ...]
    proof: Proof
    notes: tuple[str, ...]


class Evidence:
    """One analysis. Each search for symmetries may take `seconds`; without it, numbers remain."""

    def __init__(
        self,
        system: JetSystem,
        unknown: Sequence[sympy.Symbol],
        varied: Sequence[sympy.Symbol],
        time: sympy.Symbol | None,
        seconds: float,
    ) -> None:
        self._system = eliminated(system, thoroughly=False).system
        self._unknown, self._seconds = list(unknown), seconds
        self._sensitivity = Sensitivity(self._system, unknown, varied, time)
        self._search = Symmetries(self._system, unknown, varied)
        self._proved: list[Symmetry] = []

    def conclude(self) -> Conclusion:
        """What the outputs determine."""
        has_shocks = _forms_shocks(self._system)
        first = None if has_shocks else self._sensitivity.sample(0, 0)
        if first and not first.null.size:
            return self._decided([], [], first.is_certified, 0)
        self._proved = attempt(self._seconds, self._search.keeping_coefficients) or []
        if has_shocks:
            return self._undecided("Nothing spreads the front, and a shock hides what caused it.")
        fewest = self._spanned(0).null.shape[1]
        if (best := self._best(fewest)) is None:
            return self._undecided("No trial values gave a clear numerical rank.")
        if best.null.shape[1] > fewest and has_switches(self._system):
            return self._undecided("A term that acts in only a part of the range may be missed.")
        return self._explained(best, fewest)

    def _best(self, fewest: int) -> Sample | None:
        """The sample of highest rank: one at the bound, or else the best of several."""
        samples = []
        trials = (self._sensitivity.sample(seed, fewest) for seed in range(_ATTEMPTS))
        for sample in islice(filter(None, trials), _AGREEING):
            if sample.null.shape[1] == fewest:
                return sample
            samples += [sample] if sample.null.shape[1] > fewest else []
        return min(samples, key=lambda s: s.null.shape[1]) if len(samples) == _AGREEING else None

    def _explained(self, best: Sample, fewest: int) -> Conclusion:
        """The combinations that the unseen directions keep, and from those any further proof."""
        count = best.null.shape[1]
        if not count:
            return self._decided([], [], best.is_certified, 0)
        samples = [self._spanned(0) if count == fewest else best]
        moves = np.linalg.norm(orth(samples[0].null), axis=1) > TOLERANCE
        hidden = [p for p, does in zip(self._unknown, moves, strict=True) if does]
        coefficients = attempt(self._seconds, self._search.coefficients) or []
        for seed in range(_ATTEMPTS, _ATTEMPTS + len(building_blocks(hidden, coefficients)) + 2):
            more = (
                self._spanned(seed) if count == fewest else self._sensitivity.sample(seed, fewest)
            )
            samples += [more] if more and more.null.shape[1] == count else []
        samples = [Sample(sample.point, orth(sample.null)) for sample in samples]
        kept = combinations(self._unknown, hidden, coefficients, samples)
        if count > fewest:
            fixed = [*(p for p in self._unknown if p not in hidden), *kept]
            self._proved += attempt(self._seconds, self._search.keeping, fixed) or []
        is_complete = best.is_certified and self._spanned(0).null.shape[1] == count
        return self._decided(hidden, kept, is_complete, len(hidden) - count - len(kept))

    def _spanned(self, seed: int) -> Sample:
        """The directions of the proved symmetries at a random point."""
        symbols = {s for s in self._system.everything.free_symbols if is_parameter(s)}
        point = numbers.sample(symbols | set(self._unknown), seed)
        rates = [[s.direction.get(p, 0) / p for s in self._proved] for p in self._unknown]
        matrix = np.array([[numbers.number(rate, point) or 0.0 for rate in row] for row in rates])
        if self._proved:
            matrix = orth(matrix / np.linalg.norm(matrix, axis=0), 1e-10)
        return Sample(point, matrix)

    def _is_invariant(self, value: sympy.Expr) -> bool:
        changes = (sum(v * value.diff(p) for p, v in s.direction.items()) for s in self._proved)
        return all(map(vanishes, changes))

    def _decided(
        self,
        hidden: Sequence[sympy.Symbol],
        kept: Sequence[sympy.Expr],
        is_complete: bool,
        missing: int,
    ) -> Conclusion:
        """With `is_complete`, it is proved that the symmetries are all the unseen directions."""
        parameters = tuple(
            Finding(p, "not identifiable", not self._is_invariant(p))
            if p in hidden or not self._is_invariant(p)
            else Finding(p, "identifiable", is_complete)
            for p in self._unknown
        )
        found = [Finding(c, "identifiable", is_complete and self._is_invariant(c)) for c in kept]
        note = f"{missing} more combination(s) can be determined, but no expression was found."
        return Conclusion(parameters, tuple(found), self._proof(), (note,) * (missing > 0))

    def _undecided(self, why: str) -> Conclusion:
        parameters = tuple(
            Finding(p, "undecided", False)
            if self._is_invariant(p)
            else Finding(p, "not identifiable", True)
            for p in self._unknown
        )
        return Conclusion(parameters, (), self._proof(), (why,))

    def _proof(self) -> Proof:
        return Proof(tuple(symmetry.step for symmetry in self._proved))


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
