"""Tactics that propose a mapping from one family to another. None of them proves it."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import sympy

from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.grouping import grouped
from eqmodels.algebra.comparison.matching import matches
from eqmodels.algebra.comparison.recognition import recognised
from eqmodels.algebra.pieces import SWITCHES, edges, pieces
from eqmodels.algebra.solving import Solution, compose, solutions

_MOST_PIECES = 4


def tactics(
    source: Family, target: Family, reverse: Solution, fit: bool
) -> list[Iterator[Solution]]:
    """Each tactic's proposals; the quickest come first."""
    common = [p for p in source.known if p in target.known]
    goals = list(zip(source.values, target.values, strict=True))
    inverted = [value - symbol for symbol, value in reverse.items()]
    return [
        _by_name(source, target),
        *([_by_pieces(source, target)] if sympy.Tuple(*source.values).has(*SWITCHES) else []),
        *([solutions(inverted, target.free)] if inverted else []),
        *([recognised(source, target)] if fit else []),
        _by_groups(source, target, source.arguments),
        *([_by_groups(source, target, [*source.arguments, *common])] if common else []),
        matches(goals, target.free, source.arguments),
    ]


def _by_name(source: Family, target: Family) -> Iterator[Solution]:
    own = {p.name: p for p in source.constants}
    if all(p.name in own for p in target.free):
        yield {p: own[p.name] for p in target.free}


def _by_pieces(source: Family, target: Family) -> Iterator[Solution]:
    """Match the smooth pieces with each other, and the edges between them if that is not enough."""
    own, other = (sympy.Tuple(*family.values) for family in (source, target))
    given, sought = (list(dict.fromkeys(p.value for p in pieces(each))) for each in (own, other))
    if not 1 < len(given) <= len(sought) <= _MOST_PIECES:
        return
    factor = sympy.Dummy(real=True)
    edge_goals = [(x, factor * y) for x in edges(own)[:2] for y in edges(other)[:2]]
    for order in permutations(sought, len(given)):
        goals = [goal for x, y in zip(given, order, strict=True) for goal in zip(x, y, strict=True)]
        for found in matches(goals, target.free, source.arguments):
            if left := [p for p in target.free if p not in found]:
                for x, y in edge_goals:
                    for rest in matches(
                        [(x, y.xreplace(found))], [factor, *left], source.arguments
                    ):
                        yield {p: v for p, v in compose(found, rest).items() if p != factor}
            yield found


def _by_groups(
    source: Family, target: Family, arguments: Sequence[sympy.Expr]
) -> Iterator[Solution]:
    """Match whole groups of constants first: their equations are far simpler."""
    given, given_groups = grouped(source.values, arguments, source.free)
    sought, groups = grouped(target.values, arguments, target.free)
    meaning = groups | given_groups
    if arguments == source.arguments and all(group.is_Symbol for group in meaning.values()):
        return
    for found in matches(list(zip(given, sought, strict=True)), list(groups), arguments):
        equations = [(symbol - value).xreplace(meaning) for symbol, value in found.items()]
        yield from solutions(equations, target.free)
