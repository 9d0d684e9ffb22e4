"""Equilibrium theory for one solute: whether a step travels as a shock or spreads."""

from dataclasses import dataclass
from functools import cached_property, partial

import sympy

from eqmodels.algebra.derivation.fields import is_finite, value_at
from eqmodels.algebra.derivation.front import Wave
from eqmodels.algebra.derivation.simplification import inside_domains, readable
from eqmodels.algebra.derivation.system import FlatSystem
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.pieces import SWITCHES
from eqmodels.algebra.signs import sign
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.printing import text

# The shares of a step at which a result checks what the parameters' domains do not settle.
PROBES = [sympy.Rational(n, 1000) for n in (1, 100, 300, 500, 700, 900, 999)]


@dataclass(frozen=True)
class Storage:
    """What a bed at equilibrium holds, over the velocity, as a function of the concentration."""

    system: FlatSystem
    wave: Wave

    @property
    def c(self) -> sympy.Expr:
        """The concentration."""
        return self.wave.balance.c

    @cached_property
    def held(self) -> sympy.Expr:
        """The function itself."""
        return inside_domains(
            lambda same: same, self.wave.balance.held.xreplace(self.wave.rest.values)
        )

    @cached_property
    def is_smooth(self) -> bool:
        """Whether it has no switch, and no jump at the start."""
        wave = self.wave
        switches = sympy.Tuple(self.held, *wave.rest.implicit).atoms(*SWITCHES)
        if any(each.has(*self.system.variables) for each in switches):
            return False
        if wave.rest.implicit:
            return True
        first = value_at(self.held, self.c, wave.start[self.c])
        return is_finite(first) and is_zero(first - wave.balance.at(wave.start))

    @cached_property
    def slowness(self) -> sympy.Expr:
        """Its slope, which is the time that a concentration takes for each length of bed."""
        terms = sympy.Add.make_args(self.held)
        parts = [part for term in terms for part in _summands(term, self.c)]
        return sympy.Add(*(readable(self.slope(part)) for part in parts))

    @cached_property
    def bend(self) -> sympy.Expr:
        """Its second derivative, which is negative where the isotherm is favourable."""
        return readable(self.slope(self.slowness))

    @cached_property
    def favour(self) -> sympy.Expr | None:
        """The parameters' combination that is positive if the isotherm is favourable.

        None unless it is proved to have no inflection.
        """
        if side := sign(self.bend):
            return sympy.Integer(-side)
        constant, varying = self.bend.as_independent(*self.system.variables, as_Add=False)
        if not (side := sign(varying)):
            return None
        return sympy.Mul(-side, *(sign(each) or each for each in sympy.Mul.make_args(constant)))

    @property
    def keeps_its_bend(self) -> bool:
        """Whether it is proved to have no inflection."""
        return self.favour is not None

    def slope(self, value: sympy.Expr) -> sympy.Expr:
        """The derivative by the concentration, along the isotherm."""
        return self.wave.rest.slope(value, self.c)

    def level(self, share: sympy.Expr) -> sympy.Expr:
        """The concentration at a share of the way from the start to the feed."""
        return self.wave.start[self.c] + share * self.wave.step

    def at_ends(self, value: sympy.Expr) -> list[sympy.Expr]:
        """A value at the start and at the feed; NaN where the exponents decide if it is finite."""
        ends = []
        for state in (self.wave.start, self.wave.fed):
            found = value.xreplace(state)
            has_exponents = any(not power.exp.is_number for power in value.atoms(sympy.Pow))
            if not is_finite(found) and not has_exponents and not self.wave.rest.implicit:
                found = value_at(value, self.c, state[self.c])
            is_open = found.has(*self.system.variables) or found.has(sympy.Limit)
            ends.append(sympy.nan if is_open or _has_power_of_zero(found) else found)
        return ends

    def one_bend(self) -> list[Range]:
        """The check, for a result to make on its values, that the step has no inflection."""
        if self.keeps_its_bend:
            return []
        if self.wave.rest.implicit:
            first, last = self.at_ends(self.bend)
            bends = [last, first] if is_finite(first) else []
        else:
            bends = [self.bend.xreplace({self.c: self.level(share)}) for share in PROBES]
        label = "The measure of an inflection, negative if part is a shock,"
        return [Range(label, least_ratio(bends), 0)] if bends else []


