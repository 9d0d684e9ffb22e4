"""Many runs with a table of their conditions. All data are simulated from exact formulas."""

import json
import math
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.analysis.wording import with_error
from eqmodels.cli.main import main
from eqmodels.report import findings

BEDS = {"a": (2, 5), "b": (4, 5), "c": (6, 5), "d": (4, 10)}  # g, and mL/min
CAPACITY, RATE, FEED = 40, 5e-4, 50


def invoke(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture
def beds(tmp_path, monkeypatch):
    """Thomas's curves in four files, and their table."""
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0)
    for name, (mass, flow) in BEDS.items():
        half = CAPACITY * mass / (FEED * flow / 1000)
        minutes = np.linspace(half - 250, half + 250, 41)
        outlet = FEED / (1 + np.exp(RATE * FEED * (half - minutes))) + noise.normal(0, 0.02, 41)
        pd.DataFrame({"t (min)": minutes, "C (mg/L)": outlet}).to_csv(f"{name}.csv", index=False)
    rows = [f"{name}.csv;{mass};{flow},0;50" for name, (mass, flow) in BEDS.items()]
    (tmp_path / "runs.txt").write_text("\n".join(["file;carbon (g);Q (mL/min);C0 (mg/L)", *rows]))
    return [f"{name}.csv" for name in BEDS]


def test_a_campaign_gives_a_table_trends_and_the_bdst_line(beds, tmp_path):
    more = [
        "--out",
        "r.html",
        "--title",
        "Beds",
        "--tables",
        "t.docx",
        "--figures",
        "f",
        "--figure-format",
        "svg",
    ]
    found = json.loads(
        invoke("analyze", "*.csv", "--conditions", "runs.txt", "--json", *more).stdout
    )
    campaign = found["campaign"]
    capacities = [row["thomas_capacity (mg/g)"] for row in campaign["table"]]
    assert capacities == pytest.approx([CAPACITY] * 4, rel=0.01)
    powers = {
        x["condition"]: x["slope"]
        for x in campaign["trends"]
        if x["result"] == "stoichiometric_time"
    }
    assert powers == pytest.approx({"sorbent_mass": 1, "flow": -1}, abs=0.02)
    (line,) = campaign["lines"]
    assert line["runs"] == ["a", "b", "c"]
    assert line["constants"]["capacity"]["value"] == pytest.approx(CAPACITY, rel=0.01)
    assert line["constants"]["rate_constant"]["value"] == pytest.approx(RATE, rel=0.03)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    words = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert words.index("Conclusions") < words.index("BDST line at flow") < words.index("Methods")
    assert not re.findall(r"\w+_\w+|needs length|left out \(", words)
    document = ElementTree.fromstring(
        zipfile.ZipFile(tmp_path / "t.docx").read("word/document.xml")
    )
    assert "Thomas capacity (mg/g)" in "".join(document.itertext())
    widths = {ElementTree.parse(x).getroot().get("width")[:5] for x in (tmp_path / "f").iterdir()}
    assert widths == {"255.1"}  # 90 mm in points


def test_init_fits_the_beds_together(beds):
    invoke("init", *beds, "--conditions", "runs.txt", "--out", "s.toml")
    fit = eq.load("s.toml").fit()
    assert len(fit.runs) == 4
    assert fit.values["thomas_capacity"].to("mg/g") == pytest.approx(CAPACITY, rel=0.01)


def test_rows_and_runs_that_do_not_meet_are_named(beds):
    table = pd.DataFrame({"run": ["a", "z"], "flow (mL/min)": [5, 9], "sorbent": ["X", "Y"]})
    with pytest.warns(eq.ModelWarning) as caught:
        first, second = eq.read_runs(beds[:2], table, feed="50 mg/L")
    assert [str(x.message).split(" ")[0] for x in caught] == ["b", "The"]
    assert (first.parameters["flow"], first.labels) == ("5 mL/min", {"sorbent": "X"})
    assert "flow" not in second.parameters
    with pytest.raises(eq.DataError, match="names none of the runs"):
        eq.read_runs(beds, table[1:])
    with pytest.raises(eq.DataError, match="both give flow"):
        eq.read_runs(beds[:1], table.assign(run="a"))
    with pytest.raises(eq.DataError, match="states no unit"):
        eq.read_runs(beds, pd.DataFrame({"run": ["a"], "flow": [5]}))


