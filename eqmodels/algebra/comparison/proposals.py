"""Tactics that propose a mapping from one family to another. None of them proves it."""

from collections.abc import Iterator, Sequence

import sympy

from eqmodels.algebra.comparison.family import Family
from eqmodels.algebra.comparison.grouping import grouped
from eqmodels.algebra.comparison.matching import matches, matches_by_pieces
from eqmodels.algebra.comparison.recognition import recognised
from eqmodels.algebra.pieces import SWITCHES
from eqmodels.algebra.solving import Solution, solutions


def tactics(
    source: Family, target: Family, reverse: Solution, fit: bool
) -> list[Iterator[Solution]]:
    """Each tactic's proposals; the quickest come first."""
    common = [p for p in source.known if p in target.known]
    goals = list(zip(source.values, target.values, strict=True))
    inverted = [value - symbol for symbol, value in reverse.items()]
    return [
        _by_name(source, target),
        *(
            [matches_by_pieces(goals, target.free, source.arguments)]
            if sympy.Tuple(*source.values).has(*SWITCHES)
            else []
        ),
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
