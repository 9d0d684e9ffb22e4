"""Units as people write them, read by Pint. Elsewhere a unit is its text, and a number is SI."""

import importlib.util
import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from eqmodels.symbolic import limits, spelling
from eqmodels.symbolic.cache import Notebook
from eqmodels.symbolic.errors import UnitError

Dimension = dict[str, Fraction]
SOLUTE_UNITS = {"mass": "mg", "substance": "mmol", "equivalents": "meq", "radioactivity": "kBq"}
TEMPERATURE: Dimension = {"temperature": Fraction(1)}

CURRENCIES = spelling.CURRENCIES
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLUS_MINUS = re.compile(r"±|\+/?-")


class Quantity(NamedTuple):
    """A number and the text of its unit.

    Parameters
    ----------
    value : float
        The number.
    unit : str
        Such as "mg/L"; empty for a plain number.

    Examples
    --------
    >>> from eqmodels.symbolic.units import Quantity
    >>> Quantity(90, "min").to("h")
    1.5
    """

    value: float
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value:.6g} {self.unit}".strip()

    def to(self, unit: str) -> float:
        """The number that states this quantity in `unit`."""
        return float(convert(self.value, self.unit, unit))


@dataclass(frozen=True)
class Unit:
    """What a unit means: its SI value is `scale * number + offset`."""

    scale: float
    offset: float
    dimension: Dimension
    # The power of the amount of solute: mg/g counts 1 and L/mg counts -1, though the first has
    # no dimension. Masses below a gram, moles and equivalents are taken to measure solute.
    solute_power: Fraction
    pressure_power: Fraction = Fraction(0)  # 1 for bar, and -1 for mmol/(g*bar)
    is_difference: bool = False  # of two temperatures, like delta_degC
    reference: str = ""  # the unit of concentration in one like (ug/g)(L/ug)^(1/n)


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry(on_redefinition="ignore")
    for definition in spelling.DEFINITIONS:
        registry.define(definition)
    return registry


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """The meaning of a unit such as `mg/L`, `m²/s` or `L mg-1 h-1`."""
    if len(text) > limits.UNIT_LENGTH:
        raise UnitError(f"A unit may have at most {limits.UNIT_LENGTH} characters: {text[:30]}…")
    if re.fullmatch(rf"\(?{spelling.GAUGE}\)?", text.strip(), re.I):  # Pint would read g as grams
        raise UnitError(f"{text!r} is a gauge pressure. {spelling.GAUGE_ADVICE}")
    if form := spelling.freundlich_form(text):
        parse_unit(form[1])
        return replace(parse_unit(form[0]), reference=form[1])
    spelled = spelling.spelled_for_pint(text)
    if not spelled:
        return Unit(1.0, 0.0, {}, Fraction(0))
    spelling.refuse_arithmetic(text, spelled)
    if kept := _known_units().get(spelled):
        scale, offset, powers, solute, pressure, is_difference = kept
        dimension = {name: Fraction(power) for name, power in powers.items()}
        return Unit(scale, offset, dimension, Fraction(solute), Fraction(pressure), is_difference)
    unit = _read_by_pint(text, spelled)
    powers = {name: str(power) for name, power in unit.dimension.items()}
    counts = str(unit.solute_power), str(unit.pressure_power)
    _known_units().add(spelled, [unit.scale, unit.offset, powers, *counts, unit.is_difference])
    return unit


@cache
def _known_units() -> Notebook:
    """Those that earlier processes have read. Starting Pint takes longer than most solves."""
    pint = importlib.util.find_spec("pint")
    version = ""
    for source in (__file__, spelling.__file__, limits.__file__, pint and pint.origin):
        status = Path(source or "").stat()
        version += f"{source} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}\n"
    return Notebook("units", version)


def _read_by_pint(text: str, spelled: str) -> Unit:
    registry = _registry()
    try:
        unit = registry.parse_units(spelled)
        factors = dict(registry.Quantity(1.0, unit).unit_items())
        if any(abs(power) > limits.UNIT_EXPONENT for power in factors.values()):
            raise OverflowError(f"an exponent is above {limits.UNIT_EXPONENT}")
        offset, one = (registry.Quantity(x, unit).to_base_units().magnitude for x in (0.0, 1.0))
        if not 0 < one - offset < math.inf:
            raise OverflowError("its size is out of range")
    except Exception as error:  # Pint lets errors of many kinds through from its tokenizer
        raise UnitError(
            f"Cannot read the unit {text!r} ({error}). Write it like 'mg/L' or 'm^2/s'."
        ) from None
    dimension = {name.strip("[]"): _fraction(n) for name, n in unit.dimensionality.items()}
    solute = sum((_solute_power(name) * _fraction(n) for name, n in factors.items()), Fraction(0))
    pressure = sum((_fraction(n) for name, n in factors.items() if _is_pressure(name)), Fraction(0))
    is_difference = dimension == TEMPERATURE and all(x.startswith("delta_") for x in factors)
    return Unit(float(f"{one - offset:.15g}"), offset, dimension, solute, pressure, is_difference)


def _is_pressure(name: str) -> bool:
    return dict(_registry().get_dimensionality(name)) == {"[mass]": 1, "[length]": -1, "[time]": -2}


