"""The `[output]` table: when results are reported, and in which units."""

from dataclasses import dataclass

from eqmodels.study.table import Table, located
from eqmodels.symbolic import limits
from eqmodels.symbolic.errors import suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity, parse_unit

_UNIT_KEYS = {
    "concentration_unit": ("outlet", "concentration", "treated"),
    "loading_unit": ("loading",),
    "held_unit": ("held",),
}


@dataclass(frozen=True)
class Output:
    """`units` go by output, and `quantities` are the outputs that a simulation writes."""

    points: int
    times: tuple[list[float], str] | None
    units: dict[str, str]
    quantities: tuple[str, ...]
    cyclic: bool = False  # whether the steps are a cycle, reported once it repeats itself
    steady: bool = False  # whether only the state in which nothing changes is reported


def read_output(table: Table, model: Model) -> Output:
    """By default, the principal and the defined outputs at 201 evenly spaced times."""
    table.only(
        ("points", "times", "quantities", "define", "cyclic", "steady", "time_unit", *_UNIT_KEYS)
    )
    points = table.get("points", int, 201)
    if not 2 <= points <= limits.OUTPUT_TIMES:
        raise table.refuse(f"points must be from 2 to {limits.OUTPUT_TIMES}, not {points}.")
    outputs = list(dict.fromkeys(split_name(name)[0] for name in model.outputs))
    for name in table.texts("quantities"):
        if name not in outputs:
            raise table.refuse(f"{name!r} is not an output. {suggestion(name, outputs)}")
    units = {"time": table.get("time_unit", str)} if "time_unit" in table else {}
    for key, kinds in _UNIT_KEYS.items():
        if key in table:
            # In a series, outlet_1 is a concentration too.
            named = [name for name in outputs if name.rstrip("_0123456789") in kinds]
            units |= dict.fromkeys(named, table.get(key, str))
    with located(table.where):
        for key in table.entries.keys() & {"time_unit", *_UNIT_KEYS}:
            parse_unit(table.get(key, str))
        times = [parse_quantity(time).value for time in table.numbers("times")]
    if "times" in table and (not times or "points" in table or "time" not in units):
        raise table.refuse("times takes the place of points, and needs numbers and a time_unit.")
    usual = [*outputs[:1], *table.table("define").entries]
    quantities = tuple(dict.fromkeys(table.texts("quantities") or usual))
    cyclic, steady = (table.get(key, bool, False) for key in ("cyclic", "steady"))
    if steady and (cyclic or "times" in table or "points" in table):
        raise table.refuse("A steady state has no times, points or cycles. Leave those out.")
    return Output(
        points, (times, units["time"]) if times else None, units, quantities, cyclic, steady
    )
