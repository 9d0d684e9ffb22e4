"""One command for each kind of file. The example files state the constants that made them."""

import json
import math
import shutil
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.cli.main import main
from eqmodels.report.analyze import analyze
from eqmodels.report.sections import sections_of
from eqmodels.report.study import study_results
from support import CASES, ROOT, shared

DATA = ROOT / "examples" / "data"
BED = ["--flow", "9 mL/min", "--mass", "5 g", "--feed", "10 mg/L"]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def constants(ranking, model):
    return {x["parameter"]: x["value"] for x in ranking["constants"] if x["model"] == model}


def test_a_breakthrough_file_to_a_design(tmp_path):
    sizes = ["--length", "24 cm", "--diameter", "1.3 cm"]
    plant = ["--service-time", "30 day", "--design", "flow=2 m^3/h", "--tables", "t.xlsx"]
    done = invoke(
        "analyze", DATA / "breakthrough.csv", *BED, *sizes, *plant, "--json", "--no-mechanisms"
    )
    (run,) = json.loads(done.stdout)["runs"]
    assert run["rankings"][0]["table"][0]["model"] == "thomas = bohart_adams = yoon_nelson"
    assert constants(run["rankings"][0], "thomas")["thomas_capacity"] == pytest.approx(44, rel=0.01)
    assert run["measures"]["final_uptake"]["value"] == pytest.approx(44, rel=0.01)
    mass = 2000 / 60 * (10 * 30 * 1440 + math.log(19) / 3e-4) / 44
    masses = [each["results"]["sorbent_mass"]["value"] for each in run["designs"]]
    assert masses == pytest.approx([mass, mass], rel=0.01)
    assert "extrapolates" in done.stderr
    assert "extrapolates" in (tmp_path / "breakthrough-report.html").read_text(encoding="utf-8")
    assert (tmp_path / "t.xlsx").exists()


@pytest.mark.parametrize(
    ("name", "model", "truth"),
    [
        ("isotherm", "langmuir", {"q_max": 48, "affinity": 0.12}),
        ("kinetics", "pseudo_second_order", {"equilibrium_loading": 30, "second_order_rate": 2e-3}),
    ],
)
def test_batch_files(name, model, truth):
    (run,) = json.loads(invoke("analyze", DATA / f"{name}.csv", "--json").stdout)["runs"]
    assert run["rankings"][0]["table"][0]["model"] == model
    assert constants(run["rankings"][0], model) == pytest.approx(truth, rel=0.05)


def test_missing_conditions_are_named_and_the_rest_is_done():
    done = invoke("analyze", DATA / "breakthrough.csv", "--feed", "10 mg/L")
    assert "Thomas, which needs flow, sorbent mass" in done.stdout
    assert "The best model is Yoon-Nelson" in done.stdout
    assert "feed" in invoke("analyze", DATA / "breakthrough.csv", code=2).stderr


def test_a_design_that_fails_keeps_the_report(tmp_path):
    done = invoke("analyze", DATA / "isotherm.csv", "--service-time", "1 day", code=2)
    assert "A design needs a breakthrough curve" in done.stderr
    assert "No design" in (tmp_path / "isotherm-report.html").read_text(encoding="utf-8")


def test_the_data_are_never_overwritten(tmp_path):
    data = shutil.copy(DATA / "kinetics.csv", tmp_path / "k-data.csv")
    for options in (["--out", data], ["--tables", data], ["--tables", "k.csv"], ["--tables", "k"]):
        invoke("analyze", data, *options, code=2)
    assert data.read_bytes() == (DATA / "kinetics.csv").read_bytes()


def test_a_baths_concentrations_become_loadings():
    minutes = np.array([0, 2, 5, 10, 20, 40, 80, 160])
    noise = np.random.default_rng(0).normal(0, 0.05, 8) * (minutes > 0)
    columns = {"time": (minutes, "min")}
    columns["concentration"] = (50 + 2 * 20 * np.expm1(-0.05 * minutes) + noise, "mg/L")
    best = analyze(eq.Run(columns, {"dose": "2 g/L"})).best[""]
    assert best.model.name == "pseudo_first_order"
    assert best.values["equilibrium_loading"].to("mg/g") == pytest.approx(20, rel=0.01)
    with pytest.raises(eq.DataError, match="dose"):
        analyze(eq.Run(columns))


