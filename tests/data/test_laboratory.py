"""What laboratories record, and that each piece of advice works. All values are made up."""

import datetime
import io
import re
import tomllib
import warnings
import zipfile

import openpyxl
import pytest

import eqmodels as eq
from eqmodels.data.options import Options
from eqmodels.data.read import read_all

UV = "Time (min),UV 280 (mAU)\n0,20\n10,50\n20,320\n30,590\n40,620"
PH = "solution pH,Ce (mg/L),qe (mg/g)\n3,4,2.1\n3,12,5\n3,30,8.3\n6,1,7.5\n6,4,20.3\n6,13,35.8"
TIMED = "Time (h),C0 (mg/L),Ce (mg/L),qe (mg/g)\n24,10,1,9\n24,25,4,21\n24,50,13,37\n48,85,38,47"
PORTS = (
    "port,time (day),concentration (ug/L)\ninfluent,0,100\ninfluent,20,120\n"
    "effluent,0,0\neffluent,10,6\neffluent,20,50"
)
DILUTED = (
    "Sample,Time (min),Dilution,Cd (mg/L)\n1,5,1,0.04\n2,20,1,0.9\n3,40,10,0.62\nInfluent,,10,2"
)
FLASKS = "C0 (mg/L),Ce (mg/L),mass (g)\n10,6.1,0.1\n20,13.2,0.2\n40,29.5,0.05"
ACROSS = "Time (min),0,10,20,40\nCu (mg/L),0,0.2,1.9,6.4\nZn (mg/L),0,1.1,5.2,9.8"
RESTARTED = "Time (s),Outlet (mg/L)\n0,3.1\nstart\n30,3\n60,6.2\nstart\n120,0.4\n150,0.6\n180,2.9"
BLOCKS = (
    "Carbon A,,,Carbon B,\nCe (mg/L),qe (mg/g),,Ce (mg/L),qe (mg/g)\n"
    "1,2.5,,1.5,5\n3,4,,2,7\n9,6,,8,12"
)


def read(text, **options):
    return eq.read(io.StringIO(text), **options)


def runs(text, **options):
    return read_all(io.StringIO(text), Options(**options))


def values(run, name):
    return pytest.approx(run[name].values.tolist())


def advice(message):
    """The options that a message offers, as a study would read them."""
    pattern = r'\b[a-z_]+ = (?:\{[^}]*\}|\[[^\]]*\]|"[^"]*")'
    return [tomllib.loads(each) for each in re.findall(pattern, str(message))]


def refusal(text, **options):
    with pytest.raises(eq.DataError) as caught:
        read(text, **options)
    return advice(caught.value)


def test_a_signal_is_a_share_of_the_feeds_reading():
    assert values(read(UV, feed="0.62 AU"), "relative_outlet") == [
        x / 62 for x in (2, 5, 32, 59, 62)
    ]
    for baseline in ("first", "20 mAU"):
        run = read(UV, columns={"time": 1, "outlet": 2}, feed="620 mAU", baseline=baseline)
        assert values(run, "relative_outlet") == [0, 0.05, 0.5, 0.95, 1]
        assert not run.parameters


@pytest.mark.parametrize(
    "header", ["UV (mAU)", "UV (MAU)", "Conductivity (µS/cm)", "Absorbance", "Signal (V)"]
)
def test_a_signal_needs_a_level_or_a_calibration(header):
    text = UV.replace("UV 280 (mAU)", header)
    level, line = refusal(text)
    assert read(text, **level)["relative_outlet"].values[1] == pytest.approx(50 / 600)
    assert read(text, **line)["outlet"].to("mg/L")[1] == pytest.approx(50 / 60)


def test_a_signal_without_a_unit_takes_no_reading_with_one():
    with pytest.raises(eq.DataError, match="Write it like '600'"):
        read(UV.replace(" (mAU)", ""), feed="600 mAU")


def test_a_calibration_line_also_reads_the_feed():
    run = read(UV, calibration={"20 mAU": "0 mg/L", "320 mAU": "5 mg/L"}, feed="620 mAU")
    assert values(run, "outlet") == [0, 0.5, 5, 9.5, 10]
    assert run.parameters["feed"].to("mg/L") == pytest.approx(10)


