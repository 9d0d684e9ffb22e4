"""The parameters that a fit estimates: their units, bounds, scaling and priors."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eqmodels.symbolic.basis import Basis, on_basis
from eqmodels.symbolic.errors import ParameterError, UnitError, suggestion
from eqmodels.symbolic.symbols import Declaration, join_name
from eqmodels.symbolic.units import parse_quantity, parse_unit

_QUANTITIES = ("start", "lower", "upper", "prior_mean", "prior_sd")
_SWITCHES = ("log", "per_run")
_OPTIONS = ("unit", *_QUANTITIES, *_SWITCHES)
_INSIDE = 1e-9  # how far within an open end of a domain the bound lies, relatively


@dataclass(frozen=True)
class Unknown:
    """One estimated number. Its values, bounds and prior are all in `unit`."""

    label: str  # as results name it: `q_max[Pb]`, or `q_max[Pb]@second` for one run's own
    declared: Declaration
    run: int | None
    unit: str
    start: float | None
    lower: float
    upper: float
    log: bool
    prior_mean: float | None
    prior_sd: float | None

    @property
    def name(self) -> str:
        """The model's name for it."""
        return self.declared.name

    @property
    def is_condition(self) -> bool:
        """Whether it belongs to the experiment, like a feed, and not to the sorbent."""
        return self.declared.known or self.declared.kind == "input"

    def inside(self, value: float) -> float:
        """`value`, or a point a little within the bound that it reaches."""
        width = self.upper - self.lower
        if value <= self.lower:
            return self.lower + min(width / 100, abs(self.lower) / 100 or abs(value) or 1e-3)
        if value >= self.upper:
            return self.upper - min(width / 100, abs(self.upper) / 100 or abs(value) or 1e-3)
        return value


def options_by_name(estimate: Any) -> dict[str, dict[str, Any]]:
    """Checked options as plain data, from names or from a mapping of names to options or starts."""
    if isinstance(estimate, str) or hasattr(estimate, "declaration"):
        estimate = [estimate]
    if isinstance(estimate, list | tuple | set):
        estimate = {key: {} for key in estimate}
    if not isinstance(estimate, Mapping) or not estimate:
        raise ParameterError("Say what to estimate with a list of names, like ['q_max'].")
    found: dict[str, dict[str, Any]] = {}
    for key, given in estimate.items():
        name = key.declaration.name if hasattr(key, "declaration") else str(key)
        options = {} if given is None else given if isinstance(given, Mapping) else {"start": given}
        found |= _by_component(name, options)
    return found


