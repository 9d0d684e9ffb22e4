"""Reading what may be chosen, the aims and the limits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from eqmodels.analysis import packing
from eqmodels.analysis.optimisation.plant import Plant
from eqmodels.analysis.optimisation.vocabulary import (
    BUILT_IN,
    NeedsComponent,
    Vocabulary,
    as_quantity,
    component_of,
)
from eqmodels.solvers.estimation.objective.arithmetic import declare_expression
from eqmodels.solvers.marching.schedule import duration_name
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.symbols import Declaration, declared_in, join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_unit
from eqmodels.symbolic.values import flatten, named_quantity

Range = tuple[Quantity, Quantity]


@dataclass(frozen=True)
class Choice:
    """It sets the values called `targets`. Each of `followers` goes as that power of it."""

    name: str
    range: Range
    declared: Declaration
    targets: tuple[str, ...]
    followers: Mapping[str, float]


@dataclass(frozen=True)
class Figure:
    """An expression to report. With a `sign` of 1 less is better, and with -1 more."""

    text: str
    expression: sympy.Expr
    unit: str
    sign: float = 1.0

    @property
    def declared(self) -> Declaration:
        """By which it converts between units."""
        return _declared(self.expression, self.text)


@dataclass(frozen=True)
class Limit:
    """`figure` may be no worse than `bound`."""

    text: str
    figure: Figure
    bound: sympy.Expr


def _declared(expression: sympy.Expr, name: str) -> Declaration:
    declared = declare_expression(expression)
    return replace(declared, base_name=name, component=component_of(expression))


def ranges(choose: Any) -> dict[str, Range]:
    """The lowest and highest value of each name."""
    if not isinstance(choose, Mapping) or not choose:
        raise ParameterError("Say what to choose, like choose={'length': ('0.5 m', '3 m')}.")
    found = {}
    for name, ends in flatten(choose).items():
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ParameterError(f"Give the lowest and highest {name}, like ('0.5 m', '3 m').")
        low, high = (named_quantity(name, end) for end in ends)
        if low.value == 0 and not low.unit:
            low = Quantity(0.0, high.unit)
        if not low.value < high.to(low.unit):
            raise ParameterError(f"The range of {name} is empty: {low} is not below {high}.")
        found[name] = (low, high)
    if {"length", "sorbent_mass"} <= found.keys():
        raise ParameterError("The length decides the sorbent_mass of a bed. Choose one of them.")
    return found


def choice(plant: Plant, name: str, wanted: Mapping[str, Range]) -> Choice:
    """A parameter or size, `STEP.duration`, or a value in one step such as `elute.flow`."""
    ends, (step, dot, inner) = wanted[name], name.partition(".")
    if name == "service_time" and plant.steps:
        step, dot, inner = plant.step_names()[0], ".", "duration"
    if dot and inner == "duration":
        return _duration(plant, name, step, ends)
    if dot:
        own = plant.free_in_step(step, inner, ends[1])
        return Choice(name, ends, plant.model[own].declaration, (own,), {})
    refuse_repacking(plant, name)
    if name in plant.model:
        atoms = plant.model.named(name)
    elif name in packing.SIZES and any(x in plant.model for x in packing.SIZES):
        plant.bed.moving(name)  # refuses a size that the model's own do not follow from
        atoms = (plant.symbol(name),)
    elif name in plant.extras:
        atoms = (plant.extras[name],)
    else:
        known = [x.declaration.base_name for x in (*plant.model.parameters, *plant.model.inputs)]
        raise ParameterError(f"{plant.model.name} has no {name!r}. {suggestion(name, known)}")
    targets = tuple(x.declaration.name for x in atoms)
    if estimated := [x for x in targets if x in plant.bed.scenario.evidence.links]:
        raise ParameterError(f"{estimated[0]} was estimated, so it cannot be chosen.")
    tied = packing.powers(plant.bed.conditions, name) if name in packing.SIZES else {}
    if name == "diameter" and "sorbent_mass" in wanted:
        tied = {"length": -2.0}
    followers = {k: x for k, x in tied.items() if k != name and plant.symbol(k) is not None}
    return Choice(name, ends, atoms[0].declaration, targets, followers)


def refuse_repacking(plant: Plant, name: str) -> None:
    """A value that changes the length would spread a given mass over another volume."""
    length = plant.derived("length")
    moves_it = length is not None and any(x.declaration.name == name for x in declared_in([length]))
    if moves_it and "sorbent_mass" in plant.model:
        raise ParameterError(
            f"{name} changes the bed's length, but not its sorbent_mass. Give the bulk_density or "
            "particle_density in place of the mass."
        )


def _duration(plant: Plant, name: str, step: str, ends: Range) -> Choice:
    numbers = plant.numbers_of(step)
    if any(plant.steps[i].until for i in numbers):
        raise ParameterError(
            f"{step} ends at an event, so its duration cannot be chosen. Remove its until, and "
            f"state that as a limit, like 'peak(outlet, {step}) <= 5 %'."
        )
    declared = replace(plant.model.time.declaration, base_name=name)  # type: ignore[union-attr]
    return Choice(name, ends, declared, tuple(map(duration_name, numbers)), {})


def figure(words: Vocabulary, text: str, sign: float, component: str | None = None) -> Figure:
    """An expression with its usual unit."""
    expression = words.read(text, component)
    text = " ".join(text.split())
    unit = _as_fraction(declare_expression(expression).unit)
    usual = BUILT_IN.get(split_name(text)[0], ("", None))[1]
    if usual is not None and parse_unit(usual).dimension == parse_unit(unit).dimension:
        unit = usual
    return Figure(f"{text} of {component}" if component else text, expression, unit, sign)


def _as_fraction(unit: str) -> str:
    """`m^-3*EUR` as `EUR/m^3`."""
    below = [x.replace("^-", "^").removesuffix("^1") for x in unit.split("*") if "^-" in x]
    if not below or "/" in unit:
        return unit
    above = "*".join(x for x in unit.split("*") if "^-" not in x) or "1"
    return f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({'*'.join(below)})"


def limits(plant: Plant, words: Vocabulary, texts: Sequence[str] | str) -> list[Limit]:
    """One that names no component holds for each that is fed."""
    found = []
    for text in [texts] if isinstance(texts, str) else texts:
        try:
            found.append(_limit(plant, words, text, None))
        except NeedsComponent:
            fed = [x for x in plant.model.components if _is_fed(plant, x)]
            found += [_limit(plant, words, text, x) for x in fed or plant.model.components]
    return found


def _is_fed(plant: Plant, component: str) -> bool:
    """Whether the first step brings it in. An eluent's ion comes later."""
    values = plant.values | flatten(plant.steps[0].values if plant.steps else {})
    feed = values.get(join_name("feed", component), values.get("feed"))
    return feed is not None and (hasattr(feed, "times") or named_quantity("feed", feed).value > 0)