@pytest.mark.parametrize("header", ["solution pH", "NaCl (mM)", "Batch", "T (°C)", "shaken (h)"])
def test_a_setting_divides_the_runs_whatever_its_header(header):
    text = PH.replace("solution pH", header)
    first, second = refusal(text)
    assert values(read(text, **second), "loading") == [7.5, 20.3, 35.8]
    assert len(read(text, **first)) == 3
    assert len(read(text, ignore=[1])) == 6


def test_the_value_that_divides_the_runs_is_their_condition():
    assert [run.parameters for run in runs(PH)] == [{"pH": "3"}, {"pH": "6"}]
    text = "flow (mL/min),t (h),C/C0\n5,0,0\n5,1,0.1\n5,2,1\n10,0,0\n10,1,0.2\n10,3,0.9"
    assert [run.parameters["flow"] for run in runs(text)] == ["5 mL/min", "10 mL/min"]


def test_replicate_flasks_are_one_isotherm():
    rows = [
        f"{name},{c * x},{q}" for name, c, q in (("a", 1, 2), ("b", 5, 6)) for x in (1, 1.1, 0.9)
    ]
    assert len(read("\n".join(["flask,Ce (mg/L),qe (mg/g)", *rows]))) == 6


def test_a_setting_that_changes_along_a_curve_is_asked_about():
    text = "t (h),C/C0,flow (mL/min)\n0,0,5\n1,0.1,5\n2,0.4,9\n3,0.9,9"
    with pytest.warns(eq.ModelWarning, match="differ in column 3") as caught:
        read(text)
    one, quiet = advice(caught[0].message)
    assert (len(read(text, **one)), len(read(text, **quiet))) == (2, 4)


def test_the_time_of_shaking_makes_no_curve():
    with pytest.warns(eq.ModelWarning, match="24, 48"):
        assert read(TIMED).kind == "isotherm"
    kinetic = "t (h),C0 (mg/L),Ce (mg/L),qe (mg/g)\n0,10,10,0\n1,10,6,4\n2,10,4,6"
    assert read(kinetic).kind == "kinetics"


def test_influent_rows_are_the_feed():
    run = read(PORTS)
    assert values(run, "outlet") == [0, 6, 50]
    assert run.parameters["feed"] == eq.Series((0, 20), (100, 120), "day", "ug/L")
    assert len(read(PORTS, where={"port": "influent"})) == 2
    assert read(PORTS, feed="90 ug/L").parameters == {"feed": "90 ug/L"}


def test_ports_share_their_influent():
    found = runs(PORTS + "\nmiddle,0,0\nmiddle,10,40\nmiddle,20,90")
    assert [run.name.split()[-1] for run in found] == ["effluent", "middle"]
    assert found[0].parameters == found[1].parameters != {}


@pytest.mark.parametrize("factor", ["10", "1:10", "10x", "1/10"])
def test_dilutions_are_undone(factor):
    text = DILUTED.replace(",10,", f",{factor},")
    with pytest.warns(eq.ModelWarning, match="multiplied") as caught:
        run = read(text)
    assert values(run, "outlet") == [0.04, 0.9, 6.2]
    assert run.parameters["feed"].to("mg/L") == 20
    assert values(read(text, **advice(caught[0].message)[0]), "outlet") == [0.04, 0.9, 0.62]


def test_a_dilution_that_columns_leaves_out_is_named():
    columns = {"time": 2, "outlet": 4}
    with pytest.warns(eq.ModelWarning, match="not applied") as caught:
        read(DILUTED, columns=columns)
    run = read(DILUTED, columns=columns | advice(caught[0].message)[0])
    assert values(run, "outlet") == [0.04, 0.9, 6.2]


def test_blanks():
    with pytest.warns(eq.ModelWarning, match="subtracted"):
        run = read("t (h),C (mg/L),Blank (mg/L)\n0,0.2,0.2\n1,1.2,\n2,5.2,")
    assert values(run, "outlet") == [0, 1, 5]
    text = "id,t (h),C (mg/L)\nBlank,,0.2\na,0,0.2\nb,1,1.2\nStd 1,,10\nc,2,5.2"
    with pytest.warns(eq.ModelWarning, match="lines 2, 5") as caught:
        read(text)
    assert values(read(text, **advice(caught[0].message)[0]), "outlet") == [0, 1, 5]


