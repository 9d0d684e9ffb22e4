"""Conditions in headings, and columns whose meaning rests on their neighbours. All made up."""

import io
import re
import tomllib
import warnings

import openpyxl
import pytest

import eqmodels as eq
from eqmodels.data.campaign import read_entries
from eqmodels.data.first_study import run_table
from eqmodels.data.meaning.headings import conditions_in
from eqmodels.data.options import Options

BLOCKS = "{},,{},\nt (min),C (mg/L),t (min),C (mg/L)\n0,0,0,0\n10,2,10,4\n20,6,20,9"
ISOTHERMS = "{},,{},\nCe (mg/L),qe (mg/g),Ce (mg/L),qe (mg/g)\n1,7,2,3\n4,20,6,8\n12,35,20,15"


def runs(text, conditions=None, **options):
    return eq.read_runs(io.StringIO(text), conditions and io.StringIO(conditions), **options)


def values(run, name):
    return pytest.approx(run[name].values.tolist())


def warned(text, words, **options):
    with pytest.warns(eq.ModelWarning) as caught:
        found = runs(text, **options)
    return found, next(str(each.message) for each in caught if words in str(each.message))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Q = 5 mL/min, Z=10cm", {"flow": "5 mL/min", "length": "10 cm"}),
        ("Run 2: 0,5 mL per min", {"flow": "0.5 mL/min"}),
        ("Flow rate (L/h): 2", {"flow": "2 L/h"}),
        ("C0 = 5 mg L-1 pH 6.5", {"feed": "5 mg L-1", "pH": "6.5"}),
        ("T = 25 C", {"temperature": "25 °C"}),
        *((text, {}) for text in ("NaCl 10 mM", "Biochar 500 °C", "500 °C", "0.5-1 mm", "pH 3-5")),
        *((text, {}) for text in ("C0 = 1,000 mg/L", "particle size = 1 mm", "Run 2", "24 h")),
    ],
)
def test_conditions_in_words(text, expected):
    assert {each.name: each.value for each in conditions_in(text)} == expected


def test_blocks_have_their_own_conditions_which_a_study_keeps():
    text = BLOCKS.format("C0 = 10 mg/L Q = 5 mL/min", "C0 = 20 mg/L Q = 8 mL/min")
    entry = read_entries([io.StringIO(text)], None, Options())[1]
    assert entry.run.parameters == {"feed": "20 mg/L", "flow": "8 mL/min"}
    options = run_table(entry, "")
    del options["file"]
    assert eq.read(io.StringIO(text), **options).parameters == entry.run.parameters


def test_a_run_chosen_by_its_columns_has_the_conditions_of_its_heading():
    text = BLOCKS.format("C0 = 10 mg/L Q = 5 mL/min", "C0 = 20 mg/L Q = 8 mL/min")
    (run,) = runs(text, columns={"time": 3, "outlet": 4})
    assert run.parameters == {"feed": "20 mg/L", "flow": "8 mL/min"}
    # Neither heading holds for the two pooled, nor for a column that only borrows its times.
    assert not runs(text, columns={"time": 1, "outlet": [2, 4]})[0].parameters
    text = BLOCKS.format("Q = 5 mL/min", "Control")
    assert not runs(text, columns={"time": 1, "outlet": 4})[0].parameters


def test_a_studys_own_value_stands_against_a_heading(tmp_path):
    text = BLOCKS.format("C0 = 10 mg/L Q = 5 mL/min", "C0 = 20 mg/L Q = 8 mL/min")
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "s.toml").write_text(
        'format = 1\n[model]\nname = "thomas"\n[parameters]\nflow = "7 mL/min"\n'
        '[[runs]]\nfile = "a.csv"\ncolumns = { time = 3, outlet = 4 }'
    )
    with pytest.warns(eq.ModelWarning, match="8 mL/min.* but flow is given as 7 mL/min"):
        (run,) = eq.load(tmp_path / "s.toml").runs
    assert run.parameters == {"feed": "20 mg/L"}


def test_temperatures_above_isotherms():
    found, _ = warned(ISOTHERMS.format("298 K", "318 K"), "Above the table")
    assert [run.parameters["temperature"] for run in found] == ["298 K", "318 K"]


