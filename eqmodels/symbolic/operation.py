"""How a model is operated: inputs that vary in time, and sequences of steps."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from eqmodels.symbolic.errors import ParameterError, UnitError
from eqmodels.symbolic.units import parse_quantity, parse_unit

# The description of a position that goes on from the one that feeds it, within one vessel.
# Reversed flow passes such layers backwards, whereas vessels in series keep their order.
NEXT_LAYER = "depth in a further layer of the bed"


@dataclass(frozen=True)
class Series:
    """The course in time of an input or a parameter: linear between samples, and level beyond.

    Parameters
    ----------
    times : sequence of float
        In rising order. A time that is given twice is a jump.
    values : sequence of float
        One for each time.
    time_unit, unit : str
        The units of the times and of the values.

    Raises
    ------
    ParameterError
        If the times decrease, or there is not one value for each.
    UnitError
        If a unit is unknown, or a time or value is not a finite number.

    Examples
    --------
    A flow that is doubled after two hours, and then falls to nothing:

    >>> flow = eq.Series([0, 2, 2, 5], [4, 4, 8, 0], "h", "mL/min")
    >>> max(flow.values)
    8.0
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    time_unit: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        for name in ("times", "values"):
            try:
                numbers = tuple(parse_quantity((x, "")).value for x in getattr(self, name))
            except UnitError:
                raise UnitError(
                    f"The {name} of a series must be finite numbers without units. Give the times, "
                    "the values and then their units, like Series([0, 10], [12, 6], 'h', 'mL/min')."
                ) from None
            object.__setattr__(self, name, numbers)
        parse_unit(self.time_unit)
        parse_unit(self.unit)
        if not self.times or len(self.times) != len(self.values):
            raise ParameterError(
                f"A series needs one value for each time, but has {len(self.values)} values for "
                f"{len(self.times)} times."
            )
        if list(self.times) != sorted(self.times):
            raise ParameterError("The times of a series must not decrease. Sort them.")


@dataclass(frozen=True)
class Step:
    """One stage of a process.

    Parameters
    ----------
    duration : str or tuple
        Such as `"6 h"`. With `until`, it is the longest that the step may take.
    values : mapping, optional
        Inputs and parameters for this step alone, such as `{"feed": "0 mg/L"}`.
    until : str, optional
        An event that ends the step, as in `"outlet[Pb] >= 0.5 mg/L"`. A threshold in % is a share
        of that component's highest feed.
    reverse : bool
        Send the flow backwards through the beds, which stay as they are.
    replace : mapping, optional
        As the step begins, each variable named takes over the state of another, or with None
        starts afresh from its initial condition.
    name : str
        A label.

    Raises
    ------
    ParameterError
        If the duration is not positive, or an argument has the wrong form.

    Examples
    --------
    >>> load = eq.Step("100 h", until="outlet >= 5 %", name="load")
    >>> rinse = eq.Step("2 h", {"feed": "0 mg/L"}, reverse=True)
    >>> load.until, rinse.reverse
    ('outlet >= 5 %', True)
    """

    duration: Any
    values: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    until: str | None = None
    reverse: bool = False
    replace: Mapping[str, str | None] = field(default_factory=dict)
    name: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.values, Mapping) and isinstance(self.replace, Mapping)):
            raise ParameterError(
                "A step takes its values by name: Step('6 h', {'feed': '5 mg/L'})."
            )
        if not isinstance(self.until, str | None):
            raise ParameterError("Write until as text, like 'outlet[Pb] >= 5 %'.")
        if parse_quantity(self.duration).value <= 0:
            raise ParameterError(f"A step's duration must be positive, not {self.duration}.")
