"""Values, their units and their bases."""

import pytest

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.symbolic.parser import parse_formula
from eqmodels.symbolic.units import parse_quantity
from eqmodels.symbolic.values import bind

BATCH = lib.batch(["metal"], binding="langmuir_kinetics")
BY_MASS = {
    "dose": "1 g/L",
    "initial_concentration": "50 mg/L",
    "q_max": "103.6 mg/g",
    "affinity": "0.1 L/mg",
    "adsorption_rate": "0.001 L/(mg*min)",
}
BY_MOLE = BY_MASS | {
    "initial_concentration": f"{50 / 207.2} mmol/L",
    "q_max": "0.5 mmol/g",
    "affinity": "20.72 L/mmol",
    "adsorption_rate": "0.2072 L/(mmol*min)",
}


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1 m2/s", "cm^2/s", 1e4),
        ("3 µg L⁻¹", "mg/L", 3e-3),
        ("2 ppm", "mg/L", 2),
        ("60 L mg-1 h-1", "L/(mg*min)", 1),
        ("25 °C", "K", 298.15),
        ("5 %", "", 0.05),
        ("1e-3 mg/g/min^0.5", "mg/(kg*min^(1/2))", 1),
    ],
)
def test_units_as_people_write_them(text, unit, value):
    assert parse_quantity(text).to(unit) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["1 m**9**9**9", "1 m^99", "1,5 g", "1e999 g", "1 furlongs_", "g", "1 2*m"]
)
def test_bad_quantities_are_refused(text):
    with pytest.raises(eq.UnitError):
        parse_quantity(text)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"q_max": None}, eq.ParameterError, r"needs a value for: q_max\[metal\] \(mg/g\)"),
        ({"dose": None}, eq.ParameterError, "dose.*or volume and sorbent_mass"),
        ({"qmax": "1 mg/g"}, eq.ParameterError, "Did you mean 'q_max'"),
        ({"dispersion": "1 m^2/s"}, eq.ParameterError, "does not use 'dispersion'"),
        ({"q_max": {"Cd": "1 mg/g"}}, eq.ParameterError, "names no component"),
        ({"q_max": "-1 mg/g"}, eq.ParameterError, "out of range: it must be positive"),
        ({"q_max": 100}, eq.UnitError, "has no unit.*'100 mg/g'"),
        ({"affinity": "1 mg/L"}, eq.UnitError, "like 'L/mg'"),
        ({"q_max": "0.5 mmol/g"}, eq.UnitError, "molar_mass"),
        ({"q_max": "1 meq/g", "molar_mass": "207.2 g/mol"}, eq.UnitError, "valence"),
        ({"sorbent_mass": "1 g", "volume": "1 L"}, eq.ParameterError, "Give only one"),
    ],
)
def test_bad_values_are_named(change, error, message):
    values = {name: value for name, value in (BY_MASS | change).items() if value is not None}
    with pytest.raises(error, match=message):
        bind(BATCH, values)


def final_concentration(values, **units):
    return (
        eq.Simulator(BATCH, values, times=([30], "min"), accuracy=1e-6, units=units)
        .solve()
        .outlet.iloc[0, 0]
    )


def test_bases_are_converted_by_molar_mass_and_valence():
    expected, lead = final_concentration(BY_MASS), {"molar_mass": "207.2 g/mol", "valence": 2}
    for capacity in ("0.5 mmol/g", "1 meq/g"):
        assert final_concentration(BY_MASS | lead | {"q_max": capacity}) == pytest.approx(expected)
    start = eq.Simulator(BATCH, BY_MASS | lead, times=([0], "s"), units={"concentration": "mmol/L"})
    assert start.solve().outlet.iloc[0, 0] == pytest.approx(0.2413, abs=5e-5)


def test_one_basis_throughout_needs_no_molar_mass():
    assert 207.2 * final_concentration(BY_MOLE) == pytest.approx(
        final_concentration(BY_MASS), rel=1e-5
    )
    with pytest.raises(eq.UnitError, match="molar_mass"):
        final_concentration(BY_MOLE, concentration="mg/L")


def test_a_default_on_another_basis_is_not_taken_silently():
    with pytest.raises(eq.UnitError, match="reference concentrations"):
        bind(lib.freundlich, {"freundlich_k": "1 mmol/g", "freundlich_n": 2})


@pytest.mark.parametrize("dash", "-−–")
def test_a_minus_sign_may_be_typeset(dash):
    assert str(parse_formula(f"y = a {dash} x", ["x"]).explicit()["y"]) == "a - x"