def test_each_solute_of_a_column_is_ranked_alone():
    minutes, noise = np.linspace(0, 600, 31), np.random.default_rng(0)
    columns = {"time": (minutes, "min")}
    for name, feed, half in (("Pb", 10, 400), ("Cd", 5, 200)):
        outlet = feed / (1 + np.exp(0.03 * (half - minutes))) + noise.normal(0, 0.02, 31)
        columns[f"outlet[{name}]"] = (outlet, "mg/L")
    found = analyze(eq.Run(columns, {"feed": {"Pb": "10 mg/L", "Cd": "5 mg/L"}}))
    halves = {k: x.fits["yoon_nelson"].values["half_time"].value for k, x in found.rankings.items()}
    assert halves == pytest.approx({"Pb": 400, "Cd": 200}, rel=0.01)


def test_a_mixtures_isotherm_is_fitted_as_one(mixture):
    with pytest.warns(eq.ModelWarning, match="Not fitted: common_capacity.*molar_mass"):
        best = analyze(mixture).best[""]
    assert best.model.name == "competitive_langmuir"
    assert best.values["q_max[Cd]"].value == pytest.approx(40, rel=0.05)


def test_the_report_of_a_fitted_study_and_of_its_saved_fit(tmp_path):
    (tmp_path / "s.toml").write_text(
        f"format = 1\ntitle = 'Peels'\n[model]\nisotherm = 'langmuir'\n[[runs]]\n"
        f"file = '{DATA / 'isotherm.csv'}'\n[fit]\nprofile = true\ncompare = ['freundlich']\n"
        "derived = ['q_max*affinity']\n"
    )
    invoke("report", "s.toml")
    page = (tmp_path / "s-report.html").read_text(encoding="utf-8")
    for words in (
        "<h1>Peels",
        "Profile likelihoods",
        "Freundlich",
        "q_max*affinity",
        "Sensitivities",
    ):
        assert words in page
    assert "left out" not in page
    eq.load("s.toml").fit().save("fit.json")
    invoke("report", "fit.json", "--out", "saved.html")
    assert "Fit of Langmuir" in (tmp_path / "saved.html").read_text(encoding="utf-8")