def _fraction(power: float) -> Fraction:
    return Fraction(power).limit_denominator(1000)


def _solute_power(name: str) -> int:
    base = _registry().Quantity(1.0, name).to_base_units()
    dimension = dict(base.dimensionality)
    if dimension == {"[mass]": 1}:
        return int(base.magnitude < 0.9e-3)
    return int(
        sum(dimension.get(x, 0) for x in ("[substance]", "[equivalents]", "[radioactivity]"))
    )


def parse_quantity(given: Any) -> Quantity:
    """A quantity from text such as `"9 mL/min"`, a number, a pair, or a Pint quantity."""
    if isinstance(given, str) and _PLUS_MINUS.search(given):
        return _with_deviation(given)[0]
    if isinstance(given, str):
        match = re.fullmatch(rf"\s*({_NUMBER})(?![\d,.])(.*)", given.replace("−", "-"), re.DOTALL)
        if not match:
            raise UnitError(
                f"Cannot read {given[:60]!r} as a quantity. Write a number, with a point for "
                "decimals, and then its unit, like '0.5 mg/L'."
            )
        value, unit = match[1], match[2].strip()
    elif hasattr(given, "magnitude") and hasattr(given, "units"):
        value, unit = given.magnitude, format(given.units, "~C")
    elif isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str):
        value, unit = given
    elif hasattr(given, "__float__") and not isinstance(given, bool):
        value, unit = given, ""
    else:
        raise UnitError(f"{given!r} is not a quantity. Give a number, or text like '0.5 mg/L'.")
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise UnitError(f"{str(given)[:60]!r} is not a finite number.")
    parse_unit(unit)
    return Quantity(number, unit)


def stated_deviation(given: Any) -> float:
    """The standard deviation in text like `"50 ± 1.5 mg/L"`, in that quantity's unit; else 0."""
    is_stated = isinstance(given, str) and re.match(rf"\s*{_NUMBER}", given.replace("−", "-"))
    return _with_deviation(given)[1] if is_stated and _PLUS_MINUS.search(given) else 0.0


def _with_deviation(text: str) -> tuple[Quantity, float]:
    parts = _PLUS_MINUS.split(text)
    if len(parts) != 2:
        raise UnitError(f"Cannot read {text[:60]!r}. Write it like '50 ± 1.5 mg/L'.")
    mean, spread = map(parse_quantity, parts)
    if spread.value < 0:
        raise UnitError(f"The deviation in {text[:60]!r} is negative.")
    if not mean.unit and spread.unit == "%":
        raise UnitError(
            f"{text[:60]!r} may be a percentage or a relative deviation. Write it like "
            "'40 % ± 2 %' or '0.4 ± 0.02'."
        )
    if not mean.unit:  # the unit at the end is that of both numbers
        return Quantity(mean.value, spread.unit), spread.value
    if spread.unit == "%" and mean.unit != "%":
        return mean, abs(mean.value) * spread.value / 100
    if not spread.unit:
        return mean, spread.value
    return mean, Quantity(spread.value, as_difference(spread.unit)).to(as_difference(mean.unit))


def convert(values: Any, unit: str, target: str) -> Any:
    """Numbers in `unit`, restated in `target`, which has the same dimension."""
    source, goal = parse_unit(unit), parse_unit(target)
    if source.dimension != goal.dimension:
        raise UnitError(
            f"Cannot convert {unit or 'a plain number'} ({describe(source.dimension)}) to "
            f"{target or 'a plain number'} ({describe(goal.dimension)})."
        )
    shift = 0.0 if goal.is_difference else source.offset - goal.offset
    return values * (source.scale / goal.scale) + shift / goal.scale


def as_difference(unit: str) -> str:
    """The unit of a difference of two values in `unit`: `delta_degC` for `degC`."""
    meaning = parse_unit(unit)
    if not meaning.offset:
        return unit
    return "delta_degC" if math.isclose(meaning.scale, 1) else "delta_degF"


def basis_in(dimension: Dimension) -> str:
    """How a dimension counts solute."""
    return next(
        (x for x in ("substance", "equivalents", "radioactivity") if x in dimension), "mass"
    )


def on_basis(unit: str, basis: str) -> str:
    """A unit such as `mg/g`, with its solute counted on another basis."""
    return re.sub(r"\b([mµun](g|mol|eq)|[Mkm]?Bq)\b", SOLUTE_UNITS[basis], unit)


def multiply(first: Dimension, second: Dimension, power: Fraction = Fraction(1)) -> Dimension:
    """The dimension of `first * second**power`."""
    product = {name: first.get(name, 0) + power * second.get(name, 0) for name in first | second}
    return {name: Fraction(exponent) for name, exponent in product.items() if exponent}


def describe(dimension: Dimension) -> str:
    """A dimension in words, such as `mass / length^3`."""
    if not dimension:
        return "dimensionless"
    words = {
        name: name if abs(n) == 1 else f"{name}^{float(abs(n)):g}" for name, n in dimension.items()
    }
    above = " * ".join(words[name] for name in sorted(words) if dimension[name] > 0) or "1"
    return " / ".join([above, *(words[name] for name in sorted(words) if dimension[name] < 0)])
