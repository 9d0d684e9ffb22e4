"""Deciding how two formulas are related: exact mappings, then invariants, then limits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison import findings
from eqmodels.algebra.comparison.asymptotes import asymptotic_case
from eqmodels.algebra.comparison.embedding import Embedding, embeddings
from eqmodels.algebra.comparison.fitting import CurveFit
from eqmodels.algebra.comparison.limiting_cases import limiting_case
from eqmodels.algebra.comparison.pairing import Pair, with_conditions_matched
from eqmodels.algebra.comparison.ranges import Outreach
from eqmodels.algebra.comparison.readings import by_derivatives
from eqmodels.algebra.comparison.verdict import Direction, Inclusion, Witness, decided
from eqmodels.algebra.comparison.witness import Invariants, by_counting, by_one_run, exclusion
from eqmodels.algebra.deadline import attempt
from eqmodels.symbolic.special import SpecialFunction

# Most mappings are found at a glance. A search that takes longer waits for the invariants.
_GLANCE_SECONDS = 0.2
_FITTING_SECONDS = 3.0
_READING_SECONDS = 8.0
_INTRICATE = 30  # operations; beyond this, invariants cost more than a search


@dataclass
class _Progress:
    """What is known so far of whether `inner` is within `outer`."""

    inner: Invariants
    outer: Invariants
    outreach: Outreach | None  # where the inner curves leave the outer model's ranges
    found: list[Embedding] = field(default_factory=list)
    witness: Witness | None = None
    limit: Inclusion | None = None
    partial_limit: Inclusion | None = None
    doubt: str = ""

    @property
    def total(self) -> Embedding | None:
        return None if self.outreach else next((e for e in self.found if e.is_total), None)

    @property
    def direction(self) -> Direction:
        witness = self.witness or (self.outreach.witness if self.outreach else None)
        if self.total:
            return Direction(findings.by_substitution(self.total))
        overlap = findings.by_substitution(self.found[0]) if self.found else self.partial_limit
        if overlap and self.outreach:
            overlap = replace(overlap, conditions=overlap.conditions + self.outreach.conditions)
        return Direction(self.limit, witness, overlap, self.doubt)

    def search(self, reverse: list[Embedding]) -> None:
        """A glance, then the invariants, and only then every tactic."""
        families = (self.inner.family, self.outer.family)
        back = next(iter(reverse), None)
        self.witness = self.witness or by_counting(self.inner, self.outer)
        if self._is_mapped or (self.witness and (self.witness.is_general or not back)):
            return
        self.found = attempt(_GLANCE_SECONDS, embeddings, *families, back) or self.found
        is_simple = max(family.size for family in families) < _INTRICATE
        if self._is_mapped or (is_simple and not self.found and not back and self.refute()):
            return
        self.found = embeddings(*families, back, fit=True) or self.found

    @property
    def _is_mapped(self) -> bool:
        return any(each.is_total for each in self.found)

    def refute(self) -> Witness | None:
        """By an invariant of the outer family."""
        self.witness = self.witness or (self.outreach.witness if self.outreach else None)
        self.witness = self.witness or exclusion(self.inner, self.outer)
        return self.witness

    def refute_for_one_run(self) -> None:
        """At fixed values of the common operating conditions: by an invariant, or by readings."""
        inner, outer = self.inner, self.outer
        at = numbers.sample([p for p in inner.family.known if p in outer.family.known], 0)
        if at:
            inner, outer = (Invariants(each.family.substituted(at)) for each in (inner, outer))
            if witness := exclusion(inner, outer):
                self.witness = replace(witness, text=f"Take {numbers.describe(at)}. {witness.text}")
                return
        is_no_larger = inner.least_dimensions >= outer.most_dimensions
        self.read(is_no_larger)

    def read(self, is_no_larger: bool = False) -> None:
        """By a curve that no mapping found reaches."""
        reached = [each.conditions for each in self.found]
        families = self.inner.family, self.outer.family
        found = attempt(_READING_SECONDS, by_derivatives, *families, reached, is_no_larger)
        self.witness = found or self.witness

    def show_larger(self) -> None:
        """The outer family is within the inner one. Show that the inner one has more curves."""
        if self.direction.witness:
            return
        if self.found:
            self.read()
            self.doubt = "" if self.witness else _beyond_reach(self.found)
            return
        self.witness = by_counting(self.inner, self.outer) or by_one_run(self.inner, self.outer)
        if not self.refute():
            self.read()


class FormulaSearch:
    """The stages for one way of pairing the formulas. Each says whether it settled the matter."""

    def __init__(self, pair: Pair, offered: Embedding | None = None) -> None:
        self.pair = pair
        a, b = Invariants(pair.a), Invariants(pair.b)
        self._forward = _Progress(a, b, pair.outreach[0], [offered] if offered else [])
        self._backward = _Progress(b, a, pair.outreach[1])

    @property
    def directions(self) -> tuple[Direction, Direction]:
        """What is proved so far of A within B, and of B within A."""
        return self._forward.direction, self._backward.direction

    @property
    def stages(self) -> list[Callable[[], bool]]:
        """All but the last resort, in order. Bare equations have no invariants or limits."""
        if self.pair.a.equations:
            return [self._equivalence]
        return [
            self._equivalence,
            self._special_case,
            self._limit,
            self._renamed_conditions,
            self._asymptote,
        ]

    def _both_ways(self) -> list[tuple[_Progress, _Progress]]:
        return [(self._forward, self._backward), (self._backward, self._forward)]

    def _equivalence(self) -> bool:
        """Exact mappings, both ways."""
        first, second = self._forward, self._backward
        if self.pair.a.equations:
            first.found = first.found or embeddings(self.pair.a, self.pair.b)
            second.found = embeddings(self.pair.b, self.pair.a, next(iter(first.found), None))
            return bool(first.total and second.total)
        # The simpler formula's parameters are the easier to solve for.
        if first.outer.family.size > 1.2 * first.inner.family.size + 3:
            first, second = second, first
        first.search(second.found)
        unaided = not second.found
        second.search(first.found)
        if unaided and second.found:
            first.search(second.found)
        return bool(first.total and second.total)

    def _special_case(self) -> bool:
        """An exact mapping one way, and a curve that has none back."""
        for one, other in self._both_ways():
            if one.total:
                other.show_larger()
                return decided(*self.directions) != "undecided"
        return False

    def _renamed_conditions(self) -> bool:
        """An exact relation once operating conditions of different names are taken as one."""
        if self._forward.refute() and self._backward.refute():
            return False
        for pair in with_conditions_matched(self.pair):
            search = FormulaSearch(pair)
            if search._equivalence() or search._special_case():
                self.pair, self._forward, self._backward = pair, search._forward, search._backward
                return True
        return False

    def _limit(self) -> bool:
        """A limit in the parameters, wherever no invariant rules it out."""
        for one, other in self._open_to_limits():
            case = limiting_case(one.inner, one.outer.family)
            if case and case.embedding.is_total:
                return _reached_as_limit(one, other, findings.by_limit(case, one.outer.family))
            if case:
                one.partial_limit = findings.by_limit(case, one.outer.family)
        return False

    def _open_to_limits(self) -> Iterator[tuple[_Progress, _Progress]]:
        # A limit of a family is shaped by fewer constants than the family.
        for one, other in self._both_ways():
            fewer = one.inner.least_dimensions < one.outer.most_dimensions
            if fewer and not (one.total or other.total or one.outreach or one.refute()):
                yield one, other

    def _asymptote(self) -> bool:
        """A limit in the argument."""
        if self._forward.found or self._backward.found:
            return False
        for one, other in self._both_ways():
            if case := asymptotic_case(one.inner.family, one.outer.family):
                return _reached_as_limit(one, other, findings.by_asymptote(case, one.inner.family))
        return False

    def differ(self) -> bool:
        """The last resort: a witness each way."""
        if self.pair.a.equations or self._forward.total or self._backward.total:
            return False
        for each in (self._forward, self._backward):
            if not (each.refute() and each.witness and each.witness.covers_limits):
                each.refute_for_one_run()
        return decided(*self.directions) == "different"


def _reached_as_limit(one: _Progress, other: _Progress, limit: Inclusion) -> bool:
    one.limit = limit
    other.doubt = "The smaller model was found only as its limit."
    other.witness = other.witness or by_counting(other.inner, other.outer)
    other.refute()
    return True


def _beyond_reach(back: list[Embedding]) -> str:
    """A curve for which every mapping found leaves the domain, and a fit fails too."""
    large, small = back[0].source, back[0].target
    outside = (
        at
        for at in back[0].samples()
        if all(numbers.violates(each.conditions, at) for each in back)
    )

    def is_drawn(at: numbers.Point) -> bool:
        fit = CurveFit(large, small, at)
        return not fit.is_flat and fit.rough() is not None

    points = list(islice(outside, 3))
    can_fit = not sympy.Tuple(*large.values, *small.values).has(SpecialFunction)
    if not points or (can_fit and any(attempt(_FITTING_SECONDS, is_drawn, at) for at in points)):
        return ""
    return f"The mapping back leaves the domain of {small.name} at {numbers.describe(points[0])}."
