"""A proved mapping that makes one family's curves those of another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.family import Family, is_multiplier
from eqmodels.algebra.comparison.proposals import tactics
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.domains import assumed, conditions_of, restricts, settled
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.signs import bounds
from eqmodels.algebra.solving import Solution, closed_ends, compose, shortest, solutions
from eqmodels.symbolic.symbols import redeclare

_SEARCH_SECONDS = 4.0  # for each tactic
_MOST_PROPOSALS = 12


@dataclass(frozen=True)
class Embedding:
    """With `mapping` for its parameters, `target` is `source`, wherever the conditions hold."""

    source: Family
    target: Family
    mapping: Solution
    conditions: tuple[sympy.Basic, ...]
    arbitrary: tuple[sympy.Expr, ...] = ()  # parameters for which other values would do

    @cached_property
    def is_total(self) -> bool:
        """Whether it reaches every curve of the source, bar those at single values."""
        adjustable = [p for p in self.target.known if p not in self.source.known]
        return not restricts(self.conditions, self.source.free, adjustable)

    @property
    def symbols(self) -> list[sympy.Expr]:
        """The constants that the mapping may hold."""
        return list(dict.fromkeys([*self.source.constants, *self.target.known]))

    def unambiguous(self) -> "Embedding":
        """With a suffix on each operating condition that is named like a source's parameter."""
        names = {p.name for p in self.source.free}
        rule = {
            p: redeclare(p, base_name=f"{p.declaration.base_name}_known")
            for p in self.target.known
            if p.name in names
        }
        return replace(
            self,
            target=self.target.substituted(rule),
            mapping={p: value.xreplace(rule) for p, value in self.mapping.items()},
            conditions=tuple(condition.xreplace(rule) for condition in self.conditions),
        )

    def samples(self) -> Iterator[numbers.Point]:
        """Values of the constants, ordinary ones first and then extreme ones."""
        spreads = [0] * 4 + [1] * 20 + [3] * 20 + [15] * 20
        return (numbers.sample(self.symbols, seed, n) for seed, n in enumerate(spreads))


def embeddings(
    source: Family,
    target: Family,
    reverse: Embedding | None = None,
    seconds: float = _SEARCH_SECONDS,
    fit: bool = False,
) -> list[Embedding]:
    """One total embedding if any is found, or else all that hold under conditions."""
    found: list[Embedding] = []

    def search(proposals: Iterator[Solution]) -> bool:
        for proposal in islice(proposals, _MOST_PROPOSALS):
            for embedding in completions(source, target, proposal):
                if embedding.is_total:
                    found[:] = [embedding]
                    return True
                if embedding not in found:
                    found.append(embedding)
        return False

    for proposals in tactics(source, target, reverse.mapping if reverse else {}, fit):
        if attempt(seconds, search, proposals):
            break
    return found


def completions(source: Family, target: Family, proposal: Solution) -> Iterator[Embedding]:
    """The proposal with values for the parameters that it leaves free, wherever it is proved."""
    loose = tuple(p for p in target.free if p not in proposal)
    yield from _with_values(source, target, proposal, loose)
    if loose and (narrowed := settled(proposal, loose)) != proposal:
        yield from _with_values(source, target, narrowed, loose)


def _with_values(
    source: Family, target: Family, proposal: Solution, arbitrary: tuple[sympy.Expr, ...]
) -> Iterator[Embedding]:
    loose = tuple(p for p in target.free if p not in proposal)
    for values in islice(product(*(_choices(p, proposal, source) for p in loose)), 16):
        chosen = dict(zip(loose, values, strict=True))
        whole = compose(compose(proposal, chosen), chosen)
        if not any(value.has(*target.free) for value in whole.values() if target.free):
            embedding = proved(
                source, target, {p: shortest(whole[p]) for p in target.free}, arbitrary
            )
            if embedding:
                yield embedding


def _choices(symbol: sympy.Expr, proposal: Solution, source: Family) -> list[sympy.Expr]:
    lower, upper = bounds(symbol)
    inside = (lower + upper) / 2 if lower.is_finite and upper.is_finite else sympy.S.One
    if not lower < inside < upper:
        inside = lower + 1 if lower.is_finite else upper - 1
    # Where two parameters must add up to something, equal shares keep both positive.
    sums = [value - symbol for value in proposal.values() if value.has(symbol)]
    if upper.is_finite:  # and where their ratio is given, a sum of `upper` keeps both below it
        sums += [value + symbol - upper for value in proposal.values() if value.has(symbol)]
    shares = [found[symbol] for each in sums for found in solutions([each], [symbol]) if found]
    namesakes = [p for p in source.free if p.name == symbol.name]
    # Where their difference is given, log(1 + exp(-d)) and log(1 + exp(d)) are both positive.
    gaps = [gap for v in proposal.values() if not (gap := sympy.expand(v - symbol)).has(symbol)]
    offsets = [sympy.log(1 + sympy.exp(-gap)) for gap in gaps]
    return list(dict.fromkeys([*namesakes, inside, *shares, *offsets, *closed_ends(symbol)]))


def proved(
    source: Family, target: Family, mapping: Solution, arbitrary: tuple[sympy.Expr, ...] = ()
) -> Embedding | None:
    """The embedding, if the mapping makes the outputs identical and its conditions can hold."""
    conditions = conditions_of(mapping)
    if conditions is None:
        return None
    embedding = Embedding(source, target, mapping, conditions, arbitrary)
    if any(is_multiplier(p) and not numbers.is_nonzero_somewhere(v) for p, v in mapping.items()):
        return None
    allowed = next((at for at in embedding.samples() if numbers.satisfies(conditions, at)), None)
    if allowed is None:
        return None
    point = allowed | numbers.sample(source.arguments, 99)
    residuals = [b.xreplace(mapping) - a for a, b in zip(source.values, target.values, strict=True)]
    if any(numbers.is_nonzero(residual, point) for residual in residuals):
        return None
    return embedding if all(is_zero(r, assumed(conditions)) for r in residuals) else None
