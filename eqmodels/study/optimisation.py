"""The `[optimize]` table of a study."""

from typing import Any

from eqmodels.analysis.optimisation.optimize import optimize
from eqmodels.analysis.optimisation.optimum import Optimum
from eqmodels.study.contents import Contents
from eqmodels.study.fitting import fit_study
from eqmodels.study.table import Table, located
from eqmodels.study.values import Values
from eqmodels.symbolic.errors import StudyError

_OPTIONS: dict[str, type | tuple[type, ...]] = {
    "minimize": (str, list),
    "maximize": (str, list),
    "subject_to": list,
    "define": dict,
    "cyclic": bool,
    "confidence": float,
    "points": int,
    "sweep": dict,
}


def optimize_study(study: Contents, executor: Any = None) -> Optimum:
    """The optimum of the study's model, or of its fit if it has runs."""
    with located(str(study.path)):
        if not study.optimize_table:
            raise StudyError(
                'There is nothing to optimize. Add [optimize] with minimize = "usage_rate", and '
                'choose = { length = ["0.5 m", "3 m"] }.'
            )
        table = Table(study.optimize_table, "[optimize]")
        table.only(("choose", "parameters", *_OPTIONS))
        options = {key: table.get(key, kinds) for key, kinds in _OPTIONS.items() if key in table}
        choose = _dotted(table.get("choose", dict, {}))
        given = dict(table.table("parameters").entries)
        time = {"service_time": given.pop("service_time")} if "service_time" in given else {}
        changes = time | Values(study.model, {}).read(Table(given, "[optimize] parameters"))
    values = study.model_values | changes
    source = fit_study(study, executor) if study.sources else study.model
    parameters = changes if study.sources else values
    with located(f"{study.path}: [optimize]"):
        has_own_time = "service_time" in changes or ("service_time" in choose and study.sources)
        steps = () if has_own_time else study.steps
        return optimize(
            source, parameters, choose=choose, steps=steps, executor=executor, **options
        )


def _dotted(ranges: dict[str, Any]) -> dict[str, Any]:
    """TOML reads `load.duration = [...]` as a table inside a table."""
    flat: dict[str, Any] = {}
    for name, value in ranges.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{inner}": ends for inner, ends in value.items()}
        else:
            flat[name] = value
    return flat
