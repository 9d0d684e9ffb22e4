"""The column models that were fitted to a campaign, and what they say together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eqmodels.analysis.mechanisms.hypotheses import RESISTANCES, Hypothesis
from eqmodels.analysis.mechanisms.judging import PLAUSIBLE
from eqmodels.analysis.mechanisms.trials import Trials, highest_feed
from eqmodels.data.runs.run import Run
from eqmodels.solvers.estimation.result import Fit
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import Quantity


@dataclass(frozen=True, eq=False)
class Fitted:
    """One model, fitted to all runs. A formula has no `hypothesis`, and nothing `controls` it."""

    name: str
    hypothesis: Hypothesis | None
    fit: Fit
    rmse: float  # as a share of the feed, like the errors of the runs left out
    left_out: tuple[float, ...]
    behind: float = math.nan  # the best, in AIC
    controls: tuple[str, ...] = ()

    @property
    def is_plausible(self) -> bool:
        """Whether the data leave it standing."""
        return self.behind < PLAUSIBLE

    @property
    def rmse_left_out(self) -> float:
        """Over the runs that the others determine."""
        known = [error for error in self.left_out if math.isfinite(error)]
        return math.sqrt(np.mean(np.square(known))) if known else math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Mechanisms:
    """The library's column models, fitted jointly to the runs of one sorbent.

    `table` ranks them, `fit` is that of the first, and `fits` has them all by name. `findings` say
    which resistance controls, `assumed` lists the values that were not given, and `warnings` are
    the caveats.
    """

    trials: Trials
    models: tuple[Fitted, ...]
    formulas: tuple[Fitted, ...]
    fit: Fit
    findings: tuple[str, ...]
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def fits(self) -> dict[str, Fit]:
        """Of the columns, and of the formulas that scale with the bed."""
        return {each.name: each.fit for each in (*self.models, *self.formulas)}

    @property
    def table(self) -> pd.DataFrame:
        """Best first, and then the formulas. The errors are shares of the feed."""
        rows = [
            {
                "model": each.name,
                "n_parameters": len(each.fit.values),
                "rmse": each.rmse,
                "rmse_left_out": each.rmse_left_out,
                "delta_aic": each.behind,
                "plausible": each.is_plausible if each.hypothesis else None,
            }
            for each in (*self.models, *self.formulas)
        ]
        return pd.DataFrame(rows).set_index("model")

    @property
    def lumped(self) -> pd.DataFrame:
        """The rate constants in forms that hold for any size of particle, where that is assumed."""
        rows, trials, hypothesis = [], self.trials, self.models[0].hypothesis
        radius = trials.value("particle_radius", "m")
        forms = {
            "film_coefficient": (
                "film coefficient per bed volume",
                3 * (1 - trials.value("bed_porosity", "")) / radius,
                "m/s",
            ),
            "surface_diffusivity": ("surface diffusivity over radius²", radius**-2, "m^2/s"),
            "pore_diffusivity": (
                "effective pore diffusivity over radius²",
                trials.value("particle_porosity", "") / radius**2,
                "m^2/s",
            ),
        }
        for name, value in self.fit.values.items():
            base, component = split_name(name.removeprefix("reference_"))
            if hypothesis and base in forms and "particle_radius" in trials.assumed:
                words, factor, unit = forms[base]
                scale = 60 * factor * Quantity(1.0, value.unit).to(unit)
                row = {"value": value.value * scale, "stderr": self.fit.stderr[name] * scale}
                rows.append({"parameter": join_name(words, component), **row, "unit": "1/min"})
        return pd.DataFrame(rows, columns=["parameter", "value", "stderr", "unit"])

    def for_run(self, run: Run) -> list[dict[str, Any]]:
        """Plain data on each model in one run, with `rmse` in the unit of that run's outlet."""
        names = [each.name for each in self.trials.measured]
        if run.name not in names:
            return []
        index = names.index(run.name)
        return [_in_run(each, run, index) for each in self.models]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "runs": [run.name for run in (*self.trials.columns, *self.trials.batches)],
            "models": [_overall(each) for each in self.models],
            "formulas": [_overall(each) for each in self.formulas],
            "parameters": self.fit.to_dict()["parameters"],
            "findings": list(self.findings),
            "assumed": list(self.assumed),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def finite(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


def _overall(each: Fitted) -> dict[str, Any]:
    found = {"model": each.name, "rmse": each.rmse, "rmse_left_out": finite(each.rmse_left_out)}
    if each.hypothesis is None:
        return found
    return found | {
        "options": each.hypothesis.options,
        "delta_aic": finite(each.behind),
        "plausible": each.is_plausible,
        "controls": list(each.controls),
    }


def _in_run(each: Fitted, run: Run, index: int) -> dict[str, Any]:
    residuals = each.fit.residuals
    rows = residuals[residuals["run"] == list(dict.fromkeys(residuals["run"]))[index]]
    unit = run[run.measured[0]].unit
    scales = {}
    for name in run.measured:
        base, component = split_name(name)
        whole = highest_feed(run, component) if base == "outlet" else Quantity(1.0, "")
        scales[join_name("relative_outlet", component)] = whole.to(unit)
    relative = math.sqrt((rows["residual"] ** 2).mean())
    rmse = math.sqrt(((rows["residual"] * rows["output"].map(scales)) ** 2).mean())
    left_out = each.left_out[index] * rmse / (relative or 1.0)
    return _overall(each) | {"rmse": finite(rmse), "rmse_left_out": finite(left_out), "unit": unit}


def families(hypothesis: Hypothesis, keys: Sequence[str]) -> tuple[str, ...]:
    """What these resistances are called when they control, with those that look the same."""
    alike = [*keys, *(hypothesis.twins if set(keys) - {"dispersion"} else ())]
    return tuple(dict.fromkeys(RESISTANCES[key].family for key in alike))