def test_each_flask_has_its_own_dose():
    assert values(read(FLASKS, **refusal(FLASKS)[0]), "dose") == [2, 4, 1]
    both = "C0 (mg/L),Ce (mg/L),Adsorbent (mg),V (mL)\n10,6,100,50\n20,13,100,25"
    assert values(read(both), "dose") == [2, 4]
    bottles = "carbon (g),Ce (mg/L)\n0.1,6\n0.2,3"
    run = read(bottles, parameters={"volume": "0.1 L", "initial_concentration": "10 mg/L"})
    assert (run.kind, values(run, "dose")) == ("isotherm", [1, 2])


def test_a_table_that_runs_across():
    upright = "Time (min),Cu (mg/L),Zn (mg/L)\n0,0,0\n10,0.2,1.1\n20,1.9,5.2\n40,6.4,9.8"
    assert read(ACROSS).digest == read("Column 3\n" + ACROSS).digest == read(upright).digest
    assert read("Ce,mg/L,1,3,9\nqe,mg/g,2,4,6").kind == "isotherm"
    with pytest.raises(eq.DataError, match="row 2, column 4"):
        read(ACROSS.replace("1.9", "about 2"))


def test_blocks_side_by_side_are_no_mixture():
    assert values(read(BLOCKS, **refusal(BLOCKS)[1]), "loading") == [5, 7, 12]
    assert len(runs(BLOCKS.replace(",,,", ",_,").replace(",,", ",").replace("_", ""))) == 2
    mixed = "Ce (mg/L),qe (mg/g),,t (h),qt (mg/g)\n1,2,,0,0\n3,4,,1,3\n9,6,,2,4"
    assert [run.kind for run in runs(mixed)] == ["isotherm", "kinetics"]


def test_concentrations_as_another_substance():
    text = "t (h),Outlet (mg/L as N)\n0,0\n1,5\n2,10"
    feed = read(text, feed="44.27 mg/L as NO3").parameters["feed"]
    assert feed.to("mg/L") == pytest.approx(10, rel=1e-3)
    with pytest.raises(eq.DataError, match="as P"):
        read(text, feed="10 mg/L as P")
    hardness = read(text.replace("as N", "as CaCO3"), feed="0.2 meq/L")
    assert eq.measures(hardness)["stoichiometric_time"].value == pytest.approx(1, rel=2e-3)


def test_a_listed_component_takes_its_ratio_where_its_concentration_has_no_unit():
    text = "Time (min),Cu,Cu C/C0,Zn,Zn C/C0\n0,0,0,0,0\n20,0.1,0.01,1,0.2"
    assert values(read(text, components=["Cu"]), "relative_outlet[Cu]") == [0, 0.01]


@pytest.mark.parametrize("header", ["Outlet", "C"])
def test_a_feed_sample_in_the_first_row_is_named_and_left_out(header):
    text = f"Time (min),{header} (mg/L)\n0,40\n10,0.5\n20,2.4\n30,9.8\n60,35.2\n120,39.9"
    with pytest.warns(eq.ModelWarning, match="line 2.*sample of the feed"):
        found = eq.measures(read(text), {"feed": "40 mg/L"})
    assert found["breakthrough_time"].value == pytest.approx(10 + 10 * 1.5 / 1.9)


def test_two_notes_of_a_start_are_asked_about(tmp_path):
    _, second = refusal(RESTARTED, starts_after="start")
    assert values(read(RESTARTED, **second), "time") == [0, 30, 60]
    assert len(read(RESTARTED.replace("start\n", "", 1), starts_after="*")) == 3
    (tmp_path / "log.csv").write_text(RESTARTED)
    study = "format = 1\n[model]\nname = 'yoon_nelson'\n[[runs]]\nfile = 'log.csv'\n"
    (tmp_path / "s.toml").write_text(study + "starts_after = 'start'")
    with pytest.warns(eq.ModelWarning) as caught:
        assert len(eq.load(tmp_path / "s.toml").runs[0]) == 5
    assert any("The first is used" in str(each.message) for each in caught)


