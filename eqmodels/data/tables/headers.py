"""What a column's header says: its label, its unit, and the quantity that it names."""

import re
from dataclasses import dataclass

from eqmodels.data import limits
from eqmodels.data.formats.unit_text import THROUGHPUTS, bracketed_unit, common_unit, measures

_C = r"(?:c|conc\.?|concentrations?)"
_FEED = rf"{_C} ?(?:0|o|in|i|f|feed)"
_SOLID = r"(?:dry )?(?:(?:ad|bio)?sorbent|carbon|[gp]ac|resin|biochar|biomass|solid|media)"
_SOIL = r"(?:dry|(?:dry )?(?:soil|sediment|clay|zeolite))"
_SIGNAL = r"abs\.?|absorbance|(?:a|od|uv) ?\d{3}|signal|peak area|fluorescence"
_DILUTION = r"(?:df|dilution factor|dil\. factor)"  # beside a solute's name
_OUT = r"(?:t|e|out|eff|\(t\))?"
# Role, what its unit may measure, and its words. In order: the first that fits wins. Words
# between ^ and $ are the whole label; elsewhere, what is left over may name a component or a run.
_ROLES = [
    ("ignored", "", r"model\w*|fit(?:ted)?|predicted|pred|calc\w*|sim\w*|ln|log\d*|sqrt|sem|error"),
    ("sd", "", r"sd|s\.d\.?|std\.?(?: ?dev\.?)?|st\.? ?dev\.?|standard deviation|σ|±"),
    ("dilution", "", r"^(?:dilution|dil\.?|d\.?f\.?)(?: factor)?(?: ?\((?:x|×|fold|times)\))?$"),
    ("dilution", "", r"^diluted ?\((?:x|×|fold|times)\)$"),
    ("blank", "", r"^(?:(?:reagent|method) )?blank(?: \w+\.?)?$"),
    ("blank", "", rf"^(?:{_SIGNAL}) (?:of )?\(?blank\)?$"),
    ("dilution", "ratio", rf"^{_DILUTION}(?= \S+$)|(?<= ){_DILUTION}$"),
    ("breakthrough_time", "time", r"t ?b|(?:breakthrough|service) time"),
    ("time", "time", r"^day fraction.*$|^(?:date ?(?:and|/|&)? ?time|time ?stamp|clock)$"),
    ("time", "time", r"^(?:(?:elapsed|contact|run|running|sampl\w+|operating|clock) )?time$"),
    ("time", "time", r"^(?:t|time,? t|elapsed|time elapsed|time of day|(?:uhr)?zeit|tiempo)$"),
    ("time", "time", r"^(?:temps|tempo|czas|время|时间|時間|(?:sampl\w+ )?date|datum|fecha)$"),
    ("bed_volumes", "bed_volumes ratio", r"bed ?volumes?|bvs?|^v ?/ ?v ?(?:b|bed)$"),
    ("pore_volumes", "pore_volumes ratio", r"pore ?volumes?|pvs?|^v ?/ ?v ?(?:p|pore)$"),
    ("volume", "volume", r"volumen?|vol\.?|v ?(?:eff|t)?|throughput"),
    ("ratio", "ratio", rf"{_C} ?{_OUT} ?/ ?{_FEED}|(?:relative|normali[sz]ed) (?:{_C}|outlet)"),
    ("ratio", "ratio", rf"^(?:c c0|breakthrough|% ?breakthrough)$|{_C} ratio"),
    ("removal", "ratio", r"removal(?: efficiency)?|removed"),
    ("feed", "concentration signal", rf"(?:feed|influent|inlet)(?: {_C})?|{_C} ?(?:in|feed)"),
    ("initial", "concentration", rf"initial(?: {_C})?|{_FEED}"),
    ("outlet", "concentration ratio signal", rf"(?:outlet|effluent)(?: {_C})?|{_C} ?(?:out|eff)"),
    ("dose", "concentration", r"(?:(?:ad)?sorbent )?dos(?:ag)?e"),
    ("loading", "loading concentration", r"q ?(?:e|eq|t|\(t\))?|loading|uptake|x/m|(?:ad)?sorbed"),
    ("concentration", "concentration ratio", rf"(?:equilibrium )?{_C} ?(?:t|e|eq|\(t\))?"),
    ("signal", "signal ratio", _SIGNAL),
    ("flow", "flow", r"^(?:flow(?: ?rate)?|q)$"),
    ("length", "length", r"^(?:(?:bed |column )?(?:length|height|depth)|[zlh])$"),
    ("diameter", "length", r"^(?:(?:bed|column|inner|internal) diameter)$"),
    (
        "sorbent_mass",
        "mass",
        rf"^(?:(?:{_SOLID} )?(?:mass|weight|dos(?:ag)?e)(?: of {_SOLID})?|[mw])$",
    ),
    ("sorbent_mass", "mass", rf"^{_SOLID}(?: added)?$"),
    ("sorbent_mass", "mass", rf"^(?:{_SOIL} (?:mass|weight|wt\.?)|mass of {_SOIL}|wt\.?)$"),
    ("threshold", "ratio", r"^threshold$"),
    ("component", "", r"^(?:species|component|analyte|compound|solute|metal|ion|element)$"),
    ("replicate", "", r"^(?:rep|replicate|repeat|trial|duplicate)(?: no\.?)?$"),
    ("group", "", r"^(?:run|cycle|experiment|column|series|ph|temp|temperature)(?: no\.?| id)?$"),
    ("unit", "", r"^units?$"),
    ("flag", "", r"^(?:flag|qualifier|remark code)$"),
    ("variable", "", r"^(?:x\d?|y)$"),
]
_PATTERNS = [
    (role, fits.split(), re.compile(rf"(?<![^\W_])(?<!/)(?:{words})(?![^\W_]|/)", re.IGNORECASE))
    for role, fits, words in _ROLES
]
_SIDE = re.compile(r"(.+?)[ ,-]+\(?(in|out)\)?", re.IGNORECASE)  # "Nitrate in", "Pb_out"
_BY_UNIT = ("time", "volume", "concentration", "loading", *THROUGHPUTS.values())
_BY_UNIT += ("pressure", "signal")


