"""Intervals, bands and warnings, against the formulas of linear regression where those apply."""

import numpy as np
import pytest
from scipy import optimize, stats
from sympy import Eq, exp, sqrt

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.estimation.prediction.scenario import Scenario


@pytest.fixture(scope="module")
def line_fit(line, points):
    return eq.fit(line, eq.Run({"x": points[0], "y": points[1]}))


@pytest.fixture(scope="module")
def thomas_fit(thomas_run):
    return eq.fit(lib.thomas, thomas_run(), estimate=["thomas_rate", "thomas_capacity"])


def test_intervals_and_bands(line_fit, points):
    x, y = points
    known, t = stats.linregress(x, y), stats.t.ppf(0.95, 10)
    assert line_fit.intervals(0.9).loc["b", "upper"] == pytest.approx(
        known.slope + t * known.stderr
    )
    variance = np.sum((y - known.intercept - known.slope * x) ** 2) / 10
    share = 1 / 12 + (14 - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
    row = line_fit.predict([14], level=0.9).iloc[0]
    assert row["upper"] - row["value"] == pytest.approx(t * np.sqrt(variance * share))
    assert row["value"] - row["prediction_lower"] == pytest.approx(
        t * np.sqrt(variance * (1 + share))
    )
    assert line_fit.derived("a + 14*b", level=0.9).upper == pytest.approx(row["upper"])
    assert line_fit.residuals["residual"].to_numpy() == pytest.approx(
        y - known.intercept - known.slope * x
    )


def test_statistics(line_fit, points):
    s = line_fit.statistics
    deviance = 12 * (np.log(2 * np.pi * s.rss / 12) + 1)
    assert s.r_squared == pytest.approx(stats.linregress(*points).rvalue ** 2)
    assert s.aicc == pytest.approx(deviance + 6 + 24 / 8)
    assert s.bic == pytest.approx(deviance + 3 * np.log(12))


def test_the_profile_of_a_linear_model_is_the_t_interval(line_fit):
    found, exact = (
        x[["lower", "upper"]].to_numpy()
        for x in (line_fit.profile().intervals, line_fit.intervals())
    )
    assert found == pytest.approx(exact, rel=1e-4)


def test_the_profile_of_a_nonlinear_parameter(isotherm_run, langmuir_fit):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    limit = langmuir_fit.statistics.rss * (1 + stats.f.ppf(0.95, 1, 12) / 12)

    def excess(b):
        return np.linalg.lstsq((b * c / (1 + b * c))[:, None], q)[1][0] - limit

    best, profiles = langmuir_fit.values["affinity"].value, langmuir_fit.profile(["affinity"])
    ends = [optimize.brentq(excess, best, best * factor) for factor in (0.2, 5)]
    assert list(profiles.intervals.loc["affinity", ["lower", "upper"]]) == pytest.approx(
        ends, rel=1e-4
    )
    assert profiles.curves["deviance"].min() == 0


def test_a_capacity_that_the_data_do_not_reach():
    c = np.linspace(0.1, 1, 10)
    q = 4 * c / (1 + 0.02 * c) + np.random.default_rng(3).normal(0, 0.08, 10)
    with pytest.warns(eq.ModelWarning, match=r"product (q_max\*affinity|affinity\*q_max)"):
        fit = eq.fit(lib.langmuir, eq.Run({"concentration": (c, "mg/L"), "loading": (q, "mg/g")}))
    assert fit.stderr["q_max"] > fit.values["q_max"].value
    ends = fit.profile().intervals
    assert (ends.loc["q_max", "upper"], ends.loc["affinity", "lower"]) == (np.inf, 0)
    assert 4 < ends.loc["q_max", "lower"] < 200
    assert fit.derived("q_max*affinity", "L/g").value == pytest.approx(4, rel=0.1)


def test_bootstrap_agrees_with_the_linear_theory(line_fit):
    result = line_fit.bootstrap(400, seed=1)
    found, exact = result.intervals(), line_fit.intervals()
    assert result.failed == 0
    assert found["stderr"].to_numpy() == pytest.approx(exact["stderr"], rel=0.12)
    assert (abs(found["upper"] - exact["upper"]) < 0.5 * exact["stderr"]).all()


def test_only_the_ratio_of_the_thetas_is_determined(thomas_run):
    alone = {"thomas_rate": "5e-3 L/(mg*min)", "thomas_capacity": "20 mg/g"}
    with pytest.warns(eq.ModelWarning, match="only their ratio theta_1/theta_2 is determined"):
        fit = eq.fit(lib.modified_thomas, thomas_run(), alone)
    assert fit.stderr == {"theta_1": np.inf, "theta_2": np.inf}
    assert fit.to_dict()["parameters"]["theta_1"]["stderr"] is None
    ratio = fit.derived("theta_1/theta_2")
    assert ratio.lower < 2 / 3 < ratio.upper < 0.75


def test_a_sum_is_told_from_a_product(line, points, line_fit):
    c = eq.Parameter("c", domain="real")
    model = eq.Model(Eq(line["y"], line.equations[0].rhs + c))
    with pytest.warns(eq.ModelWarning, match=r"only a \+ c is determined"):
        fit = eq.fit(
            model, eq.Run({"x": points[0], "y": points[1]}), estimate={"a": 1, "c": 1, "b": 1}
        )
    assert fit.stderr["b"] == pytest.approx(line_fit.stderr["b"])
    assert fit.derived("a + c").stderr == pytest.approx(line_fit.stderr["a"])
    assert fit.derived("a - c").stderr == np.inf
    assert fit.bootstrap(5).intervals().loc["a", "stderr"] == np.inf


def test_a_fit_that_never_left_its_start(thomas_run):
    estimate = {"yoon_nelson_rate": "5 1/min", "half_time": "1e5 min"}
    with pytest.warns(eq.ModelWarning) as caught:
        fit = eq.fit(lib.yoon_nelson, thomas_run(), estimate=estimate, starts=1)
    assert not fit.converged
    assert any("never left its start" in str(each.message) for each in caught)
    assert eq.fit(lib.yoon_nelson, thomas_run(), estimate=estimate).values[
        "half_time"
    ].value == pytest.approx(200, rel=0.01)


def test_serial_correlation(line):
    x = np.linspace(0, 10, 40)
    with pytest.warns(eq.ModelWarning, match="serially correlated"):
        eq.fit(line, eq.Run({"x": x, "y": x + np.sin(x)}))


def test_no_scatter_is_known_without_spare_points(line):
    with pytest.warns(eq.ModelWarning, match="no more measurements than parameters"):
        fit = eq.fit(line, eq.Run({"x": [1, 2], "y": [3, 5]}))
    assert np.isnan(fit.stderr["a"])


def test_a_model_that_has_no_value_anywhere(line):
    model = eq.Model(Eq(line["y"], sqrt(-exp(line["a"]) - line["x"])))
    with pytest.raises(eq.ComputationError, match="starts could be followed"):
        eq.fit(model, eq.Run({"x": [1, 2, 3], "y": [3, 5, 6]}))


def test_breakthrough_time_with_its_interval(thomas_fit):
    k, q = (x.value for x in thomas_fit.values.values())
    gradient = np.array([np.log(19) / (k**2 * 50), 5 / (50 * 0.02)])
    found = thomas_fit.scenario({"flow": "20 mL/min"}).breakthrough_time("2.5 mg/L", unit="h")
    assert found.value * 60 == pytest.approx(q * gradient[1] - np.log(19) / (k * 50), rel=1e-8)
    assert found.stderr * 60 == pytest.approx(
        np.sqrt(gradient @ thomas_fit.covariance @ gradient), rel=1e-6
    )
    table = thomas_fit.sweep({"flow": ["20 mL/min", "1 L/min"], "sorbent_mass": ([5, 50], "g")})
    assert table["value"][0] == pytest.approx(found.value * 60)
    assert "from the start" in table["note"][2]


def test_a_condition_that_the_model_ignores_is_refused(thomas_run):
    fit = eq.fit(lib.yoon_nelson, thomas_run())
    for name, value in {"flow": "1 mL/min", "feed": "1 mg/L"}.items():
        with pytest.raises(eq.ParameterError, match=f"does not depend on {name}"):
            fit.scenario({name: value})
    assert "does not use: flow" in fit.summary()


def test_elasticities():
    case = Scenario(lib.langmuir, {"q_max": "80 mg/g", "affinity": "0.05 L/mg"})
    table = case.elasticities(([20, 60], "mg/L"))
    assert table[["q_max", "affinity"]].to_numpy() == pytest.approx(np.array([[1, 0.5], [1, 0.25]]))
    values = {"thomas_rate": "2 mL/(mg*min)", "thomas_capacity": "20 mg/g", "sorbent_mass": "5 g"}
    column = Scenario(lib.thomas, values | {"flow": "10 mL/min", "feed": "50 mg/L"})
    lag = np.log(19) / 0.1
    expected = {"feed": -1, "flow": -200 / (200 - lag), "thomas_rate": lag / (200 - lag)}
    assert column.breakthrough_elasticities("5 %")[list(expected)].to_dict() == pytest.approx(
        expected
    )


def test_the_best_samples_of_a_line_are_its_ends(line_fit, points):
    chosen = line_fit.scenario().next_samples(np.linspace(0, 11, 23), count=4)
    assert sorted(chosen["x"]) == [0, 0, 11, 11]
    before = np.column_stack([np.ones(12), points[0]])
    after = np.vstack([before, np.column_stack([np.ones(4), chosen["x"]])])
    ratio = np.linalg.det(after.T @ after) / np.linalg.det(before.T @ before)
    assert chosen["bits"].sum() == pytest.approx(np.log2(ratio) / 2)


def test_candidate_experiments(thomas_fit):
    table = thomas_fit.next_experiments({"flow": ["1 mL/min", "10 mL/min"]})
    assert list(table["flow"]) == ["10 mL/min", "1 mL/min"]  # at 1 mL/min nothing comes through
    assert table["bits"][0] == pytest.approx(1)  # a repeat halves each of two variances
    assert table["stderr of thomas_rate"][0] == pytest.approx(
        thomas_fit.stderr["thomas_rate"] / 2**0.5
    )
