"""The named goals, each of which writes its steps and results on a worksheet."""

import re
from collections.abc import Callable

import sympy

from eqmodels.algebra.derivation.assumptions import has_half_line
from eqmodels.algebra.derivation.batch import derive_kinetics
from eqmodels.algebra.derivation.breakthrough import derive_breakthrough
from eqmodels.algebra.derivation.constant_pattern import derive_constant_pattern
from eqmodels.algebra.derivation.front import Wave, derive_front
from eqmodels.algebra.derivation.ideal_column import column_around
from eqmodels.algebra.derivation.linear_solution import derive_linear_solution
from eqmodels.algebra.derivation.moments import derive_moments
from eqmodels.algebra.derivation.plateau import derive_plateau
from eqmodels.algebra.derivation.profile import average_particle
from eqmodels.algebra.derivation.resistances import derive_driving_force
from eqmodels.algebra.derivation.rest import derive_isotherm
from eqmodels.algebra.derivation.result import NotDerivable
from eqmodels.algebra.derivation.simplification import with_powers_joined
from eqmodels.algebra.derivation.system import FlatSystem, state_model
from eqmodels.algebra.derivation.units import unit_of
from eqmodels.algebra.derivation.waves import derive_waves
from eqmodels.algebra.derivation.worksheet import Worksheet, equal
from eqmodels.algebra.linear.transfer import NoTransferFunction
from eqmodels.algebra.structure.dimensionless import dimensionless
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Variable, join_name, split_name


def steady_system(sheet: Worksheet, model: Model) -> FlatSystem:
    """The model as algebra, with the assumption that its inputs are constant."""
    if model.inputs:
        names = ", ".join(each.declaration.name for each in model.inputs)
        sheet.state("Hold the inputs still.", (), [f"a constant {names} from the start"])
    return FlatSystem(model)


def _solution(sheet: Worksheet, model: Model) -> None:
    if not model.is_dynamic:
        raise NotDerivable("it has no differential equations.")
    system = steady_system(sheet, model)
    trial = sheet.copy()
    try:
        if system.particles:
            raise NotDerivable(
                f"it has diffusion along {system.particles[0]}. The goal 'driving_force' gives a "
                "model without it."
            )
        if has_half_line(model):
            raise NotDerivable("on a half line, only linear dispersion at equilibrium is solved.")
        (derive_kinetics if system.bed is None else derive_breakthrough)(trial, system)
        sheet.adopt(trial)
    except NotDerivable as error:
        try:
            derive_linear_solution(sheet, system)
        except (NotDerivable, NoTransferFunction):
            raise error from None
        sheet.is_by_transform = True


def _moments(sheet: Worksheet, model: Model) -> None:
    try:
        derive_moments(sheet, model)
    except NoTransferFunction as error:
        raise NotDerivable(
            f"{error} Moments come from the transfer function of a linear model, such as a bed "
            "with a linear isotherm."
        ) from None


def _isotherm(sheet: Worksheet, model: Model) -> None:
    derive_isotherm(sheet, FlatSystem(model))


def _driving_force(sheet: Worksheet, model: Model) -> None:
    if not model.is_dynamic:
        raise NotDerivable("it has no differential equations.")
    derive_driving_force(sheet, FlatSystem(model))


def _front(sheet: Worksheet, model: Model) -> None:
    shape: list[str] = []
    if not model.is_dynamic:
        model, shape = column_around(sheet, model), ["a linear driving force in the sorbent"]
        state_model(
            sheet,
            model,
            "Put the isotherm in a bed. Only the constant pattern needs the rate.",
            ["a clean bed in plug flow, with a constant feed"],
        )
    system = steady_system(sheet, model)
    if system.bed is None:
        raise NotDerivable("nothing flows along a bed in it.")
    if system.particles:
        system = FlatSystem(average_particle(sheet, system, assumed=False))
        shape = ["a parabolic profile in the particle"]
    waves = derive_front(sheet, system)
    if len(waves) > 1:
        sheet.notes.append("A mixture forms several fronts, so it has no single velocity.")
        sheet.aside("No plateau", derive_plateau, system, waves)
        return
    sheet.aside("No constant pattern", _constant_pattern, system, waves[0], shape)
    sheet.aside("No shock or spreading wave", derive_waves, system, waves[0])


def _constant_pattern(sheet: Worksheet, system: FlatSystem, wave: Wave, shape: list[str]) -> None:
    if shape:
        sheet.state("The shape of the front depends on the rate.", (), shape)
    derive_constant_pattern(sheet, system, wave)


def _dimensionless(sheet: Worksheet, model: Model) -> None:
    form = dimensionless(model, time_limit=float("inf"))
    sheet.steps += form.proof
    sheet.keep("dimensionless", form.model, "the model in dimensionless variables and groups")
    numbers = {name: with_powers_joined(value) for name, value in form.groups.items()}
    sizes = {name: with_powers_joined(value) for name, value in form.scales.items()}
    groups = {name: Variable(name, unit_of(v), domain="real") for name, v in numbers.items()}
    scales = {name: _scale_of(sheet, name, value) for name, value in sizes.items()}
    for name, outputs, values in (("groups", groups, numbers), ("scales", scales, sizes)):
        if outputs:
            definitions = [equal(outputs[key], value) for key, value in values.items()]
            sheet.keep_formula(name, f"the {name} of the dimensionless form", definitions, outputs)


def _scale_of(sheet: Worksheet, name: str, value: sympy.Expr) -> sympy.Symbol:
    base_name, component = split_name(name)
    label = sheet.name("scale_of_" + re.sub(r"\W", "_", base_name))
    return Variable(join_name(label, component), unit_of(value), domain="real")


GOALS: dict[str, Callable[[Worksheet, Model], None]] = {
    "solution": _solution,
    "isotherm": _isotherm,
    "front": _front,
    "moments": _moments,
    "driving_force": _driving_force,
    "dimensionless": _dimensionless,
}
