"""What can be fitted: runs, weights, bounds, constraints, priors, and kinds of data."""

import numpy as np
import pytest
from scipy import optimize, stats
from sympy import Eq, log, sin

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.estimation.search import optimum


def numbers(fit):
    return [quantity.value for quantity in fit.values.values()]


def design(x):
    return np.column_stack([np.ones(len(x)), x])


def test_estimates_and_errors_match_curve_fit(isotherm_run, langmuir_fit):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    best, covariance = optimize.curve_fit(lambda c, m, b: m * b * c / (1 + b * c), c, q, [80, 0.05])
    order = ["q_max", "affinity"]
    assert [langmuir_fit.values[name].value for name in order] == pytest.approx(best, rel=1e-6)
    assert langmuir_fit.covariance.loc[order, order].to_numpy() == pytest.approx(
        covariance, rel=1e-4
    )


@pytest.mark.parametrize("factor", [1e-7, 1.0, 1e4])
def test_starts_follow_the_size_of_the_data(isotherm_run, langmuir_fit, factor):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    run = eq.Run({"concentration": (c * factor, "mg/L"), "loading": (q * factor, "mg/g")})
    fit = eq.fit(lib.langmuir, run, estimate={"q_max": {"unit": "ug/g"}, "affinity": {}})
    expected = langmuir_fit.values["q_max"].value * factor * 1e3
    assert fit.values["q_max"] == (pytest.approx(expected, rel=1e-7), "ug/g")


def test_runs_in_different_units_are_pooled(isotherm_run, langmuir_fit):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    first = eq.Run({"concentration": (c[:7], "mg/L"), "loading": (q[:7], "mg/g")})
    second = eq.Run({"concentration": (c[7:] * 1e3, "ug/L"), "loading": (q[7:] * 1e3, "ug/g")})
    fit = eq.fit(lib.langmuir, [first, second])
    assert fit.statistics.rss == pytest.approx(langmuir_fit.statistics.rss)


def test_molar_data_need_no_molar_mass(isotherm_run, langmuir_fit):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    run = eq.Run({"concentration": (c, "mmol/L"), "loading": (q, "mmol/g")})
    fit = eq.fit(lib.langmuir, run)
    assert fit.values["q_max"] == (pytest.approx(langmuir_fit.values["q_max"].value), "mmol/g")
    assert fit.values["affinity"].unit == "L/mmol"
    assert fit.derived("q_max*affinity", "L/g").value == pytest.approx(np.prod(numbers(fit)))


@pytest.mark.parametrize("weighting", ["absolute", "relative", "deviation"])
def test_weighting(line, points, weighting):
    x, y = points
    sd = 0.2 + 0.03 * x
    weights = 1 / {"absolute": np.ones(12), "relative": y, "deviation": sd}[weighting]
    matrix = design(x) * weights[:, None]
    best, squares, *_ = np.linalg.lstsq(matrix, y * weights)
    variance = 1 if weighting == "deviation" else squares[0] / 10
    fit = eq.fit(line, eq.Run({"x": x, "y": y, "y_sd": sd}), weighting=weighting)
    assert numbers(fit) == pytest.approx(best)
    assert fit.covariance.to_numpy() == pytest.approx(variance * np.linalg.inv(matrix.T @ matrix))
    assert fit.statistics.rss == pytest.approx(np.sum((design(x) @ best - y) ** 2))


def test_deviations_of_zero(line, points):
    run = eq.Run({"x": points[0], "y": points[1], "y_sd": np.r_[0, np.ones(11)]})
    with pytest.warns(eq.ModelWarning, match="none is used as a weight"):
        eq.fit(line, run)
    with pytest.raises(eq.DataError, match="1 standard deviations are 0"):
        eq.fit(line, run, weighting="deviation")


