"""`eqmodels fit` and the `[fit]` table."""

import json

import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels.cli.main import main
from eqmodels.solvers.estimation.uncertainty import bootstrap

HEAD = """format = 1
[model]
name = "thomas"
[parameters]
sorbent_mass = "5 g"
feed = "50 mg/L"
"""
RUN = """[[runs]]
file = "{0}.csv"
columns = {{ time = 1, relative_outlet = 2 }}
parameters = {{ flow = "{0} mL/min" }}
"""


@pytest.fixture
def command(thomas_run, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    for flow in (10, 20):
        thomas_run(flow, seed=flow).to_frame().to_csv(tmp_path / f"{flow}.csv", index=False)

    def invoke(table, *options, flows=(10,)):
        (tmp_path / "study.toml").write_text(
            HEAD + "".join(map(RUN.format, flows)) + "[fit]\n" + table
        )
        return CliRunner().invoke(main, ["fit", str(tmp_path / "study.toml"), *map(str, options)])

    return invoke


EVERYTHING = """
level = 0.9
profile = ["thomas_rate"]
bootstrap = 10
linearised = true
derived = ["thomas_capacity*sorbent_mass"]
breakthrough = ["50 %"]
compare = ["yoon_nelson"]
sweep = { flow = ["5 mL/min", "20 mL/min"] }
next_experiments = [{ flow = "1 mL/min" }, { flow = "9 mL/min" }]
"""


def test_every_analysis(command, tmp_path):
    result = command(EVERYTHING, "--json", "--save", tmp_path / "fit.json")
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    capacity = found["parameters"]["thomas_capacity"]
    assert capacity["value"] == pytest.approx(20, rel=0.01)
    assert found["derived"][0]["unit"] == "mg"
    assert found["derived"][0]["upper"] == pytest.approx(5 * capacity["upper"])
    assert found["breakthrough"][0]["value"] == pytest.approx(10 * capacity["value"])
    assert found["sweep"][0]["value"] == pytest.approx(20 * capacity["value"])
    assert [row["parameter"] for row in found["profile"]] == ["thomas_rate"]
    assert found["next_experiments"][0]["flow"] == "9 mL/min"
    assert found["compare"]["table"][0]["model"] == "thomas = yoon_nelson"
    assert len(found["bootstrap"]) == len(found["linearised"]) == 2
    assert eq.load_fit(tmp_path / "fit.json").values["thomas_capacity"].value == capacity["value"]
    assert "Models, best first" in command(EVERYTHING).stdout
    assert not list((tmp_path / "cache").rglob("*.json"))


def test_studies_fitted_together(command, tmp_path):
    (tmp_path / "other.toml").write_text(HEAD + RUN.format(20))
    joined = json.loads(
        command('together_with = ["other.toml"]\ncross_validate = true', "--json").stdout
    )
    assert (
        joined["parameters"]
        == json.loads(command("", "--json", flows=(10, 20)).stdout)["parameters"]
    )
    assert len(joined["cross_validate"]) == 2


def test_ctrl_c_keeps_the_finished_work(command, monkeypatch):
    refit, calls = bootstrap._refit, []

    def _refit(shared, item):
        calls.append(item[1])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return refit(shared, item)

    monkeypatch.setattr(bootstrap, "_refit", _refit)
    assert command("", "--bootstrap", 6).exit_code == 130
    monkeypatch.setattr("eqmodels.solvers.estimation.jobs.checkpoint._INTERRUPTED", {})
    assert command("", "--bootstrap", 6).exit_code == 0
    assert calls == [0, 1, 2, 3, 3, 4, 5]


def test_a_fit_that_does_not_converge_exits_with_1(command):
    table = 'starts = 1\nestimate = { thomas_rate = "1 L/(mg*min)", thomas_capacity = "1e5 mg/g" }'
    result = command(table, "--json")
    assert (result.exit_code, json.loads(result.stdout)["converged"]) == (1, False)
    assert "did not converge" in result.stderr
    assert "ridge" not in result.stderr  # the start is at fault


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("bootstrp = 5", [], "Did you mean 'bootstrap'"),
        ("starts = 1.5", [], "whole number"),
        ("level = 95", [], "between 0 and 1"),
        ("estimate = { thomas_rate = { start = true } }", [], "not a quantity"),
        ("", ["--bootstrap", 1], "from 2"),
        ("", ["--scheduler", "nowhere"], "not a scheduler's address"),
        ('compare = ["yoon_nelsen"]', [], "Did you mean 'yoon_nelson'"),
    ],
)
def test_bad_input_exits_with_2(command, table, options, message):
    result = command(table, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_no_input_is_overwritten(command, tmp_path):
    assert command("", "--save", tmp_path / "10.csv").exit_code == 2
    assert (tmp_path / "10.csv").read_text().startswith("time")
