"""Simulated experiments with the errors that laboratories make.

Every curve and error here is written in NumPy and SciPy, and nothing is imported from eqmodels.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import signal, stats

Rng = np.random.Generator
Bed = tuple[float, float, float]  # flow in mL/min, sorbent in g, feed in mg/L
Curve = Callable[[np.ndarray, Bed, np.ndarray], np.ndarray]  # of times, a bed and the parameters
Table = tuple[dict[str, Any], dict[str, str]]  # a run's columns and conditions

BED: Bed = (10, 5, 50)
SIX_BEDS: list[Bed] = [BED, (5, 5, 50), (15, 5, 50), (10, 10, 50), (10, 5, 100), (15, 10, 100)]
TIMES = np.linspace(32, 800, 25)
VOID = 5.0  # mL of liquid in the column
AFFINITY = 1.0  # L/mg


def logistic(t: np.ndarray, bed: Bed, values: np.ndarray) -> np.ndarray:
    """Thomas's formula."""
    (flow, mass, feed), (capacity, rate) = bed, values
    return feed / (1 + np.exp(rate * (1e3 * capacity * mass / flow - feed * t)))


def log_logistic(t: np.ndarray, bed: Bed, values: np.ndarray) -> np.ndarray:
    """The dose-response formula, with a capacity."""
    (flow, mass, feed), (capacity, exponent) = bed, values
    return feed - feed / (1 + (feed * flow * np.abs(t) / (1e3 * capacity * mass)) ** exponent)


def kinetic_column(t: np.ndarray, bed: Bed, values: np.ndarray) -> np.ndarray:
    """Thomas's exact solution for plug flow with Langmuir kinetics."""
    (flow, mass, feed), (capacity, rate) = bed, values
    units, separation = 1e3 * rate * capacity * mass / flow, 1 / (1 + AFFINITY * feed)
    throughput = rate * (feed + 1 / AFFINITY) * np.maximum(t - VOID / flow, 1e-9)
    passed = stats.ncx2.sf(2 * separation * units, 2, 2 * throughput)
    held = stats.ncx2.cdf(2 * units, 2, 2 * separation * throughput)
    return feed * passed / (passed + held * np.exp((1 - separation) * (units - throughput)))


def langmuir(c: np.ndarray, values: np.ndarray) -> np.ndarray:
    """In mg/g."""
    return values[0] * values[1] * c / (1 + values[1] * c)


def sips(c: np.ndarray, values: np.ndarray) -> np.ndarray:
    """With a known exponent of 0.8."""
    return values[0] / (1 + (values[1] * c) ** -0.8)


@dataclass(frozen=True)
class Case:
    """`readings` are simulated for true values, and `tables` turns them into runs.

    Readings in several rows are replicates, whose mean is reported.
    """

    readings: Callable[[np.ndarray, Rng], np.ndarray]
    tables: Callable[[np.ndarray], list[Table]]
    options: dict[str, Any] = field(default_factory=dict)
    warning: str = ""  # where the model is wrong: what the fit must say instead of covering


def _table(t: np.ndarray, outlet: np.ndarray, bed: Bed = BED, **more: Any) -> Table:
    conditions = {
        "flow": f"{bed[0]} mL/min",
        "sorbent_mass": f"{bed[1]} g",
        "feed": f"{bed[2]} mg/L",
    }
    columns = {"time": (t, "min"), "outlet": (outlet, "mg/L")}
    if "outlet_sd" in more:
        columns["outlet_sd"] = (more.pop("outlet_sd"), "mg/L")
    return columns, conditions | more


def _correlated(rng: Rng, count: int, rho: float) -> np.ndarray:
    fresh = rng.normal(size=count)
    fresh[1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], fresh)


