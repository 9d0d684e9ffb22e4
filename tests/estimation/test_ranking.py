"""Choosing a model."""

import numpy as np
import pytest
from scipy import stats

import eqmodels as eq
from eqmodels import library as lib


def test_equivalent_models_share_a_row(thomas_run):
    models = [lib.thomas, lib.bohart_adams, lib.yoon_nelson, lib.dose_response]
    ranking = eq.rank(models, thomas_run())
    assert list(ranking.table.index) == ["thomas = bohart_adams = yoon_nelson", "dose_response"]
    assert ranking.f_tests.empty
    constants = ranking.constants.set_index(["model", "parameter"])
    for model in models[1:3]:
        own = eq.fit(model, thomas_run())
        for name, (value, unit) in own.values.items():
            row = constants.loc[model.name, name]
            assert (row["value"], row["unit"]) == (pytest.approx(value, rel=1e-6), unit)
            assert row["stderr"] == pytest.approx(own.stderr[name], rel=1e-5)


def test_a_model_without_its_conditions_joins_an_equivalent_one(thomas_run):
    ranking = eq.rank([lib.thomas, lib.yoon_nelson], eq.Run(thomas_run().columns))
    assert list(ranking.table.index) == ["yoon_nelson = thomas"]
    assert "constants of thomas are not shown" in ranking.warnings[0]


def test_models_that_agree_on_one_curve_differ_across_flows(thomas_run):
    runs = [thomas_run(10), thomas_run(15, seed=5), thomas_run(20, seed=6)]
    table = eq.rank([lib.yoon_nelson, lib.thomas], runs, cross_validate=True).table
    assert list(table.index) == ["thomas", "yoon_nelson"]
    assert table["rmse_left_out"].iloc[0] < 0.015 < 0.2 < table["rmse_left_out"].iloc[1]


def test_a_fixed_parameter_ends_an_equivalence(thomas_run):
    assert len(eq.rank([lib.thomas, lib.yoon_nelson], thomas_run(), {"half_time": "3 h"})) == 2


@pytest.mark.parametrize(("upper", "rows"), [("9 h", 1), ("3 h", 2)])
def test_only_a_bound_that_holds_ends_an_equivalence(thomas_run, upper, rows):
    for models in ([lib.thomas, lib.yoon_nelson], [lib.yoon_nelson, lib.thomas]):
        assert len(eq.rank(models, thomas_run(), estimate={"half_time": {"upper": upper}})) == rows


def test_the_f_test_is_for_nested_models_only(isotherm_run):
    ranking = eq.rank([lib.langmuir, lib.sips, lib.temkin], isotherm_run)
    ((_, test),) = ranking.f_tests.iterrows()
    smaller, larger = (ranking.table.loc[name, "rss"] for name in ("langmuir", "sips"))
    f = (smaller - larger) / (larger / 11)
    assert (test["smaller"], test["larger"]) == ("langmuir", "sips")
    assert (test["f"], test["p"]) == pytest.approx((f, stats.f.sf(f, 1, 11)))
    assert ranking.table["weight"].sum() == pytest.approx(1)


def test_a_value_that_no_model_uses(isotherm_run):
    with pytest.raises(eq.ParameterError, match="None of the models uses 'colour'"):
        eq.rank([lib.langmuir, lib.linear], isotherm_run, {"colour": 1})


def test_a_left_out_run(line, points):
    x, y = points
    fit = eq.fit(line, [eq.Run({"x": x[:8], "y": y[:8]}), eq.Run({"x": x[8:], "y": y[8:]})])
    errors = np.polyval(np.polyfit(x[:8], y[:8], 1), x[8:]) - y[8:]
    assert fit.cross_validate().loc["2", "rmse_left_out"] == pytest.approx(
        np.sqrt(np.mean(errors**2))
    )


def test_the_straight_lines_of_langmuir(isotherm_run, langmuir_fit):
    c, q = isotherm_run["concentration"].values, isotherm_run["loading"].values
    table = langmuir_fit.linearised().query("parameter == 'q_max'")
    expected = [1 / np.polyfit(c, c / q, 1)[0], 1 / np.polyfit(1 / c, 1 / q, 1)[1]]
    expected += [np.polyfit(q / c, q, 1)[1], np.roots(np.polyfit(q, q / c, 1))[0]]
    assert table["value"].to_numpy() == pytest.approx(expected)
    assert (table["rss"] > langmuir_fit.statistics.rss).all()
    assert table["bias_percent"].iloc[2] < 0 < table["bias_percent"].iloc[3]


