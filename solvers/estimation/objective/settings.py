"""How a fit weighs the data and looks for the optimum."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from eqmodels.symbolic.errors import InputError, suggestion

_CHOICES = {
    "weighting": ("absolute", "relative", "deviation", "balanced"),
    "loss": ("squares", "huber", "soft_l1", "cauchy"),
    "optimiser": ("trust_region", "ipopt", "none"),
}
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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value not in choices and (value is not None or name == "loss"):
                raise InputError(f"There is no {name} {value!r}. {suggestion(str(value), choices)}")
        if self.starts is not None:
            object.__setattr__(self, "starts", whole_number("starts", self.starts, 1, MOST_JOBS))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2**63 - 1))
        object.__setattr__(self, "accuracy", fraction("accuracy", self.accuracy, "1e-3"))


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
