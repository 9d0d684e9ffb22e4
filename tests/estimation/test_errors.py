"""Errors as laboratories make them, against textbook formulas and dense linear algebra."""

import numpy as np
import pytest
from scipy import signal, stats

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.estimation.errors.layout import Layout
from eqmodels.solvers.estimation.errors.structure import Structure
from support import ROOT

TIMES = np.linspace(32, 800, 25)
BED = {"flow": "10 mL/min", "sorbent_mass": "5 g", "feed": "50 mg/L"}
STARTS = {"thomas_capacity": "40 mg/g", "thomas_rate": "4e-4 L/(mg*min)"}


def curve(t=TIMES, mass=5.0, feed=50.0):
    return feed / (1 + np.exp(4e-4 * (4000 * mass - feed * t)))


def run_of(y, t=TIMES, sd=None, **conditions):
    columns = {"time": (t, "min"), "outlet": (y, "mg/L")}
    return eq.Run(columns | ({} if sd is None else {"outlet_sd": (sd, "mg/L")}), BED | conditions)


def fitted(runs, estimate=STARTS, **options):
    return eq.fit(lib.thomas, runs, estimate=estimate, starts=1, **options)


def noise(seed, size=25):
    return np.random.default_rng(seed).normal(size=size)


def half_width(table, name="thomas_capacity"):
    return (table["upper"][name] - table["lower"][name]) / 2


def three_beds():
    return [run_of(curve(mass=mass) + 0.3 * noise(i)) for i, mass in enumerate((4.85, 5.02, 5.12))]


@pytest.fixture(scope="module")
def beds_fit():
    return fitted(three_beds())


def test_the_banded_algebra_is_that_of_the_full_matrix():
    rng, bed, chain = (
        np.random.default_rng(0),
        np.repeat([0, 1], 6),
        np.repeat([0, 1, 2], [6, 2, 4]),
    )
    sizes, effects = rng.random((12, 1)), rng.normal(size=(12, 2))
    layout = Layout(np.arange(12), bed, chain, bed, np.ones(12), sizes, effects, np.eye(2))
    terms = {"serial": [np.arctanh(0.7)], "white": [np.log(1.25)], "between_runs": np.log([3, 1.5])}
    terms |= {"proportional": [1.0], "run_levels": [0.8]}
    structure = Structure(layout, {name: np.array(x) for name, x in terms.items()})
    lags = abs(np.subtract.outer(range(12), range(12)))
    within = 0.8 * 0.7**lags * np.equal.outer(chain, chain) + 0.2 * np.eye(12)
    full = within * np.outer(structure.deviations, structure.deviations)
    full += (effects * [2, 0.5]) @ effects.T * np.equal.outer(bed, bed)
    columns = rng.normal(size=(12, 3))
    products, determinant = structure.products(columns)
    assert products == pytest.approx(columns.T @ np.linalg.solve(full, columns))
    assert determinant == pytest.approx(np.linalg.slogdet(full)[1])
    assert structure.covariance_of(columns) == pytest.approx(columns.T @ full @ columns)
    drawn = np.cov(np.transpose([structure.draw(rng) for _ in range(4000)]))
    assert abs(drawn - full).max() < 0.08 * full.max()


def test_clean_data_keep_the_classical_figures():
    run = run_of(curve() + noise(2))
    fit = fitted(run)
    assert fit.error_model == ()
    assert fit.intervals().equals(fitted(run, errors="independent").intervals())


@pytest.mark.filterwarnings("ignore:The residuals are serially")
def test_three_beds_give_the_t_interval_of_their_own_capacities(beds_fit):
    own = [fitted(run, errors="independent").values["thomas_capacity"][0] for run in three_beds()]
    expected = stats.t.ppf(0.975, 2) * stats.sem(own)
    assert "variation between 3 runs" in beds_fit.summary()
    assert half_width(beds_fit.intervals()) == pytest.approx(expected, rel=0.05)
    assert half_width(beds_fit.profile().intervals) == pytest.approx(expected, rel=0.07)
    assert half_width(beds_fit.bootstrap(80).intervals()) == pytest.approx(expected, rel=0.3)
    # A new bed's middle is ten minutes for each mg/g: the prediction interval of one more.
    time = eq.design(beds_fit, limit="50 %")["service_time"]
    assert time.upper - time.value == pytest.approx(10 * expected * np.sqrt(1 + 3), rel=0.05)
    assert half_width(fitted(three_beds(), errors="independent").intervals()) < expected / 5


