"""The Data page: for each run, how its file was read, its conditions and its curve."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from eqmodels.analysis.wording import quantity_name
from eqmodels.app.bench.reading import Reading, reading_of
from eqmodels.app.bench.run_edits import OPTIONS, roles_of, selection_text
from eqmodels.app.bench.state import Document, State
from eqmodels.app.bench.suggestions import example_of
from eqmodels.app.views.charts import Chart
from eqmodels.app.views.fields import Field, blame, capitalised, check_condition, menu, text_field
from eqmodels.app.views.measurements import run_chart
from eqmodels.data.description import table_data, table_text
from eqmodels.data.runs.plain import describe
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.symbols import join_name, split_name

_KINDS = {
    "breakthrough": "Breakthrough curve",
    "breakthrough_times": "Breakthrough times",
    "isotherm": "Isotherm",
    "kinetics": "Batch kinetics",
    "table": "Table",
}
_BED = ("feed", "flow", "sorbent_mass", "length", "diameter")
_CONDITIONS = {
    "breakthrough": _BED,
    "breakthrough_times": ("feed", "flow", "diameter"),
    "isotherm": ("dose",),
    "kinetics": ("initial_concentration", "dose"),
    "table": (),
}
_OF_A_SOLUTE = ("outlet", "relative_outlet", "concentration", "loading", "feed")
_OTHERS = (
    *("time", "volume", "bed_volumes", "pore_volumes", "initial_concentration", "dose"),
    *("breakthrough_time", "length", "outlet_sd", "loading_sd", "x", "y"),
)
_MOST_COLUMNS = 40


@dataclass
class ColumnRow:
    """One column of a file."""

    header: str
    first: str
    role: Field
    unit: Field | None


@dataclass
class Card:
    """One run."""

    place: int
    title: str
    kind: str
    is_used: bool
    conditions: list[Field]
    options: list[Field]
    warnings: tuple[str, ...]
    form: str = ""
    columns: list[ColumnRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    chart: Chart | None = None
    problem: str = ""


def cards(state: State) -> list[Card]:
    """In the order in which the runs came."""
    return [_card(state, place, table) for place, table in enumerate(state.runs)]


def _card(state: State, place: int, table: Document) -> Card:
    reading = reading_of(state, table)
    run = reading.run
    options = []
    for key, (label, example) in OPTIONS.items():
        hint = f"like {example}" if example else ""
        value = selection_text(table.get(key)) if key in ("where", "ignore") else table.get(key)
        options.append(text_field(state, f"option:{place}:{key}", label, value, hint))
    card = Card(
        place,
        run.name if run else table["file"],
        _KINDS[run.kind] if run else "Not read",
        not table.get("left_out"),
        _conditions(state, place, table, reading),
        options,
        tuple(map(_with_fields, reading.warnings)),
    )
    if reading.table is not None:
        card.form = table_text(reading.table).splitlines()[0]
        card.columns = _columns(state, place, table, reading)
    if run is not None:
        card.notes = [note for note in run.notes if note not in reading.warnings]
        with suppress(InputError):  # solutes in units that share no axis
            card.chart = run_chart(run, "")
    in_columns = [x for row in card.columns for x in (row.role, row.unit) if x is not None]
    fields = [*card.conditions, *options, *in_columns]
    card.problem = blame(_suspect(state, card, reading.problem), reading.problem, fields)
    card.problem = _with_fields(card.problem)
    return card


def _with_fields(remark: str) -> str:
    """The reader's advice names a study's options, for which the page has fields."""
    fields = [f'"{OPTIONS[key][0]}"' for key in ("where", "ignore") if f"{key} = " in remark]
    if not fields:
        return remark
    return f'{remark} Use {" or ".join(fields)}, under "More on how to read the file".'


def _suspect(state: State, card: Card, problem: str) -> str:
    """The field of the one column that a refusal is about, or else the field edited last."""
    if state.last_edited == f"option:{card.place}:where":  # its refusals name a column too
        return state.last_edited
    named = set(re.findall(r"\bcolumn (\d+) \(", problem))
    for row in card.columns:
        if named == {row.role.key.rpartition(":")[2]}:
            return (row.unit or row.role).key
    return state.last_edited


def _conditions(state: State, place: int, table: Document, reading: Reading) -> list[Field]:
    run, stated = reading.run, table.get("parameters", {})
    from_file = run.parameters if run else {}
    names = []
    for name in _CONDITIONS[run.kind] if run else _BED:
        if run and name in run:
            continue
        if name in _OF_A_SOLUTE and name not in stated and run and len(run.components) > 1:
            names += [join_name(name, component) for component in run.components]
        elif not any(split_name(each)[0] == name != each for each in (*stated, *from_file)):
            names.append(name)
    fields = []
    for name in dict.fromkeys([*names, *stated, *from_file]):
        example = example_of(split_name(name)[0])
        hint = f"like {example}" if example else ""
        if name in state.document["parameters"]:
            hint = f"{state.document['parameters'][name]}, from the Model page"
        if name in from_file and name not in stated:
            hint = f"{describe(from_file[name])}, from the file"
        label = capitalised(quantity_name(name))
        fields.append(text_field(state, f"condition:{place}:{name}", label, stated.get(name), hint))
        check_condition(fields[-1], name)
    return [*fields, text_field(state, f"another:{place}", "Another condition", "", "name = value")]


def _columns(state: State, place: int, table: Document, reading: Reading) -> list[ColumnRow]:
    assert reading.table is not None
    names = [*_OTHERS[:1], *_OF_A_SOLUTE, *_OTHERS[1:]]
    names += [join_name(name, each) for name in _OF_A_SOLUTE for each in state.components]
    choices = [("", "not read"), *((name, quantity_name(name)) for name in names)]
    roles, rows = roles_of(table, reading), []
    for column in table_data(reading.table)["columns"][:_MOST_COLUMNS]:
        position = column["position"]
        header = " / ".join(filter(None, (column["group"], column["header"])))
        header = header or f"Column {position}"
        name = roles.get(position, "")
        role = menu(f"role:{place}:{position}", f"Read {header} as", name, choices)
        unit = None
        if name:
            stated = table.get("units", {}).get(name)
            key, label = f"unit:{place}:{name}", f"Unit of {header}"
            unit = text_field(state, key, label, stated, column["unit"] or "")
        rows.append(ColumnRow(header, column["first"], role, unit))
    return rows
