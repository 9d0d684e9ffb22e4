"""Editing a study through the pages, and the curves that they draw."""

import io
import zipfile

import numpy as np
import pytest

import eqmodels as eq
from eqmodels.analysis.wording import with_error
from eqmodels.app.bench.uploads import EXAMPLES
from eqmodels.app.views import preview
from eqmodels.app.views.simulators import ACCURACY, Simulators
from support import CASES, ROOT

DATA = ROOT / "examples" / "data"
TWO_RUNS = "sorbent,Ce (mg/L),qe (mg/g)\nA,1,4\nA,5,12\nA,20,19\nB,1,2\nB,5,7\nB,20,13\n"


def drawn(user, simulators=None, is_draft=False):
    """The traces of each chart on the Model page."""
    bench = user.site.bench
    found = preview.preview(bench.state, bench.assembly, simulators or Simulators(), is_draft)
    assert (found.problem, found.warnings) == ("", [])
    return [[trace for trace, _ in chart.paths] for chart in found.charts]


def saved(user, folder):
    zipfile.ZipFile(io.BytesIO(user.get("download/workbench/study.zip").data)).extractall(folder)
    return eq.load(folder / "study.toml")


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_one_click_from_a_curve_over_its_data(user, name):
    assert user.do(f"example:{name}", "model") == {}
    assert {"points", "line"} <= {trace.style for trace in drawn(user)[0]}
    for run in user.study["runs"]:
        original = next(DATA.rglob(run["file"].removeprefix("simulated-")))
        assert user.site.bench.state.files[run["file"]].read_bytes() == original.read_bytes()


def test_a_slider_gives_the_reference_curve_and_its_profile(user):
    text = (CASES / "grm_pore_pb.toml").read_text().replace("54.92 mg/g", "20 mg/g")
    user.upload({"case.toml": text})
    simulators = Simulators()
    drawn(user, simulators)  # compiled for the other capacity
    user.edit("slider:q_max", "54.92 mg/g")
    (draft,), _ = drawn(user, simulators, is_draft=True)
    (outlet,), profiles = drawn(user, simulators)
    expected = np.loadtxt(CASES / "grm_pore_pb.csv", delimiter=",", skiprows=1)
    assert outlet.y == pytest.approx(expected[:, 1], abs=50 * ACCURACY)
    assert draft.y == pytest.approx(expected[:, 1], abs=2 * 50 * ACCURACY)
    for profile in profiles:
        hours = float(profile.label.removesuffix(" h"))
        assert profile.x[-1] == pytest.approx(20, rel=0.01)
        assert profile.y[-1] == pytest.approx(np.interp(hours, *expected.T), abs=1)


def test_a_ratio_is_drawn_in_the_units_of_the_data(user):
    user.do("example:breakthrough")
    user.edit("condition:0:feed", "0.01 g/L")
    curve = drawn(user)[0][-1]
    exponent = 0.2e-3 * (35 * 5 / 9e-3 - 10 * 60 * curve.x)
    assert curve.y == pytest.approx(10 / (1 + np.exp(exponent)))


def test_a_typed_isotherm_asks_for_units_and_is_then_estimated(user, tmp_path):
    user.do("example:isotherm")
    said = user.edit("model:isotherm_text", "q_max*c/(half + c)", "model")
    assert "These have no unit: half" in said["model:isotherm_text"]
    assert user.edit("value:half", "8 mg/L", "model") == {}
    assert "<mfrac>" in user.get("model").text
    user.edit("rival:freundlich", "")
    assert saved(user, tmp_path).fit().values["half"].value == pytest.approx(1 / 0.12, rel=0.1)


def test_a_wrong_value_stays_beside_its_message_until_it_is_undone(user):
    user.do("example:isotherm")
    assert list(user.edit("value:q_max", "40 cm", "model")) == ["value:q_max"]
    assert list(user.edit("value:affinity", "0.2 L/mg", "model")) == ["value:q_max"]
    page = user.get("model").text
    assert 'value="40 cm"' in page
    assert 'value="0.2 L/mg"' in page
    user.do("undo")
    assert user.do("undo", "model") == {}
    assert user.study["parameters"]["q_max"] == "40 mg/g"