def _summands(term: sympy.Expr, c: sympy.Expr) -> list[sympy.Expr]:
    """A constant times a sum, such as that of two kinds of sites, as its terms."""
    constant, varying = term.as_independent(c, as_Add=False)
    return [constant * part for part in sympy.Add.make_args(varying)]


def _has_power_of_zero(value: sympy.Expr) -> bool:
    return any(power.base == 0 for power in value.atoms(sympy.Pow))


def least_ratio(values: list[sympy.Expr]) -> sympy.Expr:
    """What is negative unless the values all have one sign."""
    return shortfall([each / values[0] for each in values[1:]])


def shortfall(margins: list[sympy.Expr]) -> sympy.Expr:
    """The sum of those that are negative. For a `Min`, SymPy would compare each with each."""
    return sympy.Add(*(sympy.Min(0, each, evaluate=False) for each in margins))


def assume_equilibrium(sheet: Worksheet, system: FlatSystem, waves: list[Wave]) -> None:
    """State what equilibrium theory neglects, unless the model has neglected it already."""
    laws = [residual for residual in system.residuals if system.derivatives(residual)]
    if len(laws) > len(waves) or any(wave.balance.spread != 0 for wave in waves):
        assumption = "plug flow, with the sorbent at equilibrium everywhere"
        sheet.state("Turn to equilibrium theory.", (), [assumption])


def classify(sheet: Worksheet, storage: Storage) -> bool:
    """Find how fast each concentration travels. False if they all keep together."""
    system, wave = storage.system, storage.wave
    balance, t, z = wave.balance, system.t, system.bed
    c, c_t = storage.c, system.d(storage.c, t)
    at_rest = {
        system.d(v, t): storage.slope(wave.rest.values.get(v, v)) * c_t for v in system.variables
    }
    law = balance.law.xreplace(at_rest | {system.d(c, z, z): 0}).xreplace(wave.rest.values)
    transport = storage.slowness * c_t + balance.direction * system.d(c, z)
    sheet.prove(
        "At equilibrium the balance is this, so each concentration travels at a speed of its own.",
        equal(system.restored(transport), 0),
        [inside_domains(lambda same: same, law) - transport],
    )
    if is_zero(storage.bend):
        sheet.notes.append("The isotherm is linear: at equilibrium, a step keeps its shape.")
        return False
    side, curvature = sign(storage.bend), sheet.variable("curvature")
    shown = [equal(curvature, storage.bend)]
    if side:
        shown.append((sympy.Gt if side > 0 else sympy.Lt)(curvature, 0, evaluate=False))
    sheet.prove(
        "The slope of the first factor says which concentrations are faster. By the entropy "
        "condition, a step is a shock only if those behind it are.",
        sympy.Tuple(*shown),
        [storage.slope(storage.slope(storage.held)) - storage.bend],
        [] if storage.keeps_its_bend else ["the isotherm has no inflection within the step"],
        partial(_has_sign, storage.bend, side),
    )
    sheet.notes.append(_summary(storage, side))
    return True


def _has_sign(value: sympy.Expr, side: int | None) -> bool:
    return side is None or sign(value) == side


def _summary(storage: Storage, side: int | None) -> str:
    roles = {-1: ("loading", "elution"), 1: ("elution", "loading")}
    kinds = {
        key: f"{a} gives the shock, and {b} the spreading_wave" for key, (a, b) in roles.items()
    }
    if side:
        summary = f"The isotherm is {'un' * (side > 0)}favourable: at equilibrium, {kinds[side]}."
        rise = sign(storage.wave.step)
        outcome = "spreads" if rise == side else "is a shock"
        return (
            f"{summary} The step from this bed's start to its feed {outcome}." if rise else summary
        )
    condition = "the curvature is negative throughout the step"
    if storage.favour is not None:
        condition = f"{text(storage.favour)} > 0"
    return f"At equilibrium, {kinds[-1]} if {condition}. With the other sign they change places."