@pytest.mark.parametrize("text", [PH, TIMED, PORTS, DILUTED, FLASKS, ACROSS, BLOCKS, UV])
@pytest.mark.parametrize(
    ("encoding", "separator", "decimal"),
    [("utf-16", "\t", "."), ("cp1252", ";", ","), ("utf-8-sig", "\t", ","), ("ascii", ", ", ".")],
)
def test_each_layout_reads_alike_however_it_is_saved(text, encoding, separator, decimal):
    options = Options(parameters={"volume": "50 mL"}, feed="620 mAU" if text is UV else None)
    saved = text.replace(",", separator).replace(".", decimal).replace("\n", "\r\n")
    with warnings.catch_warnings(action="ignore"):
        expected = read_all(io.StringIO(text), options)
        found = read_all(io.BytesIO(saved.encode(encoding)), options)
    assert [run.digest for run in found] == [run.digest for run in expected]


def workbook(rows, prepare=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    prepare(book.active)
    book.save(file)
    return io.BytesIO(file.getvalue())


def formatted(column, number_format):
    def prepare(sheet):
        for cell in sheet[column][1:]:
            cell.number_format = number_format

    return prepare


def test_hidden_rows_are_named():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    with pytest.warns(eq.ModelWarning, match="Hidden.*row 3"):
        eq.read(workbook([["t (h)", "C/C0"], [0, 0], [1, 0.9], [2, 0.5]], hide))


def test_formulas_without_values_are_named():
    with pytest.raises(eq.DataError, match=r"no saved value in B2, B3.*save it again"):
        eq.read(workbook([["t (h)", "C/C0"], [0, "=A2/2"], [1, "=A3/2"]]))


def test_hours_and_minutes_past_a_day():
    rows = [["time", "C/C0"], [0, 0], [0.5, 0.1], [1.25, 0.5], [2.5, 1]]
    run = eq.read(workbook(rows, formatted("A", "h:mm")))
    assert run["time"].to("h") == pytest.approx([0, 12, 30, 60])


@pytest.mark.parametrize(("number_format", "value"), [("0.0_%", 0.5), ("0.0%", 50)])
def test_the_width_of_a_percent_sign_is_no_percentage(number_format, value):
    file = workbook([["t (h)", "C/C0"], [0, 0], [1, 0.5]], formatted("B", number_format))
    assert eq.read(file)["relative_outlet"].values[1] == pytest.approx(value)


def test_a_negative_duration_keeps_its_sign():
    rows = [["elapsed", "C/C0"], *([datetime.timedelta(minutes=x), 0.1] for x in (-5, 0, 90))]
    assert values(eq.read(workbook(rows)), "time") == [-5, 0, 90]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("table", "office", "text")
    )
    words = "<table:table-cell><text:p>{}</text:p></table:table-cell>"
    time = '<table:table-cell office:value-type="time" office:time-value="{}"/>'
    cells = [words.format("elapsed") + words.format("C/C0")]
    cells += [time.format(x) + words.format(0.1) for x in ("-PT00H05M00S", "PT0S", "PT1H30M")]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("content.xml", f"<r {spaces}><table:table>{body}</table:table></r>")
    assert values(eq.read(io.BytesIO(file.getvalue())), "time") == [-5, 0, 90]


def test_each_value_knows_its_replicate():
    wide = read("t (h),Rep 1 (mg/L),Rep 2 (mg/L)\n0,0,0.1\n1,,1.2\n2,3,4")
    long = read("replicate,t (h),C (mg/L)\na,0,0\na,2,3\nb,0,0.1\nb,1,1.2\nb,2,4")
    for run in (wide, long, eq.Run.from_dict(wide.to_dict())):
        assert run["outlet"].replicates.tolist() == [1, 2, 2, 1, 2]


@pytest.mark.parametrize(
    ("header", "loading"),
    [
        ("P (bar),q (mmol/g)", 22.414),
        ("p/kPa,V/cm^3(STP) g^-1", 1),
        ("Absolute Pressure (mmHg),Quantity Adsorbed (cm³/g STP)", 1),
    ],
)
def test_gas_isotherms(header, loading):
    run = read(f"{header}\n1,22.414\n2,30")
    assert run.kind == "isotherm"
    assert run["loading"].to("mmol/g")[0] == pytest.approx(loading, rel=1e-4)


