"""A run's conditions as plain data for JSON, and as text."""

from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

from eqmodels.symbolic.errors import DataError, UnitError
from eqmodels.symbolic.operation import Series, Step
from eqmodels.symbolic.units import Quantity, parse_quantity
from eqmodels.symbolic.values import flatten


def describe(value: Any) -> str:
    """A condition in a few words."""
    if isinstance(value, Series):
        span = f"{min(value.values):.6g} to {max(value.values):.6g} {value.unit}".strip()
        return f"{span}, linear between {len(value.times)} samples"
    return str(value)


def _encode(name: str, value: Any) -> Any:
    if isinstance(value, Series):
        return asdict(value) | {"times": list(value.times), "values": list(value.values)}
    if isinstance(value, str):
        return value
    if isinstance(value, Real):
        return float(value)
    try:
        return parse_quantity(value)._asdict()
    except UnitError:
        raise DataError(
            f"The run's {name} = {value} cannot be saved. A run holds numbers; give a formula "
            "among the model's parameters."
        ) from None


def _decode(data: Any) -> Any:
    if isinstance(data, Mapping):
        return Series(**data) if "times" in data else Quantity(**data)
    return data


def encode_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _encode(name, value) for name, value in flatten(values).items()}


def decode_values(data: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _decode(value) for name, value in data.items()}


def encode_step(step: Step) -> dict[str, Any]:
    return vars(step) | {
        "duration": _encode("duration", step.duration),
        "values": encode_values(step.values),
        "replace": dict(step.replace),
    }


def decode_step(data: Mapping[str, Any]) -> Step:
    decoded = {"duration": _decode(data["duration"]), "values": decode_values(data["values"])}
    return Step(**{**data, **decoded})
