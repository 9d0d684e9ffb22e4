"""Converting values to SI, across the mass, molar and equivalent bases."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

from eqmodels.symbolic import solutes
from eqmodels.symbolic.dimensions import check_dimensions
from eqmodels.symbolic.errors import ModelError, UnitError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration
from eqmodels.symbolic.units import (
    SOLUTE_UNITS,
    Dimension,
    basis_in,
    describe,
    multiply,
    on_basis,
    parse_quantity,
    parse_unit,
)

__all__ = [
    "ROOM_TEMPERATURE",
    "SOLUTE_UNITS",
    "Basis",
    "basis_in",
    "basis_of",
    "gas_power",
    "on_basis",
]

_WORDS = {
    "mass": "mass",
    "substance": "molar",
    "equivalents": "equivalent",
    "radioactivity": "radioactivity",
}
_GAS_CONSTANT = 8.31446261815324
ROOM_TEMPERATURE = 298.15
_CONVERTED_BY = {"mass": ("molar_mass", "kg/mol"), "equivalents": ("valence", "")}


def basis_of(unit: str) -> str:
    """How a unit counts solute: by `mass`, `substance`, `equivalents` or `radioactivity`."""
    return basis_in(parse_unit(unit).dimension)


def gas_power(unit: str, declared: Declaration) -> Fraction:
    """The power of a partial pressure that stands for a concentration: -1 for 1/bar as affinity."""
    given, wanted = parse_unit(unit), parse_unit(declared.unit)
    if wanted.pressure_power or "time" not in given.dimension:
        return Fraction(0)
    is_plain_pressure = given.dimension.get("time") == wanted.dimension.get("time")
    return Fraction(0) if is_plain_pressure else given.pressure_power


def _without_pressure(unit: str, declared: Declaration) -> str:
    """The unit of p/RT, but for the number RT in J/mol."""
    power = gas_power(unit, declared)
    return f"({unit})*(mol/J)^({power})" if power else unit


def _counts_solute(declared: Declaration, unit: str) -> bool:
    return bool(parse_unit(declared.unit).solute_power) or basis_of(unit) != basis_of(declared.unit)


def _solute_dimension(declared: Declaration) -> Dimension:
    power = parse_unit(declared.unit).solute_power
    return {f"solute {declared.component}": power} if power else {}


@lru_cache(maxsize=64)
def _holds_on_any_basis(model: Model) -> bool:
    """Whether the equations keep their form when each solute is counted another way."""
    try:
        check_dimensions(model, _solute_dimension)
    except ModelError:
        return False
    return True


@dataclass(frozen=True)
class Basis:
    """How the amounts of solute in a problem are counted.

    A value on another basis than its symbol's is converted by molar mass and valence. Where
    those are not given but `common` names one basis on which everything is, none is needed;
    otherwise they come from the table of solutes. A partial pressure counts moles, as an ideal
    gas at `temperature`.
    """

    molar_mass: Mapping[str | None, float] = field(default_factory=dict)
    valence: Mapping[str | None, float] = field(default_factory=dict)
    common: Mapping[str | None, str] = field(default_factory=dict)
    temperature: float = ROOM_TEMPERATURE
    _scales: dict[tuple[Any, ...], float] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @classmethod
    def choose(
        cls,
        model: Model,
        given: Iterable[tuple[Declaration, str]],
        molar_mass: Mapping[str | None, float],
        valence: Mapping[str | None, float],
        temperature: float = ROOM_TEMPERATURE,
    ) -> "Basis":
        """The basis for values of these symbols in these units. Molar masses are in kg/mol."""
        used: dict[str | None, set[str]] = {}
        differs = False
        for declared, stated in given:
            unit = _without_pressure(stated, declared)
            if unit and _counts_solute(declared, unit):
                used.setdefault(declared.component, set()).add(basis_of(unit))
                differs |= basis_of(unit) != basis_of(declared.unit)
        if not differs or not _holds_on_any_basis(model):
            return cls(molar_mass, valence, {}, temperature)
        common = {
            component: min(bases)
            for component, bases in used.items()
            if len(bases) == 1 and component not in molar_mass and None not in molar_mass
        }
        return cls(molar_mass, valence, common, temperature)

    def _size(self, basis: str, component: str | None) -> float | None:
        """The moles in one SI unit of the basis."""
        if basis not in _CONVERTED_BY:
            return 1.0 if basis == "substance" else None
        name, unit = _CONVERTED_BY[basis]
        given = getattr(self, name)
        per_mole = given.get(component, given.get(None))
        if per_mole is None and (listed := solutes.listed_value(name, component)):
            per_mole = parse_quantity(listed).to(unit)
        return 1 / per_mole if per_mole else None

    def scale(self, unit: str, declared: Declaration) -> float:
        """The symbol's SI value for one `unit`; for a temperature, for a step of one."""
        key = unit, declared.unit, declared.component
        if key not in self._scales:
            self._scales[key] = self._scale(unit, declared)
        return self._scales[key]

    def _scale(self, unit: str, declared: Declaration) -> float:
        if power := gas_power(unit, declared):
            per_mole = (_GAS_CONSTANT * self.temperature) ** float(power)
            try:
                return self._scale_of(_without_pressure(unit, declared), declared) / per_mole
            except UnitError as error:
                raise UnitError(
                    str(error).replace(_without_pressure(unit, declared), unit)
                ) from None
        return self._scale_of(unit, declared)

    def _scale_of(self, unit: str, declared: Declaration) -> float:
        if not parse_unit(declared.unit).dimension and re.fullmatch("pp[mbt]", unit):
            return parse_unit(unit).scale * 1e-3  # of a solid, parts per million are by mass
        given, wanted = parse_unit(unit), parse_unit(declared.unit)
        source, target = basis_of(unit), basis_of(declared.unit)
        excess = multiply(given.dimension, wanted.dimension, Fraction(-1))
        power = excess.get(source, Fraction(0)) if source != target else Fraction(0)
        if multiply(excess, {source: Fraction(1), target: Fraction(-1)}, -power) or (
            power and wanted.solute_power not in (0, power)
        ):
            kind = describe(wanted.dimension)
            if wanted.solute_power and not wanted.dimension:  # nobody calls mg/g dimensionless
                kind = "solute per sorbent" if wanted.solute_power == 1 else "a ratio of amounts"
            raise UnitError(
                f"{declared.name} must be {kind}, like "
                f"{declared.unit or 'a plain number'!r}, but {unit!r} is "
                f"{describe(given.dimension)}." + _advice(unit)
            )
        common = self.common.get(declared.component) if _counts_solute(declared, unit) else None
        if common is not None and wanted.solute_power:
            target = common
        if source == target:
            return given.scale
        sizes = [self._size(basis, declared.component) for basis in (source, target)]
        if sizes[0] is None or sizes[1] is None:
            raise self._mixed(unit, declared, source, target)
        return given.scale * (sizes[0] / sizes[1]) ** float(power or wanted.solute_power)

    def _mixed(self, unit: str, declared: Declaration, source: str, target: str) -> UnitError:
        if "radioactivity" in (source, target):
            return UnitError(
                f"{declared.name} is given in {unit!r}, but activity does not convert to mass or "
                "moles. State every value, reference concentrations included, on one basis."
            )
        examples = {"mass": "molar_mass (like '207.2 g/mol')", "equivalents": "valence (like 2)"}
        needed = [examples[b] for b in (source, target) if not self._size(b, declared.component)]
        whose = f" of {declared.component}" if declared.component else ""
        return UnitError(
            f"{declared.name} is given in {unit!r}, on a {_WORDS[source]} basis, but is needed on "
            f"a {_WORDS[target]} basis. Give the {' and '.join(needed)}{whose} among the "
            "parameters, or state every value, defaults such as reference concentrations "
            "included, on one basis."
        )

    def to_si(self, values: Any, unit: str, declared: Declaration) -> Any:
        """Numbers in `unit`, as the SI values of that symbol."""
        return values * self.scale(unit, declared) + _offset(unit, declared)

    def from_si(self, values: Any, unit: str, declared: Declaration) -> Any:
        """The reverse of `to_si`."""
        return (values - _offset(unit, declared)) / self.scale(unit, declared)


def _offset(unit: str, declared: Declaration) -> float:
    """A symbol that is a difference of temperatures takes 10 degC as a step of 10 K."""
    return 0.0 if parse_unit(declared.unit).is_difference else parse_unit(unit).offset


def _advice(unit: str) -> str:
    if re.match(r"BV\b.", unit):
        return " Give bed volumes per time as space_velocity, in the place of flow."
    if re.search(r"/\w+[ *·.]\w", unit):
        return " Put a denominator of several units in brackets."
    return ""
