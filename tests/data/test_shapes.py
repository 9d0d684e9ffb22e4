"""Long, wide and side-by-side tables, and the kinds of data. All values are made up."""

import io
import json
import pickle

import numpy as np
import pytest

import eqmodels as eq
from eqmodels.data.options import Options
from eqmodels.data.read import read_all

MIXTURE = eq.Run(
    {
        "time[Pb]": ([0, 1, 2], "h"),
        "outlet[Pb]": ([0, 1, 4], "mg/L"),
        "time[Cd]": ([0, 120], "min"),
        "outlet[Cd]": ([0, 7], "mg/L"),
    }
)


def read(text, **options):
    return eq.read(io.StringIO(text), **options)


def values(run):
    return {name: column.to_dict()["values"] for name, column in run.columns.items()}


@pytest.mark.parametrize(
    "text",
    [
        "t (h),Pb (mg/L),Cd (mg/L)\n0,0,0\n1,1,\n2,4,7",
        "t (h),C Pb (mg/L),C Cd (mg/L)\n0,0,0\n1,1,\n2,4,7",
        "t (h),Concentration (mg/L),\n,Pb,Cd\n0,0,0\n1,1,\n2,4,7",
        "metal,t (h),C (mg/L)\nPb,0,0\nCd,0,0\nPB,1,1\nPb.,2,4\nCd,2,7",
    ],
)
def test_long_and_wide_agree(text):
    assert read(text).digest == MIXTURE.digest
    assert values(read(text, components=["Pb"])) == {"time": [0, 1, 2], "outlet[Pb]": [0, 1, 4]}


