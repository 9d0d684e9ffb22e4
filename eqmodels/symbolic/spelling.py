"""How people write units, and how Pint must be told them."""

import re
import unicodedata

from eqmodels.symbolic import limits
from eqmodels.symbolic.errors import UnitError

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = r"\^\s*(?:\(\s*([-+]?\d*\.?\d+)(?:\s*/\s*([1-9]\d*))?\s*\)|([-+]?\d*\.?\d+))(?!\s*[\^\d.])"
CURRENCIES = ("EUR", "USD", "GBP", "CNY", "INR", "JPY", "CAD", "AUD", "CHF", "BRL")
DEFINITIONS = (
    "equivalent = [equivalents] = eq = Eq",
    "gallon_per_minute = gallon / minute = gpm",
    "gallon_per_day = gallon / day = gpd = GPD",
    "million_gallons_per_day = 1e6 * gallon / day = MGD = mgd",
    "@alias gallon_per_minute = GPM",
    "bed_volumes = count = BV",
    "pore_volumes = count = PV",
    # Pint's becquerel is 1/s. Here it is an amount of solute.
    "Bq_of_solute = [radioactivity]",
    "Ci_of_solute = 3.7e10 * Bq_of_solute",
    # An ideal gas at 0 °C and 1 atm.
    "stp_cc = millimole / 22.413969",
    # What is weighed as another substance is counted in moles of that, or in its equivalents.
    "g_as_nitrogen = mole / 14.007",
    "g_as_phosphorus = mole / 30.974",
    "g_as_sulfur = mole / 32.06",
    "g_as_carbon = mole / 12.011",
    "g_as_calcite = equivalent / 50.043",
    # Each currency is a dimension of its own, so that none converts to another.
    *(f"{code} = [{code}]" for code in CURRENCIES),
    "@alias minute = mins",
    "@alias hour = hrs",
)
# In water, parts per million are by mass of solute per volume.
_PARTS = {"ppm": "(mg/L)", "ppb": "(ug/L)", "ppt": "(ng/L)"}
_WEIGHED_AS = {"N": "nitrogen", "P": "phosphorus", "S": "sulfur", "C": "carbon", "CaCO3": "calcite"}
GAUGE = r"(?:m?bar|psi|[hkM]?Pa|atm)(?:g| ?\((?:g|gauge)\)| g| gauge)"
GAUGE_ADVICE = (
    "Add the atmosphere's pressure (1.013 bar or 14.70 psi at sea level) to each value, and state "
    "the sum in an absolute unit, like bar."
)
_PREFIXES = {"": "", "k": "kilo", "m": "milli", "u": "micro", "n": "nano"}
# Freundlich's constant as papers print it. The groups are the loading, then the reference.
_ROOT = r"\^?[({]?1/n[)}]?"
_FREUNDLICH_FORMS = (
    rf"\(?(?P<loading>[^()]+?)\)?\*?\((?P<volume>\w+)/(?P<amount>\w+)\){_ROOT}",
    rf"\(?(?P<loading>[^()]+?)\)?/\((?P<amount>\w+)/(?P<volume>\w+)\){_ROOT}",
    rf"(?P<amount>\w+)\^?[({{]1-1/n[)}}]\*?(?P<volume>[a-zA-Z]+){_ROOT}(?:/|\*?(?=\w+\^?-1))"
    r"(?P<sorbent>[a-z]+)(?:\^?-1)?",
)


