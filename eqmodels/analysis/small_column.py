"""The small-scale column test that is similar to a plant, from the model's dimensionless groups."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import optimize

from eqmodels.algebra.derivation.simplification import with_powers_joined
from eqmodels.algebra.structure.dimensionless import dimensionless
from eqmodels.analysis import packing
from eqmodels.analysis.design_result import Design, exact
from eqmodels.data.runs.caveats import announced
from eqmodels.solvers.estimation.objective.arithmetic import lowered
from eqmodels.solvers.formulas.evaluation import Formula
from eqmodels.symbolic import printing
from eqmodels.symbolic.errors import ModelError, ParameterError, SolveError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, declared_in, join_name, kind_of
from eqmodels.symbolic.units import Quantity
from eqmodels.symbolic.values import Binding, bind, by_full_name, flatten, warn_outside_ranges

_INSIDE_PARTICLES = ("surface_diffusivity", "pore_diffusivity")
_WITH_THE_FLOW = ("film_coefficient", "dispersion")
_FOR_SIZES = ("contact_time", "loading_rate", "space_velocity")
_POWERS = {"constant": 0, "proportional": 1}  # of the particle's size, for its diffusivities
_FACTOR = Parameter("diffusivity_factor_", shared=True)
_WATER = Parameter("water_viscosity_", "m^2/s", default=8.9e-7, shared=True)  # at 25 °C
_KEPT = 1e-3  # a group that differs by less than this share is the same
_FARTHEST = np.log(1e12)  # a test differs from its plant by no larger factor

Values = dict[str, float]


def small_column(
    model: Model,
    plant: Mapping[Any, Any],
    test: Mapping[Any, Any],
    *,
    diffusivity: str = "constant",
    find: Sequence[str] = ("length", "flow"),
) -> Design:
    """The small-scale column test whose breakthrough, in bed volumes, is that of a plant.

    The model's dimensionless groups are kept in turn, as far as `find` allows: first those of
    diffusion in the particles, then the others, then dispersion, and last the Reynolds number.

    Parameters
    ----------
    model
        Any dynamic model of the bed.
    plant
        All its values in the plant. Give the film coefficient and the dispersion as
        correlations, so that they follow the test's flow and particles.
    test
        The values that differ in the test, such as `particle_radius` and `diameter`.
    diffusivity
        `"constant"`, or `"proportional"` if `surface_diffusivity` and `pore_diffusivity` fall in
        proportion to the `particle_radius`.
    find
        The parameters to work out.

    Returns
    -------
    Design
        What was found, and `time_ratio`, the test's duration over the plant's. Its `curve` has
        each group in the plant and in the test, and its notes say which cannot be kept.

    Raises
    ------
    ParameterError
        If a value is missing, or is both given for the test and to be found.

    Examples
    --------
    >>> bed = lib.column(transport="plug", particle="surface_diffusion")
    >>> plant = {
    ...     "length": "2 m", "diameter": "3 m", "flow": "70 m^3/h", "particle_radius": "0.5 mm",
    ...     "bed_porosity": 0.4, "particle_density": "800 g/L", "feed": "50 ug/L",
    ...     "surface_diffusivity": "1e-14 m^2/s", "q_max": "20 mg/g", "affinity": "5 L/mg",
    ... }
    >>> small = eq.small_column(bed, plant, {"particle_radius": "0.05 mm", "diameter": "1 cm"})
    >>> round(small["length"].to("cm")), round(small["time_ratio"].value, 3)
    (20, 0.01)
    """
    if diffusivity not in _POWERS:
        raise ParameterError(f"diffusivity is 'constant' or 'proportional', not {diffusivity!r}.")
    if not isinstance(model, Model) or not model.is_dynamic:
        raise ModelError("A small-scale test is derived from a dynamic model, like lib.column().")
    plant, find = flatten(plant), [find] if isinstance(find, str) else list(find)
    groups, binding = _groups(model.written_out(), _with_plain_sizes(model.written_out(), plant))
    large = dict(binding.si)
    changes = {k: binding.to_si(k, x) for k, x in by_full_name(binding.model, test).items()}
    names = [binding.model[name].declaration.name for name in find]
    if both := [name for name in names if name in changes]:
        raise ParameterError(f"{both[0]} is given for the test, so leave it out of find.")
    if _POWERS[diffusivity]:
        if "particle_radius" not in changes or not any(x in model for x in _INSIDE_PARTICLES):
            raise ParameterError(
                "A proportional diffusivity needs the test's particle_radius, and a model with "
                f"{' or '.join(_INSIDE_PARTICLES)}. Otherwise give the test's own value."
            )
        changes[_FACTOR.name] = changes["particle_radius"] / large["particle_radius"]

    def values(logarithms: np.ndarray) -> Values:
        found = {name: large[name] * np.exp(x) for name, x in zip(names, logarithms, strict=True)}
        return _packed_alike(large, changes | found)

    formula = Formula(Model([], outputs=groups))

    def numbers(si: Values) -> np.ndarray:
        return np.concatenate(list(formula.sample(si, {})[0].values()))

    wanted = numbers(large)

    def mismatch(logarithms: np.ndarray) -> np.ndarray:
        found = numbers(values(logarithms))[:-1]
        return np.log(np.divide(found, wanted[:-1], out=np.ones(len(found)), where=found != 0))

    small = values(_matching(mismatch, len(names)))
    warn_outside_ranges(binding.model, small)
    table = pd.DataFrame({"plant": wanted, "test": numbers(small)}, pd.Index(groups, name="group"))
    time_ratio, table = table["test"].iloc[-1] / wanted[-1], table.iloc[:-1]
    table.attrs["units"] = {"group": "", "plant": "", "test": ""}
    results = _sizes(binding, small, names) | {"time_ratio": Quantity(time_ratio)}
    fixed = [x for x in _WITH_THE_FLOW if x in binding.model and x not in flatten(test)]
    caveats = [
        f"The test is given the plant's {name}, which really changes with the flow and the "
        "particles. Give it as a correlation."
        for name in fixed
    ]
    title = f"Small-scale test of {model.name}, for {diffusivity} diffusivity"
    found = {name: exact(value) for name, value in results.items()}
    return announced(Design(title, found, table, _notes(table, groups), tuple(caveats)))


def _with_plain_sizes(model: Model, values: dict[str, Any]) -> dict[str, Any]:
    """The values with the flow and length that a contact time or a loading rate gives."""
    stated = [name for name in _FOR_SIZES if name in values]
    if not stated or "flow" not in model or "length" not in model:
        return values
    binding = bind(
        model.replace(outputs={name: model[name] for name in ("flow", "length")}), values
    )
    flow, length = (float(lowered(x, binding.si)) for x in binding.model.outputs.values())
    sizes = {"flow": Quantity(flow, "m^3/s"), "length": Quantity(length, "m")}
    return {name: x for name, x in values.items() if name not in stated} | sizes


def _groups(model: Model, values: Mapping[str, Any]) -> tuple[dict[str, sympy.Expr], Binding]:
    """The groups in the order in which they are kept, and last the scale of time."""
    form = dimensionless(model)
    inside = [x for name in _INSIDE_PARTICLES if name in model for x in model.named(name)]

    def turn(name: str) -> tuple[bool, bool]:
        is_inside = form.groups[name].has(*inside) and not name.startswith("Bi")
        return not is_inside, name.startswith("Pe")

    groups = {name: form.groups[name] for name in sorted(form.groups, key=turn)}
    if all(name in model for name in ("flow", "diameter", "particle_radius")):
        velocity = model["flow"] / (sympy.pi / 4 * model["diameter"] ** 2)
        groups["Re"] = 2 * model["particle_radius"] * velocity / _WATER
    groups["time"] = form.scales[model.time.name]  # type: ignore[union-attr]

    scales: dict[sympy.Expr, sympy.Expr] = {}
    for atom in model.inputs:
        name = join_name(f"{atom.declaration.base_name}_scale", atom.declaration.component)
        scales |= {x: atom for x in declared_in(groups.values()) if x.name == name}
    rule = scales | {x: x * _FACTOR for x in inside}
    outputs = {f"group {name}": with_powers_joined(x).xreplace(rule) for name, x in groups.items()}
    extended = model.replace(outputs={**model.outputs, **outputs, "group 1": _FACTOR})
    binding = bind(extended, {**values, _FACTOR.name: 1})
    if binding.series:
        raise ParameterError(f"Give one value for {next(iter(binding.series))}, not a series.")
    written = {name: binding.model.outputs[f"group {name}"] for name in groups}
    inputs = [x for x in declared_in(written.values()) if kind_of(x) == "input"]
    held = {x: Parameter(x.declaration.name, x.declaration.unit, domain="real") for x in inputs}
    return {name: value.xreplace(held) for name, value in written.items()}, binding


def _packed_alike(plant: Values, changes: Values) -> Values:
    """The plant's values with these changes, and a sorbent mass that follows the bed's size."""
    values = plant | changes
    if plant.keys() >= {*packing.SIZES} and "sorbent_mass" not in changes:
        length, diameter = (values[name] / plant[name] for name in ("length", "diameter"))
        values["sorbent_mass"] *= length * diameter**2
    return values


def _matching(mismatch: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """The logarithms with which as many groups as possible match, the earlier ones first."""
    place = np.zeros(count)
    kept: list[int] = []
    for index in range(len(mismatch(place))):
        rows = [*kept, index]
        try:
            found = optimize.least_squares(
                lambda x, rows=rows: mismatch(x)[rows], place, bounds=(-_FARTHEST, _FARTHEST),
                xtol=1e-14, ftol=1e-14, gtol=1e-14,
            )  # fmt: skip
        except SolveError:
            continue
        if abs(found.fun).max() < 1e-6:
            place, kept = found.x, rows
    return place


def _sizes(binding: Binding, si: Values, names: Sequence[str]) -> dict[str, Quantity]:
    """What was found, and what follows for a bed, in a laboratory's units."""
    usual = {"length": "cm", "flow": "mL/min", "diameter": "cm"}
    sizes = {}
    for name in names:
        declared = binding.model[name].declaration
        unit = usual.get(name, binding.units[name]) if declared.unit else ""
        sizes[name] = Quantity(binding.basis.from_si(si[name], unit, declared), unit)
    if si.keys() >= {"length", "diameter", "flow"}:
        area = np.pi / 4 * si["diameter"] ** 2
        sizes["contact_time"] = Quantity(area * si["length"] / si["flow"] / 60, "min")
        sizes["superficial_velocity"] = Quantity(si["flow"] / area * 3600, "m/h")
        solid = si.get("particle_density", np.nan) * (1 - si.get("bed_porosity", np.nan))
        mass = si.get("sorbent_mass", si.get("bulk_density", solid) * area * si["length"])
        if np.isfinite(mass):
            sizes["sorbent_mass"] = Quantity(1e3 * mass, "g")
    return sizes


def _notes(table: pd.DataFrame, groups: Mapping[str, sympy.Expr]) -> tuple[str, ...]:
    is_kept = np.isclose(table["test"], table["plant"], rtol=_KEPT, atol=0)
    notes = [f"Kept: {', '.join(table.index[is_kept]) or 'no group'}."]
    for name, (plant, test) in table[~is_kept].iterrows():
        notes.append(f"{name} cannot be kept: {plant:.3g} in the plant, {test:.3g} in the test.")
        if not name.startswith(("Pe", "Re", "Bi", "zeta")):  # these say what they are
            notes[-1] += f" It is {printing.text(groups[name].xreplace({_FACTOR: 1}))}."
    return tuple(notes)