def test_activity():
    run = read("Time (min),Outlet (Bq/L)\n0,0\n10,50\n20,100", feed="0.1 kBq/L")
    found = eq.measures(run, {"flow": "1 L/min", "sorbent_mass": "2 g"})
    assert found["final_uptake"].to("Bq/g") == pytest.approx(500)


@pytest.mark.parametrize(
    "headers",
    [
        "Influent (mg/L as NO3),Effluent NO3-N (mg/L)",
        "Nitrate in (mg/L as NO3),Nitrate out (mg N/L)",
        "Influent (mg NO3/L),Effluent nitrate-N (mg/L)",
    ],
)
def test_a_column_of_feed_is_converted_to_the_outlets_substance(headers):
    run = read(f"t (h),{headers}\n0,88.53,0\n1,88.53,10\n2,88.53,20")
    assert run.parameters["feed"].to("mg/L") == pytest.approx(20, rel=1e-3)
    assert values(run, "outlet") == [0, 10, 20]


def test_a_converted_feed_keeps_its_deviation():
    run = read("t (h),PO4-P (mg/L)\n0,0\n1,5\n2,10", feed="30.66 ± 0.92 mg/L as PO4")
    assert run.parameters["feed"] == "9.9995 ± 0.3 mg/L"


def test_one_solutes_formula_is_not_anothers():
    run = read("t (h),NO3-N (mg/L),Cl (mg/L)\n0,0,0\n1,5,9\n2,10,20", feed="1 mmol/L")
    assert "molar_mass" not in run.parameters


def test_raw_water_is_the_influent_only_beside_an_effluent():
    assert read(PORTS.replace("influent", "Raw water")).digest == read(PORTS).digest
    assert len(runs(PH.replace("\n3,", "\nRaw water,").replace("\n6,", "\nDI water,"))) == 2


def test_a_fractions_own_volume_is_no_throughput():
    both = "Fraction volume (mL),Volume (mL),C (mg/L)\n20,20,0\n19,39,1\n40,79,5"
    assert values(read(both.replace(",Volume", ",Total volume")), "volume") == [20, 39, 79]
    assert values(read(both), "volume") == [20, 39, 79]
    for header in ("Fraction volume", "V"):
        with pytest.raises(eq.DataError, match="running total"):
            read(f"{header} (mL),C (mg/L)\n20,0\n19,1\n21,5")


def test_a_blank_in_the_first_row_is_no_header():
    text = "No,m (g),V (mL),C0 (mg/L),Ce (mg/L)\nBlank,0,50,10,9.8\n1,0.1,50,10,2\n2,0.05,50,10,5"
    with pytest.warns(eq.ModelWarning, match="line 2.*control without sorbent"):
        assert values(read(text), "dose") == [2, 1]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Remarks", ("", "", "diluted 1:2"), "diluted 1:2.*line 4"),
        ("Flag", ("", "rejected", ""), "rejected.*line 3"),
        ("Aliquot (mL)", (10, 10, 5), "suggest a dilution"),
        ("Flow (mL/min)", (10, 8, 5), "varies from 5 to 10"),
    ],
)
def test_a_column_that_changes_what_the_readings_mean_is_named(header, cells, message):
    text = f"t (h),C (mg/L),{header}" + "".join(f"\n{n},{n},{x}" for n, x in enumerate(cells))
    with pytest.warns(eq.ModelWarning, match=message) as caught:
        read(text)
    with warnings.catch_warnings(action="error"):
        assert values(read(text, **advice(caught[0].message)[-1]), "outlet") == [0, 1, 2]


def test_a_dilution_in_the_title_is_named():
    with pytest.warns(eq.ModelWarning, match="dilution is mentioned on line 1"):
        read("All samples diluted 10x\nt (h),C (mg/L)\n0,0\n1,1\n2,5")


def test_corrected_readings_are_not_diluted_again():
    text = "t (h),Diluted (x),Reading (mg/L),Corrected (mg/L)\n0,1,0,0\n1,1,1,1\n2,10,0.5,5"
    with warnings.catch_warnings(action="error"):
        assert values(read(text), "outlet") == [0, 1, 5]


@pytest.mark.parametrize("header", ["BV (x1000)", "Bed volumes (thousands)", "BV (1000s)"])
def test_bed_volumes_in_thousands_are_not_read_as_ones(header):
    assert refusal(f"{header},C (ng/L)\n0,0\n10,1\n20,5") == []
