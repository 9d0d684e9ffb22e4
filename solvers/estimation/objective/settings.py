"""How a fit weighs the data and looks for the optimum."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from eqmodels.symbolic.errors import InputError, suggestion

_CHOICES = {
    "weighting": ("absolute", "relative", "deviation", "balanced"),
    "loss": ("squares", "huber", "soft_l1", "cauchy"),
    "optimiser": ("trust_region", "ipopt", "none"),
}
# What `errors` can switch on or off. All else about the errors is found from the data.
_ERRORS = (
    "between_runs",
    "serial",
    "proportional",
    "run_levels",
    "zeros",
    "replicates",
    "reweight",
)
MOST_JOBS = 100_000


@dataclass(frozen=True)
class Settings:
    """The keywords of `fit` that decide its result. None leaves the choice to the fit."""

    weighting: str | None = None
    loss: str = "squares"
    optimiser: str | None = None
    starts: int | None = None
    seed: int = 0
    accuracy: float = 1e-3
    errors: Any = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in choices and (value is not None or name == "loss"):
                raise InputError(f"There is no {name} {value!r}. {suggestion(str(value), choices)}")
        if self.starts is not None:
            object.__setattr__(self, "starts", whole_number("starts", self.starts, 1, MOST_JOBS))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        object.__setattr__(self, "accuracy", fraction("accuracy", self.accuracy, "1e-3"))
        object.__setattr__(self, "errors", _checked_errors(self.errors))

    def chosen(self, name: str) -> Any:
        """What the user said of one feature of the errors; None leaves it to the data."""
        return self.errors.get(name) if isinstance(self.errors, dict) else None


def _checked_errors(given: Any) -> Any:
    if given is None or (isinstance(given, str) and given in ("auto", "independent")):
        return given
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple):
        given = {str(name): True for name in given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"errors must be 'auto', 'independent' or like {{'serial': True}}, not {given!r}."
        )
    checked = dict(given)
    for name, value in given.items():
        if name not in _ERRORS:
            hint = suggestion(str(name), ("auto", "independent", *_ERRORS))
            raise InputError(f"errors has no choice {name!r}. {hint}")
        if name == "replicates" and value is not False:
            checked[name] = whole_number("replicates of errors", value, 2, 1000)
        elif not isinstance(value, bool):
            raise InputError(f"{name} of errors must be true or false, not {value!r}.")
    return checked


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """`value`, once it is known to be a whole number in range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")
    return int(value)


def fraction(name: str, value: Any, example: str = "0.95") -> float:
    """`value`, once it is known to lie between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be between 0 and 1, like {example}, not {value!r}.")
    return float(value)
