"""The verdict on two models, from what was proved in each direction.

Formulas and dynamic models both end here. A direction is *proved* by an `Inclusion`, *refuted* by
a `Witness`, and otherwise *open*: a search that failed or ran out of time counts for nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

from eqmodels.algebra.comparison.result import Comparison, Status, Verdict, conclusion, names_of
from eqmodels.algebra.proof import ProofStep, argued, given
from eqmodels.symbolic import printing
from eqmodels.symbolic.model import Model


@dataclass(frozen=True)
class Inclusion:
    """With `mapping`, the outer model draws the inner one's curves; with `approach`, as a limit."""

    mapping: Mapping[str, sympy.Expr]
    conditions: tuple[sympy.Basic, ...]
    steps: tuple[ProofStep, ...]
    notes: tuple[str, ...] = ()
    operating_conditions: tuple[str, ...] = ()
    approach: Mapping[str, sympy.Expr] = field(default_factory=dict)
    inverse: Mapping[str, sympy.Expr] = field(default_factory=dict)  # of an asymptotic form


@dataclass(frozen=True)
class Witness:
    """Why the inner model has a curve that the outer one lacks, in words and as steps."""

    text: str
    steps: tuple[ProofStep, ...]
    is_general: bool = True  # it holds for almost every curve, and not only for some
    covers_limits: bool = True  # the curve is no limit of the outer model's either


@dataclass(frozen=True)
class Direction:
    """What is known of whether every curve of the inner model is a curve of the outer one."""

    inclusion: Inclusion | None = None
    witness: Witness | None = None
    overlap: Inclusion | None = None  # it holds for some curves, those that meet its conditions
    doubt: str = ""  # a positive sign, short of proof, that the inner model has more curves

    @property
    def is_exact(self) -> bool:
        """Whether it is proved without a limit."""
        return self.inclusion is not None and not self.inclusion.approach

    @property
    def status(self) -> Status:
        """`proved`, `refuted` or `open`."""
        return "proved" if self.inclusion else "refuted" if self.witness else "open"


@dataclass(frozen=True)
class Setting:
    """How the two models were set side by side, and what that assumes."""

    steps: tuple[ProofStep, ...] = ()
    notes: tuple[str, ...] = ()
    conditions: tuple[sympy.Basic, ...] = ()


def decided(forward: Direction, backward: Direction) -> Verdict:
    """The verdict, where `forward` is whether A is within B."""
    if forward.is_exact and backward.is_exact:
        return "equivalent"
    # An inclusion alone may be half of an equivalence, so something must speak against the rest.
    if forward.inclusion and not backward.is_exact and (backward.witness or backward.doubt):
        return "a_within_b"
    if backward.inclusion and not forward.is_exact and (forward.witness or forward.doubt):
        return "b_within_a"
    excluded = [d.witness and d.witness.covers_limits for d in (forward, backward)]
    return "different" if all(excluded) else "undecided"


def judged(
    a: Model, b: Model, forward: Direction, backward: Direction, setting: Setting, stopped: str = ""
) -> Comparison:
    """The comparison with its proof. A search that `stopped`, for that reason, is undecided."""
    verdict = "undecided" if stopped else decided(forward, backward)
    inner, outer = names_of(a, b)
    notes = [*setting.notes]
    for direction, names in ((forward, (inner, outer)), (backward, (outer, inner))):
        notes += _remarks(direction, *names, verdict)
    statuses = {"a_within_b": _status(forward, backward), "b_within_a": _status(backward, forward)}
    result = Comparison(a, b, verdict, inclusions=statuses)
    if verdict == "different":
        result = replace(result, witness=_joined(forward.witness, backward.witness))
    elif verdict != "undecided":
        main, converse = (backward, forward) if verdict == "b_within_a" else (forward, backward)
        result = _with_mappings(result, main, converse, setting)
    result = replace(result, notes=tuple(filter(None, dict.fromkeys([*notes, stopped]))))
    if forward.status == backward.status == "open":
        return result
    argument = partial(_steps, result, forward, backward, setting)
    return replace(result, proof=argued(argument))


def _status(direction: Direction, converse: Direction) -> Status:
    """A model that may be a limit of the other is not refuted, unless it is the larger one."""
    may_be_a_limit = direction.witness and not direction.witness.covers_limits
    if direction.status == "refuted" and may_be_a_limit and not converse.inclusion:
        return "open"
    return direction.status


def _with_mappings(
    result: Comparison, main: Direction, converse: Direction, setting: Setting
) -> Comparison:
    there, back = main.inclusion, converse.inclusion or converse.overlap
    assert there is not None
    used = [there, back] if back and not (back.approach or there.approach) else [there]
    conditions = [*setting.conditions, *(c for each in used for c in each.conditions)]
    operating = [name for each in used for name in each.operating_conditions]
    return replace(
        result,
        limit=bool(there.approach),
        mapping=there.mapping,
        inverse=used[1].mapping if used[1:] else there.inverse,
        conditions=tuple(dict.fromkeys(conditions)),
        approach=there.approach,
        operating_conditions=tuple(dict.fromkeys(operating)),
    )


def _steps(
    result: Comparison, forward: Direction, backward: Direction, setting: Setting
) -> Iterator[ProofStep]:
    yield given(result.a)
    yield given(result.b)
    steps = list(setting.steps)
    for direction in (forward, backward):
        if direction.inclusion:
            steps += direction.inclusion.steps
            continue
        if direction.overlap:
            steps += direction.overlap.steps
        if direction.witness:
            steps += direction.witness.steps
    yield from dict.fromkeys(steps)
    yield conclusion(result)


def _remarks(direction: Direction, inner: str, outer: str, verdict: Verdict) -> list[str]:
    """What a reader should know of one direction, beyond the verdict and the mapping."""
    if inclusion := direction.inclusion:
        stated = [_sentence(inclusion, f"Every curve of {inner}", outer)]
        return [*(stated if verdict == "undecided" else []), *inclusion.notes]
    remarks = []
    if overlap := direction.overlap:
        where = _listed(overlap.conditions, " and ")
        subject = f"Where {where}, {inner}" if where else inner
        remarks.append(_sentence(overlap, subject, outer))
    if direction.witness and verdict != "different":
        reserve = "" if direction.witness.covers_limits else ", limits aside"
        remarks.append(f"{inner} is not within {outer}{reserve}. {direction.witness.text}")
    elif not direction.witness and direction.doubt:
        remarks.append(f"That {inner} has more curves is likely, not proved. {direction.doubt}")
    return remarks


def _sentence(inclusion: Inclusion, subject: str, outer: str) -> str:
    values = ", ".join(f"{k} = {printing.text(v)}" for k, v in inclusion.mapping.items())
    ends = ", ".join(f"{k} -> {printing.text(v)}" for k, v in inclusion.approach.items())
    limit = f", as {ends}" if ends else ""
    return f"{subject} is {outer} with {values or 'no change'}{limit}."


def _listed(expressions: Sequence[sympy.Basic], separator: str) -> str:
    return separator.join(map(printing.text, expressions))


def _joined(*witnesses: Witness | None) -> str:
    shorter, longer = sorted((each.text for each in witnesses if each), key=len)
    return longer if shorter in longer else " ".join(each.text for each in witnesses if each)
