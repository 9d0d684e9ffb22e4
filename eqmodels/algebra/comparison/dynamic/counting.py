"""How many constants shape a dynamic model's curves independently."""

from dataclasses import dataclass
from functools import cached_property, partial

import sympy

from eqmodels.algebra import numbers
from eqmodels.algebra.comparison.dynamic.alignment import Alignment
from eqmodels.algebra.comparison.verdict import Witness
from eqmodels.algebra.deadline import attempt
from eqmodels.algebra.proof import ProofStep
from eqmodels.algebra.structure.reduction import eliminated
from eqmodels.algebra.structure.scales import reference
from eqmodels.algebra.structure.sensitivity import Sample, Sensitivity
from eqmodels.algebra.structure.symmetries import Symmetries, Symmetry
from eqmodels.algebra.structure.system import JetSystem, is_parameter, level_of, measure_of
from eqmodels.symbolic.symbols import redeclare

_SECONDS = 4.0


@dataclass(frozen=True)
class Experiment:
    """Both models under constant inputs, as `own` and `other`, and their names.

    The outer model has more freedom here than in a mapping, never less. Its `unknown` constants
    include a scale for time and for each output whose kind differs from the inner model's.
    """

    inner: str
    outer: str
    own: JetSystem
    other: JetSystem
    time: sympy.Symbol

    @classmethod
    def of(cls, alignment: Alignment) -> "Experiment":
        """From an alignment for which no mapping was offered."""
        inner, outer = alignment.inner, alignment.outer
        levels = {
            level: redeclare(level, description="a level of the outer model")
            for level in (level_of(each.declaration) for each in outer.inputs)
        }
        pairs = alignment.paired_inputs
        for own, other in pairs:
            if measure_of(own) == measure_of(other) and (len(pairs) == 1 or own.name == other.name):
                levels[level_of(other.declaration)] = level_of(own.declaration)
        system = alignment.other
        for variable in system.inputs:
            system = system.defining(variable, levels[level_of(variable)])
        if outer.time is not None and measure_of(inner.time) != measure_of(outer.time):
            time = outer.time.declaration
            system = system.scaled({time: reference(time, alignment.taken)})
        outputs = dict(system.outputs)
        for other_name, name in alignment.outputs.items():
            if measure_of(inner.outputs[name]) != measure_of(outer.outputs[other_name]):
                outputs[name] *= sympy.Dummy("scale", positive=True)
        own_system = alignment.own.with_constant_inputs()
        other_system = JetSystem(system.relations, outputs)
        return cls(*alignment.names, own_system, other_system, inner.time)

    @cached_property
    def unknown(self) -> list[sympy.Symbol]:
        """The outer model's constants that the inner model does not share."""
        return _constants(self.other, self.own)

    @cached_property
    def sample(self) -> Sample | None:
        """The directions in which the inner model's own constants can move unseen."""
        return attempt(_SECONDS, _sampled, self.own, _constants(self.own, self.other), self.time)

    @property
    def least_dimensions(self) -> int:
        """At least this many constants shape the inner curves, if the sample is certified."""
        return self.sample.rank if self.sample else 0

    @cached_property
    def _symmetries(self) -> list[Symmetry]:
        declared = [symbol for symbol in self.unknown if is_parameter(symbol)]
        if len(declared) < len(self.unknown) or not declared:
            return []
        search = Symmetries(eliminated(self.other, thoroughly=False).system, declared, [])
        found = attempt(_SECONDS, search.keeping_coefficients) or []
        rows = [[each.direction.get(p, sympy.S.Zero) / p for p in declared] for each in found]
        return [found[index] for index in numbers.independent(rows)] if found else []

    @property
    def most_dimensions(self) -> int:
        """No more constants than this shape the outer curves."""
        return len(self.unknown) - len(self._symmetries)

    @property
    def is_no_larger(self) -> bool:
        """Whether it is proved that no more constants shape the outer curves than the inner."""
        is_proved = self.sample is not None and self.sample.is_certified
        return is_proved and self.least_dimensions >= self.most_dimensions

    @property
    def count(self) -> str:
        """The two counts as a sentence, if the inner model's is the larger."""
        least = self.least_dimensions
        if not least or least <= (most := self.most_dimensions):
            return ""
        return f"{self.inner} has {least} independent constants, and {self.outer} at most {most}."

    def by_counting(self) -> Witness | None:
        """The count as a witness, if the rank was found in interval arithmetic."""
        if not (self.count and self.sample and self.sample.is_certified):
            return None
        varied = _constants(self.own, self.other)
        check = partial(_has_rank, self.own, varied, self.time, self.least_dimensions)
        step = ProofStep(self.count, "The rank of the derivatives by the constants", verifier=check)
        return Witness(self.count, (*(each.step for each in self._symmetries), step))


def _constants(system: JetSystem, other: JetSystem) -> list[sympy.Symbol]:
    symbols = system.everything.free_symbols - other.everything.free_symbols
    return [x for x in sympy.ordered(symbols) if is_parameter(x) or x.is_Dummy]


def _sampled(system: JetSystem, varied: list[sympy.Symbol], time: sympy.Symbol) -> Sample | None:
    sensitivity = Sensitivity(eliminated(system, thoroughly=False).system, varied, [], time)
    samples = (sensitivity.sample(seed, 0) for seed in range(4 if varied else 0))
    return next(filter(None, samples), None)


def _has_rank(
    system: JetSystem, varied: list[sympy.Symbol], time: sympy.Symbol, least: int
) -> bool:
    sample = _sampled(system, varied, time)
    return sample is not None and sample.is_certified and sample.rank >= least
