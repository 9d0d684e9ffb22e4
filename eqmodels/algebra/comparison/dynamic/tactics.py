"""The tactics for whether one dynamic model is within another, and what they have found."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import sympy

from eqmodels.algebra.comparison.dynamic import ordinary, transfer
from eqmodels.algebra.comparison.dynamic.alignment import Alignment, Match
from eqmodels.algebra.comparison.dynamic.change_of_states import by_change_of_states
from eqmodels.algebra.comparison.dynamic.counting import Experiment
from eqmodels.algebra.comparison.dynamic.term_by_term import TermByTerm
from eqmodels.algebra.comparison.verdict import Direction, Witness
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.domains import assumed

_CANDIDATES = 4  # mappings that hold under conditions, before a tactic is given up
_TACTIC_SECONDS = 12.0


class Tactics:
    """For one direction. Each tactic adds to `direction`, or finds nothing."""

    def __init__(self, alignment: Alignment) -> None:
        self.alignment = alignment
        self.terms = TermByTerm(alignment)
        self.direction = Direction()
        self._reached: list[tuple[sympy.Basic, ...]] = []  # by mappings that are not total

    @property
    def is_open(self) -> bool:
        """Whether the direction is neither proved nor refuted."""
        return self.direction.status == "open"

    def take(self, matches: Iterable[Match]) -> None:
        """Go through a tactic's findings until one holds for every curve and every run."""
        for inclusion, is_total in islice(matches, _CANDIDATES if self.is_open else 0):
            if not is_total:
                self._reached.append(inclusion.conditions)
                overlap = self.direction.overlap or inclusion
                self.direction = replace(self.direction, overlap=overlap)
            elif not assumed(inclusion.conditions):
                self.direction = replace(self.direction, inclusion=inclusion)
                return
            elif self.is_open:
                self.direction = replace(self.direction, inclusion=inclusion)

    def in_other_states(self) -> None:
        """By equal transfer functions, or by a change of states."""
        if self.is_open and (found := self._responses):
            attempt(
                _TACTIC_SECONDS, self.take, transfer.by_transfer_function(self.alignment, found)
            )
        attempt(_TACTIC_SECONDS / 3, self.take, by_change_of_states(self.alignment))

    @cached_property
    def _responses(self) -> transfer.Responses | None:
        return attempt(_TACTIC_SECONDS, transfer.responses, self.alignment)

    @cached_property
    def _experiment(self) -> Experiment:
        return Experiment.of(self.alignment)

    @cached_property
    def _flows(self) -> tuple[ordinary.Flow, ordinary.Flow] | None:
        return ordinary.flows(self._experiment) if self._has_time else None

    @property
    def _has_time(self) -> bool:
        return None not in (self.alignment.inner.time, self.alignment.outer.time)

    def _try(self, tactic: Callable[..., Witness | None], *arguments: Any) -> None:
        witness = self.direction.witness
        if not self.direction.inclusion and not (witness and witness.covers_limits):
            found = attempt(_TACTIC_SECONDS, tactic, *arguments)
            self.direction = replace(self.direction, witness=found or witness)

    def refute_by_counting(self) -> None:
        """By the number of independent constants."""
        if self.is_open and self._flows:
            self._try(self._experiment.by_counting)

    def refute_by_invariant(self) -> None:
        """Witnesses that hold for almost every curve, and for limits too."""
        if self.is_open and self._flows and not self._reached:
            self._try(ordinary.by_relation, self._experiment, *self._flows)

    def refute(self) -> None:
        """By one curve, which the outer model's parameters cannot give."""
        if self._flows:
            is_no_larger = self._experiment.is_no_larger
            self._try(
                ordinary.by_start, self._experiment, *self._flows, self._reached, is_no_larger
            )
        if self._responses and not self._reached:
            self._try(transfer.by_response, self._responses, *self.alignment.names)

    def weigh(self, converse: "Tactics") -> None:
        """Where there is no witness, look for a numerical sign that the inner model is larger."""
        if not (self.is_open and self._has_time):
            return
        doubt = self._experiment.count
        # For ODEs a gap in the domains gives a witness, and two mappings may leave no gap.
        is_lone = len(set(self._reached)) == 1 and not self._flows
        if is_lone and (sample := converse._experiment.sample) and not sample.null.size:
            doubt = "The curve seems to fix the mapping back, which leaves the domains."
        self.direction = replace(self.direction, doubt=doubt)