def test_no_condition_of_the_users_data_is_made_up(user):
    user.upload({"a.csv": (DATA / "breakthrough.csv").read_bytes()})
    needed = user.edit("condition:0:feed", "10 mg/L", "model")
    assert list(needed) == ["value:flow", "value:sorbent_mass"]
    assert "needs the flow and sorbent mass" in user.do("start:fit", "fit")["start"]
    assert user.site.jobs.latest == {}


def test_values_wait_for_their_model_to_come_back(user):
    user.do("example:isotherm")
    user.edit("model:isotherm", "freundlich")
    assert user.study["parameters"] == {}
    assert sorted(user.study["fit"]["estimate"]) == ["freundlich_k", "freundlich_n"]
    user.edit("model:isotherm", "langmuir")
    user.edit("estimate:affinity", "")
    assert user.study["parameters"] == {"q_max": "40 mg/g", "affinity": "0.05 L/mg"}
    assert list(user.study["fit"]["estimate"]) == ["q_max"]


def test_each_run_of_a_file_is_found_and_those_not_fitted_are_saved_too(user, tmp_path):
    user.upload({"a.csv": TWO_RUNS, "b.csv": (DATA / "kinetics.csv").read_bytes()})
    user.upload({"a.csv": TWO_RUNS})
    assert [run["loading"].values[0] for run in saved(user, tmp_path).runs] == [4]
    archive = user.get("download/workbench/study.zip").data
    user.do("clear")
    assert user.upload({"saved.zip": archive}) == {}
    assert [run["file"] for run in user.site.bench.state.runs] == ["a.csv", "a.csv", "b.csv"]
    user.edit("use:1", "on")
    assert [run["loading"].values[0] for run in saved(user, tmp_path).runs] == [4, 2]


def test_columns_are_corrected_in_place(user, tmp_path):
    assert "do not say what was measured" in user.upload({"a.csv": "A,B\n0,1\n3,2\n8,3\n"})["run:0"]
    user.edit("role:0:1", "outlet")
    user.edit("role:0:2", "time")
    assert "states no unit" in user.edit("unit:0:time", "kg")["unit:0:outlet"]
    assert "does not measure time" in user.edit("unit:0:outlet", "mg/L")["unit:0:time"]
    assert user.edit("unit:0:time", "h") == {}
    (run,) = saved(user, tmp_path).runs
    assert run["time"].to("min").tolist() == [60, 120, 180]
    assert run["outlet"].values.tolist() == [0, 3, 8]


def test_a_study_finds_its_data_later_and_keeps_its_meaning(user, tmp_path):
    original = ROOT / "examples" / "studies" / "thomas_fit.toml"
    text = original.read_text().replace('{ unit = "mL', '{ start = 0.5, unit = "mL')
    assert "needs the file breakthrough.csv" in user.upload({"s.toml": text})["run:0"]
    assert user.upload({"breakthrough.csv": (DATA / "breakthrough.csv").read_bytes()}) == {}
    ours, theirs = saved(user, tmp_path), eq.load(original)
    assert ours.runs[0].digest == theirs.runs[0].digest
    assert ours.parameters == theirs.parameters | {"thomas_rate": "0.5 mL/(mg*min)"}
    assert ours.fit_table["estimate"]["thomas_capacity"] == {"lower": "1.0 mg/g"}


def test_an_analysis_is_carried_on_with_the_weighed_mass_and_its_assumptions_marked(user):
    user.do("example:breakthrough")
    study = """format = 1
        model = { reactor = "column", transport = "plug", binding = "first_order" }
        parameters = { bed_porosity = 0.4, particle_density = "261.6 g/L", q_max = "95 mg/g" }
        runs = [{ file = "simulated-breakthrough.csv" }]
        fit.estimate.affinity = { start = 0.09, unit = "L/mg" }"""
    user.site.bench.take_column_model(study, [0], ["bed_porosity"])
    assert "The analysis assumed this" in user.get("model").text
    assert user.edit("value:bed_porosity", "0.5", "model") == {}
    assert "The analysis assumed this" not in user.get("model").text
    assert list(user.study["parameters"]) == ["bed_porosity", "q_max", "affinity"]
    assert user.study["runs"][0]["parameters"]["sorbent_mass"] == "5 g"