def test_deviations_that_are_too_small_are_reported(line, points):
    with pytest.warns(eq.ModelWarning, match="times the stated deviations"):
        eq.fit(line, eq.Run({"x": points[0], "y": points[1], "y_sd": np.full(12, 0.01)}))


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_robust_losses_ignore_an_outlier(line, points, loss):
    x, y = points[0], points[1] + 30 * (np.arange(12) == 10)
    fit = eq.fit(line, eq.Run({"x": x, "y": y}), loss=loss)
    scale = fit.problem.noise.levels[0] * {"huber": 1.345, "soft_l1": 1.287, "cauchy": 2.385}[loss]
    other = optimize.least_squares(lambda p: design(x) @ p - y, [2, 0.7], loss=loss, f_scale=scale)
    assert numbers(fit) == pytest.approx(other.x, rel=1e-3)
    assert fit.values["b"].value == pytest.approx(0.7, abs=0.1)
    assert 0.01 < fit.stderr["b"] < 0.1


def test_censored_values_follow_the_tobit_likelihood(line):
    x = np.linspace(0, 10, 400)
    y = -1 + 0.7 * x + np.random.default_rng(4).normal(0, 1, 400)
    below, y = y < 2, np.maximum(y, 2)

    def tobit(p):
        law = stats.norm(p[0] + p[1] * x, p[2])
        return -np.where(below, law.logcdf(y), law.logpdf(y)).sum()

    best = optimize.minimize(tobit, [-1, 0.7, 1], jac="3-point")
    fit = eq.fit(line, eq.Run({"x": x, "y": y, "y_censored": below}))
    assert numbers(fit) == pytest.approx(best.x[:2], abs=0.01)
    assert fit.stderr["b"] == pytest.approx(np.sqrt(best.hess_inv[1, 1]), rel=0.1)
    assert np.polyfit(x, y, 1)[0] < 0.5  # what taking the limit for a value would give


def test_a_prior_is_one_more_measurement(line, points):
    x, y = points
    run = eq.Run({"x": x, "y": y, "y_sd": np.full(12, 0.4)})
    fit = eq.fit(line, run, estimate={"a": {"prior_mean": 1.8, "prior_sd": 0.1}, "b": {}})
    covariance = np.linalg.inv(design(x).T @ design(x) / 0.16 + np.diag([100, 0]))
    assert numbers(fit) == pytest.approx(covariance @ (design(x).T @ y / 0.16 + [180, 0]))
    assert fit.covariance.to_numpy() == pytest.approx(covariance)


def test_a_bound_holds_and_is_reported(line, points):
    x, y = points
    with pytest.warns(eq.ModelWarning, match="b is on its upper bound, 0.6"):
        fit = eq.fit(line, eq.Run({"x": x, "y": y}), estimate={"a": {}, "b": {"upper": 0.6}})
    assert fit.converged
    assert numbers(fit) == pytest.approx([np.mean(y - 0.6 * x), 0.6])


def test_a_positive_parameter_that_wants_to_be_negative(line, points):
    run = eq.Run({"x": points[0], "y": points[1] - 2.8})
    with pytest.warns(eq.ModelWarning, match="a is on its lower bound, 0"):
        fit = eq.fit(line, run, estimate={"a": {"log": True}, "b": {}})
    assert fit.values["b"].value == pytest.approx(
        np.linalg.lstsq(points[0][:, None], run["y"].values)[0][0]
    )


def test_an_equality_constraint(line, points):
    x, y = points
    fit = eq.fit(line, eq.Run({"x": x, "y": y}), constraints=["a = 3*b"])
    (b,), (squares,), *_ = np.linalg.lstsq((3 + x)[:, None], y)
    assert numbers(fit) == pytest.approx([3 * b, b], rel=1e-6)
    assert fit.stderr["b"] == pytest.approx(np.sqrt(squares / 11 / np.sum((3 + x) ** 2)), rel=1e-5)


