"""Writing what was found for two formulas as an `Inclusion`, with its steps and notes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import sympy

from eqmodels.algebra.comparison.asymptotes import AsymptoticCase
from eqmodels.algebra.comparison.embedding import Embedding
from eqmodels.algebra.comparison.family import Family, is_multiplier
from eqmodels.algebra.comparison.limiting_cases import LimitingCase
from eqmodels.algebra.comparison.verdict import Inclusion
from eqmodels.algebra.domains import needs_only, open_ends
from eqmodels.algebra.limits import tends_to
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.solving import Solution
from eqmodels.symbolic import printing


def by_substitution(embedding: Embedding) -> Inclusion:
    """One family is the other at these values."""
    embedding = embedding.unambiguous()
    return _inclusion(embedding, _substitution(embedding), _operating_notes(embedding))


def by_limit(case: LimitingCase, large: Family) -> Inclusion:
    """One family is reached as the other's parameters leave every bounded range."""
    inside, epsilon = case.embedding, case.epsilon
    steps = []
    for value, goal in zip(large.values, inside.source.values, strict=True):
        moved = value.xreplace(case.mapping)
        claim = sympy.Eq(sympy.Limit(moved, epsilon, 0, "+"), goal, evaluate=False)
        reason = f"In {large.name}, put {_listed(case.mapping)}, and let {epsilon} fall to 0"
        check = partial(tends_to, moved, goal, epsilon)
        steps.append(ProofStep(claim, reason, inside.conditions, verifier=check))
    path = replace(inside, mapping=case.mapping, arbitrary=())
    found = _inclusion(path, steps, _fixed_products(case))
    return replace(found, approach={epsilon.name: sympy.S.Zero})


def by_asymptote(case: AsymptoticCase, small: Family) -> Inclusion:
    """One family is the other's form at an end of the argument's range."""
    inside, form = case.embedding, case.asymptote
    held = [sympy.Eq(p, value, evaluate=False) for p, value in case.held.items()]
    variable = printing.text(form.variable)
    where = {0: "small", sympy.oo: "large", -sympy.oo: "early"}[form.point]
    note = (
        f"The limit is in the argument, not the parameters: {small.name} is the form of "
        f"{inside.target.name} for {where} {variable}, and does not hold elsewhere."
    )
    found = _inclusion(
        replace(inside, conditions=(*held, *inside.conditions)),
        [form.step, *_substitution(inside, f"that form of {inside.target.name}")],
        [note, *_operating_notes(inside)],
    )
    return replace(found, approach={variable: form.point}, inverse=_by_name(case.back.mapping))


def _inclusion(embedding: Embedding, steps: Iterable[ProofStep], notes: list[str]) -> Inclusion:
    mapping = _by_name(embedding.mapping)
    values = sympy.Tuple(*mapping.values())
    known = (*embedding.source.known, *embedding.target.known)
    if names := " and ".join(p.name for p in embedding.arbitrary if not is_multiplier(p)):
        notes = [*notes, f"Other values of {names} in {embedding.target.name} would do as well."]
    conditions = (*embedding.conditions, *open_ends(embedding.mapping, embedding.source.free))
    return Inclusion(
        mapping,
        tuple(c for c in conditions if not any(map(is_multiplier, c.free_symbols))),
        tuple(steps),
        tuple(notes),
        tuple(dict.fromkeys(p.name for p in known if values.has(p))),
    )


def _by_name(mapping: Solution) -> dict[str, sympy.Expr]:
    return {symbol.name: value for symbol, value in mapping.items() if not is_multiplier(symbol)}


def _listed(mapping: Solution) -> str:
    return ", ".join(f"{p} = {printing.text(value)}" for p, value in mapping.items()) or "no change"


def _substitution(embedding: Embedding, what: str = "") -> list[ProofStep]:
    source, target, mapping = embedding.source, embedding.target, embedding.mapping
    reason = (
        f"In {what or target.name}, put {_listed(mapping)}. "
        f"Its difference from {source.name} expands to zero"
    )
    steps = []
    for own, other in zip(source.values, target.values, strict=True):
        moved = other.xreplace(mapping)
        claim = sympy.Eq(moved, own, evaluate=False)
        steps.append(ProofStep(claim, reason, embedding.conditions, residuals=(moved - own,)))
    return [*steps, allowed_step(mapping, embedding.conditions)] if mapping else steps


def allowed_step(mapping: Solution, conditions: tuple[sympy.Basic, ...]) -> ProofStep:
    """The step that each value lies in its parameter's domain."""
    domains = ", ".join(f"{p} in {_interval(p)}" for p in mapping) or "No value is set"
    check = partial(needs_only, mapping, conditions)
    return ProofStep(domains, "These values are allowed", conditions, verifier=check)


def _interval(symbol: sympy.Expr) -> str:
    domain = symbol.declaration.domain
    opening, closing = "(["[domain.includes_lower], ")]"[domain.includes_upper]
    return f"{opening}{domain.lower:g}, {domain.upper:g}{closing}"


def _operating_notes(embedding: Embedding) -> list[str]:
    source, target = embedding.source, embedding.target
    values = sympy.Tuple(*embedding.mapping.values())
    lacking = [p.name for p in source.known if values.has(p) and p not in target.known]
    common = [p.name for p in source.known if values.has(p) and p in target.known]
    if not lacking and not common:
        return []
    return [
        f"The mapping involves operating conditions, so it holds for one run. With its constants "
        f"fixed, {target.name} does not follow {source.name} to another "
        f"value of {', '.join(lacking + common)}."
    ]


def _fixed_products(case: LimitingCase) -> list[str]:
    """Which parameters vanish or grow, and which products of them stay as they are."""
    moving = {p: value for p, value in case.mapping.items() if value.has(case.epsilon)}
    if len(moving) != 2:
        return []
    (p, first), (q, second) = moving.items()
    products = [(p * q, first * second), (p / q, first / second)]
    return [
        f"{printing.text(product)} is held at {printing.text(value)}."
        for product, value in products
        if not value.has(case.epsilon)
    ]