def test_replicates_in_one_table_are_beds_too(beds_fit):
    together = np.concatenate([run["outlet"].values for run in three_beds()])
    assert fitted(run_of(together, np.tile(TIMES, 3))).stderr == pytest.approx(
        beds_fit.stderr, 1e-3
    )


def test_the_beds_behind_a_mean_curve_show_in_its_deviations(beds_fit):
    y = np.array([run["outlet"].values for run in three_beds()])
    fit = fitted(run_of(y.mean(axis=0), sd=y.std(axis=0, ddof=1)))
    assert half_width(fit.intervals()) == pytest.approx(half_width(beds_fit.intervals()), rel=0.3)


def test_estimates_per_run_widen_a_design_to_hold_every_bed():
    fit = fitted(three_beds(), {"thomas_capacity": {"per_run": True}, "thomas_rate": {}})
    time = eq.design(fit, limit="50 %")["service_time"]
    assert time.lower < 80 * 4.85 < 80 * 5.12 < time.upper


@pytest.mark.filterwarnings("ignore:The residuals are serially")
def test_a_logger_counts_for_fewer_points():
    t = np.linspace(0.2, 800, 4000)
    run = run_of(curve(t) + signal.lfilter([0.6], [1, -0.8], noise(0, 4000)), t)
    ratio = half_width(fitted(run).intervals()) / half_width(
        fitted(run, errors="independent").intervals()
    )
    assert ratio == pytest.approx(np.sqrt(1.8 / 0.2), rel=0.1)


def test_each_run_has_its_own_band():
    runs = []
    for feed in (5, 100):
        t = TIMES * 50 / feed
        runs.append(run_of(curve(t, feed=feed) + feed / 50 * noise(feed), t, feed=f"{feed} mg/L"))
    table = fitted(runs).predict()
    widths = (table["prediction_upper"] - table["value"]).groupby(table["run"]).median()
    assert widths.tolist() == pytest.approx([0.2, 4.0], rel=0.3)


@pytest.mark.parametrize("agree_by_chance", [False, True])
def test_deviations_of_duplicates_are_no_weights(agree_by_chance):
    y = curve() + noise(3, (2, 25))
    if agree_by_chance:
        y[1, -1] = y[0, -1] + 1e-7
    run = run_of(y.mean(axis=0), sd=y.std(axis=0, ddof=1))
    assert fitted(run).stderr == pytest.approx(fitted(run, weighting="absolute").stderr, rel=1e-3)


def test_known_deviations_stay_weights_however_they_vary():
    sd = np.exp(noise(4))
    run = run_of(curve() + sd * noise(5), sd=sd)
    assert fitted(run).stderr == fitted(run, errors="independent").stderr


def test_zeros_do_not_collapse_a_robust_scale():
    t = np.linspace(30, 1050, 35)
    y = np.round(curve(t, 10) * (1 + 0.03 * noise(0, 35)), 2)
    fit = fitted(run_of(np.where(y < 0.3, 0, y), t, sorbent_mass="10 g"), loss="huber")
    assert 0.02 < fit.stderr["thomas_capacity"] < 0.1  # the estimates scatter by 0.04 mg/g
    assert fit.statistics.rss == pytest.approx(np.sum(fit.residuals["residual"] ** 2))


def test_a_fit_with_modelled_errors_loads_back_whole(tmp_path):
    y = [run["outlet"].values * (1 + 0.1 * noise(i + 9)) for i, run in enumerate(three_beds())]
    fit = fitted([run_of(np.maximum(each, 0)) for each in y], errors=["between_runs", "reweight"])
    fit.save(tmp_path / "fit.json")
    loaded = eq.load_fit(tmp_path / "fit.json")
    assert "modelled weighting" in loaded.summary()
    assert loaded.summary() == fit.summary()
    assert loaded.predict().equals(fit.predict())
    assert loaded.bootstrap(3).samples.equals(fit.bootstrap(3).samples)