def test_an_inequality_with_units(isotherm_run):
    with pytest.warns(eq.ModelWarning, match="bound set by q_max"):
        fit = eq.fit(
            lib.langmuir, isotherm_run, constraints=["q_max*affinity <= 3.6 L/g"], starts=2
        )
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    (b,), _ = optimize.curve_fit(lambda c, b: 3.6 * c / (1 + b * c), c, q, [0.05])
    assert fit.values["affinity"].value == pytest.approx(b, rel=1e-5)


def test_impossible_constraints_fail(line, points):
    with pytest.raises(eq.ComputationError, match="satisfy"):
        eq.fit(
            line,
            eq.Run({"x": points[0], "y": points[1]}),
            constraints=["a >= 2", "a <= 1"],
            starts=1,
        )


def test_ipopt_agrees_with_the_trust_region(isotherm_run, langmuir_fit):
    fit = eq.fit(lib.langmuir, isotherm_run, optimiser="ipopt", starts=1)
    assert numbers(fit) == pytest.approx(numbers(langmuir_fit), rel=1e-6)


def test_the_objective_serves_another_optimiser(langmuir_fit):
    problem, best = langmuir_fit.problem, np.array(numbers(langmuir_fit))
    found = optimize.minimize(
        lambda u: problem.objective(u * best),
        [1.5, 0.6],
        jac=lambda u: problem.gradient(u * best) * best,
    )
    assert found.x == pytest.approx([1, 1], abs=1e-5)
    assert problem.jacobian(best).shape == (len(problem.residuals(best)), 2)


def test_shared_and_per_run_parameters(thomas_run):
    runs = [thomas_run(10), thomas_run(20, seed=5)]
    fit = eq.fit(
        lib.thomas, runs, estimate={"thomas_capacity": {}, "thomas_rate": {"per_run": True}}
    )
    assert list(fit.values) == ["thomas_capacity", "thomas_rate@10", "thomas_rate@20"]
    assert numbers(fit) == pytest.approx([20, 2e-3, 2e-3], rel=0.05)


def test_a_parameter_as_an_expression_of_the_conditions():
    runs = []
    for flow in (5, 10, 20):
        t, k = np.linspace(0.4, 1.6, 15) * 2000 / flow, 2e-3 * (flow / 10) ** 0.4
        y = 50 / (1 + np.exp(k * 20 * 5 / (flow / 1000) - k * 50 * t))
        runs.append(eq.Run({"time": (t, "min"), "outlet": (y, "mg/L")}, {"flow": f"{flow} mL/min"}))
    usual = eq.Parameter("usual_flow", "mL/min", default=10, known=True)
    rate = eq.Parameter("A", "L/(mg*min)") * (lib.thomas["flow"] / usual) ** eq.Parameter("n")
    fit = eq.fit(lib.thomas, runs, {"thomas_rate": rate, "feed": "50 mg/L", "sorbent_mass": "5 g"})
    found = {name: x.value for name, x in fit.values.items()}
    assert found == pytest.approx({"A": 2e-3, "n": 0.4, "thomas_capacity": 20}, rel=1e-7)
    k = 2e-3 * 4**0.4
    time = fit.scenario({"flow": "40 mL/min"}).breakthrough_time("5 %")
    assert time.value == pytest.approx(50 - np.log(19) / (k * 50), rel=1e-6)


def test_components_with_their_own_times_and_gaps():
    early, late = np.linspace(10, 90, 9), np.linspace(100, 300, 12)
    lead, cadmium = 1 / (1 + np.exp(0.04 * (200 - late))), 1 / (1 + np.exp(0.1 * (50 - early)))
    lead[3] = np.nan
    columns = {"time[Pb]": (late, "min"), "time[Cd]": (early, "min")}
    fit = eq.fit(
        lib.yoon_nelson, eq.Run(columns | {"relative_outlet": {"Pb": lead, "Cd": cadmium}})
    )
    assert fit.statistics.n_observations == 20
    assert fit.values["half_time[Pb]"].value == pytest.approx(200)
    assert fit.values["yoon_nelson_rate[Cd]"].value == pytest.approx(0.1)


