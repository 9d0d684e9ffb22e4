"""A column model, its runs and its values, as a study to carry on from."""

from collections.abc import Mapping
from typing import Any

from eqmodels.analysis.mechanisms.hypotheses import RESISTANCES, Estimate, Hypothesis
from eqmodels.analysis.mechanisms.search import first_estimate
from eqmodels.analysis.mechanisms.trials import Trials
from eqmodels.data.toml_text import assignments, comment
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.units import Quantity

# Values that a fit uses although they are no parameters of the model.
_KEPT = (
    "feed",
    "molar_mass",
    "valence",
    "dead_volume",
    "delay",
    "baseline",
    "drift",
    "fraction_duration",
)


def study_text(
    trials: Trials,
    hypothesis: Hypothesis,
    tables: Mapping[str, Mapping[str, Any]],
    fitted: Mapping[str, Quantity] | None = None,
) -> str:
    """`tables` say how each run is read, by name. The fit starts from `fitted`, if there is one."""
    own = [_conditions(run.parameters, tables[run.name]) for run in trials.columns]
    shared = {k: x for k, x in own[0].items() if all(each.get(k) == x for each in own)}
    lines = [comment(f"A column model: {hypothesis.name}. Fit it with: eqmodels fit STUDY")]
    lines += [
        "format = 1",
        *assignments({"components": trials.components} if trials.components else {}),
    ]
    lines += ["", "[model]", *assignments({"reactor": "column"} | hypothesis.options)]
    lines += ["", "[parameters]", *_parameters(trials, hypothesis, shared)]
    for run, values in zip(trials.columns, own, strict=True):
        table = tables[run.name]
        entries = {key: x for key, x in table.items() if key != "parameters"} | {"name": run.name}
        if values := {name: x for name, x in values.items() if name not in shared}:
            entries["parameters"] = values
        lines += ["", "[[runs]]", *assignments(entries)]
    estimate = _estimate(first_estimate(hypothesis, trials), fitted or {})
    if trials.batches:
        lines += ["", "# The starts come from a fit that took in batch data too. To keep those in,"]
        lines += ["# give them a study of their own, and name it in [fit] as together_with."]
    return "\n".join([*lines, "", "[fit.estimate]", *assignments(estimate), ""])


def _conditions(values: Mapping[str, Any], table: Mapping[str, Any]) -> dict[str, Any]:
    """A run's conditions, but for a feed that its file or its own key gives."""
    stated = table.get("parameters", {})
    found = {}
    for name, value in values.items():
        if split_name(name)[0] == "feed":
            if name in stated and not isinstance(value, Series):
                found[name] = stated[name]
        elif not (name == "active_fraction" and value > 0.999) and name != "pH":
            found[name] = str(value) if isinstance(value, Quantity) else value
    return found


def _parameters(trials: Trials, hypothesis: Hypothesis, shared: dict[str, Any]) -> list[str]:
    model, lines = hypothesis.models(trials)[0], []
    for name, value in shared.items():
        if name in model or split_name(name)[0] in _KEPT:
            (line,) = assignments({name: value})
            lines.append(line + ("  # assumed: write yours" if name in trials.assumed else ""))
    values = {name: str(value) for name, value in hypothesis.values(trials).items()}
    for key in hypothesis.flow_laws(trials):
        name = RESISTANCES[key].parameter
        values[name] = f"reference_{name}*(flow/reference_flow)^{key}_flow_exponent"
    return [*lines, *assignments(values)]


def _estimate(starts: Estimate, fitted: Mapping[str, Quantity]) -> Estimate:
    found = {}
    for name, options in starts.items():
        if name.startswith("stirred_"):
            continue
        start = fitted[name].value if name in fitted else options["start"]
        entry = {key: float(f"{options[key]:.3g}") for key in ("lower", "upper") if key in options}
        start = min(
            max(float(f"{start:.4g}"), entry.get("lower", start / 2)), entry.get("upper", 2 * start)
        )
        unit = {"unit": options["unit"]} if options.get("unit") else {}
        found[name] = {"start": start} | entry | unit | ({"log": False} if "log" in options else {})
    return found