def test_the_table_may_name_groups_of_rows():
    data = pd.DataFrame({"bed": [1] * 3 + [2] * 3, "t (h)": [0, 1, 2] * 2, "C/C0": [0, 0.4, 1] * 2})
    runs = eq.read_runs(data, pd.DataFrame({"bed": [2, 1], "Z (cm)": [20, 10]}))
    assert [run.parameters for run in runs] == [{"length": "10 cm"}, {"length": "20 cm"}]


def test_van_t_hoff_takes_a_dimensionless_constant():
    enthalpy, entropy, molar_mass = -20e3, 15, 207.2
    c, noise, tables = np.geomspace(1, 200, 10), np.random.default_rng(0), []
    for celsius in (10, 25, 40):
        affinity = math.exp((entropy - enthalpy / (celsius + 273.15)) / 8.31446) / molar_mass / 1e3
        q = 80 * affinity * c / (1 + affinity * c) + noise.normal(0, 0.02, 10)
        tables.append(pd.DataFrame({"T (°C)": celsius, "Ce (mg/L)": c, "qe (mg/g)": q}))
    runs = eq.read_runs(pd.concat(tables), parameters={"molar_mass": f"{molar_mass} g/mol"})
    (line,) = eq.analyze(runs).lines
    constants = {name: value for name, value, *_ in line.constants}
    assert constants["enthalpy"] == pytest.approx(-20, rel=0.01)
    assert constants["entropy"] == pytest.approx(15, rel=0.03)
    assert constants["free_energy@298.15 K"] == pytest.approx(-20 - 0.015 * 298.15, rel=0.002)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (44.137, 0.31, "44.1 ± 0.3"),
        (44.137, 0.12, "44.14 ± 0.12"),
        (3.021e-4, 8e-6, "(3.02 ± 0.08)e-4"),
        (1738, 66, "1740 ± 70"),
    ],
)
def test_only_the_digits_that_the_error_supports(value, error, text):
    assert with_error(value, error) == text


def test_isotherms_say_what_their_constants_mean():
    c = np.array([1, 4, 9, 25, 64, 144])
    scatter = 1 + np.random.default_rng(0).normal(0, 1e-3, 6)
    reference = {"reference_concentration": "1 mg/L"}
    power = eq.Run({"concentration": (c, "ug/L"), "loading": (1000 * c**0.5 * scatter, "ug/kg")})
    (note,) = findings.freundlich_as_published(eq.fit(lib.freundlich, power, reference), "mg/L")
    said = re.search(r"it is ([\d.]+) ± \S+ \(µg/kg\)\(L/µg\)", note)
    assert float(said[1]) == pytest.approx(1000, rel=0.01)
    upward = eq.Run({"concentration": (c, "mg/L"), "loading": (c**1.2 * scatter, "mg/g")})
    said = findings.from_ranking("", eq.rank([lib.linear, lib.langmuir], upward))
    assert "reduces to linear: the data show no plateau" in said[-1]


def test_tables_are_replaced_together_or_not_at_all(fit, tmp_path):
    first, *_, last = eq.write_tables(tmp_path / "t.csv", fit)
    first.write_text("old")
    last.unlink()
    last.mkdir()
    with pytest.raises(eq.InputError, match="Cannot write"):
        eq.write_tables(tmp_path / "t.csv", fit)
    assert first.read_text() == "old"
    assert not list(tmp_path.glob(".*"))


def test_a_capacity_far_above_the_data_is_called_an_extrapolation():
    c = np.array([1.0, 2, 4, 8, 12, 16, 20, 25])
    noise = 1 + 0.002 * np.array([1, -1, -1, 1, 1, -1, 1, -1])
    runs = [
        eq.Run(
            {"concentration": (c, "mg/L"), "loading": (50 * b * c / (1 + b * c) * noise, "mg/g")},
            name=name,
        )
        for name, b in (("weak", 0.02), ("strong", 1.0))
    ]
    assert any("capacity of weak is an extrapolation" in x for x in eq.analyze(runs).findings)