def test_format_2_stays_readable():
    loaded = eq.load_fit(ROOT / "tests" / "estimation" / "fit_format_2.json")
    assert half_width(loaded.intervals()) == pytest.approx(2.570826, rel=1e-5)
    assert "variation between 3 runs" in loaded.error_model[0]


def test_a_tail_and_an_unfinished_curve_are_warned_of():
    def gompertz(t, **conditions):
        return run_of(50 * np.exp(-np.exp(-(t - 370) / 75)) + noise(0), t, **conditions)

    with pytest.warns(eq.ModelWarning, match="a longer tail"):
        fitted(gompertz(TIMES))
    for feed in ("50 mg/L", "50 ± 1.5 mg/L"):
        with pytest.warns(eq.ModelWarning):
            fit = fitted(gompertz(np.linspace(15, 375, 25), feed=feed))
        assert any("unfinished" in text for text in fit.warnings)


@pytest.mark.parametrize("feed", [0.05, 5000.0])
@pytest.mark.filterwarnings("ignore::eqmodels.ModelWarning")
def test_a_curve_is_judged_against_its_estimated_feed(feed):
    """The same logistic curve at any feed: half way up at 400 min, and at the top by 800."""
    starts = {"thomas_capacity": f"{0.8 * feed} mg/g", "thomas_rate": f"{0.02 / feed} L/(mg*min)"}

    def unfinished(times):
        run = run_of(feed * (curve(times) + 1e-3 * noise(0)) / 50, times, feed=f"{feed} mg/L")
        fit = fitted(run, starts | {"feed": f"{1.1 * feed} mg/L"})
        return [text for text in fit.warnings if "unfinished" in text]

    assert "only 50% of the feed" in unfinished(TIMES / 2)[0]
    assert not unfinished(TIMES)


def test_a_limit_within_the_noise_is_warned_of():
    with pytest.warns(eq.ModelWarning, match="below what the data resolve"):
        eq.design(fitted(run_of(curve() + noise(2))), limit="0.5 mg/L")


@pytest.mark.parametrize("errors", ["indepedent", {"serial": "yes"}, {"replicates": 1}, 3])
def test_bad_choices(errors):
    with pytest.raises(eq.InputError, match="errors"):
        fitted(run_of(curve()), errors=errors)


# What users state.

SLOPE = 0.02  # of the logit, per minute: the curve's integral is known


def fractions(delay=0.0):
    area = 50 / SLOPE * np.logaddexp(0, SLOPE * (np.r_[0, TIMES] - delay - 400))
    return np.diff(area) / 32


@pytest.mark.parametrize(
    ("y", "stated"),
    [
        (fractions(), {"fraction_duration": "32 min"}),
        (fractions(12), {"fraction_duration": "1 h", "delay": "0.2 h"}),
        (curve(TIMES - 12), {"dead_volume": "120 mL"}),
        (curve() + 0.8 + 0.002 * TIMES, {"baseline": "800 ug/L", "drift": "0.12 mg/L/h"}),
    ],
)
def test_stated_effects_are_taken_out(y, stated):
    fit = fitted(run_of(y, **stated), errors="independent")
    assert [x.value for x in fit.values.values()] == pytest.approx([40, 4e-4], rel=1e-4)
    assert fit.predict((TIMES, "min"))["value"].to_numpy() == pytest.approx(y, abs=0.01)
    assert fit.scenario().breakthrough_time("50 %").value == pytest.approx(400, rel=1e-4)