def test_an_isotherm_through_the_mass_balance():
    initial, dose = np.geomspace(20, 500, 10), np.tile([1.0, 2.0], 5)

    def final(q_max, b):  # the positive root of the balance
        p = 1 + b * dose * q_max - b * initial
        return (np.sqrt(p**2 + 4 * b * initial) - p) / (2 * b)

    c = final(80, 0.05) + np.random.default_rng(6).normal(0, 0.5, 10)
    columns = {"initial_concentration": (initial, "mg/L"), "dose": (dose, "g/L")}
    fit = eq.fit(
        lib.langmuir,
        eq.Run(columns | {"concentration": (c, "mg/L")}),
        estimate=["q_max", "affinity"],
    )
    best, covariance = optimize.curve_fit(lambda _, *p: final(*p), initial, c, [80, 0.05])
    assert numbers(fit) == pytest.approx(best, rel=1e-6)
    assert list(fit.stderr.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert fit.predict()["value"].to_numpy() == pytest.approx(final(*best), rel=1e-5)
    loading = fit.scenario().predict({"concentration": ([20], "mg/L")})["value"][0]
    assert loading == pytest.approx(best[0] * best[1] * 20 / (1 + best[1] * 20), rel=1e-5)


def test_breakthrough_times_alone():
    share, flow = np.tile([0.01, 0.5, 0.95], 2), np.repeat([10.0, 20.0], 3)
    shape = np.column_stack([5 / (50 * flow / 1000), -np.log(1 / share - 1) / 50])
    times = shape @ [20, 1 / 2e-3] + np.random.default_rng(7).normal(0, 2, 6)
    columns = {"breakthrough_time": (times, "min"), "threshold": share, "flow": (flow, "mL/min")}
    fit = eq.fit(lib.thomas, eq.Run(columns, {"feed": "50 mg/L", "sorbent_mass": "5 g"}))
    (capacity, slowness), (squares,), *_ = np.linalg.lstsq(shape, times)
    assert fit.values["thomas_capacity"].value == pytest.approx(capacity, rel=1e-7)
    assert fit.values["thomas_rate"].value == pytest.approx(1 / slowness, rel=1e-6)
    variance = squares / 4 * np.linalg.inv(shape.T @ shape)[0, 0]
    assert fit.stderr["thomas_capacity"] == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert set(fit.predict()["conditions"]) == {"flow = 10 mL/min", "flow = 20 mL/min"}
    with pytest.raises(eq.ParameterError, match="flow differs between the rows"):
        fit.scenario()


def test_service_times_against_bed_depth():
    depth = np.array([10.0, 20, 30, 40])
    times = 5000 * depth / (50 * 10 / np.pi) - np.log(9) / (1e-3 * 50)
    conditions = {"threshold": "10 %", "feed": "50 mg/L", "flow": "10 mL/min", "diameter": "2 cm"}
    run = eq.Run({"breakthrough_time": (times, "min"), "length": (depth, "cm")}, conditions)
    for model in (lib.bdst, lib.bohart_adams):
        found = {name: x.value for name, x in eq.fit(model, run).values.items()}
        assert found == pytest.approx({"bed_capacity": 5000, "bohart_adams_rate": 1e-3}, rel=1e-6)


def test_residuals_are_taken_in_the_left_side(line, points):
    x, y = points
    model = eq.Model(Eq(log(line["y"]), line.equations[0].rhs))
    fit, plain = (
        eq.fit(model, eq.Run({"x": x, "y": np.exp(y)})),
        eq.fit(line, eq.Run({"x": x, "y": y})),
    )
    assert numbers(fit) == pytest.approx(numbers(plain))
    assert fit.predict([4])["value"][0] == pytest.approx(np.exp(plain.predict([4])["value"][0]))
    assert fit.statistics.aicc == pytest.approx(plain.statistics.aicc + 2 * y.sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimate": ["q_mx"]}, "Did you mean 'q_max'"),
        ({"estimate": ["q_max"]}, "needs a value for: affinity"),
        ({"estimate": {"q_max": {"strat": 1}}}, "Did you mean 'start'"),
        ({"estimate": {"q_max": 5, "affinity": {}}}, "has no unit"),
        ({"estimate": {"q_max": "5 min", "affinity": {}}}, "must be"),
        ({"estimate": {"q_max": "-5 mg/g", "affinity": {}}}, "must lie within"),
        (
            {"estimate": {"q_max": {"lower": "9 mg/g", "upper": "2 mg/g"}, "affinity": {}}},
            "no room",
        ),
        ({"estimate": {"q_max": {"prior_mean": "9 mg/g"}}}, "both prior_mean and prior_sd"),
        ({"estimate": ["c"]}, "cannot be estimated"),
        ({"parameters": {"colour": 1}}, "does not use 'colour'"),
        ({"parameters": {"q_max": "1 mg/g", "affinity": "1 L/mg"}}, "Every parameter has a value"),
        ({"weighting": "relativ"}, "Did you mean 'relative'"),
        ({"starts": 0}, "whole number"),
        ({"constraints": ["q_max <= 5"]}, "needs a unit"),
        ({"constraints": ["q_max <= affinity"]}, "constraint"),
        ({"constraints": ["q_max"]}, "with one <="),
        ({"executor": 4}, "executor"),
    ],
)
def test_bad_input(isotherm_run, options, message):
    with pytest.raises(eq.InputError, match=message):
        eq.fit(lib.langmuir, isotherm_run, **options)


