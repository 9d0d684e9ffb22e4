"""Witnesses for models of ordinary differential equations, linear or not.

Inputs are held constant, since one experiment in which the models differ is enough.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison import readings
from eqmodels.algebra.comparison.dynamic.counting import Experiment
from eqmodels.algebra.comparison.relations import Relation, relation_among
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.infeasibility import is_defined
from eqmodels.algebra.pieces import SWITCHES
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.structure.explicit import Explicit, explicit
from eqmodels.algebra.structure.intervals import Series, null_space
from eqmodels.algebra.structure.system import is_parameter

_RELATION_SECONDS = 3.0


@dataclass(frozen=True)
class Flow:
    """An explicit system, with the derivatives of its outputs along its solutions."""

    system: Explicit

    @cached_property
    def everything(self) -> sympy.Tuple:
        """Its rates, starts and outputs."""
        return sympy.Tuple(*(value for part in self.system for value in part.values()))

    @cached_property
    def _derivatives(self) -> dict[str, list[sympy.Expr]]:
        return {name: [value] for name, value in self.system.outputs.items()}

    def at(self, point: numbers.Point) -> "Flow":
        """With these values for its constants."""
        parts = ({k: v.xreplace(point) for k, v in part.items()} for part in self.system)
        return Flow(Explicit(*parts))

    def derivative(self, name: str, order: int) -> sympy.Expr:
        """Of an output, in terms of the states."""
        known = self._derivatives[name]
        while len(known) <= order:
            changes = (known[-1].diff(x) * rate for x, rate in self.system.rates.items())
            known.append(sympy.Add(*changes))
        return known[order]

    def at_start(self, name: str, order: int) -> sympy.Expr:
        """That derivative at time zero."""
        return self.derivative(name, order).xreplace(self.system.starts)


def flows(experiment: Experiment) -> tuple[Flow, Flow] | None:
    """Both models over the inner one's time; None unless they are explicit and smooth."""
    own, other = explicit(experiment.own), explicit(experiment.other)
    if own is None or other is None:
        return None
    inner, outer = Flow(own), Flow(other)
    if inner.everything.has(*SWITCHES) or outer.everything.has(*SWITCHES):
        return None
    return inner, outer


def by_relation(experiment: Experiment, inner: Flow, outer: Flow) -> Witness | None:
    """Every outer curve, and every limit of them, obeys an equation that an inner one breaks."""
    own_time, time = list(inner.system.rates)[-1], list(outer.system.rates)[-1]
    states = list(outer.system.rates)[:-1]
    for name in outer.system.outputs:
        derivative = partial(outer.derivative, name)
        relation = attempt(_RELATION_SECONDS, relation_among, derivative, (time,), states)
        if relation is None:
            continue
        renamed = replace(relation, terms=tuple(sympy.Tuple(*relation.terms).subs(time, own_time)))
        for seed in range(3):
            at = numbers.sample(_constants(inner), seed)
            if not _breaks(renamed, inner, name, at):
                continue
            terms = ", ".join(str(sympy.factor(term)) for term in relation.terms)
            holds = (
                f"Along every {name} y of {experiment.outer}, these are linearly dependent: "
                f"{terms}."
            )
            fails = f"Along {experiment.inner} with {numbers.describe(at)}, they are not."
            check = partial(_breaks, renamed, inner, name, at)
            steps = (
                ProofStep(holds, "Differentiate and eliminate", residuals=(relation.residual,)),
                ProofStep(fails, "Their Wronskian at the start is not zero", verifier=check),
            )
            return Witness(f"{holds} {fails}", steps)
    return None


def _breaks(relation: Relation, flow: Flow, name: str, at: numbers.Point) -> bool:
    """Whether the terms' Taylor series are independent, in interval arithmetic."""
    terms = relation.terms_along(partial(flow.derivative, name))
    series = Series(at, flow.system.rates, flow.system.starts, strict=True)
    try:
        rows = [[series.term(term, k) for term in terms] for k in range(len(terms) + 4)]
    except numbers.Undefined:
        return False
    return not null_space(rows, len(terms)).size


def by_start(
    experiment: Experiment,
    inner: Flow,
    outer: Flow,
    reached: Sequence[Sequence[sympy.Basic]],
    is_no_larger: bool,
) -> Witness | None:
    """The derivatives of one inner curve at its start are those of no outer curve."""
    constants = _constants(inner) | sympy.Tuple(*(c for each in reached for c in each)).free_symbols
    orders = (len(experiment.unknown) + 1) // len(outer.system.outputs) + 2
    points = readings.trial_points(list(sympy.ordered(constants)), reached)
    for at in islice(points, 2 if reached else 1):
        at = {symbol: value for symbol, value in at.items() if symbol not in experiment.unknown}
        own, other, differences = inner.at(at), outer.at(at), []
        for name in own.system.outputs:
            for order in range(orders):
                both = sympy.Tuple(other.at_start(name, order), own.at_start(name, order))
                if not is_defined(both) or numbers.number(both[1], {}) is None:
                    break
                differences.append(both[0] - both[1])
        differences.sort(key=sympy.count_ops)
        what = f"the derivatives that {experiment.inner} with {numbers.describe(at)} starts with"
        found = readings.unreachable(
            what, experiment.outer, [differences], other.everything, is_no_larger
        )
        if found:
            return found
    return None


def _constants(flow: Flow) -> set[sympy.Symbol]:
    return set(filter(is_parameter, flow.everything.free_symbols))
