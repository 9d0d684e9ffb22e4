"""Numbers, units and names as the field writes them."""

import math
import re

from eqmodels.symbolic.basis import basis_of, on_basis
from eqmodels.symbolic.symbols import split_name

_RAISED = str.maketrans("23", "²³")
_MODELS = {
    "bdst": "BDST",
    "toth": "Tóth",
    "linear": "linear",
    "dose_response": "dose-response",
    "pseudo_first_order": "pseudo-first-order",
    "pseudo_second_order": "pseudo-second-order",
    "competitive_langmuir": "competitive Langmuir",
    "common_capacity_langmuir": "Langmuir with a common capacity",
    "competitive_sips": "competitive Sips",
}
_NAMED_AFTER = [
    "thomas",
    "bohart_adams",
    "yoon_nelson",
    "clark",
    "gompertz",
    "wolborska",
    "langmuir",
    "freundlich",
    "sips",
    "temkin",
    "redlich_peterson",
    "dubinin_radushkevich",
    "elovich",
    "weber_morris",
]
_QUANTITIES = {
    "q_max": "capacity",
    "r_squared": "R²",
    "rmse": "RMSE",
    "rss": "RSS",
    "aicc": "AICc",
    "bic": "BIC",
    "stderr": "standard error",
    "n_observations": "points",
    "n_parameters": "constants",
    "rmse_left_out": "RMSE, left out",
    "rmse_fitted": "RMSE, fitted",
    "freundlich_k": "Freundlich constant",
    "freundlich_n": "Freundlich n",
    "toth_n": "Tóth n",
    "clark_a": "Clark A",
    "second_order_rate": "second-order rate constant",
    "thomas_rate": "Thomas rate constant",
    "contact_time": "empty bed contact time",
    "length": "bed depth",
    "relative_outlet": "c/c0",
}


def model_name(name: str) -> str:
    """`thomas = yoon_nelson` as `Thomas = Yoon-Nelson`. A user's own name stays as it is."""

    def one(part: str) -> str:
        return part.title().replace("_", "-") if part in _NAMED_AFTER else _MODELS.get(part, part)

    return " = ".join(one(part) for part in name.split(" = "))


def quantity_name(name: str) -> str:
    """`thomas_capacity[Pb]` as `Thomas capacity of Pb`."""
    name, _, run = name.partition("@")
    base, component = split_name(name)
    words = _QUANTITIES.get(base)
    if words is None:
        person = next((each for each in _NAMED_AFTER if base.startswith(f"{each}_")), "")
        words = (model_name(person) + base.removeprefix(person)).replace("_", " ")
    return words + (f" of {component}" if component else "") + (f" in {run}" if run else "")


def unit_text(unit: str) -> str:
    """`L/(ug*min)` as `L/(µg·min)`, in characters that a Windows console has too."""
    text = re.sub(r"(?<![A-Za-z])[uμ](?=(?:g|mol|eq|m|L|M)\b)", "µ", unit.replace("**", "^"))
    text = re.sub(r"\^([23])(?![\d.])", lambda power: power[1].translate(_RAISED), text)
    return text.replace("*", "·").replace("degC", "°C")


def figures(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, without an exponent where it reads well."""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    value = float(f"{value:.{digits}g}")
    power = math.floor(math.log10(abs(value)))
    if -3 <= power < 6:
        return f"{value:.{max(digits - 1 - power, 0)}f}"
    return f"{value / 10.0**power:.{digits - 1}f}e{power}"


def to_error(value: float, error: float) -> str:
    """A number, rounded where its error is: at the error's first digit, or its second below 3."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0 and value):
        return figures(value)
    return figures(value, min(max(math.floor(math.log10(abs(value))) - _place(error) + 1, 1), 7))


def _place(error: float) -> int:
    """The power of ten of the last digit that an error supports."""
    power = math.floor(math.log10(error))
    return power - 1 if error / 10.0**power < 2.95 else power


def with_error(value: float, error: float, unit: str = "") -> str:
    """Like `44.1 ± 0.3 mg/g` or `(3.02 ± 0.08)e-4 L/(mg·min)`."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        text = figures(value)
    else:
        power = math.floor(math.log10(max(abs(value), error)))
        place = max(_place(error), power - 6)
        shift = 0 if -3 <= power < 6 else power
        pair = [round(x / 10.0**shift, shift - place) + 0.0 for x in (value, error)]
        text = " ± ".join(f"{x:.{max(shift - place, 0)}f}" for x in pair)
        text = f"({text})e{shift}" if shift else text
    return f"{text} {unit_text(unit)}".strip()


def amount(value: float, unit: str = "") -> str:
    """A value without a known error, to three digits."""
    return f"{figures(value)} {unit_text(unit)}".strip()


def listed(words: list[str], conjunction: str = "and") -> str:
    """`a, b and c`."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return text[:1].upper() + text[1:].rstrip(".") + "."


def solute_unit(concentration_unit: str) -> str:
    """How a concentration counts its solute: `ug` for `ug/L`, and `mmol` for `mM`."""
    if re.fullmatch(r"[^\W\d]+/L", concentration_unit):
        return concentration_unit.removesuffix("/L")
    return on_basis("mg", basis_of(concentration_unit))
