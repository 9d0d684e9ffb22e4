"""How a result changes with each condition, all the others being allowed for."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from eqmodels.analysis.campaign.settings import varied
from eqmodels.analysis.wording import figures, listed, quantity_name, unit_text, with_error

# These have an arbitrary zero, so a result is taken to change by a share for each step of them.
_ADDITIVE = ("pH", "temperature")


@dataclass(frozen=True)
class Trend:
    """The result goes with the condition to the power `slope`; for pH and temperature, with
    exp(`slope` × condition). `together` are the conditions that only ever changed with it."""

    result: str
    condition: str
    together: tuple[str, ...]
    slope: float
    stderr: float
    is_clear: bool  # whether its 95 % interval leaves out zero
    unit: str

    @property
    def words(self) -> str:
        """Like `flow to the power -1.20 ± 0.05`."""
        name = quantity_name(self.condition)
        if self.together:
            name += f" (and with it {listed([quantity_name(each) for each in self.together])})"
        if self.condition in _ADDITIVE:
            step = unit_text(self.unit) or "unit"
            return f"{name}, by {figures(100 * math.expm1(self.slope), 2)} % per {step}"
        return f"{name} to the power {with_error(self.slope, self.stderr)}"


def trends(settings: pd.DataFrame, results: pd.DataFrame) -> list[Trend]:
    """One regression of each result's logarithm on all the conditions that vary."""
    found = []
    for result in results:
        scaled = pd.DataFrame(
            {name: _scaled(settings[name]) for name in varied(settings)}, settings.index
        )
        rows = scaled.notna().all(axis=1) & (results[result] > 0)
        terms = _separable(scaled[rows])
        if not terms:
            continue
        design = np.column_stack([np.ones(rows.sum()), scaled.loc[rows, list(terms)]])
        logs = np.log(results.loc[rows, result].to_numpy(float))
        slopes = np.linalg.lstsq(design, logs)[0]
        freedom = len(logs) - len(slopes)
        variance = np.sum((logs - design @ slopes) ** 2) / freedom if freedom else math.nan
        errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
        reach = special.stdtrit(max(freedom, 1), 0.975)
        for (name, others), slope, error in zip(terms.items(), slopes[1:], errors[1:], strict=True):
            is_clear, unit = bool(abs(slope) > reach * error), settings.attrs["units"][name]
            found.append(
                Trend(result, name, tuple(others), float(slope), float(error), is_clear, unit)
            )
    return found


def _scaled(values: pd.Series) -> pd.Series:
    return values if values.name in _ADDITIVE else np.log(values.where(values > 0))


def _separable(scaled: pd.DataFrame) -> dict[str, list[str]]:
    """The conditions whose effects the runs can separate, each with those that they cannot."""
    centred = scaled - scaled.mean()
    terms: dict[str, list[str]] = {}
    for name in scaled:
        own = centred[name].to_numpy()
        if len(own) < 2 or np.linalg.norm(own) < 1e-9:
            continue
        earlier = centred[list(terms)].to_numpy()
        weights = np.linalg.lstsq(earlier, own)[0] if terms else np.zeros(0)
        if np.linalg.norm(own - earlier @ weights) > 0.1 * np.linalg.norm(own):
            terms[name] = []
            continue
        shares = np.abs(weights) * np.linalg.norm(earlier, axis=0) / np.linalg.norm(own)
        for other, share in zip(terms, shares, strict=True):
            if share > 0.1:
                terms[other].append(name)
    return terms