def test_components_side_by_side():
    text = "Pb,,Cd,\nt (h),C (mg/L),t (min),C (mg/L)\n0,0,0,0\n1,1,120,7\n2,4,,"
    assert read(text, components=["Pb", "Cd"]).digest == MIXTURE.digest
    columns = {"time": {"Pb": 1, "Cd": 3}, "outlet": {"Pb": 2, "Cd": 4}}
    assert read(text, columns=columns).digest == MIXTURE.digest


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        (
            "Run 1,,,Run 2,\nt (h),C/C0,,t (h),C/C0\n0,0,,0,0\n2,0.5,,1,0.2\n4,1,,3,0.9\n6,1,,,",
            {"columns": {"time": "Run 2 t", "outlet": "Run 2 C/C0"}},
        ),
        ("t (h),Run 1 C/C0,Run 2 C/C0\n0,0,0\n1,0.1,0.2\n3,0.5,0.9", {"columns": {"outlet": 3}}),
        (
            "t (h),10 cm,20 cm\n0,0,0\n1,0.1,0.2\n3,0.5,0.9",
            {"columns": {"outlet": "20 cm"}, "units": {"outlet": "1"}},
        ),
        (
            "bed,t (h),C/C0\nA,0,0\n,1,0.1\n,2,1\nB,0,0\n,1,0.2\n,3,0.9",
            {"where": {"bed": "B"}},
        ),
        (
            "flow (mL/min),t (h),C/C0\n5,0,0\n5,1,0.1\n5,2,1\n10,0,0\n10,1,0.2\n10,3,0.9",
            {"where": {"flow": 10.0}},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is taken for the run.s length")
def test_runs_are_never_mixed(text, choice):
    expected = {"time": [0, 1, 3], "relative_outlet": [0, 0.2, 0.9]}
    units = choice.get("units", {})
    with pytest.raises(eq.DataError, match=f"holds 2 runs.*{next(iter(choice))} = "):
        read(text, units=units)
    assert values(read(text, **choice)) == expected
    assert values(read_all(io.StringIO(text), Options(units=units))[1]) == expected


def test_pooling_by_explicit_columns_is_flagged():
    text = "bed,t (h),C/C0\nA,0,0\nA,1,0.1\nA,2,1\nB,0,0\nB,1,0.2\nB,3,0.9"
    with pytest.warns(eq.ModelWarning, match="differ in bed are pooled"):
        assert len(read(text, columns={"time": 2, "outlet": 3})) == 6


def test_labels_along_one_curve_do_not_divide_it():
    assert len(read("t (h),C/C0,by\n0,0,A\n0,0,A\n1,0.1,A\n2,0.3,B\n3,0.8,B\n4,1,B")) == 6


def test_cobalt_is_not_the_feed():
    assert read("t (h),Ni (mg/L),Co (mg/L)\n0,0,0\n1,1,2\n2,3,4").components == ("Ni", "Co")
    assert "feed" in read("t (h),C (mg/L),Co (mg/L)\n0,0,4\n1,1,4\n2,3,4").parameters


@pytest.mark.parametrize("components", [["Pb"], ["Cd", "Zn"]])
def test_components_that_the_file_lacks_are_flagged(components):
    with pytest.warns(eq.ModelWarning, match="Pb is read from|No values of Zn"):
        read("t (h),Cd (mg/L)\n0,0\n1,1", components=components)


def test_replicates():
    expected = {"time": [0, 0, 1, 1, 2], "outlet": [0, 0.1, 1, 1.2, 3]}
    wide = "t (h),Rep 1 (mg/L),Rep 2 (mg/L)\n0,0,0.1\n1,1,1.2\n2,3,"
    long = "replicate,t (h),C (mg/L)\na,0,0\na,1,1\na,2,3\nb,0,0.1\nb,1,1.2"
    assert values(read(wide)) == values(read(long)) == expected
    assert values(read(wide, columns={"time": 1, "outlet": [2, 3]})) == expected


@pytest.mark.parametrize(
    "text",
    [
        "t (h),C (mg/L),SD\n0,1,0.1\n1,2,0.4",
        "t (h),C sd (ug/L),C (mg/L)\n0,100,1\n1,400,2",
        "t (h),C (mg/L),SD (%)\n0,1,10\n1,2,20",
        "t (h),C (mg/L)\n0,1 ± 0.1\n1,2 +/- 0.4",
    ],
)
def test_standard_deviations(text):
    assert read(text)["outlet"].deviations == pytest.approx([0.1, 0.4])


@pytest.mark.parametrize(
    ("text", "kind", "columns"),
    [
        ("t (h),C (mg/L)\n0,0\n1,5", "breakthrough", "time outlet"),
        ("t (h),C (mg/L)\n0,9\n1,5", "kinetics", "time concentration"),
        ("t (h),Ct (mg/L),qt (mg/g),t/qt\n0,9,0,0\n1,5,4,0.25", "kinetics", "time loading"),
        ("Ce (mg/L),qe (mg/g),Ce/qe (g/L)\n1,2,0.5\n3,4,0.75", "isotherm", "concentration loading"),
        ("V (mL),Ce (mg/L),qe (mg/g)\n50,1,2\n50,3,4", "isotherm", "concentration loading"),
        (
            "C0 (mg/L),dose (g/L),Ce (mg/L)\n5,1,2\n9,1,4",
            "isotherm",
            "initial_concentration dose concentration",
        ),
        ("Z (cm),tb (min)\n10,68\n15,109", "breakthrough_times", "length breakthrough_time"),
        ("x,y\n1,2\n3,4", "table", "x y"),
    ],
)
def test_kinds(text, kind, columns):
    run = read(text)
    assert (run.kind, list(run.columns)) == (kind, columns.split())


def test_a_batch_ratio_needs_its_initial_concentration():
    text = "t (h),C/C0\n0,1\n1,0.5"
    with pytest.raises(eq.DataError, match="initial_concentration"):
        read(text)
    run = read(text, parameters={"initial_concentration": "8 mg/L"})
    assert run["concentration"].to("mg/L").tolist() == [8, 4]


def test_a_sampled_feed_keeps_the_rows_without_an_outlet():
    with pytest.warns(eq.ModelWarning, match="line 3"):
        run = read("t (h),feed (mg/L),outlet (mg/L)\n0,5,0\n1,7,\n2,6,3")
    assert run.parameters["feed"] == eq.Series((0, 1, 2), (5, 7, 6), "h", "mg/L")
    assert run.observed("outlet", ["time"])["time"].values.tolist() == [0, 2]


def test_a_run_survives_json_pickle_and_a_frame():
    columns = {
        "time": ([0, 1 / 3, 2], "h"),
        "outlet[Pb]": ([0.1, np.nan, 2], "mg/L"),
        "outlet[Cd]": ([1, 2, 3], "mg/L"),
        "outlet_sd[Pb]": [0.1, np.nan, 0.2],
        "outlet_censored[Pb]": [True, False, False],
    }
    parameters = {"flow": (9, "mL/min"), "feed": {"Pb": eq.Series((0, 1), (1, 2), "h", "mg/L")}}
    steps = [eq.Step("1 h", {"feed[Pb]": "0 mg/L"}, reverse=True, replace={"q": None})]
    run = eq.Run(columns, parameters, steps=steps, name="A")
    restored = eq.Run.from_dict(json.loads(json.dumps(run.to_dict(), allow_nan=False)))
    assert restored == run == pickle.loads(pickle.dumps(run))
    assert restored.digest == run.digest != eq.Run(columns, steps=steps).digest
    assert eq.read(run.to_frame()).columns == run.columns
    with pytest.raises(ValueError, match="read-only"):
        run["time"].values[0] = 1


@pytest.mark.parametrize(
    "columns",
    [{}, {"x": [1, 2], "y": [1]}, {"x": ["a"]}, {"x": [np.inf]}, {"x": [1], "y_sd": [1]}, [1, 2]],
)
def test_bad_columns(columns):
    with pytest.raises(eq.DataError):
        eq.Run(columns)