def test_effects_are_estimated_with_exact_gradients():
    y = fractions(12) + 0.8 + 0.002 * TIMES + 0.01 * noise(2)
    fit = eq.fit(
        lib.thomas,
        run_of(y, fraction_duration="32 min"),
        {"thomas_capacity": "40 mg/g"},
        estimate=["delay", "baseline", "drift"],
    )
    found = {name: fit.values[name].value for name in ("delay", "baseline", "drift")}
    assert found == pytest.approx({"delay": 12, "baseline": 0.8, "drift": 0.002}, rel=0.02)
    x, residuals = np.array([value for value, _ in fit.values.values()]), fit.problem.residuals
    differences = [(residuals(x + h) - residuals(x - h)) / 2e-6 for h in np.diag(x) * 1e-6]
    assert fit.problem.jacobian(x) * x == pytest.approx(np.transpose(differences), abs=1e-3)


def test_an_uncertain_mass_adds_its_variance_to_the_capacity():
    y = curve() + noise(2)
    plain, fit = fitted(run_of(y)), fitted(run_of(y, sorbent_mass="5 ± 0.15 g"))
    capacity, stderr = plain.values["thomas_capacity"].value, plain.stderr["thomas_capacity"]
    assert fit.stderr["thomas_capacity"] == pytest.approx(np.hypot(stderr, 0.03 * capacity), 1e-3)
    share = fit.stderr["thomas_capacity"] / capacity
    for changes, expected in (({}, share), ({"flow": "10 mL/min ± 4 %"}, np.hypot(share, 0.04))):
        time = eq.design(fit, changes, limit="50 %")["service_time"]
        assert time.stderr / time.value == pytest.approx(expected, rel=1e-3)
        time = fit.scenario(changes | {"sorbent_mass": "5 g"}).breakthrough_time("50 %")
        assert time.stderr / time.value == pytest.approx(expected, rel=1e-3)
    sized = eq.design(fit, limit="50 %", find="sorbent_mass", service_time="400 min")
    assert sized["sorbent_mass"].stderr == pytest.approx(5 * share, rel=0.02)


def test_an_uncertain_feed_scales_a_model_that_lacks_it():
    fit = eq.fit(lib.yoon_nelson, run_of(1.04 * curve() + 0.1 * noise(2), feed="50 ± 1.5 mg/L"))
    assert fit.values["feed"].value == pytest.approx(52, abs=0.1)


def test_a_study_states_them_all(tmp_path):
    y = fractions(12) + 0.8 + 0.1 * noise(1)
    rows = "".join(f"{t},{c}\n" for t, c in zip(TIMES, y, strict=True))
    (tmp_path / "run.csv").write_text("time (min),outlet (mg/L)\n" + rows)
    (tmp_path / "study.toml").write_text(
        'format = 1\n[model]\nname = "thomas"\n[parameters]\nflow = "10 mL/min"\n'
        'sorbent_mass = "5 g"\nfeed = "50 ± 1.5 mg/L"\ndelay = "12 ± 1 min"\n'
        '[[runs]]\nfile = "run.csv"\nparameters = { fraction_duration = "32 min" }\n'
        '[fit]\nerrors = { serial = false }\nestimate = ["baseline"]\n',
        encoding="utf-8",
    )
    fit = eq.load(tmp_path / "study.toml").fit()
    assert fit.values["thomas_capacity"].value == pytest.approx(40, abs=0.15)
    assert fit.stderr["thomas_capacity"] == pytest.approx(0.1, rel=0.15)  # a minute in 400


@pytest.mark.parametrize(
    ("stated", "message"),
    [({"delay": "-1 min"}, "not below 0"), ({"delay": "3 g"}, "unit"), ({"drift": 2}, "unit")],
)
def test_bad_statements(stated, message):
    with pytest.raises(eq.InputError, match=message):
        fitted(run_of(curve(), **stated))


def test_a_point_before_time_zero_is_on_an_empty_outlet():
    t = np.r_[-1.7, TIMES]
    y = np.r_[0.0, 1 - 1 / (1 + (TIMES / 400) ** 7.5)]
    fit = eq.fit(lib.dose_response, eq.Run({"time": (t, "min"), "relative_outlet": y}))
    assert fit.values["exponent"].value == pytest.approx(7.5)
    assert fit.predict()["value"][0] == 0
