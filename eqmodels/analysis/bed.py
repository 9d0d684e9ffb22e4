"""A fitted or given model, under the steady conditions of a design."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from eqmodels.analysis import packing
from eqmodels.analysis.packing import SIZES, Conditions
from eqmodels.data.runs.conditions import overridden
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.solvers.estimation.prediction.scenario import Scenario
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.errors import ComputationError, ModelError, ParameterError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, stated_deviation
from eqmodels.symbolic.values import flatten

_NOT_SCALABLE = "Fit a model that does, such as thomas or a column."


@dataclass(frozen=True, eq=False)
class Bed:
    """`conditions` also holds the sizes that the model does not use but that follow from it."""

    scenario: Scenario
    conditions: Conditions
    fit: Fit | None = None
    changed: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """With the values that are formulas written in."""
        return adapting.with_values(self.scenario.model, self.scenario.parameters)[0]

    def moving(self, name: str) -> dict[str, float]:
        """The model's own conditions that change with `name`, each as that power of it."""
        tied = packing.powers(self.conditions, name)
        own = {k: power for k, power in tied.items() if _depends_on(self.model, k)}
        if estimated := [k for k in self.scenario.evidence.links if {k, split_name(k)[0]} & {*own}]:
            raise ParameterError(f"{estimated[0]} was estimated, so a design cannot choose it.")
        is_known = any(name in (k, split_name(k)[0]) for k in tied)
        if own and not is_known:
            raise ParameterError(
                f"Finding the {name} needs the tested bed's. Give its length, diameter and "
                "sorbent_mass with the run or the parameters."
            )
        if not own:
            choices = [x.declaration.base_name for x in self.model.parameters]
            advice = (
                _NOT_SCALABLE if name in (*SIZES, "flow", "feed") else suggestion(name, choices)
            )
            raise ParameterError(f"{self.model.name} does not depend on a steady {name}. {advice}")
        return own

    def scaled(self, name: str, factor: float) -> "Bed":
        """With one condition multiplied by `factor`, and the packing as it was."""
        moved = {
            k: Quantity(self.conditions[k].value * factor**power, self.conditions[k].unit)
            for k, power in packing.powers(self.conditions, name).items()
        }
        values = {k: moved.get(k, value) for k, value in self.scenario.parameters.items()}
        return replace(
            self,
            scenario=replace(self.scenario, parameters=values),
            conditions=self.conditions | moved,
            changed=(*self.changed, name),
        )


def _depends_on(model: Model, name: str) -> bool:
    return naming.takes(model, name) or any(name == x.declaration.name for x in model.independent)


def bed_of(source: Any, parameters: Any, find: str, run: int | str, model: Model | None) -> Bed:
    """The bed of a fit with some conditions changed, or of a model with all its values."""
    if not isinstance(parameters, Mapping | None):
        raise ParameterError("Give the conditions by name, like {'flow': '2 m^3/h'}.")
    values = flatten(parameters or {})
    if isinstance(source, Fit):
        return _fitted(source, values, find, run, model)
    if not isinstance(source, Model) or model is not None:
        raise ModelError("Design from a fit, or from one model with all its parameters.")
    values = _start(source, values, find) | values
    prepared = adapting.with_values(source, values)[0]
    own = {k: v for k, v in values.items() if k not in SIZES or _depends_on(prepared, k)}
    conditions = packing.with_mass(packing.quantities(values))
    return Bed(Scenario(source, own), conditions)


def _start(model: Model, values: Mapping[str, Any], find: str) -> dict[str, Quantity]:
    """A first value for what is sought, unless that would decide the packing density."""
    is_given = any(split_name(name)[0] == split_name(find)[0] for name in values)
    if is_given or find not in model or (find in SIZES and "sorbent_mass" in values):
        return {}
    return {find: Quantity(1.0, model.named(find)[0].declaration.unit)}


def tested_values(fit: Fit, index: int) -> dict[str, Any]:
    """A run's values in its first step, which is taken to be the loading."""
    steps = fit.runs[index].steps
    return overridden(
        fit.problem.setup.values_for(index), flatten(steps[0].values if steps else {})
    )


def _reference(fit: Fit, index: int) -> dict[str, Any]:
    """The run's values, with the sizes of its first row where columns give them."""
    columns = fit.runs[index].columns.items()
    first_row = {k: Quantity(float(x.values[0]), x.unit) for k, x in columns if k in SIZES}
    return tested_values(fit, index) | first_row


def _fitted(
    fit: Fit, changes: dict[str, Any], find: str, run: int | str, model: Model | None
) -> Bed:
    if not fit.converged:
        raise ComputationError("The fit did not converge, so no design can rest on it.")
    index = fit.problem.setup.run_index(run)
    tested = nominal(_reference(fit, index))
    if model is not None:
        is_column = any(each.kind.startswith("breakthrough") for each in fit.runs)
        tested = {k: v for k, v in tested.items() if is_column or k not in SIZES}
        changes = _start(model, tested | changes, find) | changes
        tested = {k: v for k, v in changes.items() if k in SIZES} | tested
    before = packing.with_mass(packing.quantities(tested))
    sizes, caveats = packing.repacked(before, packing.quantities(changes))
    values = overridden({k: v for k, v in tested.items() if k not in SIZES}, changes)
    whole = model or fit.models[index]
    stated = {k: v for k, v in sizes.items() if k in tested or k in whole}
    prepared = adapting.with_values(whole, tested | changes | stated, fit.values)[0]
    _require_sizes(prepared, tested, changes, sizes)
    passed = {
        k: v
        for k, v in (values | sizes).items()
        if (k in changes and k not in SIZES)
        or (_depends_on(prepared, k) and not _is_free(fit, index, k))
    }
    scenario = fit.scenario(passed, run=run, steps=(), model=model)
    feeds = {k: v for k, v in values.items() if split_name(k)[0] == "feed"}
    scenario = replace(scenario, parameters=feeds | dict(scenario.parameters))
    conditions = packing.quantities(values | dict(scenario.parameters)) | sizes
    return Bed(scenario, conditions, fit, tuple(changes), tuple(caveats))


def nominal(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values without their stated deviations."""
    return {k: parse_quantity(x) if stated_deviation(x) else x for k, x in values.items()}


def _is_free(fit: Fit, index: int, name: str) -> bool:
    """A value of what was estimated was only the fit's start.

    But if a condition such as the feed was stated with a deviation, what the fit found of it is
    of the tested run alone, and a new bed runs at the stated value.
    """
    is_uncertain = stated_deviation(tested_values(fit, index).get(name))
    return any(
        name in (unknown.name, unknown.declared.base_name)
        for unknown in fit.problem.unknowns
        if not (is_uncertain and unknown.is_condition)
    )


def _require_sizes(
    model: Model, tested: Mapping[str, Any], changes: Mapping[str, Any], sizes: Conditions
) -> None:
    used = [name for name in SIZES if _depends_on(model, name)]
    changed = [name for name in SIZES if name in changes]
    if changed and not used:
        raise ParameterError(f"{model.name} does not depend on the bed's size. {_NOT_SCALABLE}")
    if lost := [name for name in used if name in tested and name not in sizes]:
        raise ParameterError(
            f"The {lost[0]} cannot be worked out from the new {changed[0]}. Give it too, or give "
            "the tested bed's length, diameter and sorbent_mass with its run."
        )