def test_text_that_is_no_study_is_kept_for_correction(user):
    user.do("example:kinetics")
    assert "not valid TOML" in user.edit("text", "format = 1\n[model", "study")["text"]
    assert "format = 1\n[model</textarea>" in user.get("study").text
    assert user.study["model"] == {"name": "pseudo_second_order"}


def test_a_design_a_comparison_and_an_analysis(user, tmp_path):
    """Together, since they share the worker's start."""
    user.do("example:breakthrough")
    for field, text in {"find": "sorbent_mass", "service_time": "3 day", "limit": "-1"}.items():
        said = user.edit(f"design:{field}", text, "design")
    assert "design:limit" in said
    user.edit("design:limit", "10 %")
    fit = saved(user, tmp_path).fit()
    with pytest.warns(eq.ModelWarning, match="extrapolates"):
        design = eq.design(fit, limit="10 %", find="sorbent_mass", service_time="3 day")
    page = user.run("design")
    mass = design["sorbent_mass"]
    assert with_error(mass.value, mass.stderr, mass.unit) in page
    assert "The design extrapolates" in page
    assert user.get("download/design/tables.xlsx").data.startswith(b"PK")
    user.edit("design:limit", "5 %")
    assert 'id="stale"' in user.get("design").text

    user.edit("pair:a", "(current)")
    page = user.run("compare")
    assert "Thomas is equivalent to Yoon-Nelson" in page
    assert 'class="proof"' in page

    user.do("example:kinetics")
    assert "The best model is pseudo-second-order" in user.run("analyze")
    assert b"<h1>Analysis</h1>" in user.get("download/analyze/report.html").data


def test_rows_and_columns_are_chosen_in_fields(user):
    user.upload({"two.csv": TWO_RUNS})
    assert 'value="sorbent = A"' in user.get("data").text
    assert "like sorbent = A" in user.edit("option:0:where", "B")["option:0:where"]
    assert "no row has 'C'" in user.edit("option:0:where", "sorbent = C")["option:0:where"]
    assert user.edit("option:0:where", "sorbent = B") == {}
    assert list(user.site.bench.assembly.runs[0]["loading"].values) == [2, 7, 13]
    assert 'value="sorbent = B"' in user.get("data").text

    rows = "".join(f"{t},{t / 10},{6 + t % 2}\n" for t in range(10))
    user.upload({"bed.csv": "time (h),outlet (mg/L),pH\n" + rows})
    assert "The rows differ" in user.get("data").text
    assert user.edit("another:2", 'ignore = ["pH"]') == {}  # as the warning words it
    page = user.get("data").text
    assert "The rows differ" not in page
    assert 'aria-label="Columns to ignore" value="pH"' in page


def test_the_first_model_follows_the_ticked_run(user):
    isotherm, kinetics = (
        "Ce (mg/L),qe (mg/g)\n1,4\n5,12\n9,15\n",
        "t (h),qt (mg/g)\n1,4\n2,6\n3,7\n",
    )
    user.upload({"iso.csv": isotherm, "kin.csv": kinetics})
    assert "needs a breakthrough curve" in user.do("start:design", "design")["start"]
    user.edit("use:1", "on")
    user.edit("use:0", "")
    assert "line" in {trace.style for trace in drawn(user)[0]}
    assert "isotherm" not in user.study["model"]


def test_a_typed_law_is_blamed_for_its_own_faults(user):
    user.do("example:isotherm")
    user.edit("model:isotherm_text", "Kf*c^(1/n)", "model")
    user.edit("value:Kf", "5 mg/g", "model")
    assert "(c/c_ref)" in user.edit("value:n", "2", "model")["model:isotherm_text"]
    assert "On the Model page" in user.do("start:fit", "fit")["start"]
    user.edit("model:isotherm_text", "Kf*(c/c_ref)^(1/n)", "model")
    assert user.edit("value:c_ref", "1 mg/L", "model") == {}
    assert 'aria-label="n"' in user.get("model").text
