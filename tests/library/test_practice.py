"""The parts for plant design, each against a value worked out apart from the library."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import eqmodels as eq
from eqmodels import library as lib

BED = {
    **{"length": "10 cm", "diameter": "2 cm", "flow": (math.pi, "mL/min"), "bed_porosity": 0.4},
    **{"particle_density": "1 kg/L", "dispersion": "0.1 cm^2/min", "partition": "5 mL/g"},
    "feed": "1 mg/L",
}  # 10 min of contact, and a mean time of 10 (0.4 + 0.6 * 5) = 34 min
TIMES = (np.linspace(0, 200, 401), "min")
LINEAR = lib.column(isotherm="linear")


def without(values, *names):
    return {name: value for name, value in values.items() if name not in names}


def moments(model, values):
    """The mean and the variance of the response to a step."""
    t = TIMES[0]
    missing = 1 - eq.Simulator(model, values, times=TIMES).solve().outlet.to_numpy()[:, 0]
    mean = np.trapezoid(missing, t)
    return mean, 2 * np.trapezoid(t * missing, t) - mean**2


def value(formula, **values):
    return eq.evaluate(formula, values).iloc[0, 0]


@pytest.mark.parametrize(
    ("celsius", "viscosity", "density"),
    [(5, 1.518, 999.97), (20, 1.002, 998.2), (60, 0.466, 983.2)],
)
def test_water_against_the_usual_tables(celsius, viscosity, density):
    at = {"temperature": (celsius, "degC")}
    assert value(lib.water_viscosity, **at) == pytest.approx(viscosity, rel=0.025)
    assert value(lib.water_density, **at) == pytest.approx(density, rel=1e-3)
    kinematic = value(lib.water_kinematic_viscosity, **at)
    assert kinematic == pytest.approx(viscosity * 1e-3 / density, rel=0.025)


def test_an_ions_diffusivity_comes_from_the_table():
    cold = value(lib.stokes_einstein.for_components(["Pb"]), temperature="5 degC")
    assert cold == pytest.approx(0.945e-9 * 278.15 / 298.15 * 0.890 / 1.518, rel=0.04)


def test_ergun():
    values = {name: BED[name] for name in ("length", "diameter", "flow", "bed_porosity")}
    values |= {"particle_radius": "0.5 mm", "kinematic_viscosity": "1e-6 m^2/s"}
    u = 0.01 / 60
    expected = 0.1 * (150 * 1e-3 * 0.36 * u / 1e-6 + 1.75 * 1000 * 0.6 * u**2 / 1e-3) / 0.4**3
    assert value(lib.ergun, **values, liquid_density="1 kg/L") == pytest.approx(expected)


@pytest.mark.parametrize("pH", [5, 8, 10])
def test_bicarbonate_closes_the_balance_of_alkalinity(pH):
    found = value(lib.bicarbonate_from_alkalinity, alkalinity="100 mg/L as CaCO3", pH=pH) / 1000
    alkalinity = found * (1 + 2 * 10 ** (pH - 10.329)) + 10 ** (pH - 14) - 10**-pH
    assert alkalinity == pytest.approx(0.1 / 50.04, rel=2e-3)


@pytest.mark.parametrize(
    ("left_out", "given"),
    [
        (["flow"], {"contact_time": "10 min"}),
        (["length"], {"contact_time": "10 min"}),
        (["flow"], {"space_velocity": "6 BV/h"}),
        (["flow", "length"], {"loading_rate": "0.6 m/h", "contact_time": "10 min"}),
    ],
)
def test_contact_time_and_loading_rate(left_out, given):
    assert moments(LINEAR, without(BED, *left_out) | given)[0] == pytest.approx(34, rel=2e-3)


def test_hydraulics_given_twice_are_refused():
    for given in ({"contact_time": "9 min"}, {"loading_rate": "1 m/h"}):
        with pytest.raises(eq.ParameterError, match="Give only one"):
            eq.Simulator(LINEAR, BED | given, times=TIMES)


def test_a_step_cannot_stretch_a_bed_whose_length_follows_from_the_flow():
    values = without(BED, "length") | {"contact_time": "10 min"}
    steps = [eq.Step("1 h"), eq.Step("1 h", {"flow": "9 mL/min"})]
    with pytest.raises(eq.ParameterError, match="Give the length"):
        eq.Simulator(LINEAR, values, steps=steps).solve()


def test_lumped_pores_have_the_moments_of_their_transfer_function():
    bed = lib.column(transport="plug", film=True, particle="lumped_pores", isotherm="linear")
    grains = {
        "particle_radius": "0.3 mm",
        "film_coefficient": "0.05 cm/min",
        "particle_porosity": 0.5,
    }
    mean, variance = moments(bed, without(BED, "dispersion") | grains)
    assert mean == pytest.approx(10 * (0.4 + 0.6 * 5.5), rel=2e-3)
    assert variance == pytest.approx(2 * 10 * 0.6 * 5.5**2 * 0.03 / (3 * 0.05), rel=0.02)


@pytest.mark.parametrize("particle", ["ldf", "surface_diffusion"])
def test_sizes_add_their_variances_by_mass(particle):
    bed = lib.column(transport="plug", particle=particle, isotherm="linear", sizes=2)
    grains = {
        "size1_radius": "0.1 mm",
        "size2_radius": "0.3 mm",
        "size1_share": 30,
        "size2_share": 10,
    }
    values = without(BED, "dispersion") | grains | {"surface_diffusivity": "2e-5 cm^2/min"}
    mean, variance = moments(bed, values)
    lag = (0.75 * 0.01**2 + 0.25 * 0.03**2) / (15 * 2e-5)
    assert (mean, variance) == pytest.approx((34, 2 * 10 * 0.6 * 5 * lag), rel=0.02)


def test_layers_hold_what_their_own_sorbents_hold():
    bed = lib.layered([LINEAR, lib.column(film=True, isotherm="langmuir")])
    values = {
        **{name: BED[name] for name in ("diameter", "flow", "feed")},
        **{f"{name}_1": x for name, x in without(BED, "diameter", "flow", "feed").items()},
        **{"length_2": "5 cm", "bed_porosity_2": 0.5, "bulk_density_2": "0.4 kg/L"},
        **{"dispersion_2": "0.5 cm^2/min", "q_max_2": "0.02 mg/g", "affinity_2": "1 L/mg"},
        **{"film_coefficient_2": lib.gnielinski, "particle_radius_2": "0.3 mm"},
        "molecular_diffusivity": "1e-9 m^2/s",
    }
    assert moments(bed, values)[0] == pytest.approx(34 + 5 * (0.5 + 0.4 * 10), rel=2e-3)


def test_staggered_beds_blend_with_a_bypass():
    plant = lib.with_bypass(lib.parallel([LINEAR, LINEAR]))
    steps = [eq.Step("100 min"), lib.lead_lag(plant, eq.Step("10 min"))]
    result = eq.Simulator(plant, BED | {"bypass_fraction": 0.2}, steps=steps).solve()
    # At first both beds are clean. In the end one is spent and the other is still clean.
    assert result.outlet.iloc[[0, -1], 0].to_numpy() == pytest.approx([0.2, 0.6], abs=2e-3)


def test_a_fresh_bed_is_not_fouled():
    pair = lib.series([lib.with_fouling(LINEAR, "Rhine", "aromatics", "partition")] * 2)
    steps = [eq.Step("30 day"), lib.lead_lag(pair, eq.Step("1 day"))]
    result = eq.Simulator(pair, BED, steps=steps).solve()
    for number, minutes in [(1, 31 * 1440), (2, 1440)]:
        left = 0.1 + 0.9 * (0.35 - 6.15e-8 * minutes + 0.65 * math.exp(-0.9 * 8.93e-5 * minutes))
        loading = result.output(f"loading_{number}").iloc[-1, 0]
        assert loading == pytest.approx(0.005 * left, rel=2e-3)


def test_each_pfas_fouls_by_its_own_constants():
    bed = lib.with_fouling(lib.column(["PFBA", "other"], isotherm="freundlich"), "Wausau", "PFAS")
    assert [x.declaration.default for x in bed.named("fouling_slope")] == [0.82, 0.45]
    with pytest.raises(eq.ModelError, match="Did you mean 'Rhine'"):
        lib.with_fouling(LINEAR, "Rhein", "PFAS")


def test_temperature_and_ph():
    values, at = {"q_max": "10 mg/g", "affinity": "1 L/mg"}, {"concentration": "1 mg/L"}
    warm = {
        "affinity_energy": "-20 kJ/mol",
        "temperature": "40 degC",
        "reference_temperature": "20 degC",
    }
    b = math.exp(20e3 / 8.314463 * (1 / 313.15 - 1 / 293.15))
    found = eq.evaluate(lib.van_t_hoff_langmuir, values | warm, at).iloc[0, 0]
    assert found == pytest.approx(10 * b / (1 + b))
    acid = eq.evaluate(lib.ph_langmuir, values | {"pKa": 4, "pH": 3}, at).iloc[0, 0]
    assert acid == pytest.approx(10 / 12)


def test_a_resin_keeps_its_data_sheets_selectivity():
    values = {"bed_capacity": "1.3 eq/L", "bed_porosity": 0.35, "particle_density": "1 kg/L"}
    at = {"concentration": {"chloride": "3 meq/L", "sulfate": "1 meq/L"}}
    values["selectivity"] = {"sulfate": 0.1}
    table = eq.evaluate(lib.resin(["chloride", "sulfate"]), values, at, units={"loading": "meq/kg"})
    chloride, sulfate = table.iloc[0]
    assert chloride + sulfate == pytest.approx(1300 / 0.65)
    assert sulfate / 1 * (3 / chloride) ** 2 == pytest.approx(0.1, rel=1e-3)


def test_steric_mass_action():
    values = {
        **{"ionic_capacity": "1200 mM", "particle_density": "1 kg/L", "equilibrium_constant": 0.03},
        **{"characteristic_charge": 4.7, "steric_factor": 12},
    }
    at = {"concentration": {"salt": "150 mM", "protein": "0.5 mM"}}
    isotherm = lib.steric_mass_action(["salt", "protein"])
    table = eq.evaluate(isotherm, values, at, units={"loading": "mmol/kg"})
    q = brentq(lambda q: q - 0.03 * 0.5 * ((1200 - 16.7 * q) / 150) ** 4.7, 0, 1200 / 16.7)
    assert list(table.iloc[0]) == pytest.approx([1200 - 4.7 * q, q], rel=1e-5)
