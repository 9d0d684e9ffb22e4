"""Taking in files: data, a study with its data, or the archive that the workbench gave out."""

import hashlib
import io
import json
import zipfile
import zlib
from importlib import resources
from pathlib import Path

from eqmodels.app.bench.documents import bare_name, file_names, opened
from eqmodels.app.bench.reading import reading_of
from eqmodels.app.bench.state import Document, State
from eqmodels.data import limits
from eqmodels.symbolic.errors import DataError, StudyError

Files = dict[str, bytes]

EXAMPLES = {
    "breakthrough": "A breakthrough curve",
    "columns": "Four columns",
    "isotherm": "An isotherm",
    "kinetics": "Batch kinetics",
}
DESIGN_FILE = "design.json"  # the fields of a design, for which a study has no table
OTHER_RUNS_FILE = "other-runs.txt"  # the [[runs]] that are not fitted
_FIRST_MODELS = {
    "breakthrough": {"name": "thomas"},
    "breakthrough_times": {"name": "bdst"},
    "isotherm": {"isotherm": "langmuir"},
    "kinetics": {"name": "pseudo_second_order"},
}


def with_uploads(state: State, uploads: list[tuple[str, bytes]], folder: Path) -> State:
    """Data files add runs to `state`. A study takes its place."""
    files: list[tuple[str, bytes]] = []
    for path, content in uploads:
        name = bare_name(path)
        limits.check(name, len(content), limits.FILE_BYTES, "bytes")
        files += _unpacked(name, content) if name.lower().endswith(".zip") else [(name, content)]
    studies = [name for name, _ in files if name.lower().endswith(".toml")]
    if len(studies) > 1:
        raise StudyError(f"Open one study at a time, not {' and '.join(studies[:2])}.")
    if studies:
        if len(dict(files)) < len(set(files)):
            raise StudyError("Two of these files have the same name. Rename one.")
        return with_study(state, studies[0], dict(files), folder)
    for name, content in files:
        _add_data(state, name, content, folder)
    return state


def with_study(state: State, name: str, files: Files, folder: Path) -> State:
    """The study called `name`. A file that does not come with it may be one now in use."""
    document = opened(stored(folder, "study.toml", files[name]))
    if OTHER_RUNS_FILE in files:
        others = opened(stored(folder, OTHER_RUNS_FILE, files[OTHER_RUNS_FILE]))["runs"]
        document["runs"] += [run | {"left_out": True} for run in others]
    paths = {x: state.files[x] for x in file_names(state.document) if x in state.files}
    for each in file_names(document):
        if each in files:
            paths[each] = stored(folder, each, files[each])
    design = _design_fields(files.get(DESIGN_FILE, b"{}"))
    return State(document, paths, has_chosen_model=True, is_as_opened=True, design=design)


def example(name: str, folder: Path) -> State:
    """One of `EXAMPLES`."""
    shipped = resources.files("eqmodels.app") / "examples"
    files = {each.name: each.read_bytes() for each in shipped.iterdir()}
    state = with_study(State(), f"{name}.toml", files, folder)
    state.is_as_opened = False
    return state


def stored(folder: Path, name: str, content: bytes) -> Path:
    """A file is never written over, so that an earlier state can be restored."""
    path = folder / hashlib.sha256(content).hexdigest()[:16] / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def _unpacked(name: str, content: bytes) -> list[tuple[str, bytes]]:
    """Members are only read, and never written under the paths that the archive gives them."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [x for x in archive.infolist() if not x.is_dir()]
            members = [x for x in members if not x.filename.startswith("__MACOSX/")]
            limits.check(name, len(members), limits.RUNS + 10, "files")
            total = sum(member.file_size for member in members)
            limits.check(name, total, limits.UNPACKED_BYTES, "bytes once unpacked")
            files = []
            for member in members:
                own_name = bare_name(member.filename)
                limits.check(own_name, member.file_size, limits.FILE_BYTES, "bytes")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError  # the others unpack past the size that they state
                with archive.open(member) as file:
                    files.append((own_name, file.read(member.file_size)))
            return files
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, EOFError, OSError):
        raise DataError(f"{name} cannot be unpacked. Drop in the files themselves.") from None


def _design_fields(content: bytes) -> dict[str, str]:
    try:
        return {name: str(value) for name, value in json.loads(content).items()}
    except (ValueError, AttributeError, RecursionError):
        raise StudyError(f"{DESIGN_FILE} is damaged. Open the study without it.") from None


def _add_data(state: State, name: str, content: bytes, folder: Path) -> None:
    path, in_use = stored(folder, name, content), file_names(state.document)
    if name in in_use and name not in state.files:  # an opened study was waiting for it
        state.files[name] = path
        return
    first, count = Path(name), 1
    while name in in_use:
        if name in state.files and state.files[name].parent == path.parent:
            return  # the same file again, whose runs would count twice in a fit
        count += 1
        name = f"{first.stem}-{count}{first.suffix}"
    state.files[name] = stored(folder, name, content)

    candidates = reading_of(state, {"file": name}).candidates
    choices = [candidate.choice for candidate in candidates] or [{}]
    limits.check("The workbench", len(state.runs) + len(choices), limits.RUNS, "runs")
    for choice in choices:
        run = {"file": name, **choice, "left_out": "unread"}
        state.runs.append(run)
        take_in(state, run)


def follow_data(state: State) -> None:
    """Until the user picks a model, it is the usual one for the kind of run that is ticked."""
    runs = [reading_of(state, state.runs[place]).run for place in state.used_runs]
    kinds = {run.kind for run in runs if run is not None}
    usual = _FIRST_MODELS.get(kinds.pop()) if len(kinds) == 1 else None
    if usual and not state.has_chosen_model and usual != state.document["model"]:
        state.document["model"] = dict(usual)
        state.document["fit"].pop("compare", None)


def take_in(state: State, table: Document) -> None:
    """Once a new run can be read, it joins the fit if it is the first, or one more bed.

    Further batch runs are mostly of other sorbents, which share no constants.
    """
    run = reading_of(state, table).run
    if run is None or table.get("left_out") != "unread":
        return
    others = [reading_of(state, state.runs[place]).run for place in state.used_runs]
    kinds = {each.kind for each in (run, *others) if each is not None}
    table["left_out"] = bool(others) and kinds != {"breakthrough"}
    if others:
        return
    if run.components and not state.components:
        state.document["components"] = list(run.components)
    if state.has_chosen_model:
        return
    if run.kind in _FIRST_MODELS:
        state.document["model"] = dict(_FIRST_MODELS[run.kind])
    else:
        names = list(run.columns)
        line = f"{names[-1]} = intercept + slope*{names[0]}"
        state.document["model"] = {"equation": line, "independent": names[:1]}