@dataclass(frozen=True)
class Header:
    """One column's heading. A unit of None was not stated."""

    index: int
    text: str = ""
    label: str = ""
    unit: str | None = None
    group: str = ""  # from a row above or below, such as "Run 2"
    role: str = ""
    named: bool = False  # the role comes from the label, and not from the unit alone
    qualifier: str = ""  # the rest of the label, such as "Pb"

    def __str__(self) -> str:
        return f"column {self.index + 1}" + (f" ({self.text[:60]!r})" if self.text else "")


def split_unit(text: str) -> tuple[str, str | None]:
    """`C (mg/L)`, `t [h]`, `t/min`, `time_min` or `q in mg/g`, as label and unit."""
    if len(text) > limits.CELL_LENGTH:
        return text[: limits.CELL_LENGTH], None
    text = re.sub(r"(cm\^?3|mL|cc) ?\(STP\)", r"\1 STP", text)  # these brackets hold no unit
    brackets = re.finditer(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]", text)
    for match in reversed(list(brackets)):
        inside = match[1] or match[2] or ""
        # "(V)" is volts after "Signal", but a valence in "As (V)".
        is_volts = inside == "V" and len(text[: match.start()].strip()) > 2
        is_volts = is_volts and bool(re.search("signal|detector|volt|probe|meter", text, re.I))
        if unit := ("V" if is_volts else bracketed_unit(inside)):
            return " ".join(f"{text[: match.start()]} {text[match.end() :]}".split()), unit
    if celsius := re.fullmatch(r"(T|[Tt]emp\.?|[Tt]emperature) ?[(\[](?:o|deg\.? )?C[)\]]", text):
        return celsius[1], "°C"
    if text.casefold().startswith("day fraction"):
        return text, "day"
    if len(text) > 1 and (unit := common_unit(text)):
        return text, unit
    for mark in re.finditer(r" in |, ?| ?/ ?|_| |(?=%$)", text, re.IGNORECASE):
        rest = re.sub(r"_per_| per |_", "/", text[mark.end() :])
        is_name = len(rest) == 1 and rest.isupper() and mark[0] == " "  # "Sample D"
        # In "20 cm" or "C0 = 5 mg/L", the unit is a condition's and not the column's.
        is_condition = re.search(r"(?:^|[ =,(])[\d.,]+ ?$", text[: mark.start()])
        if is_condition and common_unit(rest):
            break
        if mark.start() and not is_name and (unit := common_unit(rest)):
            return text[: mark.start()].strip(" ,"), unit
    return (text[1:].strip(), "%") if text.startswith("%") else (text, None)


def describe(index: int, text: str, unit: str | None = None, group: str = "") -> Header:
    """The header of a column. `unit` is the one stated elsewhere, if its text has none."""
    label, own_unit = split_unit(text)
    unit = own_unit or unit
    measure = None if unit is None else measures(unit)
    words = label.replace("_", " ")
    condition = re.search(r"\(?[^\s=]+ ?=.*", words)  # a run may be headed "C0 = 5 mg/L"
    words = words[: condition.start()] if condition else words
    for role, fits, pattern in _PATTERNS:
        match = pattern.search(words)
        if match and (measure is None or not fits or measure in fits):
            rest = (words[: match.start()] + words[match.end() :]).strip(" ,-:")
            rest = re.sub(r"^(?:of )?(?:\[(.*)\]|\((.*)\))$", r"\1\2", rest)
            rest = f"{rest} {condition[0]}".strip() if condition else rest
            if (
                role == "sorbent_mass"
                and measure is None
                and not re.search("mass|^m$", words, re.I)
            ):
                continue  # "carbon" without a unit may name the sorbent
            if role == "loading" and rest and measure == "concentration":
                continue
            ratio = role in ("outlet", "concentration") and measure == "ratio"
            return Header(index, text, label, unit, group, "ratio" if ratio else role, True, rest)
    if measure == "concentration" and (side := _SIDE.fullmatch(words)):
        role = "feed" if side[2].casefold() == "in" else "outlet"
        return Header(index, text, label, unit, group, role, True, side[1])
    if measure == "temperature":
        return Header(index, text, label, unit, group, "group")
    derived = "/" in words and not common_unit(label)  # such as Ce/qe, for a linear plot
    role = measure if measure in _BY_UNIT and not derived else ""
    return Header(index, text, label, unit, group, role or "", False, label)