def test_the_straight_line_of_thomas(thomas_run):
    run = thomas_run()
    t, y = run["time"].values, run["relative_outlet"].values
    inside = (y > 0) & (y < 1)
    slope = np.polyfit(t[inside], np.log(1 / y[inside] - 1), 1)[0]
    row = eq.fit(lib.thomas, run).linearised().set_index("parameter").loc["thomas_rate"]
    assert (row["value"], row["points"]) == (pytest.approx(-slope / 50), inside.sum())


def test_the_straight_line_of_lagergren():
    t = np.linspace(5, 100, 12)
    q = 30 * (1 - np.exp(-0.04 * t)) + np.random.default_rng(1).normal(0, 0.3, 12)
    fit = eq.fit(lib.pseudo_first_order, eq.Run({"time": (t, "min"), "loading": (q, "mg/g")}))
    slope, intercept = np.polyfit(t[q < q.max()], np.log(q.max() - q[q < q.max()]), 1)
    assert sorted(fit.linearised()["value"]) == pytest.approx([-slope, np.exp(intercept)])


def test_too_few_points_give_no_weights():
    run = eq.Run({"concentration": ([1, 5, 20], "mmol/L"), "loading": ([0.9, 2.1, 2.9], "mmol/g")})
    ranking = eq.rank([lib.langmuir, lib.freundlich], run, {"reference_concentration": "1 mmol/L"})
    assert ranking.table["weight"].isna().all()
    assert "too few points" in ranking.warnings[-1]


def upward():
    c = np.linspace(10, 60, 9)
    q = 0.08 * c * (1 + c / 200) + np.random.default_rng(0).normal(0, 0.05, 9)
    return eq.Run({"concentration": (c, "mg/L"), "loading": (q, "mg/g")})


def test_a_collapsed_model_is_named_and_has_no_weight():
    ranking = eq.rank([lib.langmuir, lib.linear], upward())
    assert ranking.table[["weight", "note"]].to_numpy().tolist() == [
        [1, ""],
        [0, "reduces to linear"],
    ]
    assert any("no plateau" in text for text in ranking.warnings)


def test_a_design_spans_the_models_that_fit_as_well():
    t = np.linspace(150, 260, 12)
    y = 1 / (1 + np.exp(20 - 0.1 * t)) + np.random.default_rng(2).normal(0, 0.02, 12)
    run = eq.Run({"time": (t, "min"), "relative_outlet": y})
    ranking = eq.rank([lib.yoon_nelson, lib.dose_response], run)
    own = [eq.design(fit)["service_time"] for fit in ranking.fits.values()]
    whole = eq.design(ranking)["service_time"]
    assert (whole.lower, whole.upper) == (min(x.lower for x in own), max(x.upper for x in own))


def test_a_missing_value_is_refused_before_any_fit(thomas_run):
    class Refusing:
        def submit(self, *_):
            raise AssertionError("Nothing should be fitted.")

    run = eq.Run(thomas_run().columns)
    with pytest.raises(eq.ParameterError, match="thomas needs a value"):
        eq.rank([lib.dose_response, lib.thomas], run, executor=Refusing())


def test_columns_are_ranked_with_batch_data_under_telling_names():
    bed = {"length": "5 cm", "diameter": "1 cm", "bed_porosity": 0.4, "sorbent_mass": "2 g"}
    bed |= {"flow": "10 mL/min", "feed": "50 mg/L"}
    truth = {"q_max": "20 mg/g", "affinity": "0.1 L/mg", "adsorption_rate": "2e-3 L/(mg*min)"}
    plug, mixed = (
        lib.column(binding="langmuir_kinetics", transport=x) for x in ("plug", "dispersed")
    )
    t, c, rng = np.linspace(5, 150, 15), np.geomspace(2, 200, 8), np.random.default_rng(1)
    y = eq.Simulator(plug, bed | truth, times=(t, "min")).solve().outlet.to_numpy()[:, 0]
    q = 2 * c / (1 + 0.1 * c) + rng.normal(0, 0.2, 8)
    runs = [
        eq.Run({"concentration": (c, "mg/L"), "loading": (q, "mg/g")}),
        eq.Run({"time": (t, "min"), "outlet": (y + rng.normal(0, 0.3, 15), "mg/L")}, bed),
    ]
    models = [[lib.langmuir, column] for column in (mixed, plug)]
    ranking = eq.rank(models, runs, {"dispersion": "1e-4 m^2/s"}, estimate=truth)
    assert ranking.table.index[0] == "langmuir + column (plug flow)"
