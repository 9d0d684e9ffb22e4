"""Telling a unit from other text in a header or a cell.

Pint reads nearly any short word as some unit (`Pb` is a petabarn, `MG` a megagauss), so only the
units of a laboratory are recognised where nothing else marks the text as one.
"""

import re
from functools import lru_cache

from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.units import parse_unit

_ANY_CASE = (
    "s sec second seconds min mins minute minutes h hr hrs hour hours d day days week weeks year "
    "years g kg mg ug μg ng pg mol mmol umol μmol nmol eq meq ueq μeq L mL uL μL dL gal cm dm ppm "
    "ppb ppt gpm percent kPa Pa bar mbar atm torr mmHg psi Bq kBq pCi BV PV"
)
_EXACT_CASE = "m mm um μm M mM uM μM nM K °C degC ft MPa MBq mBq"
_SPELLING = {word.casefold(): word for word in _ANY_CASE.split()} | {"bvs": "BV", "pvs": "PV"}
_WORD = re.compile(r"°?[^\W\d_]+")
# The solute or sorbent named inside a unit, as in "mg P/L", "mg-N/L" or "mg/L as P".
_NAMED = re.compile(r"(?<=[gl])[ -]?(?:[A-Z][a-z]?\d?){1,3}(?= ?/)| as \S+$| (?:dry|d\.?w\.?)$")
_ELEMENT_OF = re.compile(
    r"(?<![a-z])(?:(?:NO[23x]|NH[34]|nitr[ai]te|ammoni(?:a|um))[-+]?[-_ ]N|"
    r"(?:PO4|(?:ortho)?phosphate)[-_ ]P|(?:SO4|sul(?:f|ph)ate)[-_ ]S)(?![a-z0-9])",
    re.IGNORECASE,
)
THROUGHPUTS = {"BV": "bed_volumes", "PV": "pore_volumes"}
_GAS_VOLUME = re.compile(r"(?:cm\^?3|mL|cc) ?(?:/ ?g|g\^?-1)", re.IGNORECASE)
# Detectors' units are kept from Pint, for which mAU is a plain thousandth.
_SIGNAL = re.compile(r"([muµμn]?)(AU|Abs|V|S/c?m|RIU|RFU|NTU|cpm|cps|counts|a\.u\.)")
_SIGNALS_IN_ANY_CASE = {
    x.casefold(): x for x in ("mAU", "µS/cm", "uS/cm", "mS/cm", "mV", "RFU", "NTU")
}
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}


def signal_unit(text: str) -> tuple[str, float] | None:
    """A detector's unit as its base and its size in that: `mAU` gives `("AU", 0.001)`."""
    text = re.sub(r" cm\^?-1$", "/cm", text.strip())
    match = _SIGNAL.fullmatch(_SIGNALS_IN_ANY_CASE.get(text.casefold(), text))
    return (match[2].replace("Abs", "AU"), _PREFIXES[match[1]]) if match else None


def stated_basis(text: str) -> str | None:
    """The formula in a unit such as `mg/L as CaCO3` or `mg N/L`, or in a name such as `NO3-N`."""
    formula = r"((?:[A-Z][a-z]?\d?){1,3})"
    match = re.search(rf"/L as {formula}\b|g[ -]{formula} ?/ ?L", text)
    if match:
        return match[1] or match[2]
    named = _ELEMENT_OF.search(text)
    return named[0][-1].upper() if named else None


def _parses(text: str) -> bool:
    try:
        parse_unit(text)
    except UnitError:
        return False
    return True


@lru_cache(maxsize=1024)
def common_unit(text: str) -> str | None:
    """`text` as a laboratory unit in its proper case, or None if it is not one."""
    if "STP" in text:
        is_gas = _GAS_VOLUME.fullmatch(re.sub(r",? ?(?:at |@ ?)?\(?STP\)?", "", text).strip())
        return "cm^3(STP)/g" if is_gas else None
    if signal_unit(text) and text.strip() not in ("V", "Abs"):  # alone, these are labels
        return text.strip()
    text = re.sub(r"\.$", "", _NAMED.sub("", text.strip()))
    text = re.sub(r"^([mnuμ]g) ([Lg])$", r"\1/\2", text, flags=re.IGNORECASE)  # "ng L"
    if text == "%":
        return text
    words = _WORD.findall(text)
    known = all(word in _EXACT_CASE.split() or word.casefold() in _SPELLING for word in words)
    if not words or not known:
        return None
    unit = _WORD.sub(lambda m: _SPELLING.get(m[0].casefold(), m[0]), text)
    return unit if unit in THROUGHPUTS or _parses(unit) else None


def bracketed_unit(text: str) -> str | None:
    """Text that stood in brackets as a unit; "1" if it says that there is none."""
    text = text.strip()
    if text.casefold() in ("-", "1", "dimensionless", "unitless", "fraction"):
        return "1"
    if re.fullmatch(r"(?:h?h|mm?)(?::(?:mm?|ss?)){1,2}", text, re.IGNORECASE):
        return "h" if text[0] in "hH" else "min"
    if re.fullmatch(r"% (?:of .*|feed)", text):
        return "%"
    if unit := common_unit(text):
        return unit
    if text in ("Abs", "volts"):
        return text.replace("volts", "V")
    is_name = re.fullmatch(r"[A-Z][a-z]?|[IVX]+|[a-z]|.*C ?/ ?C.*|.*\bMg\b.*", text)
    return text if text and not is_name and _parses(text) else None


def measures(unit: str) -> str:
    """What a unit is for: time, volume, concentration, loading, ratio, signal, and so on."""
    if signal_unit(unit):
        return "signal"
    if unit in THROUGHPUTS:
        return THROUGHPUTS[unit]
    dimension = dict(parse_unit(unit).dimension)
    if not dimension:
        return "loading" if "g" in unit else "ratio"
    named = {"time": {"time": 1}, "volume": {"length": 3}, "temperature": {"temperature": 1}}
    named |= {"length": {"length": 1}, "mass": {"mass": 1}, "flow": {"length": 3, "time": -1}}
    named |= {"pressure": {"mass": 1, "length": -1, "time": -2}}
    for amount in ("mass", "substance", "equivalents", "radioactivity"):
        if dimension == {amount: 1, "length": -3}:
            return "concentration"
        if dimension == {amount: 1, "mass": -1}:
            return "loading"
    return next((name for name, wanted in named.items() if dimension == wanted), "other")
