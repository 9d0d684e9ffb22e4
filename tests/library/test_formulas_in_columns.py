"""Correlations and implicit isotherms, as parts of a column."""

import numpy as np
import pytest
from scipy.optimize import brentq

import eqmodels as eq
from eqmodels import library as lib

BED = {
    "length": "10 cm",
    "diameter": "2 cm",
    "flow": "10 mL/min",
    "bed_porosity": 0.4,
    "sorbent_mass": "10 g",
    "particle_radius": "0.5 mm",
}
FILM = BED | {"partition": "0.5 L/g", "feed": "1 mg/L"}
CORRELATED = FILM | {
    "film_coefficient": lib.wilson_geankoplis,
    "molecular_diffusivity": "1e-10 m^2/s",
}
MINUTES = np.linspace(20, 1200, 60)


def film_column(values):
    column = lib.column(transport="plug", film=True, isotherm="linear")
    return eq.Simulator(column, values, times=(MINUTES, "min"), accuracy=1e-5)


def by_anzelius(flow):
    """The film coefficient is worked out here, and becomes a first-order rate."""
    velocity = flow / 60 / np.pi * 1e-2
    film = 1.09 / 0.4 * (velocity * 1e-3 / 1e-10) ** (1 / 3) * 1e-10 / 1e-3
    rate = 3 * film / (0.5e-3 * 0.5 * 1e4 / (6 * np.pi))
    values = {k: v for k, v in FILM.items() if k in lib.anzelius}
    values |= {"flow": (flow, "mL/min"), "rate_constant": (rate, "1/s")}
    return eq.evaluate(lib.anzelius, values, {"time": (MINUTES, "min")}).to_numpy()


def test_a_film_correlation_follows_the_flow_and_passes_gradients():
    simulator = film_column(CORRELATED)
    for flow in (10, 25):
        result = simulator.solve({"flow": flow}, gradients=["flow"])
        slope = (by_anzelius(flow + 1e-4) - by_anzelius(flow - 1e-4)) / 2e-4
        assert result.outlet.to_numpy() == pytest.approx(by_anzelius(flow), abs=1e-5)
        assert result.gradients["flow"].to_numpy() == pytest.approx(slope, abs=1e-3 * slope.max())


def test_a_film_correlation_warns_outside_its_range():
    simulator = film_column(CORRELATED)
    with pytest.warns(eq.ModelWarning, match="Re in wilson_geankoplis"):
        simulator.solve({"flow": 2000})


MIXED = BED | {"dispersion": "3e-6 m^2/s", "surface_diffusivity": "2e-11 m^2/s"}
PAIR = {"feed": {"Pb": "0.1 mmol/L", "Cd": "0.2 mmol/L"}}
LONG = np.linspace(0, 4000, 81), "min"


def run(isotherm, components, values, particle="ldf", times=LONG):
    column = lib.column(components, particle=particle, isotherm=isotherm)
    values = {k: v for k, v in values.items() if particle or k in column or k == "sorbent_mass"}
    return eq.Simulator(column, values, times=times).solve()


@pytest.mark.parametrize("particle", [None, "ldf"])
def test_iast_from_a_clean_bed_is_competitive_langmuir_at_equal_capacities(particle):
    values = (
        MIXED | PAIR | {"q_max": "0.3 mmol/g", "affinity": {"Pb": "40 L/mmol", "Cd": "8 L/mmol"}}
    )
    expected, found = (
        run(isotherm, ["Pb", "Cd"], values, particle).outlet.to_numpy() / [0.1, 0.2]
        for isotherm in (lib.common_capacity_langmuir, lib.iast("langmuir"))
    )
    assert expected[:, 1].max() > 1.1
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("single", "constants"),
    [
        (
            "freundlich",
            {
                "freundlich_k": {"Pb": "0.6 mmol/g", "Cd": "0.25 mmol/g"},
                "freundlich_n": {"Pb": 2.5, "Cd": 2},
                "reference_concentration": "1 mmol/L",
            },
        ),
        (
            "sips",
            {
                "q_max": "0.3 mmol/g",
                "affinity": {"Pb": "40 L/mmol", "Cd": "8 L/mmol"},
                "sips_n": 1.5,
            },
        ),
        (
            "toth",
            {
                "q_max": "0.3 mmol/g",
                "affinity": {"Pb": "40 L/mmol", "Cd": "8 L/mmol"},
                "toth_n": 0.7,
            },
        ),
        (
            "two_site_langmuir",
            {
                "q_max": "0.2 mmol/g",
                "affinity": {"Pb": "40 L/mmol", "Cd": "8 L/mmol"},
                "q_max_2": "0.1 mmol/g",
                "affinity_2": "1 L/mmol",
            },
        ),
    ],
)
def test_an_iast_bed_ends_at_the_isotherms_loading(single, constants):
    mixture = lib.iast(single).for_components(["Pb", "Cd"])
    result = run(
        mixture, ["Pb", "Cd"], MIXED | PAIR | constants, times=(np.linspace(0, 2e4, 81), "min")
    )
    at_rest = eq.evaluate(mixture, constants, {"c": PAIR["feed"]}).to_numpy()[0]
    assert result.output("loading").to_numpy()[-1] == pytest.approx(at_rest, rel=2e-3)