def column_cases(curve: Curve) -> dict[str, Case]:
    """The noise is 2 % of the feed unless a case says otherwise."""

    def single(t: np.ndarray, readings: Any, bed: Bed = BED, **more: Any) -> Case:
        return Case(readings, lambda y: [_table(t, y, bed, **more)])

    def noisy(exact: Callable[[np.ndarray], np.ndarray]) -> Any:
        return lambda values, rng: exact(values) + rng.normal(size=len(TIMES))

    def serial(t: np.ndarray, rho: float) -> Case:
        return single(t, lambda values, rng: curve(t, BED, values) + _correlated(rng, len(t), rho))

    def three_beds(values: np.ndarray, rng: Rng) -> np.ndarray:
        beds = [curve(TIMES, (10, mass, 50), values) for mass in 5 * rng.normal(1, 0.03, 3)]
        return np.concatenate(beds) + rng.normal(size=75)

    spans = [TIMES * (mass / flow / feed) * 100 for flow, mass, feed in SIX_BEDS]

    def six_runs(values: np.ndarray, rng: Rng) -> np.ndarray:
        parts = []
        for t, (flow, mass, feed) in zip(spans, SIX_BEDS, strict=True):
            actual = flow * rng.normal(1, 0.02), mass * rng.normal(1, 0.02), feed
            parts.append(curve(t, actual, values) + rng.normal(0, 0.02 * feed, len(t)))
        return np.concatenate(parts)

    def replicated(count: int) -> Case:
        return Case(
            lambda values, rng: curve(TIMES, BED, values) + rng.normal(size=(count, len(TIMES))),
            lambda y: [_table(TIMES, y.mean(axis=0), outlet_sd=y.std(axis=0, ddof=1))],
        )

    longer = np.linspace(30, 1050, 35)

    def with_zeros(values: np.ndarray, rng: Rng) -> np.ndarray:
        y = np.round(curve(longer, (10, 10, 50), values) * rng.normal(1, 0.03, 35), 2)
        return np.where(y < 0.3, 0.0, y)

    def fractions(values: np.ndarray) -> np.ndarray:
        return curve(TIMES[:, None] - np.arange(1, 32, 2), BED, values).mean(axis=1)

    def wrong_feed(values: np.ndarray, rng: Rng) -> np.ndarray:
        return curve(TIMES, (10, 5, 50 * rng.normal(1, 0.03)), values) + rng.normal(size=25)

    def tailing(t: np.ndarray, warning: str) -> Case:
        def readings(values: np.ndarray, rng: Rng) -> np.ndarray:
            exact = 50 * np.exp(-np.exp(-(t - 370) / 75))  # Gompertz's curve
            if curve is log_logistic:  # it is lopsided itself, so a fifth of the bed is slow
                slow = curve(t, BED, values * [2, 0.5])
                exact = 0.8 * curve(t, BED, values) + 0.2 * slow
            return exact + rng.normal(size=len(t))

        return Case(readings, lambda y: [_table(t, y)], warning=warning)

    return {
        "independent noise": single(TIMES, noisy(lambda values: curve(TIMES, BED, values))),
        "logger, correlation 0.95": serial(np.linspace(2, 800, 400), 0.95),
        "25 points, correlation 0.5": serial(TIMES, 0.5),
        "three replicate beds": single(np.tile(TIMES, 3), three_beds),
        "six runs": Case(six_runs, lambda y: list(map(_table, spans, np.split(y, 6), SIX_BEDS))),
        "deviations of duplicates": replicated(2),
        "deviations of triplicates": replicated(3),
        "zeros, robust loss": Case(
            with_zeros, lambda y: [_table(longer, y, (10, 10, 50))], {"loss": "huber"}
        ),
        "fractions, stated": single(TIMES, noisy(fractions), fraction_duration="32 min"),
        "delay, stated": single(
            TIMES, noisy(lambda values: curve(TIMES - 12, BED, values)), delay="12 min"
        ),
        "feed off by 3 %, stated": single(TIMES, wrong_feed, feed="50 ± 1.5 mg/L"),
        "tailing curve": tailing(TIMES, "Lack of fit"),
        "tailing, stopped at 39 %": tailing(np.linspace(15, 375, 25), "unfinished"),
    }


def clean_cases(curve: Curve) -> dict[str, Case]:
    """Independent noise on other numbers of points and runs, to count false findings."""

    def clean(points: int, runs: int = 1) -> Case:
        t = np.linspace(200, 600, points)
        return Case(
            lambda values, rng: (
                np.tile(curve(t, BED, values), runs) + rng.normal(size=runs * points)
            ),
            lambda y: [_table(t, each) for each in np.split(y, runs)],
        )

    cases = {f"independent noise, {count} points": clean(count) for count in (8, 18, 60)}
    return cases | {"independent noise, three runs": clean(18, 3)}


def flask_cases(isotherm: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> dict[str, Case]:
    """Ten flasks at 1 g/L, with an error of 2 % in each final concentration."""
    initial = np.array([5, 10, 20, 35, 50, 75, 100, 150, 200, 300.0])

    def readings(values: np.ndarray, rng: Rng) -> np.ndarray:
        c = np.geomspace(1e-3, 300, 20_000)
        return np.interp(initial, c + isotherm(c, values), c) * rng.normal(1, 0.02, len(initial))

    def tables(c: np.ndarray) -> list[Table]:
        return [({"concentration": (c, "mg/L"), "loading": (initial - c, "mg/g")}, {})]

    return {"loading from the concentration": Case(readings, tables)}


def ideal_width(case: Case, truth: np.ndarray) -> float:
    """Of the capacity's 95 % interval, for least squares that knows the errors' true covariance."""

    def reported(values: np.ndarray, seed: int) -> np.ndarray:
        return np.atleast_2d(case.readings(values, np.random.default_rng(seed))).mean(axis=0)

    count = len(reported(truth, 0))
    draws = np.array([reported(truth, seed) for seed in range(max(1500, 10 * count))])
    kept = (draws != 0).all(axis=0)
    # The inverse of a sample covariance is too large by this factor.
    excess = (len(draws) - 1) / (len(draws) - kept.sum() - 2)
    changes = [
        np.mean([reported(truth + h, seed) - reported(truth - h, seed) for seed in range(20)], 0)
        for h in np.diag(truth) / 200
    ]
    slopes = (np.transpose(changes) / (truth / 100))[kept]
    information = slopes.T @ np.linalg.solve(np.cov(draws[:, kept].T), slopes) / excess
    return float(2 * stats.norm.ppf(0.975) * np.sqrt(np.linalg.inv(information)[0, 0]))