def isotherms_on_sheets(path, *names):
    book = openpyxl.Workbook()
    for name in names:
        sheet = book.create_sheet(name)
        for row in (["Ce (mg/L)", "qe (mg/g)"], [1, 7], [4, 20], [12, 35]):
            sheet.append(row)
    book.save(path)
    return path


def test_sheets_named_by_their_conditions(tmp_path):
    found = eq.read_runs(isotherms_on_sheets(tmp_path / "a.xlsx", "25 °C", "45 °C"))
    assert [run.parameters["temperature"] for run in found] == ["25 °C", "45 °C"]
    assert eq.read(tmp_path / "a.xlsx", sheet="45 °C").parameters == {"temperature": "45 °C"}


def test_a_guess_from_a_chosen_sheet_must_still_tell_all_sheets_apart(tmp_path):
    with pytest.warns(eq.ModelWarning, match="taken for the run's temperature"):
        run = eq.read(isotherms_on_sheets(tmp_path / "a.xlsx", "25C", "45C"), sheet="45C")
    assert run.parameters == {"temperature": "45 °C"}
    assert not eq.read(isotherms_on_sheets(tmp_path / "b.xlsx", "1A", "1C"), sheet="1C").parameters


@pytest.mark.parametrize(
    "text",
    [
        BLOCKS.format("C0 = 10 mg/L", "C0 = 20 mg/L"),
        "C0:,20 mg/L\n\nt (min),C (mg/L)\n0,0\n10,2\n20,6",
    ],
)
def test_an_option_that_contradicts_the_file_is_used_and_named(text):
    found, message = warned(text, "The file says", feed="0.01 g/L")
    assert "20 mg/L" in message
    assert found[-1].parameters["feed"] == "0.01 g/L"


def test_ports_are_runs_and_not_solutes():
    text = "t (h),Inlet (mg/L),Port 10 cm (mg/L),Port 20 cm (mg/L)\n0,9,0,0\n1,9,4,1\n2,9,8,5"
    (_, deep), _ = warned(text, "taken for the run's length")
    assert (deep.name[-10:], deep.parameters["length"]) == ("Port 20 cm", "20 cm")
    assert values(deep, "outlet") == [0, 1, 5]


@pytest.mark.parametrize("pair", [("In", "Out"), ("Raw", "Treated"), ("Raw", "Effluent")])
def test_what_goes_in_is_the_feed(pair):
    (run,) = runs("t (h),{} (mg/L),{} (mg/L)\n0,9,0\n1,9,4\n2,9,8".format(*pair))
    assert (str(run.parameters["feed"]), values(run, "outlet")) == ("9 mg/L", [0, 4, 8])


def test_indium_and_lead_are_still_metals():
    (run,) = runs("t (h),In (mg/L),Lead (mg/L)\n0,0,0\n1,2,4\n2,5,8")
    assert run.components == ("In", "Lead")


def test_each_solute_has_its_own_dilution():
    text = "t (h),Pb (mg/L),DF Pb,Cd (mg/L),DF Cd\n0,0,1,0,1\n1,2,1+1,4,1\n2,1,1 in 10,3,5-fold"
    (run,), _ = warned(text, "multiplied")
    assert (values(run, "outlet[Pb]"), values(run, "outlet[Cd]")) == ([0, 4, 10], [0, 4, 15])


def test_a_dilution_in_the_header_is_named():
    warned("t (h),C 10x diluted (mg/L)\n0,0\n1,2\n2,5", "A dilution is mentioned")


def test_a_signals_blank_is_no_run():
    text = "t (h),Abs,Abs blank\n0,0.05,0.05\n1,0.25,0.05\n2,0.95,0.05"
    (run,), _ = warned(text, "subtracted", calibration={"1": "10 mg/L"})
    assert values(run, "outlet") == [0, 2, 9]


def test_transmittance_is_no_share_of_the_feed():
    with pytest.raises(eq.DataError, match="called absorbance"):
        runs("t (h),Transmittance (%)\n0,100\n1,50\n2,10", feed="10 %")


@pytest.mark.parametrize(
    "text",
    [
        "Step,t (h),C (mg/L)\nload,0,0\nload,1,2\nload,2,5\nelute,3,80\nelute,4,9",
        "P (kPa),q (mmol/g)\n10,1\n40,2\n90,3\n40,2.5\n10,1.2",
    ],
)
def test_unloading_is_named_and_the_advice_leaves_it_out(text):
    _, message = warned(text, "last_row")
    (run,) = runs(text, **tomllib.loads(re.search(r"last_row = \d+", message)[0]))
    assert len(run[run.measured[0]]) == 3


