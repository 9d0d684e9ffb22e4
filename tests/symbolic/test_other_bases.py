"""Units of the water and gas trades, and the table of solutes."""

import pytest

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.symbolic.throughput import steps_in_time
from eqmodels.symbolic.units import parse_quantity, stated_deviation


@pytest.mark.parametrize(
    ("given", "unit", "expected"),
    [
        ("1 MGD", "gpm", 1e6 / 1440),
        ("1 gpd", "L/day", 3.785411784),
        ("2 €/kg", "EUR/g", 0.002),
        ("20 BV/h", "1/h", 20),
        ("22.414 cm^3(STP)/g", "mmol/g", 1),
        ("14 mg/L as N", "mmol/L", 1),
        ("14 mg-N/L", "mmol/L", 1),
        ("1 L/mg as N", "L/mmol", 14),
        ("1 g/(mg*h) as N", "g/(mmol*h)", 14),
        ("31 ppb as P", "umol/L", 1),
        ("100 mg/L as CaCO3", "meq/L", 2),
        ("27.03 pCi/L", "Bq/L", 1),
    ],
)
def test_units(given, unit, expected):
    assert parse_quantity(given).to(unit) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("capacity", "affinity", "concentration"),
    [
        ("6 mmol/g", "2 1/bar", "100 kPa"),
        ("6 cm^3(STP)/g", "2 1/bar", "1 bar"),
        ("6 Bq/g", "2 L/kBq", "1000 Bq/L"),
    ],
)
def test_an_isotherm_on_another_basis(capacity, affinity, concentration):
    values = {"q_max": capacity, "affinity": affinity}
    table = eq.evaluate(lib.langmuir, values, {"concentration": concentration})
    assert table.iloc[0, 0] == pytest.approx(4)


def test_a_pressure_is_an_ideal_gas_at_the_given_temperature():
    values = {"partition": "1 L/g", "temperature": "0 degC"}
    table = eq.evaluate(lib.linear, values, {"concentration": "1 atm"}, units={"loading": "mol/g"})
    assert table.iloc[0, 0] == pytest.approx(1 / 22.414, rel=1e-4)
    with pytest.raises(eq.ParameterError, match="does not use 'temperature'"):
        eq.evaluate(lib.linear, values, {"concentration": "1 mg/L"})


def test_activity_does_not_convert_to_mass():
    with pytest.raises(eq.UnitError, match="activity"):
        eq.evaluate(lib.langmuir, {"q_max": "1 mg/g", "affinity": "1 L/Bq"}, {"c": "1 Bq/L"})


@pytest.mark.parametrize(("given", "expected"), [({}, 103.6), ({"molar_mass": "200 g/mol"}, 100)])
def test_lead_needs_no_molar_mass_and_a_given_one_wins(given, expected):
    values = {"q_max": "2 meq/g", "affinity": "1 L/mg", **given}
    lead = lib.langmuir.for_components(["Pb"])
    table = eq.evaluate(lead, values, {"concentration": "1 mg/L"}, units={"loading": "mg/g"})
    assert table.iloc[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "value", "deviation"),
    [
        ("50 ± 1.5 mg/L", (50, "mg/L"), 1.5),
        ("50 mg/L +/- 3 %", (50, "mg/L"), 1.5),
        ("50 mg/L +- 1500 ug/L", (50, "mg/L"), 1.5),
        ("20 degC ± 0.5 K", (20, "degC"), 0.5),
        ("0.4 ± 0.02", (0.4, ""), 0.02),
        ("0.4", (0.4, ""), 0),
    ],
)
def test_a_value_with_its_deviation(text, value, deviation):
    assert parse_quantity(text) == value
    assert stated_deviation(text) == pytest.approx(deviation)


@pytest.mark.parametrize("text", ["1 ± -1 m", "1 ± 1 ± 1", "1 m ± 1 s", "40 ± 2 %", "± 1"])
def test_an_unclear_deviation_is_refused(text):
    with pytest.raises(eq.UnitError):
        parse_quantity(text)


def test_steps_in_bed_and_pore_volumes_follow_their_own_flow():
    values = {
        **{"length": "10 cm", "diameter": "2 cm", "flow": "31.41593 mL/h", "bed_porosity": 0.4},
        **{"bulk_density": "1 kg/L", "partition": "1 L/g", "feed": "1 mg/L"},
    }
    bed = lib.column(transport="plug", isotherm="linear")
    steps = [eq.Step("5 BV"), eq.Step("5 PV", {"flow": "62.83186 mL/h"}), eq.Step("3 h")]
    hours = [parse_quantity(x.duration).to("h") for x in steps_in_time(bed, values, steps)]
    assert hours == pytest.approx([5, 1, 3])
    with pytest.raises(eq.ParameterError, match="flow above zero"):
        steps_in_time(bed, values, [eq.Step("5 BV", {"flow": 0})])