def _limit(plant: Plant, words: Vocabulary, text: Any, component: str | None) -> Limit:
    sides = re.fullmatch(r"(.+?)(<=|>=|≤|≥|<|>)([^<>≤≥]+)", text) if isinstance(text, str) else None
    if not sides:
        raise ParameterError(f"Write a limit like 'peak(outlet) <= 5 %', not {text!r}.")
    left = figure(words, sides[1], 1.0 if sides[2][0] in "<≤" else -1.0, component)
    text = f"{text} for {component}" if component else text
    level = as_quantity(sides[3])
    if level is None:
        bound = words.read(sides[3], component)
        declare_expression(left.expression - bound)  # refuses sides of different kinds
        return Limit(text, left, bound)
    declared, name = left.declared, f"limit_{len(plant.extras)}_"
    if level.unit == "%" and parse_unit(declared.unit).dimension:
        feed = words.read("feed", declared.component)
        if parse_unit(feed.declaration.unit).dimension != parse_unit(declared.unit).dimension:
            raise ParameterError(f"In {text!r}, give the limit in a unit like {declared.unit}.")
        given = plant.values.get(feed.declaration.name, plant.values.get("feed"))
        if given is not None:
            left = replace(
                left,
                unit=getattr(given, "unit", "") or named_quantity("feed", given).unit or left.unit,
            )
        return Limit(text, left, feed * plant.add(name, Quantity(level.to(""))))
    if level.value and not level.unit and parse_unit(declared.unit).dimension:
        raise UnitError(f"The limit {text!r} has no unit. Add one, like {left.unit}.")
    name = join_name(name, declared.component)
    bound = plant.add(name, Quantity(0.0, declared.unit))
    plant.values[name] = level
    return Limit(text, replace(left, unit=level.unit or left.unit), bound)
