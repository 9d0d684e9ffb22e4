"""Steps whose durations are counted in bed volumes (BV) or pore volumes (PV)."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy

from eqmodels.symbolic.errors import ModelWarning, ParameterError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import declared_in
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import bind, flatten

_VOLUMES = {"BV": (), "PV": ("bed_porosity",)}  # each with its further factors
_OUTPUT = "volumes_per_time"


def steps_in_time(model: Model, parameters: Mapping[Any, Any], steps: Sequence[Step]) -> list[Step]:
    """The steps, with a duration like "500 BV" turned into hours at that step's own flow.

    The time is worked out once, from these values. Other steps are returned as they are.
    """
    timed = []
    rates: dict[tuple[str, str], float] = {}  # a repeated step is worked out only once
    for step in steps:
        duration = parse_quantity(step.duration) if isinstance(step, Step) else Quantity(0)
        if duration.unit in _VOLUMES:
            own = {name: value for name, value in flatten(step.values).items() if name != "cycle"}
            key = duration.unit, repr(own)
            if key not in rates:
                rates[key] = _volumes_per_second(model, flatten(parameters) | own, duration.unit)
            step = replace(step, duration=Quantity(duration.value / rates[key] / 3600, "h"))
        timed.append(step)
    return timed


def _volumes_per_second(model: Model, values: dict[str, Any], unit: str) -> float:
    for name in ("flow", "length", "diameter", *_VOLUMES[unit]):
        if name not in model:
            raise ParameterError(
                f"A duration in {unit} needs one {name}, which {model.name} does not have. Give "
                "the duration as a time."
            )
    volume = sympy.pi * model["diameter"] ** 2 / 4 * model["length"]
    volume *= sympy.Mul(*(model[name] for name in _VOLUMES[unit]))
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the solve gives them
        binding = bind(
            model.replace(outputs={**model.outputs, _OUTPUT: model["flow"] / volume}), values
        )
    rate = binding.model.outputs[_OUTPUT]
    known = [x for x in declared_in([rate]) if x.name in binding.si]
    rate = rate.xreplace({x: sympy.Float(binding.si[x.name]) for x in known})
    if not rate.is_number or rate <= 0:
        raise ParameterError(
            f"A duration in {unit} needs a steady flow above zero. Give that step's as a time."
        )
    return float(rate)
