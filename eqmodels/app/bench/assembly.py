"""From what the user has entered to the study that is fitted, simulated and downloaded."""

import copy
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from eqmodels.app.bench.documents import study_text, with_paths
from eqmodels.app.bench.reading import reading_of
from eqmodels.app.bench.state import Document, State
from eqmodels.app.bench.suggestions import is_condition, suggested
from eqmodels.data.runs.conditions import overridden
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.objective import adapting, naming
from eqmodels.study.load import load
from eqmodels.study.study import Study
from eqmodels.symbolic.errors import DataError, InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.values import flatten


@dataclass
class Assembly:
    """The study, as far as it can be made. With a `problem`, there may be no model."""

    document: Document
    problem: str = ""
    study: Study | None = None
    model: Model | None = None  # with the values that are formulas written in
    runs: dict[int, Run] = field(default_factory=dict)  # those that are used, by their places
    shown: int | None = None  # the place of the run under the curve
    declared: dict[str, Declaration] = field(default_factory=dict)  # by the name of each value
    stated: dict[str, Any] = field(default_factory=dict)  # for the shown run, or for all
    in_steps: set[str] = field(default_factory=set)
    suggestions: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)  # conditions that only the user knows
    unused: list[str] = field(default_factory=list)

    @property
    def estimated(self) -> list[str]:
        """The names under `[fit.estimate]`."""
        return list(self.document["fit"].get("estimate", {}))


class Assembler:
    """Reads the workbench's study as the command line would, from a file in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "workbench.toml"
        self._runs: dict[str, Run] = {}
        self._last_whole: Assembly | None = None

    def assemble(self, state: State) -> Assembly:
        """A mistake of the user's is the assembly's `problem`, and no exception."""
        document = copy.deepcopy(state.document)
        document["runs"] = [document["runs"][place] for place in state.used_runs]
        for run in document["runs"]:
            run.pop("left_out", None)
        found = Assembly(document)
        try:
            self._load(state, found)
            _complete(state, found)
        except InputError as error:
            found.problem = str(error).replace(f"{self._path}: ", "")
            return self._with_earlier_fields(found, state.used_runs)
        self._last_whole = found
        return found

    def _with_earlier_fields(self, broken: Assembly, used_runs: list[int]) -> Assembly:
        """One mistyped value must not take the model's other fields off the page."""
        last, document = self._last_whole, broken.document
        if last is None or last.document["model"] != document["model"]:
            return broken
        if list(last.runs) != used_runs:
            return broken
        return replace(last, document=document, problem=broken.problem, study=None)

    def _load(self, state: State, found: Assembly) -> None:
        def path_of(name: str) -> str:
            if name not in state.files:
                raise DataError(f"The study needs the file {name}. Drop it on the Data page.")
            return str(state.files[name])

        located = with_paths(found.document, path_of)
        for place in state.used_runs:
            if problem := reading_of(state, state.runs[place]).problem:
                raise DataError(f"Correct the data first. {problem}")
        self._path.write_bytes(study_text(located).encode(errors="replace"))
        found.study = load(self._path)

        earlier, self._runs = self._runs, {}
        pairs = zip(located["runs"], found.study.sources, strict=True)
        for place, (table, source) in zip(state.used_runs, pairs, strict=True):
            key = json.dumps(
                [table, state.components, located["model"], list(source.shared)], default=str
            )
            found.runs[place] = self._runs[key] = earlier[key] if key in earlier else source.read()
        is_used = state.shown_run in found.runs
        found.shown = state.shown_run if is_used else min(found.runs, default=None)


def _complete(state: State, found: Assembly) -> None:
    """Settle what is estimated, what is still needed, and what this model has no use for."""
    assert found.study is not None
    study, document = found.study, found.document
    run = None if found.shown is None else found.runs[found.shown]
    estimate = document["fit"].pop("estimate", {})
    found.stated = overridden(flatten(study.parameters), run.parameters if run else {})
    for step in run.steps if run and run.steps else study.steps:
        found.in_steps |= set(flatten(step.values))
    elsewhere = [*(run.columns if run else ()), *found.in_steps]
    model, formulas = adapting.with_values(study.model, found.stated, [*elsewhere, *estimate])
    found.model = model

    def is_used(name: str) -> bool:
        if state.is_as_opened or name in formulas:
            return True
        return naming.uses(model, name) if run else naming.takes(model, name)

    found.unused = [name for name in document["parameters"] if not is_used(name)]
    for name in found.unused:
        del document["parameters"][name]
    estimate = {name: options for name, options in estimate.items() if is_used(name)}

    given = {*found.stated, *elsewhere}
    for atom in (*model.parameters, *model.inputs):
        declared = atom.declaration
        name = _name_of(declared, {*given, *estimate}, len(model.components))
        found.declared[name] = declared
        if {name, declared.base_name} & given:
            continue
        is_estimated = bool({name, declared.base_name} & estimate.keys())
        if declared.default is not None and not is_estimated:
            continue
        if run and is_condition(declared) and not is_estimated:
            found.missing.append(name)
            continue
        found.suggestions[name] = suggested(declared, list(found.runs.values()))
        if run and not is_estimated:
            estimate[name] = {}
    if run:
        document["fit"] |= {"estimate": estimate} if estimate else {}
    else:
        _make_simulation(state, found)


def _name_of(declared: Declaration, named: set[str], components: int) -> str:
    """`q_max[Pb]`, unless `q_max` alone already stands for it or could."""
    if declared.name in named:
        return declared.name
    has_common_value = declared.base_name in named and is_condition(declared)
    return declared.base_name if components < 2 or has_common_value else declared.name


def _make_simulation(state: State, found: Assembly) -> None:
    """Without data, the study simulates the curve that the page shows."""
    assert found.model is not None
    document = found.document
    document["fit"] = {}
    document["parameters"] |= found.suggestions
    arguments = [naming.usual_name(found.model, x) for x in found.model.independent]
    if arguments == ["time"] and not has_own_times(document):
        document["steps"] = [{"duration": span_of(state, found.model)}]


def has_own_times(document: Document) -> bool:
    """Whether a study says how long its simulation lasts."""
    return bool(document.get("steps") or {"times", "steady"} & document.get("output", {}).keys())


def span_key(model: Model) -> str:
    """What a curve without data is drawn against. A column takes longer than a flask."""
    name = split_name(naming.usual_name(model, model.independent[0]))[0]
    has_outlet = any("outlet" in output for output in model.outputs)
    return "column time" if name == "time" and has_outlet else name


def span_of(state: State, model: Model) -> str:
    """Where a curve without data ends."""
    usual = {"column time": "100 h", "time": "4 h"}
    otherwise = f"100 {model.independent[0].declaration.unit}".strip()
    key = span_key(model)
    return state.spans.get(key) or usual.get(key, otherwise)
