"""Fits of models that are simulated, against their exact solutions."""

import numpy as np
import pytest
from scipy import optimize
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.simulation.simulator import Simulator

t = eq.Coordinate("t", "min")
c, feed = eq.Variable("c", "mg/L", t), eq.Input("feed", "mg/L", t)
flow, volume = eq.Parameter("flow", "mL/min", known=True), eq.Parameter("volume", "mL")
decay = eq.Parameter("decay", "1/min")
TANK = eq.Model(
    Eq(c.diff(t), flow / volume * (feed - c) - decay * c),
    [eq.at(t, 0, c)],
    {"outlet": c},
    name="tank",
)
TIMES = np.linspace(2, 60, 20)


def exact(times, volume, decay, flow=5.0):
    rate = flow / volume + decay
    return 10 * flow / volume / rate * (1 - np.exp(-rate * times))


@pytest.fixture(scope="module")
def run():
    outlet = exact(TIMES, 100, 0.02) + np.random.default_rng(1).normal(0, 0.1, 20)
    steps = [eq.Step("1 h", {"feed": "10 mg/L"})]
    return eq.Run(
        {"time": (TIMES, "min"), "outlet": (outlet, "mg/L")}, {"flow": "5 mL/min"}, steps=steps
    )


@pytest.fixture(scope="module")
def fit(run):
    return eq.fit(TANK, run, estimate=["volume", "decay"])


def test_estimates_match_the_exact_solution(run, fit):
    best, covariance = optimize.curve_fit(
        lambda x, a, b: exact(x, a, b), TIMES, run["outlet"].values, [100, 0.02]
    )
    assert [x.value for x in fit.values.values()] == pytest.approx(best, rel=5e-4)
    assert fit.covariance.to_numpy() == pytest.approx(covariance, rel=5e-3)


def test_predictions_under_new_conditions(fit):
    volume, decay = (x.value for x in fit.values.values())
    case = fit.scenario({"flow": "20 mL/min", "feed": "20 mg/L"})
    expected = 2 * exact(np.array([3.0, 30]), volume, decay, 20)
    assert case.predict(([0.05, 0.5], "h"))["value"].to_numpy() == pytest.approx(expected, rel=2e-3)
    time = optimize.brentq(lambda x: exact(x, volume, decay, 20) - 5, 0, 60)
    assert case.breakthrough_time("50 %").value == pytest.approx(time, rel=2e-3)
    assert case.elasticities(([3], "min"))["feed"][0] == pytest.approx(1, abs=1e-3)
    assert case.breakthrough_elasticities("50 %")["feed"] == pytest.approx(0, abs=1e-3)
    with pytest.raises(eq.ComputationError, match="does not reach"):
        fit.scenario().breakthrough_time("95 %")


def test_profile_and_bootstrap(fit):
    linear = fit.intervals()
    profiled = fit.profile().intervals
    assert (abs(profiled["upper"] - linear["upper"]) < 0.25 * linear["stderr"]).all()
    resampled = fit.bootstrap(40, executor="serial")
    assert resampled.failed == 0
    assert resampled.samples.std().to_numpy() == pytest.approx(linear["stderr"], rel=0.35)


def test_a_failed_solve_costs_one_step(run, fit, monkeypatch):
    sample, calls = Simulator.sample, []

    def failing(*arguments, **options):
        calls.append(None)
        if len(calls) in (2, 4):
            raise eq.SolveError("no")
        return sample(*arguments, **options)

    monkeypatch.setattr(Simulator, "sample", failing)
    found = eq.fit(TANK, run, estimate={"volume": "30 mL", "decay": "0.1 1/min"})
    assert found.effort["failed_evaluations"] == 2
    assert found.values["volume"].value == pytest.approx(fit.values["volume"].value, rel=1e-3)
    assert "Rejected because the solver failed: 2" in found.summary()


def test_breakthrough_times_of_a_dynamic_model():
    shares = np.array([0.1, 0.3, 0.5, 0.65])
    times = [optimize.brentq(lambda x, s=s: exact(x, 100, 0.02) - 10 * s, 0, 99) for s in shares]
    run = eq.Run({"breakthrough_time": (times, "min"), "threshold": shares})
    found = eq.fit(TANK, run, {"flow": "5 mL/min", "feed": "10 mg/L"}, estimate=["volume", "decay"])
    assert [x.value for x in found.values.values()] == pytest.approx([100, 0.02], rel=2e-3)


def test_a_saved_dynamic_fit_predicts_and_refits(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = eq.load_fit(tmp_path / "fit.json")
    assert (loaded.model, loaded.to_dict()) == (TANK, fit.to_dict())
    assert loaded.predict().equals(fit.predict())
    assert loaded.profile("decay").intervals["upper"].iloc[0] > fit.values["decay"].value


def test_batch_and_column_together():
    rng = np.random.default_rng(2)
    column = lib.column(transport="plug", binding="langmuir_kinetics", isotherm=lib.langmuir)
    truth = {"q_max": "20 mg/g", "affinity": "0.1 L/mg", "adsorption_rate": "1e-3 L/(mg*min)"}
    bed = {"length": "10 cm", "diameter": "1 cm", "bed_porosity": 0.4, "sorbent_mass": "4 g"}
    conditions, times = {"flow": "10 mL/min", "feed": "50 mg/L"}, np.linspace(10, 300, 30)
    outlet = eq.Simulator(column, truth | bed | conditions, times=(times, "min")).solve().outlet
    outlet = outlet.to_numpy()[:, 0] + rng.normal(0, 0.5, 30)
    bath = np.geomspace(1, 200, 30)
    loading = 20 * 0.1 * bath / (1 + 0.1 * bath) + rng.normal(0, 0.05, 30)
    runs = [
        eq.Run({"concentration": (bath, "mg/L"), "loading": (loading, "mg/g")}),
        eq.Run({"time": (times, "min"), "outlet": (outlet, "mg/L")}, conditions),
    ]
    found = eq.fit([lib.langmuir, column], runs, bed)
    assert found.problem.noise.levels == pytest.approx([0.05, 0.5], rel=0.3)
    for name, value in {"q_max": 20, "affinity": 0.1, "adsorption_rate": 1e-3}.items():
        assert abs(found.values[name].value - value) < 3 * found.stderr[name] < 0.15 * value
    assert found.cross_validate()["note"].iloc[1] == "No other run tells adsorption_rate."

    batch = eq.fit(lib.langmuir, runs[0])
    rest = bed | conditions | {"adsorption_rate": truth["adsorption_rate"]}
    predicted = batch.scenario(rest, model=column).breakthrough_time("50 %", unit="min")
    assert predicted.value == pytest.approx(np.interp(25, outlet[8:18], times[8:18]), rel=0.03)
    assert 0 < predicted.stderr < 2


def test_blind_starts_follow_a_feed_of_nanograms():
    model = lib.column(binding="langmuir_kinetics", transport="plug")
    bed = {"length": "1 cm", "diameter": "0.7 cm", "flow": "2 mL/min", "bed_porosity": 0.5}
    bed |= {"sorbent_mass": "0.08 g", "feed": "20 ng/L"}
    truth = {"q_max": "1.2e-3 mg/g", "affinity": "8e4 L/mg", "adsorption_rate": "200 L/(mg*min)"}
    times = (np.linspace(160, 4000, 17), "min")
    outlet = eq.Simulator(model, bed | truth, times=times).solve().outlet.to_numpy()[:, 0]
    fit = eq.fit(model, eq.Run({"time": times, "relative_outlet": outlet / 20}), bed)
    assert fit.values["q_max"].to("mg/g") == pytest.approx(1.2e-3, rel=0.02)
