"""The straight-line methods of the literature, for comparison with the nonlinear fit.

A plot applies to a model if it turns that model's curve into a straight line, whatever its name.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from eqmodels.solvers.estimation.fitted.state import Fitted
from eqmodels.solvers.estimation.search.descent import Coordinates
from eqmodels.symbolic.errors import ComputationError, ModelError
from eqmodels.symbolic.symbols import split_name

# Each gives the abscissa and the ordinate from x, y, and the top that y approaches.
Plot = Callable[[np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray]]
_PLOTS: dict[str, Plot] = {
    "x/y against x (Hanes, Ho)": lambda x, y, _: (x, x / y),
    "1/y against 1/x (Lineweaver-Burk)": lambda x, y, _: (1 / x, 1 / y),
    "y against y/x (Eadie-Hofstee)": lambda x, y, _: (y / x, y),
    "y/x against y (Scatchard)": lambda x, y, _: (y, y / x),
    "ln y against ln x": lambda x, y, _: (np.log(x), np.log(y)),
    "y against ln x": lambda x, y, _: (np.log(x), y),
    "y against sqrt x": lambda x, y, _: (np.sqrt(x), y),
    "ln y against x": lambda x, y, _: (x, np.log(y)),
    "ln(top/y - 1) against x": lambda x, y, top: (x, np.log(top / y - 1)),
    "ln(top/y - 1) against ln x": lambda x, y, top: (np.log(x), np.log(top / y - 1)),
    "ln ln(top/y) against x": lambda x, y, top: (x, np.log(np.log(top / y))),
    "ln(top - y) against x (Lagergren)": lambda x, y, top: (x, np.log(top - y)),
}
_SIMULATIONS = 400
_STRAIGHT = 1e-6


class _Curve:
    """The one measured curve of a fit, and the model's for any values."""

    def __init__(self, fit: Fitted) -> None:
        self.problem, self.estimates = fit.problem, fit.x
        series = list(self.problem.series())
        self._experiment, self._measured, _ = series[0]
        measured = self._measured
        is_plain = measured.thresholds is None and len(self._experiment.predictor.points) == 1
        if self.problem.is_dynamic or len(series) > 1 or not is_plain or len(fit.x) != 2:
            raise ModelError("A straight line needs one curve, and a formula with two estimates.")
        self.x = next(iter(measured.arguments.values())).values
        self.y = np.where(measured.column.censored, np.nan, measured.column.values)

    def model(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """The model at the measured points, and its top."""
        predictor, output = self._experiment.predictor, self._measured.output
        ((name, (_, unit)),) = predictor.points.items()
        far = predictor.at({name: (np.array([1e12 * np.abs(self.x).max()]), unit)})
        try:
            top = float(far.sample(self._experiment.changes(values))[output][0][0])
        except ComputationError:
            top = np.nan
        return self.problem.predict(values, gradients=False)[0], top

    def top(self) -> float:
        """One that is known, like the feed. For NaN, the practice is the highest measured value."""
        is_outlet = split_name(self._measured.output)[0].endswith("outlet")
        top = self.model(self.estimates)[1]
        return (
            top if is_outlet or math.isclose(top, self.model(self.estimates * 0.99)[1]) else np.nan
        )


def _line(plot: Plot, x: np.ndarray, y: np.ndarray, top: float) -> tuple[np.ndarray, float, int]:
    """Slope and intercept, the scatter about the line relative to its rise, and the points used."""
    across, up = plot(x, y, np.nanmax(y) if np.isnan(top) else top)
    usable = np.isfinite(across) & np.isfinite(up)
    across, up = across[usable], up[usable]
    if len(across) < 3 or not np.ptp(across) or not np.ptp(up):
        return np.full(2, np.nan), np.nan, len(across)
    slope = np.cov(across, up)[0, 1] / np.var(across, ddof=1)
    line = np.array([slope, up.mean() - slope * across.mean()])
    return line, float(np.std(up - np.polyval(line, across)) / np.std(up)), len(across)


def _model_line(curve: _Curve, plot: Plot, values: np.ndarray) -> tuple[np.ndarray, float]:
    y, top = curve.model(values)
    # Close to the top, rounding would bend the line.
    y = np.where(np.abs(y - top) < 1e-7 * abs(top), np.nan, y)
    return _line(plot, curve.x, y, np.inf if np.isnan(top) else top)[:2]


def _values_for(curve: _Curve, plot: Plot, line: np.ndarray) -> np.ndarray:
    """The parameters whose curve is this line; NaN if there are none within the bounds."""
    space = Coordinates(curve.problem, curve.estimates, np.ones(2, bool), logs=True)
    size = np.abs(line) + np.abs(_model_line(curve, plot, curve.estimates)[0])

    def mismatch(u: np.ndarray) -> np.ndarray:
        try:
            return (_model_line(curve, plot, space.values(u))[0] - line) / size
        except ComputationError:
            return np.full(2, np.nan)

    if not np.isfinite(mismatch(np.zeros(2))).all():
        return np.full(2, np.nan)
    try:
        found = optimize.least_squares(mismatch, np.zeros(2), xtol=1e-12, ftol=1e-14, gtol=1e-14)
    except (ValueError, np.linalg.LinAlgError):  # the slopes became undefined on the way
        return np.full(2, np.nan)
    return space.values(found.x) if found.cost < 1e-13 else np.full(2, np.nan)


def _method(fit: Fitted, curve: _Curve, plot: Plot, top: float) -> list[dict[str, Any]]:
    line, scatter, count = _line(plot, curve.x, curve.y, top)
    values = _values_for(curve, plot, line)
    rng, noise = np.random.default_rng(fit.problem.setup.settings.seed), fit.problem.noise
    simulated = fit.predicted + noise.deviations * rng.normal(size=(_SIMULATIONS, len(curve.x)))
    lines = np.array([_line(plot, curve.x, y, top)[0] for y in simulated])
    typical = _values_for(curve, plot, np.median(lines[np.isfinite(lines[:, 0])], axis=0))
    rss = (
        np.nansum((curve.model(values)[0] - curve.y) ** 2) if np.isfinite(values).all() else np.nan
    )
    return [
        {
            "parameter": name,
            "value": value,
            "unit": unit,
            "difference_percent": 100 * (value / x - 1),
        }
        | {"bias_percent": 100 * (middle / x - 1), "r_squared_of_line": 1 - scatter**2}
        | {"points": count, "rss": rss}
        for (name, (x, unit)), value, middle in zip(
            fit.values.items(), values, typical, strict=True
        )
    ]


def linearised(fit: Fitted) -> pd.DataFrame:
    """See `Fit.linearised`."""
    curve, rows = _Curve(fit), []
    with np.errstate(all="ignore"):
        top = curve.top()
        for name, plot in _PLOTS.items():
            trials = (fit.x, np.clip(fit.x * [0.9, 0.7], *fit.problem.bounds))
            (one, bend), (other, other_bend) = (_model_line(curve, plot, x) for x in trials)
            # A slope or intercept that never changes tells nothing of the parameters.
            is_telling = not np.isclose(one, other, rtol=1e-5, atol=0).any()
            if bend < _STRAIGHT and other_bend < _STRAIGHT and is_telling:
                rows += [{"method": name} | row for row in _method(fit, curve, plot, top)]
    if not rows:
        raise ModelError(
            f"None of the usual plots makes a straight line of {fit.problem.setup.models[0].name}."
        )
    return pd.DataFrame(rows)
