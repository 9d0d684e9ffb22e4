"""A commented study for a data file, with a simple model to begin from."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eqmodels.data.campaign import Entry
from eqmodels.data.meaning.interpretation import Candidate
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.data.toml_text import as_toml, assignments, comment
from eqmodels.symbolic.errors import DataError, ModelWarning
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import parse_quantity


class _Start(NamedTuple):
    """The `[model]` and `[fit.estimate]` tables, and advice on going further."""

    model: dict[str, Any]
    estimate: dict[str, dict[str, Any]]
    advice: str


_THOMAS = _Start(
    {"name": "thomas"},
    {"thomas_capacity": {}, "thomas_rate": {}},
    "One capacity and one rate for all runs. For a column model, give `eqmodels init` the bed's\n"
    "length and diameter, and a --mechanism.",
)


def first_study(entries: Sequence[Entry], paths: Sequence[str]) -> str:
    """The study's text. `paths` are those of the entries' files, from the study's folder.

    Beds with their flow, feed and mass are fitted together. Otherwise the study fits the first
    run, and lists the others in comments.
    """
    first, names = entries[0], dict.fromkeys(Path(path).name for path in paths)
    is_joint = len(entries) > 1 and any(map(_scales, entries))
    fitted = [entry for entry in entries if _scales(entry)] if is_joint else [first]
    if len(fitted) < len(entries):
        which = f"the {len(fitted)} with a flow, a feed and a mass" if is_joint else "the first"
        warnings.warn(
            f"{', '.join(names)} {'hold' if len(names) > 1 else 'holds'} {len(entries)} runs. The "
            f"study fits {which}, and lists the others in comments.",
            ModelWarning,
            stacklevel=2,
        )
    run = fitted[0].run
    start = _THOMAS if is_joint else _START[run.kind](run)
    lines = [
        comment(f"A first study of {', '.join(names)}. Fit it with: eqmodels fit STUDY"),
        "format = 1",
    ]
    lines += assignments({"components": run.components}) if run.components else []
    lines += ["", "[model]", *map(comment, start.advice.splitlines()), *assignments(start.model)]
    for entry, path in zip(entries, paths, strict=True):
        table = ["[[runs]]", *assignments(run_table(entry, path))]
        if any(entry is each for each in fitted):
            lines += ["", *table, *([] if is_joint else _suggestions(entry.candidate, entry.run))]
        else:
            lines += ["", "# Another run. To fit it with the same constants, remove the # signs."]
            lines += map(comment, table)
    lines += ["", "[fit.estimate]"]
    lines += ["# Each constant may also have a start, like { start = 2 }, and lower and upper."]
    return "\n".join([*lines, *assignments(start.estimate), ""])


def _scales(entry: Entry) -> bool:
    """Whether a run has all that Thomas's formula needs."""
    values = entry.run.parameters
    if "time" not in entry.run or not {"flow", "sorbent_mass"} <= values.keys():
        return False
    is_steady = _has_feed(entry.run) and not any(isinstance(x, Series) for x in values.values())
    return is_steady and parse_quantity(values["sorbent_mass"]).value > 0


def run_table(entry: Entry, path: str) -> dict[str, Any]:
    """The `[[runs]]` table that reads this run again."""
    candidate = entry.candidate
    guessed = {name: each for name, each in candidate.columns.items() if "_sd" not in name}
    stated = {"columns": guessed} | candidate.options.stated()
    stated |= {"columns": guessed} if "columns" in candidate.choice else {}
    stated.pop("components", None)
    # Once the columns are named, no others are read, so the conditions among them are written out.
    found = {name: x for name, x in entry.run.parameters.items() if isinstance(x, str)}
    found = {name: x for name, x in found.items() if split_name(name)[0] != "feed"}
    if parameters := found | stated.pop("parameters", {}):
        stated["parameters"] = {name: x for name, x in parameters.items() if name != "pH"}
    return {"file": path} | stated


def _suggestions(candidate: Candidate, run: Run) -> list[str]:
    """Options that this run may want, as comments."""
    table, stated = candidate.table, candidate.options.stated()
    hints: dict[str, tuple[Any, str]] = {}
    if run.kind == "breakthrough":
        notes = [line for line in table.note_lines if line < table.lines[-1]]
        if notes:
            hints["starts_after"] = (table.grid.text(notes[0]), "the next row is time zero")
        hints["baseline"] = ("first", "subtracts the first reading")
        if not _has_feed(run):
            hints["feed"] = ("10 mg/L", "an example: write yours")
        bed = {"flow": "9 mL/min", "sorbent_mass": "5 g"}
        hints["parameters"] = (bed, "examples of the run's conditions")
    lines = [
        f"{k} = {as_toml(value)}  # {why}" for k, (value, why) in hints.items() if k not in stated
    ]
    scatter = {name: each for name, each in candidate.columns.items() if "_sd" in name}
    if scatter and not candidate.options.columns:
        lines.append(f"To weight the fit, add to columns: {', '.join(assignments(scatter))}")
    return [*map(comment, lines), *(comment(f"Reading: {note}") for note in run.notes)]