def test_flasks_of_soil():
    header = "Ci (mg/L),Cf (mg/L),Wet mass (g),Dry mass (g),V (mL)"
    (run,) = runs(f"{header}\n10,2,1,0.5,25\n20,8,2,1,25\n40,25,3,1.5,25")
    assert (values(run, "dose"), values(run, "concentration")) == ([20, 40, 60], [2, 8, 25])


def test_a_control_is_named_and_can_be_reckoned_from():
    text = "C0 (mg/L),Control (mg/L),Ce (mg/L),dose (g/L)\n10,9,2,1\n20,18,8,1\n40,36,25,1"
    warned(text, 'initial_concentration = "Control"')
    with warnings.catch_warnings(action="error"):
        columns = {"initial_concentration": "Control", "concentration": "Ce", "dose": "dose"}
        assert values(runs(text, columns=columns)[0], "initial_concentration") == [9, 18, 36]


def test_a_table_of_conditions_in_a_papers_words(tmp_path):
    (tmp_path / "a.csv").write_text("V/Vp,C/C0\n0,0\n1,0.4\n2,0.9")
    table = "File,Temp (C),Column length (cm),Bed length (cm),dp (mm)\na,25,30,10,0.5"
    (run,) = eq.read_runs(tmp_path / "a.csv", io.StringIO(table))
    expected = {"temperature": "25 °C", "length": "10 cm", "particle_diameter": "0.5 mm"}
    assert (run.parameters, values(run, "pore_volumes")) == (expected, [0, 1, 2])


@pytest.mark.parametrize(
    "table",
    [
        "file,a.csv,b.csv\nflow (mL/min),5,8\nmass (g),1,2",
        ",a,b\nQ (mL/min),5,8",
        "parameter,unit,a,b\nflow,mL/min,5,8\nmass,g,1,2",
        "run,a,b\nflow,5 mL/min,8 mL/min\nmass,1 g,2 g",
        "run,1,2\nfile,a,b\npH,5,8",
    ],
)
def test_a_transposed_table_of_conditions_is_named(table):
    with pytest.raises(eq.DataError, match=r"row for each condition.* Transpose it"):
        runs(BLOCKS.format("a", "b"), table)


def test_runs_may_have_names_like_those_of_conditions():
    found = runs(BLOCKS.format("flow", "mass"), "run,depth\nflow,5 cm\nmass,8 cm")
    assert [run.parameters["length"] for run in found] == ["5 cm", "8 cm"]


GAS = "{},q (mmol/g)\n0.1,1\n0.3,2\n0.6,2.5"
BY_POSITION = {"concentration": 1, "loading": 2}


@pytest.mark.parametrize("columns", [None, BY_POSITION])
@pytest.mark.parametrize(
    ("header", "words"),
    [
        *((x, "saturation") for x in ("P/P0", "p/p°", "P/Po (-)", "Relative pressure")),
        *((f"P ({x})", "atmosphere") for x in ("barg", "psig", "kPag", "bar(g)", "bar g")),
        *((f"{x} pressure (bar)", "atmosphere") for x in ("Gauge", "Relative")),
    ],
)
def test_a_pressure_that_is_not_absolute_is_named(header, words, columns):
    with pytest.raises(eq.DataError, match=f"column 1 .* absolute.* {words}"):
        runs(GAS.format(header), columns=columns)


def test_stated_units_settle_such_a_pressure():
    (run,) = runs(GAS.format("P/P0"), columns=BY_POSITION, units={"concentration": "1"})
    assert values(run, "concentration") == [0.1, 0.3, 0.6]
    text = GAS.format("P (barg)")
    warned(text, "taken as absolute", columns=BY_POSITION, units={"concentration": "bar"})
    with pytest.raises(eq.UnitError, match="gauge pressure"):
        runs(text, columns=BY_POSITION, units={"concentration": "barg"})
    assert runs(GAS.format("Ce MPAG (mg/L)"))[0].kind == "isotherm"  # a solute, and not MPa gauge