def test_data_that_do_not_suit_the_model(isotherm_run):
    with pytest.raises(eq.DataError, match="predicts relative_outlet"):
        eq.fit(lib.yoon_nelson, isotherm_run)
    with pytest.raises(eq.ParameterError, match="needs the feed"):
        eq.fit(lib.yoon_nelson, eq.Run({"time": ([1, 2, 3], "h"), "outlet": ([1, 2, 3], "mg/L")}))
    with pytest.raises(eq.UnitError, match="no unit"):
        eq.fit(lib.yoon_nelson, eq.Run({"time": [1, 2, 3], "relative_outlet": [0.1, 0.5, 0.9]}))


def test_blank_flasks_are_predicted_empty():
    initial = np.array([0, 0, 25, 50, 100, 200.0])
    final = [optimize.brentq(lambda c, x=x: c + 2 * np.sqrt(c) - x, 0, 200) for x in initial]
    columns = {"initial_concentration": (initial, "mg/L"), "concentration": (final, "mg/L")}
    fit = eq.fit(lib.freundlich, eq.Run(columns, {"dose": "1 g/L"}), starts=1)
    assert fit.residuals["predicted"].to_numpy() == pytest.approx(final)
    assert fit.values["freundlich_k"].value == pytest.approx(2)


def test_a_fit_that_ends_on_a_ridge_names_its_parameters(monkeypatch):
    """A hyperbola nears a line only as a, b and c grow together. The sine's d is determined."""
    monkeypatch.setitem(optimum._BUDGETS, (False, True), 100)  # more only go further along it
    a, b, c, d = (eq.Parameter(name, domain="real") for name in "abcd")
    x, y = eq.Variable("x", domain="real"), eq.Variable("y", domain="real")
    model = eq.Model(Eq(y, a / (x + b) + c + d * sin(5 * x)))
    at = np.linspace(1, 5, 12)
    run = eq.Run({"x": at, "y": 1 + 2 * at + np.sin(5 * at)})
    with pytest.warns(eq.ModelWarning) as caught:
        fit = eq.fit(model, run, estimate={"a": -2e4, "b": 100, "c": 200, "d": 1}, starts=1)
    assert not fit.converged
    assert "ridge, where a, b and c are not identifiable" in str(caught[0].message)
    assert "Fix 1 of them" in str(caught[0].message)
