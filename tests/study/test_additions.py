"""Layers, tables, ports, series and the plant's options, from study files."""

import numpy as np
import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels.cli.main import main
from eqmodels.symbolic.values import bind

# 10 min of contact, and a mean time of 10 (0.4 + 0.6 * 5) = 34 min.
BED = """format = 1
{top}
[model]
reactor = "column"
{model}
[parameters]
length = "10 cm"
diameter = "2 cm"
bed_porosity = 0.4
particle_density = "1 kg/L"
dispersion = "0.2 cm^2/min"
{values}
[[steps]]
duration = "{duration}"
{rest}
"""
FLOW, LINEAR, FEED = 'flow = "3.14159265 mL/min"\n', 'partition = "5 mL/g"\n', 'feed = "1 mg/L"\n'


@pytest.fixture
def load(tmp_path):
    def loaded(values=FLOW + LINEAR + FEED, rest="", **others):
        parts = {"top": "", "model": 'isotherm = "linear"', "duration": "200 min", **others}
        (tmp_path / "study.toml").write_text(BED.format(values=values, rest=rest, **parts))
        return eq.load(tmp_path / "study.toml")

    return loaded


def mean_time(table):
    return np.trapezoid(1 - table.iloc[:, 0], table.index)


def test_layers_of_a_formula_and_a_table(load):
    rest = """[[layers]]
parameters = { partition = "5 mL/g" }
[[layers]]
isotherm = "measured"
parameters = { length = "5 cm", bed_porosity = 0.5 }
[tables.measured]
x = [0.2, 1, 3]
y = [4, 8, 9]
x_unit = "mg/L"
y_unit = "ug/g"
"""
    outlet = load(FLOW + FEED, rest).compile().solve().outlet
    assert mean_time(outlet) == pytest.approx(34 + 5 * (0.5 + 0.5 * 8), rel=3e-3)
    with pytest.raises(eq.StudyError, match=r"\[\[layers\]\] 2.*not a parameter of this layer"):
        load(FLOW + FEED, rest.replace("length", "flow"))


def test_a_constant_along_the_bed_with_ports_and_partial_integrals(load):
    values = 'partition = "if(z > length/4 & z < length/2, strong, weak)"\nport = "2.5 cm"\n'
    values += 'strong = "9 mL/g"\nweak = "1 mL/g"\n'
    rest = '[output.define]\nat_port = "at(c, z, port/2)"\n'
    rest += 'upper = "integral(q, z, 0, 2*port)/(2*port)"'
    study = load(FLOW + FEED + values, rest, top='components = ["Pb"]')
    result = study.compile().solve()
    assert study.output.quantities == ("outlet", "at_port", "upper")
    assert mean_time(result.outlet) == pytest.approx(10 * (0.4 + 0.6 * 3), rel=3e-3)
    assert mean_time(result.output("at_port")) == pytest.approx(1.25 + 0.08, abs=0.1)
    assert result.units["upper"] == "mg/g"
    assert result.output("upper").iloc[-1, 0] == pytest.approx(0.005, rel=2e-3)


def test_a_flow_that_is_a_series(load):
    flow = "flow = { times = [0, 20, 20], values = [0, 0, 3.14159], "
    flow += 'time_unit = "min", unit = "mL/min" }\n'
    assert mean_time(load(flow + LINEAR + FEED).compile().solve().outlet) == pytest.approx(
        54, rel=3e-3
    )


def test_a_factor_in_time_from_a_table_and_bed_volumes(load):
    values = 'flow = "6 BV/h"\npartition = "fresh*left(t)"\nfresh = "5 mL/g"\n' + FEED
    rest = '[tables.left]\nx = [0, 1, 2, 4]\ny = [1, 1, 0.5, 0.5]\nx_unit = "h"'
    loading = load(values, rest, duration="20 BV").compile().solve().output("loading")
    assert loading.index[-1] == pytest.approx(200 / 60)
    assert loading.iloc[[60, -1], 0].to_numpy() == pytest.approx([0.005, 0.0025], rel=3e-3)


def test_own_solutes(load, tmp_path):
    (tmp_path / "mine.csv").write_text("name,molar_mass,molar_volume\ndye,500,300\nother,1,\n")
    top = 'components = ["dye"]\nsolutes = "mine.csv"'
    study = load(FLOW + LINEAR + 'feed = "2 mmol/L"\n', top=top)
    assert study.parameters["molar_mass[dye]"] == (500, "g/mol")
    assert "molar_volume[dye]" not in study.parameters
    (tmp_path / "mine.csv").write_text("name,molar_mas\n")
    with pytest.raises(eq.StudyError, match="Did you mean 'molar_mass'"):
        load(top=top)


def test_the_options_of_a_plant(load):
    values = FLOW + LINEAR + FEED + 'bypass_fraction = 0.1\npartition_energy = "-20 kJ/mol"\n'
    values += 'temperature = "10 degC"\nreference_temperature = "25 degC"\n'
    rest = 'switch = true\n[process]\nparallel = 3\nbypass = true\nwith_temperature = ["partition"]'
    study = load(values, rest)
    assert "outlet_3" in study.model.outputs
    assert bind(study.model, study.parameters).si["temperature"] == pytest.approx(283.15)


def test_a_guess_reaches_the_variable(tmp_path):
    for guess in (-5, 5):
        text = 'format = 1\n[model]\nequation = "y^2 = x"\nindependent = ["x"]\n'
        text += f"guess = {{ y = {guess} }}"
        (tmp_path / "study.toml").write_text(text)
        model = eq.load(tmp_path / "study.toml").model
        assert model["y"].declaration.typical == guess


@pytest.mark.parametrize(
    ("values", "rest", "message"),
    [
        ("", '[output.define]\nx = "c"', "varies along z"),
        ("", '[output.define]\nx = "at(c, t, 0)"', "is a position"),
        ("", '[output.define]\nx = "at(c, z, 2)"', "dimensionless"),
        ("", '[output.define]\noutlet = "at(c, z, 0)"', "cannot name"),
        ('active_fraction = "z/length"', "", r"use \[\[layers"),
        ("", "[tables.exp]\nx = [0, 1]\ny = [0, 1]", "unlike any function"),
        ("", "[tables.t1]\nx = [0, 1]\ny = [0]", "one y for each x"),
        ("", '[process]\nfouling = { water = "Rhine" }', "compounds"),
        ("", "[process]\ncolumns = 2\nparallel = 2", "Give one"),
    ],
)
def test_slips_are_named(load, values, rest, message):
    with pytest.raises(eq.InputError, match=message):
        load(FLOW + LINEAR + FEED + values, rest)


def test_a_header_that_a_spreadsheet_would_run_is_guarded(load):
    study = load(top='components = ["=1+1"]')
    header = CliRunner().invoke(main, ["simulate", str(study.path)]).stdout.splitlines()[0]
    assert header == "time (min),'=1+1 (mg/L)"


def test_the_steady_state_of_a_tank(tmp_path):
    (tmp_path / "study.toml").write_text("""format = 1
[model]
reactor = "tank"
binding = "first_order"
[parameters]
volume = "1 L"
flow = "1 L/h"
dose = "1 g/L"
q_max = "10 mg/g"
affinity = "1 L/mg"
rate_constant = "1 1/h"
feed = "3 mg/L"
[output]
steady = true
quantities = ["outlet", "loading"]
""")
    table = CliRunner().invoke(main, ["simulate", str(tmp_path / "study.toml")]).stdout
    row = [float(x) for x in table.splitlines()[1].split(",")]
    assert row == pytest.approx([np.inf, 3, 7.5], rel=1e-3)