EXCHANGER = {
    "feed": {"Pb": "0.5 mmol/L", "H": "0 mmol/L"},
    "exchange_capacity": "1 meq/g",
    "valence": {"Pb": 2, "H": 1},
    "selectivity": {"Pb": 20, "H": 1},
    "background_concentration": {"Pb": 0, "H": "1e-4 mmol/L"},
}


@pytest.mark.parametrize("particle", [None, "ldf"])
def test_a_clean_exchanger_releases_two_protons_for_each_metal_ion(particle):
    outlet = run(lib.ion_exchange, ["Pb", "H"], MIXED | EXCHANGER, particle).outlet.to_numpy()[1:]
    assert outlet @ [2, 1] == pytest.approx(1, abs=2e-3)
    assert (outlet[1, 1], outlet[-1, 0]) == pytest.approx((1, 0.5), abs=5e-3)


def test_an_exchanger_with_pore_diffusion_starts_from_pure_water():
    column = lib.column(["Pb", "H"], film=True, particle="pore_diffusion", isotherm="ion_exchange")
    values = BED | EXCHANGER | {"dispersion": "3e-6 m^2/s", "film_coefficient": "3e-5 m/s"}
    values |= {"particle_porosity": 0.5, "pore_diffusivity": "1e-9 m^2/s"}
    result = eq.Simulator(column, values, times=LONG, grid={"z": (3, 4), "r": 6}).solve()
    assert result.outlet.to_numpy()[1:] @ [2, 1] == pytest.approx(1, abs=2e-3)
    assert result.outlet["Pb"].iloc[-1] == pytest.approx(0.5, abs=1e-3)


FLASK = {"dose": "1 g/L", "particle_radius": "0.3 mm", "particle_density": "500 g/L"}
FLASK |= {"film_coefficient": "2e-5 m/s", "surface_diffusivity": "2e-11 m^2/s"}


def flask(model, values, minutes):
    values = {name: value for name, value in (FLASK | values).items() if name in model}
    return eq.Simulator(model, values, times=(minutes, "min")).solve()


@pytest.mark.parametrize("particle", [None, "surface_diffusion"])
def test_the_exchange_of_like_ions_behind_a_film_is_linear_sorption(particle):
    like = {"valence": 1, "selectivity": 1, "exchange_capacity": "1 meq/g"}
    like["background_concentration"] = {"Na": 0, "H": "1e-4 mmol/L"}
    like["initial_concentration"] = {"Na": "1 mmol/L", "H": "0 mmol/L"}
    linear = {"partition": "1 L/g", "initial_concentration": "1 mmol/L"}
    minutes, parts = np.linspace(0, 200, 41), {"film": True, "particle": particle}
    found = flask(lib.batch(["Na", "H"], isotherm="ion_exchange", **parts), like, minutes).outlet
    expected = flask(lib.batch(isotherm="linear", **parts), linear, minutes).outlet.iloc[:, 0]
    assert found["Na"].to_numpy() == pytest.approx(expected.to_numpy(), abs=2e-3)
    assert found["H"].to_numpy() == pytest.approx(1 - expected.to_numpy(), abs=2e-3)


def test_an_iast_flask_starts_where_the_slopes_are_infinite():
    mixture = lib.iast("freundlich").for_components(["Pb", "Cd"])
    constants = {"freundlich_k": {"Pb": "0.6 mmol/g", "Cd": "0.25 mmol/g"}}
    constants |= {"freundlich_n": {"Pb": 2.5, "Cd": 2}, "reference_concentration": "1 mmol/L"}
    model = lib.batch(["Pb", "Cd"], film=True, binding="first_order", isotherm=mixture)
    values = constants | {"initial_concentration": PAIR["feed"], "rate_constant": "0.02 1/min"}
    result = flask(model, values, [0, 3000])
    left = {name: (c, "mmol/L") for name, c in result.outlet.iloc[-1].items()}
    at_rest = eq.evaluate(mixture, constants, {"c": left}).to_numpy()[0]
    assert result.output("loading").to_numpy()[-1] == pytest.approx(at_rest, rel=0.02)


@pytest.mark.parametrize("particle", [None, "ldf", "surface_diffusion"])
def test_an_isotherm_that_fades_like_an_exponential_starts_from_a_clean_sorbent(particle):
    values = {"q_max": "50 mg/g", "sorption_energy": "5 kJ/mol", "temperature": "300 K"}
    values |= {"reference_concentration": "100 mg/L", "initial_concentration": "50 mg/L"}
    model = lib.batch(film=True, particle=particle, isotherm="dubinin_radushkevich")
    left = flask(model, values, [0, 5000]).outlet.iloc[-1, 0]

    def excess(c):
        return c + 50 * np.exp(-((8.314463 * 0.3 * np.log(1 + 100 / c) / 5) ** 2) / 2) - 50

    assert left == pytest.approx(brentq(excess, 1, 50), abs=0.05)