def _by_component(name: str, options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """An option may be a table by component, and a component may have options or a start."""
    common: dict[str, Any] = {}
    own: dict[str, dict[str, Any]] = {}
    for key, value in options.items():
        if not isinstance(value, Mapping) and difflib.get_close_matches(str(key), _OPTIONS):
            common[key] = value
        elif not isinstance(value, Mapping):
            own.setdefault(key, {})["start"] = value
        elif key in _OPTIONS:
            for component, each in value.items():
                own.setdefault(component, {})[key] = each
        else:
            own.setdefault(key, {}).update(value)
    tables = {join_name(name, component): common | each for component, each in own.items()}
    if not own or common or options.keys() & set(_OPTIONS):
        tables = {name: common} | tables
    return {full: _checked(full, table) for full, table in tables.items()}


def _checked(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    checked = {}
    for key, value in options.items():
        if key not in _OPTIONS:
            raise ParameterError(f"{name} has no option {key!r}. {suggestion(key, _OPTIONS)}")
        if key in _SWITCHES and not isinstance(value, bool):
            raise ParameterError(f"{key} of {name} must be true or false, not {value!r}.")
        if key == "unit" and not isinstance(value, str):
            raise ParameterError(f"The unit of {name} must be text, like 'mg/g', not {value!r}.")
        try:
            if key == "unit":
                parse_unit(value)
            if key in _QUANTITIES:
                if key in ("lower", "upper") and value in (None, math.inf, -math.inf):
                    continue
                number, unit = parse_quantity(value)
                value = f"{number!r} {unit}" if unit else number
        except UnitError as error:
            raise UnitError(f"{key} of {name}: {error}") from None
        checked[key] = value
    if ("prior_mean" in checked) != ("prior_sd" in checked):
        raise ParameterError(f"A prior on {name} needs both prior_mean and prior_sd.")
    return checked


def unit_of(declared: Declaration, options: Mapping[str, Any], basis: str | None) -> str:
    """The unit of the results: as stated, or that of the start or a bound, or as declared.

    In the last case the solute is counted on `basis`, if one is given.
    """
    units = [parse_quantity(options[key]).unit for key in _QUANTITIES if key in options]
    if "unit" in options or any(units):
        return options.get("unit", next(filter(None, units), ""))
    wanted = parse_unit(declared.unit)
    for key in _QUANTITIES:
        if options.get(key) and (wanted.dimension or wanted.solute_power):
            raise UnitError(
                f"{key} of {declared.name} has no unit. Write it like "
                f"'{parse_quantity(options[key])} {declared.unit}'."
            )
    return on_basis(declared.unit, basis) if basis else declared.unit


def placeholder(declared: Declaration, unit: str) -> float:
    """Some number in `unit` that the domain allows, for checking a model before it has a start."""
    low, high = declared.domain.lower, declared.domain.upper
    value = declared.typical or declared.default or 1.0
    if not low < value < high:
        value = (
            (low + high) / 2 if high - low < math.inf else low + 1 if low > -math.inf else high - 1
        )
    source, target = parse_unit(declared.unit), parse_unit(unit)
    return (value * source.scale + source.offset - target.offset) / target.scale


def from_declared_unit(value: float, declared: Declaration, unit: str, basis: Basis) -> float:
    """A number of the declaration, such as `typical`, in `unit`."""
    if unit == declared.unit:
        return value
    meaning = parse_unit(declared.unit)
    return float(basis.from_si(value * meaning.scale + meaning.offset, unit, declared))


def make_unknown(
    label: str, declared: Declaration, run: int | None, options: Mapping[str, Any], basis: Basis
) -> Unknown:
    """An unknown within both its domain and the bounds among its options."""
    unit = options["unit"]

    def number(key: str) -> float | None:
        if key not in options:
            return None
        value, given = parse_quantity(options[key])
        if given in ("", unit):
            return value
        if key == "prior_sd":
            return value * basis.scale(given, declared) / basis.scale(unit, declared)
        return float(basis.from_si(basis.to_si(value, given, declared), unit, declared))

    domain = declared.domain
    low, high = (from_declared_unit(x, declared, unit, basis) for x in (domain.lower, domain.upper))
    low += _INSIDE * abs(low) if math.isfinite(low) and not domain.includes_lower else 0
    high -= _INSIDE * abs(high) if math.isfinite(high) and not domain.includes_upper else 0
    lower, upper, start, sd = map(number, ("lower", "upper", "start", "prior_sd"))
    lower = low if lower is None else max(low, lower)
    upper = high if upper is None else min(high, upper)
    span = f"{lower:.6g} to {upper:.6g} {unit}".strip()
    if not lower < upper:
        raise ParameterError(
            f"The bounds of {label} leave no room ({span}). To fix it, give it among the "
            "parameters and do not estimate it."
        )
    excluded = start == 0 == lower == low and not domain.includes_lower
    if start is not None and (excluded or not lower <= start <= upper):
        raise ParameterError(f"The start of {label}, {start:.6g}, must lie within {span}.")
    if sd is not None and sd <= 0:
        raise ParameterError(f"prior_sd of {label} must be positive.")
    log = options.get("log", lower >= 0)
    if log and lower < 0:
        if upper <= 0 or (start is not None and start <= 0):
            raise ParameterError(f"{label} must be positive to be fitted with log = true.")
        lower = 0.0
    return Unknown(label, declared, run, unit, start, lower, upper, log, number("prior_mean"), sd)