def _has_feed(run: Run) -> bool:
    return any(split_name(name)[0] == "feed" for name in run.parameters)


def _formula(equation: str, argument: str, starts: dict[str, float], advice: str) -> _Start:
    estimate = {name: {"start": float(f"{value:.3g}") or 1.0} for name, value in starts.items()}
    model = {"equation": equation, "independent": [argument]}
    return _Start(model, estimate, f"{advice}\nThe constants are in the units of the data.")


def _per(unit: str, time: str = "") -> str:
    """The reciprocal of a unit, and of a time: `mg/g` and `h` give `g/(mg*h)`."""
    simple = re.fullmatch(r"(\w+)/(\w+)", unit)
    below, above = simple.groups() if simple else (f"({unit})", "1")
    return f"{above}/({below}*{time})" if time else f"{above}/{below}"


def _breakthrough(run: Run) -> _Start:
    name = split_name(run.measured[0])[0]
    if "time" in run and run["time"].unit and (name == "relative_outlet" or _has_feed(run)):
        estimate = {"half_time": {"unit": run["time"].unit}, "exponent": {}}
        advice = (
            "c/feed = 1 - 1/(1 + (t/half_time)^exponent). `eqmodels models` lists the others;\n"
            "thomas, for one, needs the feed, the flow and the sorbent's mass."
        )
        if any(isinstance(value, Series) for value in run.parameters.values()):
            advice += (
                "\nThe feed varies, which no formula follows. For constants to report, write\n"
                'reactor = "column" and its options here instead; see docs/study-files.md.'
            )
        return _Start({"name": "dose_response"}, estimate, advice)
    axis = next(each for each in AXES if each in run)
    y, x = (column.values for column in run.observed(run.measured[0], [axis]).values())
    middle = x[np.argmax(y >= y.max() / 2)] or x.max() / 2
    starts = {"plateau": y.max(), "rate": 5 / (middle or 1), "middle": middle}
    advice = (
        "A logistic curve with a free plateau. The library's models need the feed, and time or\n"
        'the flow: give those below, and then write name = "dose_response" here instead, with\n'
        "half_time and exponent under [fit.estimate]."
    )
    return _formula(f"{name} = plateau/(1 + exp(rate*(middle - {axis})))", axis, starts, advice)


def _isotherm(run: Run) -> _Start:
    names = {split_name(name)[0] for name in (*run.columns, *run.parameters)}
    if not names >= {"concentration", "loading"} and "dose" not in names:
        raise DataError(
            "An isotherm from initial concentrations needs the sorbent per volume. Give it like "
            "--parameters 'dose=1 g/L'."
        )
    units = {split_name(name)[0]: column.unit for name, column in run.columns.items()}
    liquid = units.get("concentration") or units["initial_concentration"]
    solid = liquid[:-2] + "/g" if liquid.endswith("/L") else f"({liquid})*L/g"
    estimate = {
        "q_max": {"unit": units.get("loading") or solid},
        "affinity": {"unit": _per(liquid)},
    }
    advice = "q = q_max affinity c / (1 + affinity c). `eqmodels models` lists the others."
    name = "competitive_langmuir" if len(run.components) > 1 else "langmuir"
    return _Start({"isotherm": name}, estimate, advice)


def _kinetics(run: Run) -> _Start:
    name = run.measured[0]
    if split_name(name)[0] == "loading":
        unit, time = run[name].unit, run["time"].unit
        estimate = {
            "equilibrium_loading": {"unit": unit},
            "second_order_rate": {"unit": _per(unit, time)},
        }
        advice = "`eqmodels models` lists the others, such as pseudo_first_order and crank_1."
        return _Start({"name": "pseudo_second_order"}, estimate, advice)
    c, times = (column.values for column in run.observed(name, ["time"]).values())
    starts = {"initial": c[0], "final": c[-1], "rate": 3 / (times.max() or 1)}
    advice = 'A first-order approach to rest. For a mechanism, write reactor = "batch" instead.'
    return _formula(
        "concentration = final + (initial - final)*exp(-rate*time)", "time", starts, advice
    )


def _line(run: Run, response: str, argument: str, advice: str) -> _Start:
    equation = f"{split_name(response)[0]} = intercept + slope*{argument}"
    return _formula(equation, argument, {"intercept": 1, "slope": 1}, advice)


def _service_times(run: Run) -> _Start:
    if "length" not in run:
        raise DataError("Breakthrough times alone need a column of bed lengths, called length.")
    advice = 'The bed depth service time line. For its constants, write name = "bdst" instead.'
    return _line(run, run.measured[0], "length", advice)


def _table(run: Run) -> _Start:
    names = [name for name in run.columns if name.isidentifier()]
    if len(names) < 2:
        raise DataError("A study needs two columns with plain names, like --columns y=2.")
    response = "y" if "y" in names else names[-1]
    argument = next(name for name in names if name != response)
    return _line(run, response, argument, "A straight line. Write your own equation in its place.")


_START = {
    "breakthrough": _breakthrough,
    "breakthrough_times": _service_times,
    "isotherm": _isotherm,
    "kinetics": _kinetics,
    "table": _table,
}