def spelled_for_pint(text: str) -> str:
    """A unit in plain letters, with ^ for powers; empty for a plain number."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text)
    text = unicodedata.normalize("NFKC", text).strip().replace("**", "^")
    text = text.replace("μ", "u").replace("−", "-").replace("–", "-").replace("%", " percent ")
    text = re.sub(r"[·⋅∙×•]|(?<=[A-Za-z])\.(?=[A-Za-z])", "*", text)
    text = re.sub(r"°\s*([CF])", r"deg\1", text)
    text = text.replace("€", "EUR").replace("$", "USD").replace("£", "GBP")
    text = re.sub(r"Δ\s*deg", "delta_deg", text)
    text = re.sub(r"\b(?:cm\^?3|mL|cc) ?(?:\(STP\)|STP\b)", "stp_cc", text)
    text = re.sub(r"\b([GMkmunp]?(?:Bq|Ci))(?![A-Za-z])", r"\1_of_solute", _weighed_as(text))
    text = re.sub(r"(?<=[A-Za-z])(-?\d+(?:\.\d+)?)(?![A-Za-z\d])", r"^\1", text)  # m2, L-1
    text = re.sub(r"\bpp[mbt]\b", lambda m: _PARTS[m[0]], text, flags=re.ASCII)
    text = text.strip()
    return "" if text in ("-", "1") else re.sub(r"^/", "1/", text)


def _weighed_as(text: str) -> str:
    """`mg/L as N` and `mg N/L`, with the mass in a unit that counts the nitrogen."""
    names = "|".join(_WEIGHED_AS)
    found = re.fullmatch(r"(?P<unit>.+) as (?P<name>[A-Z]\w*)", text)
    if found and found["name"] not in _WEIGHED_AS:
        raise UnitError(
            f"Cannot read the unit {text!r}. A mass can be 'as' {', '.join(_WEIGHED_AS)}. For "
            f"another, leave that out and give the molar_mass of {found['name']}."
        )
    if found:
        unit, name = re.sub(r"\bpp[mbt]\b", lambda m: _PARTS[m[0]], found["unit"]), found["name"]
    elif found := re.fullmatch(rf"([kmun]?g)[ -]?({names})(/.+| \w+\^?-1)", text):
        unit, name = found[1] + found[3], found[2]
    else:
        return text
    # The smallest mass is the solute's, as in g/mg.
    masses = re.findall(r"\b([kmun]?)g\b", unit)
    if not masses:
        return unit
    prefix = max(masses, key=list(_PREFIXES).index) if set(masses) - {"", "k"} else masses[0]
    return re.sub(rf"\b{prefix}g\b", f"{_PREFIXES[prefix]}g_as_{_WEIGHED_AS[name]}", unit, count=1)


def freundlich_form(text: str) -> tuple[str, str] | None:
    """The units of loading and of concentration in one such as `(ug/g)(L/ug)^(1/n)`."""
    plain = unicodedata.normalize("NFKC", text).replace("**", "^").replace("μ", "u")
    plain = re.sub(r"[·⋅∙×•]", "*", re.sub(r"\s", "", plain)).replace("−", "-").replace("⁄", "/")
    for form in _FREUNDLICH_FORMS:
        if found := re.fullmatch(form, plain):
            parts = found.groupdict()
            loading = parts.get("loading") or f"{parts['amount']}/{parts['sorbent']}"
            return loading, f"{parts['amount']}/{parts['volume']}"
    if re.search(r"\)\^?\(?n\)?$", plain):
        raise UnitError(
            f"In {text!r}, n is the exponent itself, but freundlich_n is its reciprocal. Write "
            "the unit like '(ug/g)(L/ug)^(1/n)', and give freundlich_n as 1 over the exponent. "
            "In a model of your own, write K*(c/c_ref)**n, with K in the loading's unit and a "
            "parameter c_ref."
        )
    return None


def refuse_arithmetic(text: str, spelled: str) -> None:
    """Pint evaluates arithmetic, so a tower of powers would never return."""
    powers = [float(m[1] or m[3]) / float(m[2] or 1) for m in re.finditer(_POWER, spelled)]
    if any(abs(power) > limits.UNIT_EXPONENT for power in powers):
        raise UnitError(f"The unit {text!r} has an exponent above {limits.UNIT_EXPONENT}.")
    rest = re.sub(r"(?<![\w.])1\s*/", "/", re.sub(_POWER, " ", spelled))
    if not re.fullmatch(r"(?:[^\W\d]|[\s*/()])*", rest):
        raise UnitError(f"Cannot read the unit {text!r}. Write it like 'mg/L' or 'm^2/s'.")
