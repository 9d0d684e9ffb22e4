"""What a job is given: the files that it reads, and the command that would do the same."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from eqmodels.analysis.wording import listed, quantity_name
from eqmodels.app.bench.assembly import Assembly
from eqmodels.app.bench.documents import file_names, study_text, with_paths
from eqmodels.app.bench.reading import plain_conditions, reading_of
from eqmodels.app.bench.state import Document, State
from eqmodels.app.bench.suggestions import example_of
from eqmodels.app.bench.uploads import DESIGN_FILE, OTHER_RUNS_FILE
from eqmodels.library import catalogue
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.symbols import split_name

KINDS = ("analyze", "fit", "design", "compare")


@dataclass(frozen=True)
class Task:
    """Equal tasks give equal results, so a page can tell when a result is out of date."""

    kind: str
    texts: dict[str, str]  # the studies, by their paths in the job's folder
    data: dict[str, Path]  # the uploads, likewise
    options: dict[str, Any] = field(default_factory=dict)
    command: str = ""


def exported(document: Document) -> str:
    """A study's text, for a folder that has its files under `data/`."""
    return study_text(with_paths(document, lambda name: f"data/{name}"))


def task_for(kind: str, state: State, assembly: Assembly) -> Task:
    """Raise `InputError`, which says what is lacking, if the job cannot start."""
    if kind == "analyze":
        return _analysis(state, assembly)
    if kind == "compare":
        return _comparison(state, assembly)
    if kind == "fit" and not assembly.document["runs"]:
        raise InputError("There are no data to fit. Add some on the Data page.")
    if assembly.problem:
        raise InputError(assembly.problem)
    if assembly.missing:
        needed = listed([quantity_name(name) for name in assembly.missing])
        raise InputError(f"The model needs the {needed}. Enter that on the Model page.")
    if assembly.runs and not assembly.estimated:
        raise InputError("Nothing is estimated. Tick a constant on the Model page.")
    study = _study(state, assembly)
    if kind == "fit":
        return Task(kind, {"study.toml": study.texts["study.toml"]}, study.data, {}, study.command)
    kinds = {run.kind for run in assembly.runs.values()}
    if kinds and kinds <= {"isotherm", "kinetics"}:
        raise InputError(
            "A design needs a breakthrough curve. Add one on the Data page, or untick these runs "
            "there and describe a column on the Model page."
        )
    return _design(state, study)


def whole_study(state: State, assembly: Assembly) -> Task:
    """The study as it stands, even if it cannot be run yet, and the runs that it leaves out."""
    study = _study(state, assembly)
    others = [_without_mark(run) for run in state.runs if run.get("left_out")]
    if not others:
        return study
    listing = {"format": state.document["format"], "runs": others}
    texts = study.texts | {OTHER_RUNS_FILE: exported(listing)}
    return replace(study, texts=texts, data=study.data | _data(state, listing))


def _without_mark(run: Document) -> Document:
    return {key: value for key, value in run.items() if key != "left_out"}


def _study(state: State, assembly: Assembly) -> Task:
    texts = {"study.toml": exported(assembly.document)}
    if state.design:
        texts[DESIGN_FILE] = json.dumps(state.design, indent=2)
    command = "eqmodels fit study.toml" if assembly.runs else "eqmodels simulate study.toml"
    return Task("study", texts, _data(state, assembly.document), {}, command)


def _data(state: State, document: Document) -> dict[str, Path]:
    return {f"data/{x}": state.files[x] for x in file_names(document) if x in state.files}


def design_conditions(find: str) -> list[str]:
    """Those that may differ from the test. A bed's mass and its depth follow from each other."""
    sizes = [] if find in ("length", "sorbent_mass") else ["length", "sorbent_mass"]
    return [name for name in ("flow", "feed", "diameter", *sizes) if name != find]


def _design(state: State, study: Task) -> Task:
    fields = state.design
    find = fields.get("find", "service_time")
    options = {"limit": fields.get("limit", "5 %"), "find": find}
    if find != "service_time":
        if "service_time" not in fields:
            raise InputError("Enter the service time that the bed must reach.")
        options["service_time"] = fields["service_time"]
    conditions = {name: fields[name] for name in design_conditions(find) if name in fields}
    words = [f'--{name.replace("_", "-")} "{value}"' for name, value in options.items()]
    words += [f'--design "{name}={value}"' for name, value in conditions.items()]
    command = " ".join(["eqmodels report study.toml", *words])
    return Task("design", study.texts, study.data, options | {"conditions": conditions}, command)


def _analysis(state: State, assembly: Assembly) -> Task:
    """Of every run that can be read, whatever its kind, and with no model of the user's."""
    shared = {}  # conditions that the Model page holds for all the fitted runs
    for name, value in plain_conditions(state.document["parameters"]).items():
        is_condition = example_of(split_name(name)[0]) or name.startswith(("molar_mass", "valence"))
        if is_condition and name not in assembly.estimated and name not in assembly.unused:
            shared[name] = value
    runs: list[dict[str, Any]] = []
    for place, stated in enumerate(state.runs):
        run = reading_of(state, stated).run
        if run is None:
            continue
        table = {key: x for key, x in stated.items() if key not in ("left_out", "steps")}
        table["parameters"] = plain_conditions(table.get("parameters", {}))
        is_taken = any(each["table"]["name"] == run.name for each in runs)
        table["name"] = f"{run.name} ({place + 1})" if is_taken else run.name
        own = {} if stated.get("left_out") else shared
        runs.append({"place": place, "table": table, "shared": own})
    if not runs:
        raise InputError("There are no data to analyse. Add some on the Data page.")
    data = _data(state, {"runs": [each["table"] for each in runs]})
    options = {"runs": json.loads(json.dumps(runs, default=str)), "components": state.components}
    return Task("analyze", {}, data, options | {"mechanisms": state.with_mechanisms})


def _comparison(state: State, assembly: Assembly) -> Task:
    texts: dict[str, str] = {}
    data: dict[str, Path] = {}
    names = {}
    for side in ("a", "b"):
        names[side] = choice = state.pair.get(side, "")
        if choice in catalogue.names():
            continue
        if choice == "(current)" and assembly.problem:
            raise InputError(assembly.problem)
        document = {"(current)": assembly.document, "(kept)": state.kept}.get(choice)
        if document is None:
            raise InputError("Choose two models.")
        names[side] = f"{side}.toml"
        texts[names[side]] = exported(document)
        data |= _data(state, document)
    return Task("compare", texts, data, names, f"eqmodels compare {names['a']} {names['b']}")
