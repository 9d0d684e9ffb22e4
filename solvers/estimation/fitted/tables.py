"""A fit's results as tables, text and plain data."""

import math
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.objective import naming
from eqmodels.solvers.estimation.objective.problem import Problem
from eqmodels.symbolic.values import reference_notes

_STRONG = 0.95


class Text(str):
    """Text that a notebook shows as it is printed."""

    def __repr__(self) -> str:
        return str(self)


def shown(table: pd.DataFrame, index: bool = True) -> str:
    """A table as text."""
    return table.to_string(float_format=lambda x: f"{x:.6g}", na_rep="-", index=index)


def plain(data: Any) -> Any:
    """For strict JSON: tables as lists of rows, and None for a number that is not finite."""
    if isinstance(data, pd.DataFrame):
        return plain((data.reset_index() if data.index.name else data).to_dict("records"))
    if isinstance(data, dict):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple | np.ndarray):
        return [plain(value) for value in data]
    data = data.item() if isinstance(data, np.generic) else data
    return None if isinstance(data, float) and not math.isfinite(data) else data


def correlation(fit: Fitted) -> pd.DataFrame:
    """Between the estimates."""
    names, stderr = fit.problem.names, fit.covariance.stderr
    with np.errstate(all="ignore"):
        return pd.DataFrame(fit.covariance.matrix / np.outer(stderr, stderr), names, names)


def intervals(fit: Fitted, level: float) -> pd.DataFrame:
    """Symmetric about the estimates, and cut off at the bounds."""
    problem, x, covariance = fit.problem, fit.x, fit.covariance
    half, (lower, upper) = covariance.half_widths(level), problem.bounds
    columns = {"value": x, "unit": problem.units, "stderr": covariance.stderr}
    columns |= {"lower": np.maximum(x - half, lower), "upper": np.minimum(x + half, upper)}
    return pd.DataFrame(columns, pd.Index(problem.names, name="parameter"))


def residuals(fit: Fitted) -> pd.DataFrame:
    """Measured less predicted. `attrs["units"]` gives the units of the arguments."""
    problem, predicted, deviations = fit.problem, fit.predicted, fit.deviations
    parts = []
    units: dict[str, str] = {}
    for experiment, measured, rows in problem.series():
        column = measured.column
        residual = np.where(column.censored, np.nan, column.values - predicted[rows])
        units |= {name: each.unit for name, each in measured.arguments.items()}
        labels = {"run": problem.setup.run_names[experiment.run], "conditions": experiment.label}
        parts.append(
            pd.DataFrame(
                labels
                | {"output": measured.name, "unit": column.unit}
                | {name: each.values for name, each in measured.arguments.items()}
                | {"measured": column.values, "predicted": predicted[rows], "residual": residual}
                | {"standardised": residual / deviations[rows], "censored": column.censored}
            )
        )
    table = pd.concat(parts, ignore_index=True)
    table.attrs["units"] = units
    return table


def results(fit: Fitted, level: float) -> dict[str, Any]:
    """Plain data."""
    setup = fit.problem.setup
    return plain(
        {
            "converged": fit.converged,
            **fit.statistics._asdict(),
            "parameters": intervals(fit, level).to_dict("index"),
            "level": level,
            "correlation": correlation(fit).to_dict("index"),
            "warnings": fit.warnings,
            "weighting": fit.problem.noise.weighting,
            "loss": setup.settings.loss,
            "error_model": fit.findings,
            "notes": notes(fit),
            "effort": dict(fit.effort),
        }
    )


def summary(fit: Fitted, level: float, with_warnings: bool = True) -> Text:
    """Estimates, statistics and warnings."""
    problem, s = fit.problem, fit.statistics
    models = " and ".join(dict.fromkeys(model.name for model in fit.problem.setup.models))
    runs = f"{len(fit.problem.setup.runs)} runs" if len(fit.problem.setup.runs) > 1 else "1 run"
    table = intervals(fit, level).rename(
        columns={"lower": f"{100 * level:g} % from", "upper": "to"}
    )
    table["stderr"] = [
        f"{x:.3g}" if math.isfinite(x) else "not determined" for x in table["stderr"]
    ]
    loss = "" if problem.noise.loss == "squares" else f", {problem.noise.loss} loss"
    lines = [
        f"Fit of {models} to {s.n_observations} measurements in {runs}: "
        + ("converged" if fit.converged else "DID NOT CONVERGE"),
        shown(table.rename_axis(None)),
        f"RSS {s.rss:.6g}, RMSE {s.rmse:.4g}, R² {s.r_squared:.5g}, AICc {s.aicc:.5g}, "
        f"BIC {s.bic:.5g}; {problem.noise.weighting} weighting{loss}",
        *([f"Errors: {' '.join(fit.findings)}"] if fit.findings else []),
        *_correlations(fit),
        *notes(fit),
        *_ignored(problem),
        *_failures(fit),
        *(f"Warning: {text}" for text in fit.warnings if with_warnings),
    ]
    return Text("\n".join(lines))


def notes(fit: Fitted) -> list[str]:
    """What the constants refer to, where a model has a reference concentration."""
    found: dict[str, None] = {}
    for experiment in fit.problem.experiments:
        stated = reference_notes(experiment.model, experiment.values_at(fit.x))
        found |= dict.fromkeys(stated.values())
    return list(found)


def _correlations(fit: Fitted) -> list[str]:
    names, matrix = fit.problem.names, correlation(fit).to_numpy()
    pairs = np.argwhere(np.triu(np.abs(matrix) > _STRONG, 1))
    listed = [f"{names[i]} with {names[j]} {matrix[i, j]:.4f}" for i, j in pairs[:6]]
    return [f"Strong correlations: {', '.join(listed)}"] if listed else []


def _ignored(problem: Problem) -> list[str]:
    names = {
        name: None
        for experiment in problem.experiments
        for name in problem.setup.runs[experiment.run].parameters
        if not naming.uses(experiment.model, name)
    }
    return [f"Conditions that the model does not use: {', '.join(names)}"] if names else []


def _failures(fit: Fitted) -> list[str]:
    effort = fit.effort
    if not (fit.accuracy and effort["failed_evaluations"] + effort["failed_starts"]):
        return []
    return [
        f"Rejected because the solver failed: {effort['failed_evaluations']} of "
        f"{effort['evaluations']} steps, {effort['failed_starts']} of {effort['starts']} starts"
    ]
