"""Simulating a study into one table, with units in its header."""

import numpy as np
import pandas as pd

from eqmodels.study.study import Study
from eqmodels.study.table import located
from eqmodels.symbolic.errors import StudyError
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.throughput import steps_in_time
from eqmodels.symbolic.units import parse_quantity


def simulate(study: Study, accuracy: float) -> tuple[pd.DataFrame, str]:
    """The study's outputs against time, and a line on how far to trust them."""
    with located(str(study.path)):
        if not study.model.is_dynamic:
            return _evaluate(study), ""
        result = study.compile(accuracy).solve()
    columns = {}
    for name in study.output.quantities:
        for component, values in result.output(name).items():
            label = _label(study, name, str(component) if study.model.components else None)
            columns[_headed(label, result.units[name])] = values
    table = pd.DataFrame(columns).rename_axis(_headed("time", result.units["time"]))
    return table, f"Estimated error {result.error_estimate:.1e} of the peak."


def _label(study: Study, name: str, component: str | None) -> str:
    """The only quantity of a table needs no name beside its components."""
    if component is None:
        return name
    return component if len(study.output.quantities) == 1 else f"{name}[{component}]"


def _headed(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _evaluate(study: Study) -> pd.DataFrame:
    """A closed form over the study's one step."""
    from eqmodels.solvers.formulas.evaluation import evaluate

    model, output = study.model, study.output
    arguments = [x.declaration.name for x in model.independent]
    if len(arguments) != 1 or (model.time is None and arguments[0] not in ("t", "time")):
        raise StudyError(
            f"{model.name} is a formula of {', '.join(arguments)}, not of time alone, so it "
            "cannot be simulated. Fit it, or tabulate it with eq.evaluate."
        )
    if output.steady:
        raise StudyError(
            f"{model.name} is a closed form in time, so it has no steady state to find."
        )
    study.require_duration()
    if (
        len(study.steps) > 1
        or output.cyclic
        or any(x.until or x.reverse or x.replace for x in study.steps)
    ):
        raise StudyError(f"{model.name} is a closed form, so it holds for one plain step only.")
    if output.times is None:
        duration = parse_quantity(steps_in_time(model, study.model_values, study.steps)[0].duration)
        unit = output.units.get("time", duration.unit)
        times, unit = np.linspace(0, duration.to(unit), output.points), unit
    else:
        times, unit = np.array(output.times[0]), output.times[1]
    values = study.model_values | dict(study.steps[0].values if study.steps else {})
    units = {name: text for name, text in output.units.items() if name != "time"}
    table = evaluate(model, values, {arguments[0]: (times, unit)}, units=units)
    columns = {
        _headed(_label(study, *split_name(name)), table.attrs["units"][name]): x.to_numpy()
        for name, x in table.items()
        if split_name(name)[0] in output.quantities
    }
    return pd.DataFrame(columns, index=pd.Index(times, name=_headed("time", unit)))
