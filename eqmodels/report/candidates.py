"""The library's models that suit each kind of run, and their ranking."""

from collections.abc import Sequence

from eqmodels.data.runs.gathering import AXES
from eqmodels.data.runs.run import Run
from eqmodels.library import catalogue
from eqmodels.solvers.estimation.selection.ranking import Ranking, merged, rank
from eqmodels.symbolic.basis import basis_of, on_basis
from eqmodels.symbolic.errors import ComputationError, InputError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import redeclare, split_name

_MANY_ROWS = 10_000
_FEW_STARTS = 2

# Only the models of one group are compared with each other. That every other pair is distinct
# is a fact of the library, and proving it anew for each file would take most of the time.
GROUPS = {
    "breakthrough": (
        ("thomas", "bohart_adams", "yoon_nelson"),
        *(("dose_response",), ("clark",), ("gompertz",)),
    ),
    "breakthrough_times": (("bdst",),),
    "isotherm": (
        *(("linear",), ("langmuir", "sips"), ("freundlich",), ("redlich_peterson",)),
        *(("toth",), ("temkin",), ("dubinin_radushkevich",)),
    ),
    "mixture": (
        *(("competitive_langmuir",), ("common_capacity_langmuir",), ("competitive_sips",)),
    ),
    "kinetics": (
        ("pseudo_first_order",),
        ("pseudo_second_order",),
        ("elovich",),
        ("weber_morris",),
    ),
}


def _lacking(model: Model, run: Run) -> list[str]:
    """The conditions that the model needs and the run does not state."""
    stated = {split_name(name)[0] for name in (*run.parameters, *run.columns)}
    needed = [x.declaration for x in model.parameters if x.declaration.known]
    names = [d.base_name for d in needed if d.default is None and d.base_name not in stated]
    return list(dict.fromkeys(names))


def _adapted(model: Model, run: Run) -> Model:
    """For the run's components; and with no units, where throughput stands for time."""
    if _throughput(run) and not any(x.declaration.known for x in model.parameters):
        plain = {x: redeclare(x, unit="") for x in model.symbols if x.declaration.unit}
        model = model.map(lambda expression: expression.xreplace(plain))
    return model.for_components(run.components) if run.components else model


def _throughput(run: Run) -> str | None:
    """The axis of a curve whose conditions give no time."""
    is_timed = run.kind != "breakthrough" or "time" in run
    return None if is_timed else next((name for name in AXES if name in run), None)


def _reference(models: Sequence[Model], run: Run) -> dict[str, str]:
    """The default reference concentration is on a mass basis, which molar data cannot use."""
    name = "reference_concentration"
    units = [x.unit for k, x in run.columns.items() if "concentration" in k]
    own = [on_basis("mg/L", basis) for basis in map(basis_of, units) if basis != "mass"]
    return {name: f"1 {own[0]}"} if own and any(name in x for x in models) else {}


def ranked(run: Run, weighting: str | None, notes: list[str], caveats: list[str]) -> Ranking | None:
    """Every candidate that can be fitted. `notes` and `caveats` receive why the others cannot."""
    if any(isinstance(value, Series) for value in run.parameters.values()):
        caveats.append(
            "The feed varies, which closed forms cannot follow. Fit a column in a study."
        )
        return None
    if axis := _throughput(run):
        notes.append(f"In the models, {axis} stands for time, and the constants are in its unit.")
    parts: list[Ranking] = []
    failures: dict[str, list[str]] = {}
    starts = _FEW_STARTS if len(run) > _MANY_ROWS else None
    for group in GROUPS["mixture" if len(run.components) > 1 else run.kind]:
        models = [_adapted(catalogue.lookup(name), run) for name in group]
        lacking = {x.name: ", ".join(sorted(_lacking(x, run))) for x in models}
        notes += [f"Not fitted: {k}, which needs {names}." for k, names in lacking.items() if names]
        if not (usable := [model for model in models if not lacking[model.name]]):
            continue
        values = _reference(usable, run)
        notes += [f"The reference concentration is {x}." for x in values.values()]
        try:
            parts.append(
                rank(usable, run, values, weighting=weighting, starts=starts, executor="serial")
            )
        except (InputError, ComputationError) as error:
            reason = str(error).removeprefix(f"{usable[0].name}: ")
            failures.setdefault(reason, []).extend(model.name for model in usable)
    caveats += [f"Not fitted: {', '.join(names)}. {reason}" for reason, names in failures.items()]
    return merged(parts) if parts else None
