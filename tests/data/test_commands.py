"""`eqmodels inspect` and `eqmodels init`, on simulated files."""

import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from eqmodels.cli.main import main
from support import ROOT

EXAMPLES = ROOT / "examples" / "data"


def run(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments])


def fitted(file, *options):
    written = run("init", file, *options)
    assert written.exit_code == 0, written.output
    result = run("fit", file.with_suffix(".toml"), "--json")
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    assert found["converged"]
    return {name: each["value"] for name, each in found["parameters"].items()}


def test_inspect_shows_the_reading():
    result = run("inspect", EXAMPLES / "breakthrough.csv", "--flow", "9 mL/min")
    for words in ("separated by commas", "7 below detection", "flow = 9 mL/min", "lines 1-2"):
        assert words in result.stdout


def test_inspect_as_json(tmp_path):
    file = tmp_path / "a.txt"
    file.write_text("bed;t;c\nA;0;0\nA;5;1,234\nB;0;7\n")
    options = ["--columns", "time=2", "--columns", "outlet=c", "--where", "bed=A", "--decimal", ","]
    result = run("inspect", file, "--json", *options, "--units", "time=h", "--units", "outlet=ppm")
    (found,) = json.loads(result.stdout)["runs"]
    assert found["columns"]["outlet"] == {"values": [0, 1.234], "unit": "ppm"}


def test_a_refusal_still_shows_the_columns(tmp_path):
    file = tmp_path / "a.txt"
    file.write_text("alpha,beta\n1,2\n3,4\n")
    result = run("inspect", file)
    assert (result.exit_code, "alpha" in result.stdout) == (2, True)
    assert "Set columns" in result.stderr
    assert run("inspect", tmp_path / "absent.csv").exit_code == 2
    assert run("inspect", file, "--columns", "time").exit_code == 2


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        ("breakthrough", ["--feed", "10 mg/L"], {"half_time": 40.7}),
        ("breakthrough", [], {"plateau": 10, "middle": 40.7, "rate": 0.18}),
        ("isotherm", [], {"q_max": 48, "affinity": 0.12}),
        ("kinetics", [], {"equilibrium_loading": 30, "second_order_rate": 0.002}),
    ],
)
def test_a_first_study_recovers_the_simulated_constants(tmp_path, name, options, truth):
    file = tmp_path / 'my "run" 1.csv'
    shutil.copy(EXAMPLES / f"{name}.csv", file)
    found = fitted(file, *options)
    assert {key: found[key] for key in truth} == pytest.approx(truth, rel=0.06)


X = np.arange(1.0, 13)
SHAPES = {
    "throughput": ("V (L),C/C0", [X, 1 / (1 + np.exp(6 - X))], {"middle": 6}),
    "mixture": (
        "t (h),C/C0 Pb,C/C0 Cd",
        [X, X**4 / (X**4 + 6**4), X**3 / (X**3 + 4**3)],
        {"half_time[Pb]": 6, "half_time[Cd]": 4},
    ),
    "mixture with no feed": (
        "t (h),Pb (mg/L),Cd (mg/L)",
        [X, 5 / (1 + np.exp(6 - X)), 3 / (1 + np.exp(4 - X))],
        {"plateau[Pb]": 5, "middle[Cd]": 4},
    ),
    "bath": ("t (h),C (mg/L)", [X, 2 + 8 * np.exp(-0.4 * X)], {"rate": 0.4}),
    "batch isotherm": (
        "C0 (mmol/L),dose (g/L),Ce (mmol/L)",
        [X + 2 * 5 * X / (2 + X), 2 + 0 * X, X],
        {"q_max": 5, "affinity": 0.5},
    ),
    "service times": ("Z (cm),tb (min)", [X, 9 * X - 2], {"slope": 9}),
    "plain": ("x,y", [X, 3 * X + 1], {"slope": 3}),
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_kind_of_file_gets_a_study_that_fits(tmp_path, name):
    header, columns, truth = SHAPES[name]
    file = tmp_path / "data.csv"
    np.savetxt(file, np.transpose(columns), "%.6g", ",", header=header, comments="")
    found = fitted(file)
    assert {key: found[key] for key in truth} == pytest.approx(truth, rel=1e-3)


def test_init_loses_nothing(tmp_path):
    file, study = tmp_path / "a.csv", tmp_path / "a.toml"
    shutil.copy(EXAMPLES / "isotherm.csv", file)
    study.write_text("mine")
    assert run("init", file).exit_code == 2
    assert run("init", file, "--out", file, "--force").exit_code == 2
    assert (study.read_text(), file.read_text()) == (
        "mine",
        (EXAMPLES / "isotherm.csv").read_text(),
    )
    assert run("init", file, "--force").exit_code == 0
    assert 'file = "a.csv"' in study.read_text()


def test_a_feed_as_another_substance(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("t (h),Outlet (mg/L as N)\n0,0\n1,5\n2,10")
    assert "feed = 10.0" in run("inspect", file, "--feed", "44.27 mg/L as NO3").stdout
