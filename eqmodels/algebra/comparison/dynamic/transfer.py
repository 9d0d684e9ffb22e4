"""Comparing linear models by their transfer functions, whatever their states are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison import readings
from eqmodels.algebra.comparison.dynamic.alignment import Alignment, Match
from eqmodels.algebra.comparison.dynamic.coefficient_equations import equating_values
from eqmodels.algebra.comparison.dynamic.high_frequency import expansion
from eqmodels.algebra.comparison.family import Family, dimensions
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.linear.kernels import S, elementary
from eqmodels.algebra.linear.transfer import NoTransferFunction, Signature
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.signs import bounds, sign
from eqmodels.algebra.solving import Solution, solutions
from eqmodels.algebra.structure.reduction import vanishes
from eqmodels.algebra.structure.responses import named_combinations, response_step

_MOST_PROPOSALS = 6


@dataclass(frozen=True)
class Responses:
    """Corresponding responses of the inner and the outer model, and the steps that derive them."""

    own: tuple[Signature, ...]
    other: tuple[Signature, ...]
    steps: tuple[ProofStep, ...]


def responses(alignment: Alignment) -> Responses | None:
    """Of each output, to each input and to the start; None unless both models are linear."""
    inner, outer = alignment.inner, alignment.outer
    pairs = alignment.paired_inputs
    unnamed = [pair for pair in pairs if pair[0].name != pair[1].name]
    if not alignment.has_same_scales or len(unnamed) > 1:
        return None
    own, other, steps = [], [], []
    try:
        for other_name, name in alignment.outputs.items():
            for source, other_source in (*pairs, (None, None)):
                held = alignment.holds_inputs
                mine, step = response_step(inner, name, source, held)
                theirs, other_step = response_step(outer, other_name, other_source, held)
                values = sympy.Tuple(*theirs.combinations).xreplace(alignment.apart)
                own.append(mine)
                other.append(Signature(theirs.shape, tuple(values.xreplace(alignment.fixed))))
                steps += [step, other_step]
    except NoTransferFunction:
        return None
    return Responses(tuple(own), tuple(other), tuple(steps))


def by_transfer_function(alignment: Alignment, found: Responses) -> Iterator[Match]:
    """Responses of one shape are equal where their combinations of constants are."""
    pairs: list[tuple[sympy.Expr, sympy.Expr]] = []
    for own, other in zip(found.own, found.other, strict=True):
        if own.shape != other.shape:
            return
        pairs += zip(other.combinations, own.combinations, strict=True)
    pairs, unknowns = list(dict.fromkeys(pairs)), alignment.open_unknowns
    proposals = chain(
        equating_values(pairs, unknowns, {}), solutions([x - y for x, y in pairs], unknowns)
    )
    for proposal in islice(proposals, _MOST_PROPOSALS):
        if allowed := alignment.allowed(proposal):
            residuals = tuple(x.xreplace(allowed.values) - y for x, y in pairs)
            if all(map(vanishes, residuals)):
                claim = "Both models have the same transfer functions"
                reason = "Their shapes are the same, and so is each g"
                step = ProofStep(claim, reason, allowed.conditions, (sympy.S.Zero, *residuals))
                yield alignment.match(allowed, [step], before=found.steps)


def by_response(found: Responses, inner: str, outer: str) -> Witness | None:
    """An inner response that the outer model lacks: by counting, or by its form for large s."""
    own_symbols, symbols = (_symbols(each) for each in (found.own, found.other))
    shared = numbers.sample(own_symbols & symbols, 0, simple=True)
    # With these at numbers, the inner model reaches all positive values of its groups.
    bounded = {p for p in own_symbols if bounds(p) != (0, sympy.oo)}
    held = numbers.sample(bounded, 1, simple=True) | shared
    own, other = _Grouped.of(found.own, held), _Grouped.of(found.other, shared)
    if own is None or other is None:
        return None
    least, most = own.dimensions, min(len(other.groups), len(symbols) - len(shared))
    count = f"{inner} has at least {least} independent constants, and {outer} at most {most}."
    reason = "The rank of the transfer function's derivatives, and the groups in the other's"
    counted = ProofStep(count, reason, verifier=partial(_has_dimensions, own, least))
    if least > most:
        return Witness(count, (*found.steps, counted))
    sizes = numbers.sample(own.groups, 0, simple=True)
    differences = []
    for mine, theirs in zip(own.functions, other.functions, strict=True):
        if mine != 0 and theirs != 0:
            both = (
                expansion(f, len(other.groups) + 4).readings for f in (mine.subs(sizes), theirs)
            )
            differences += [y - x for x, y in zip(*both, strict=False)]
    differences.sort(key=lambda each: each.has(sympy.exp))
    what = f"the expansion for large s of the transfer function of {inner}"
    # The groups are positive. That leaves out a parameter at zero, unless the count covers it.
    if least < most and any(0 in p.declaration.domain for p in symbols.difference(shared)):
        return None
    witness = readings.unreachable(what, outer, [differences], sympy.Tuple(), least == most)
    if witness is None:
        return None
    steps = (*found.steps, counted, *witness.steps)
    return Witness(witness.text, steps, covers_limits=witness.covers_limits)


def _symbols(signatures: Sequence[Signature]) -> set[sympy.Symbol]:
    return sympy.Tuple(*(g for each in signatures for g in each.combinations)).free_symbols


@dataclass(frozen=True)
class _Grouped:
    """Responses in a few positive `groups`, each the root of a product of powers of constants."""

    functions: tuple[sympy.Expr, ...]
    groups: tuple[sympy.Symbol, ...]

    @classmethod
    def of(cls, signatures: Sequence[Signature], held: Solution) -> "_Grouped | None":
        """None unless every constant is positive."""
        rows = [[g.xreplace(held) for g in each.combinations] for each in signatures]
        whole = sympy.Tuple(*(g for row in rows for g in row))
        is_positive = all(sign(p) == 1 for p in whole.free_symbols)
        if not (is_positive and all(g.is_rational_function() for g in whole)):
            return None
        rule, groups = _change_of_constants(list(whole))
        functions = []
        for signature, row in zip(signatures, rows, strict=True):
            values = named_combinations([sympy.factor(g.xreplace(rule)) for g in row])
            functions.append(signature.shape.xreplace(values))
        return cls(tuple(functions), groups)

    @cached_property
    def dimensions(self) -> int:
        """At least this many of the groups shape the responses independently."""
        outputs = {str(i): elementary(f) for i, f in enumerate(self.functions) if f != 0}
        return dimensions(Family("", outputs, (S,), self.groups, ()), self.groups)


def _change_of_constants(values: list[sympy.Expr]) -> tuple[Solution, tuple[sympy.Symbol, ...]]:
    """The constants in terms of as many groups as there are independent products in the values.

    Constants that give the same products give the same values, so the spare ones are set to 1.
    """
    products = []
    for value in values:
        above, below = (sympy.Add.make_args(part.expand()) for part in value.as_numer_denom())
        products += [term / below[0] for term in (*above, *below[1:]) if term != 0]
    symbols = list(sympy.ordered(sympy.Tuple(*products).free_symbols))
    products = sorted(dict.fromkeys(products), key=sympy.count_ops)
    if not symbols:
        return {}, ()
    powers = sympy.Matrix([[term.as_powers_dict()[p] for p in symbols] for term in products])
    rows, columns = list(powers.T.rref()[1]), list(powers.rref()[1])
    inverse = powers[rows, columns].inv()
    groups = tuple(sympy.Dummy("group", positive=True) for _ in rows)
    # With its number taken in, pi included, each chosen product is just a group squared.
    sizes = [abs(products[i].xreplace(dict.fromkeys(symbols, sympy.S.One))) for i in rows]
    rule = dict.fromkeys(symbols, sympy.S.One)
    for k, column in enumerate(columns):
        factors = zip(groups, sizes, inverse.row(k), strict=True)
        rule[symbols[column]] = sympy.Mul(*((g**2 / size) ** n for g, size, n in factors))
    return rule, groups


def _has_dimensions(grouped: _Grouped, least: int) -> bool:
    return _Grouped(grouped.functions, grouped.groups).dimensions >= least