def test_the_report_of_a_simulated_study_with_a_design(tmp_path):
    invoke("report", CASES / "plug_flow_thomas_ni.toml", "--service-time", "9 h", "--out", "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in ("Simulation", "Profiles of q[Ni]", "Curve measures", "Design with"):
        assert words in page
    assert "left out" not in page


def test_a_dye_log_gives_the_reference_constants():
    run = eq.load(shared("studies/dye_dose_response.toml")).runs[0]
    with pytest.warns(eq.ModelWarning):
        fit = analyze(run).rankings[""].fits["dose_response"]
    assert fit.values["half_time"].to("min") == pytest.approx(3.6147, rel=1e-4)


def test_a_curve_in_bed_volumes_needs_no_flow():
    volumes = np.linspace(0, 6e4, 31)
    ratio = 1 / (1 + np.exp(2e-4 * (3e4 - volumes))) + np.random.default_rng(0).normal(0, 2e-3, 31)
    found = analyze(
        eq.Run({"bed_volumes": volumes, "outlet": (4 * ratio, "ug/L")}, {"feed": "4 ug/L"})
    )
    half = found.rankings[""].fits["yoon_nelson"].values["half_time"]
    assert (half.value, half.unit) == (pytest.approx(3e4, rel=0.01), "")
    assert "bed volumes stands for time" in repr(found)


def test_a_molar_isotherm_needs_no_molar_mass():
    c = np.array([0.01, 0.03, 0.1, 0.3, 0.6, 1, 2, 4])
    q = 0.7 * c**0.4 + np.random.default_rng(0).normal(0, 0.005, 8)
    found = analyze(eq.Run({"concentration": (c, "mmol/L"), "loading": (q, "mmol/g")}))
    assert found.best[""].values["freundlich_k"].to("mmol/g") == pytest.approx(0.7, rel=0.01)


def test_a_curve_that_never_rises_names_no_best_model():
    run = eq.Run({"time": (np.arange(12), "h"), "relative_outlet": np.zeros(12)})
    with pytest.warns(eq.ModelWarning):
        assert "The best model" not in repr(analyze(run))


def test_breakthrough_times_take_the_threshold_in_any_form():
    columns = {"length": ([10, 20, 30], "cm"), "breakthrough_time": ([100, 262, 420], "min")}
    run = eq.Run(columns, {"feed": "10 mg/L", "flow": "9 mL/min", "diameter": "1.3 cm"})
    intercept = np.polyfit([10, 20, 30], [100, 262, 420], 1)[1]
    rate = analyze(run, breakthrough="1 mg/L").best[""].values["bohart_adams_rate"]
    assert rate.to("L/(mg*min)") == pytest.approx(-math.log(9) / (10 * intercept), rel=1e-5)


def _noisy_curve(feed):
    times = np.arange(20.0, 800, 40)
    outlet = 50 / (1 + np.exp(8 - 0.02 * times)) + np.random.default_rng(1).normal(0, 0.2, 20)
    bed = {"feed": feed, "flow": "10 mL/min", "sorbent_mass": "5 g"}
    return eq.Run({"time": (times, "min"), "outlet": (outlet, "mg/L")}, bed)


def test_an_uncertain_feed_does_not_blur_what_the_data_resolve():
    fit = eq.fit(eq.library.thomas, _noisy_curve("50 ± 1.5 mg/L"))
    assert not eq.design(fit, limit="5 %").warnings


def test_a_baseline_of_zero_leaves_the_constants_determined(tmp_path):
    ranking = eq.rank([eq.library.yoon_nelson], _noisy_curve("50 mg/L"), estimate=["baseline"])
    fit = ranking.fits["yoon_nelson"]
    assert abs(fit.values["baseline"].value) < fit.stderr["baseline"]
    eq.write_report(tmp_path / "a.html", ranking, fit)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "do not determine" not in page
    assert 'data-name="residual"' in page  # on a narrow screen, a short folded table is a list


def test_a_fits_report_states_the_conditions_that_its_runs_share(tmp_path):
    fit = eq.fit(eq.library.yoon_nelson, _noisy_curve("50 mg/L"), {"delay": "12 min"})
    eq.write_report(tmp_path / "a.html", fit)
    assert 'data-name="delay">12 min' in (tmp_path / "a.html").read_text("utf-8")


def test_all_candidates_are_ranked_under_the_same_weights():
    bed = {"flow": "9 mL/min", "sorbent_mass": "5 g"}
    run = eq.read(ROOT / "examples/data/breakthrough.csv", feed="10 mg/L", parameters=bed)
    with warnings.catch_warnings(action="ignore", category=eq.ModelWarning):
        together = eq.rank([lib.thomas, lib.dose_response], run).table
        found = eq.analyze(run).rankings[""].table
    expected = together.loc["dose_response", "rmse"]
    assert found.loc["dose_response", "rmse"] == pytest.approx(expected, rel=0.02)


def test_a_studys_fit_and_ranking_share_their_units(tmp_path):
    rows = "".join(f"{c},{50 * c / (8 + c) + 0.1 * (-1) ** c:.2f}\n" for c in (1, 2, 5, 10, 25, 60))
    (tmp_path / "iso.csv").write_text("Ce (ug/L),qe (ug/g)\n" + rows)
    (tmp_path / "study.toml").write_text(
        'format = 1\n[model]\nisotherm = "langmuir"\n[[runs]]\nfile = "iso.csv"\n'
        '[fit]\ncompare = ["linear"]\n[fit.estimate]\nq_max = {}\naffinity = {}\n'
    )
    study = eq.load(tmp_path / "study.toml")
    found = sections_of(study_results(study, study.fit()))
    fitted, ranked = (text for each in found for text in each.conclusions)
    assert fitted.partition("gives: ")[2] == ranked.partition(", with ")[2]
