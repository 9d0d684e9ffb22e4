"""Column models fitted to campaigns, whose curves come from Thomas's exact solution."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.analysis.mechanisms.hypotheses import LINEAR_TWINS, Hypothesis
from eqmodels.analysis.mechanisms.judging import column_error
from eqmodels.analysis.mechanisms.search import Search
from eqmodels.analysis.mechanisms.trials import prepare
from eqmodels.cli.main import main
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from support import ROOT, shared

Q_MAX, AFFINITY, RATE = 40, 0.2, 2e-4  # mg/g, L/mg, L/(mg min)
BEDS = {"a": (5, 10, 20), "b": (10, 10, 60), "c": (5, 20, 8)}  # cm, mL/min, mg/L


def thomas(minutes, mass, flow, feed):
    """Langmuir kinetics in plug flow, with J as the tail of a noncentral chi-square."""
    ratio = 1 / (1 + AFFINITY * feed)
    units = RATE * Q_MAX * mass / (flow / 1000)
    time = RATE * (feed + 1 / AFFINITY) * minutes

    def j(x, y):
        return stats.ncx2.sf(2 * x, 2, 2 * y)

    rest = (1 - j(units, ratio * time)) * np.exp((ratio - 1) * (time - units))
    return j(ratio * units, time) / (j(ratio * units, time) + rest)


def invoke(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise, rows = np.random.default_rng(0), []
    for name, (length, flow, feed) in BEDS.items():
        mass = 2.0 * length
        held = Q_MAX * AFFINITY / (1 + AFFINITY * feed) * mass / (flow / 1000)
        minutes = np.linspace(0.1, 2.5, 20) * held
        outlet = feed * (thomas(minutes, mass, flow, feed) + noise.normal(0, 0.01, 20))
        pd.DataFrame({"t (min)": minutes, "C (mg/L)": outlet}).to_csv(f"{name}.csv", index=False)
        rows.append((name, length, flow, feed, mass))
    headers = ["run", "depth (cm)", "flow (mL/min)", "feed (mg/L)", "mass (g)"]
    pd.DataFrame(rows, columns=headers).to_csv("runs.txt", index=False)
    return ["a.csv", "b.csv", "c.csv", "--conditions", "runs.txt", "--diameter", "2.2 cm"]


def test_the_mechanism_of_a_campaign_and_its_isotherm_becomes_a_study(campaign, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("eqmodels.solvers.estimation.jobs.progress._QUIET_IN_A_LOG", 0)
    c = np.geomspace(1, 80, 8)
    q = Q_MAX * AFFINITY * c / (1 + AFFINITY * c) + np.random.default_rng(1).normal(0, 0.4, 8)
    pd.DataFrame({"Ce (mg/L)": c, "qe (mg/g)": q}).to_csv("iso.csv", index=False)
    result = invoke("analyze", "iso.csv", *campaign, "--json", "--study", "s.toml")
    assert "\nLangmuir kinetics, Langmuir, starts: " in result.stderr
    assert b"\r" not in result.stderr_bytes.replace(b"\r\n", b"\n")  # a log keeps whole lines
    found = json.loads(result.stdout)
    (joint,) = found["mechanisms"]
    assert joint["runs"] == ["a", "b", "c", "iso"]
    plausible = [each["model"] for each in joint["models"] if each["plausible"]]
    assert "Langmuir kinetics, Langmuir" in plausible
    assert not [name for name in plausible if "Freundlich" in name or name.startswith("film,")]
    assert joint["parameters"]["q_max"]["value"] == pytest.approx(Q_MAX, rel=0.02)
    assert "bed porosity 0.400" in joint["assumed"]
    assert joint["models"][0]["rmse_left_out"] < joint["formulas"][0]["rmse_left_out"] / 3
    for run, (_, _, feed) in zip(found["runs"][1:], BEDS.values(), strict=True):
        assert run["mechanisms"][0]["rmse"] == pytest.approx(0.01 * feed, rel=0.4)
    assert found["runs"][0]["mechanisms"] == []
    assert eq.load("s.toml").fit().values["q_max"].to("mg/g") == pytest.approx(Q_MAX, rel=0.02)


def test_init_starts_a_column_whose_film_follows_the_flow(campaign):
    invoke("init", *campaign, "--mechanism", "film+ldf", "--out", "s.toml")
    found = json.loads(invoke("fit", "s.toml", "--json").stdout)["parameters"]
    assert found["q_max"]["value"] == pytest.approx(Q_MAX, rel=0.1)
    assert "film_flow_exponent" in found


@pytest.mark.parametrize(
    ("first", "twin"), [("ldf", "film"), ("surface_diffusion", "pore_diffusion")]
)
def test_models_that_are_fitted_once_are_equivalent(first, twin):
    assert twin in LINEAR_TWINS[first]
    a, b = (lib.column(**Hypothesis((key,), "linear").options) for key in (first, twin))
    assert eq.compare(a, b).verdict == "equivalent"


def test_a_binary_overshoot_is_fitted_from_its_own_starts():
    """Simulated: 1200 ng/g, 0.08 and 0.8 L/ng, Langmuir kinetics, and noise of 0.015."""
    bed = {"flow": "2 mL/min", "sorbent_mass": "0.08 g", "length": "1 cm", "diameter": "0.7 cm"}
    run = eq.read(shared("faults/files/trace_binary.csv"), feed="20 ng/L", parameters=bed)
    search = Search(prepare([run], [], []), announce=lambda name: None)
    kinetics = Hypothesis(("kinetics",), "competitive_langmuir")
    with held_warnings():
        search.add(kinetics)
    assert column_error(search.fits[kinetics]) < 0.018
    assert search.fits[kinetics].values["q_max[B]"].to("ng/g") == pytest.approx(1200, rel=0.15)


def test_at_one_feed_a_model_does_not_inherit_the_isotherm_of_another():
    """The example was simulated with a film and pore diffusion, and a noise of 1.7 % is left."""
    folder = ROOT / "examples" / "data" / "campaign"
    files, bed = sorted(folder.glob("*.csv")), {"diameter": "1.5 cm"}
    search = Search(prepare(eq.read_runs(files, folder / "runs.txt", parameters=bed), (), ()), str)
    true = Hypothesis(("film", "pore_diffusion"), "langmuir")
    with held_warnings():
        search.add(Hypothesis(("film",), "langmuir"))
        search.add(true)
    assert search.best() == true
    assert column_error(search.fits[true]) < 0.0175
