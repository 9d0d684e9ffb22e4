"""A campaign's results side by side: a row for each run of one kind."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eqmodels.analysis.campaign.settings import settings_of, varied
from eqmodels.analysis.wording import figures, model_name, quantity_name, unit_text
from eqmodels.data.runs.run import Run
from eqmodels.report.blocks import Table
from eqmodels.report.readable import REFERRED, estimate_text, own_unit
from eqmodels.report.run_analysis import Analysis
from eqmodels.symbolic.errors import UnitError
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import Quantity

_FAR_BEHIND = 20.0
_FILLED = 0.6  # of a capacity: data that stay below this share do not show it
MEASURES = (
    "breakthrough_time",
    "stoichiometric_time",
    "final_uptake",
    "overshoot",
    "highest_loading",
)


@dataclass(frozen=True, eq=False)
class RunTable:
    """`settings` are the conditions, and `values` the measures and the constants of `model`.

    `model` is the one that does best over all the runs, so that their constants can be compared.
    """

    kind: str
    analyses: tuple[Analysis, ...]
    model: str | None
    settings: pd.DataFrame
    values: pd.DataFrame
    errors: pd.DataFrame
    units: dict[str, str]

    @classmethod
    def of(cls, analyses: Sequence[Analysis], runs: Sequence[Run]) -> "RunTable":
        """`runs` are those of the analyses, with their conditions as they were stated."""
        model, settings = _common_model(analyses), settings_of(runs)
        units: dict[str, str] = {}
        values, errors = [], []
        for analysis in analyses:
            row, spread = {}, {}
            for name, (value, error) in _results(analysis, model).items():
                unit = units.setdefault(
                    name, value.unit if name in REFERRED else own_unit(value.unit, analysis.run)
                )
                with suppress(UnitError):  # a run on another basis leaves a gap
                    row[name] = value.to(unit)
                    spread[name] = Quantity(error, value.unit).to(unit)
            values.append(row)
            errors.append(spread)
        measured_first = sorted(units, key=lambda name: split_name(name)[0] not in MEASURES)
        frames = [
            pd.DataFrame(each, settings.index, measured_first, float) for each in (values, errors)
        ]
        return cls(runs[0].kind, tuple(analyses), model, settings, frames[0], frames[1], units)

    @property
    def determined(self) -> pd.DataFrame:
        """`values`, with a gap where the error is as large as the value."""
        return self.values.mask(self.errors >= self.values.abs())

    def table(self, name: str) -> Table:
        """The conditions that vary, the results, and each run's own best model."""
        numbers, words = {}, {"run": list(self.settings.index)}
        for key in varied(self.settings):
            unit = self.settings.attrs["units"][key]
            numbers[_with_unit(key, unit)] = self.settings[key]
            words[_heading(key, unit)] = [f"{x:g}".replace("nan", "") for x in self.settings[key]]
        for key in self.values:
            unit, pairs = self.units[key], zip(self.values[key], self.errors[key], strict=True)
            numbers[_with_unit(key, unit)] = self.values[key]
            if self.errors[key].notna().any():
                numbers[_with_unit(f"{key} stderr", unit)] = self.errors[key]
            words[_heading(key, unit)] = [estimate_text(*pair) for pair in pairs]
        best = [
            "; ".join(x.table.index[0] for x in each.rankings.values()) for each in self.analyses
        ]
        frame = pd.DataFrame(numbers, self.settings.index).assign(best_model=best)
        words["best model"] = [_short(each) for each in best]
        return Table(name, frame, readable=pd.DataFrame(words))


def _short(names: str) -> str:
    return "; ".join(model_name(name.partition(" = ")[0]) for name in names.split("; "))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _heading(name: str, unit: str) -> str:
    return _with_unit(quantity_name(name), unit_text(unit))


def _shortfalls(analysis: Analysis) -> list[dict[str, float]]:
    """For each ranking, how far each converged model is behind the first in BIC, up to a limit."""
    found = []
    for ranking in analysis.rankings.values():
        bic = ranking.table.loc[ranking.table["converged"], "bic"]
        behind = (bic - bic.min()).clip(upper=_FAR_BEHIND).fillna(_FAR_BEHIND)
        found.append({name: x for row, x in behind.items() for name in str(row).split(" = ")})
    return found


def _common_model(analyses: Sequence[Analysis]) -> str | None:
    """The least behind over all runs. The limit keeps one long log from deciding for all."""
    runs = [each for analysis in analyses for each in _shortfalls(analysis)]
    totals = {name: sum(x.get(name, 2 * _FAR_BEHIND) for x in runs) for run in runs for name in run}
    return min(totals, key=totals.__getitem__, default=None)


def _results(analysis: Analysis, model: str | None) -> dict[str, tuple[Quantity, float]]:
    found = {}
    measures, run = dict(analysis.measures or {}), analysis.run
    for name, value in measures.items():
        base, solute = split_name(name)
        # What an unfinished bed holds depends on when it was stopped, so it compares with nothing.
        is_unfinished = not measures.get(join_name("stoichiometric_time", solute))
        if value and base in MEASURES and not (base == "final_uptake" and is_unfinished):
            found[name] = (value, math.nan)
    for name in run.measured:
        if name.startswith("loading"):
            highest = Quantity(float(np.nanmax(run[name].values)), run[name].unit)
            found[f"highest_{name}"] = (highest, math.nan)
    for key, ranking in analysis.rankings.items():
        is_fitted = any(
            model in row.split(" = ") and fit.converged for row, fit in ranking.fits.items()
        )
        rows = ranking.constants[(ranking.constants["model"] == model) & is_fitted]
        for name, value, unit, error in rows[["parameter", "value", "unit", "stderr"]].to_numpy():
            found[join_name(name, key) if key else name] = (Quantity(value, unit), error)
    return found


def span(table: RunTable, name: str) -> str:
    """The lowest and the highest of a result, with their runs; empty if fewer than two have it."""
    known = table.determined[name].dropna()
    if len(known) < 2:
        return ""
    ends = [
        f"{figures(known[run])} {unit_text(table.units[name])}".strip() + f" ({run})"
        for run in (known.idxmin(), known.idxmax())
    ]
    return f"{quantity_name(name)} from {ends[0]} to {ends[1]}"


def extrapolated_capacities(table: RunTable) -> list[str]:
    """The isotherms whose loadings stay far below the capacity that the table gives them."""
    if table.kind != "isotherm" or not {"q_max", "highest_loading"} <= set(table.values):
        return []
    try:
        factor = Quantity(1.0, table.units["highest_loading"]).to(table.units["q_max"])
    except UnitError:
        return []
    filled = factor * table.values["highest_loading"] / table.determined["q_max"]
    return list(filled.index[filled < _FILLED])
