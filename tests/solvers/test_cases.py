"""The reference cases, and problems of their kinds with other values."""

import numpy as np
import pandas as pd
import pytest

import eqmodels as eq
from eqmodels import library as lib
from support import CASES

NAMES = sorted(path.stem for path in CASES.glob("*.toml"))


def error(outlet, reference):
    reference = np.asarray(reference)
    return (abs(np.asarray(outlet) - reference) / reference.max(axis=0)).max()


def reference(name):
    return pd.read_csv(CASES / f"{name}.csv", index_col=0)


@pytest.mark.parametrize("name", NAMES)
def test_case_meets_its_reference(name, integrator):
    result = eq.load(CASES / f"{name}.toml").compile().solve()
    assert error(result.outlet, reference(name)) < 1e-3
    assert error(result.outlet, reference(name)) / 1.2 < result.error_estimate < 1e-3
    assert result.mass_balance < 1e-4
    assert list(result.outlet.index) == pytest.approx(list(reference(name).index))


@pytest.mark.parametrize("name", ["grm_linear_pulse", "film_ldf_pb", "kinetic_binary_pb_cd"])
def test_a_tighter_accuracy_is_met(name):
    result = eq.load(CASES / f"{name}.toml").compile(accuracy=1e-5).solve()
    assert error(result.outlet, reference(name)) < 1e-5


def test_a_trace_feed_in_a_full_scale_bed():
    """The reference case again, with every dimensionless group kept."""
    study = eq.load(CASES / "grm_pore_pb.toml")
    values = {
        "length": "2 m",
        "diameter": "5 m",
        "flow": "834 L/min",
        "dispersion": "2.4e-5 m^2/s",
        "film_coefficient": "8.1e-7 m/s",
        "pore_diffusivity": "7.23e-12 m^2/s",
        "q_max": "54.92 ng/g",
        "affinity": "0.493 L/ng",
    }
    steps = [eq.Step("2000 h", {"feed": "50 ng/L"})]
    result = eq.Simulator(study.model, {**study.parameters, **values}, steps=steps).solve()
    assert error(result.outlet, reference("grm_pore_pb")) < 1e-3
    assert result.mass_balance < 1e-4


def test_a_fourth_component_that_is_half_of_the_third():
    study = eq.load(CASES / "grm_pore_ternary.toml")
    model = lib.column(["Pb", "Cr", "Cd", "twin"], film=True, particle="pore_diffusion")
    values = {
        name: {**value, "twin": value["Cd"]} if hasattr(value, "keys") else value
        for name, value in study.parameters.items()
    }
    feed = {"Pb": "50 mg/L", "Cr": "50 mg/L", "Cd": "20 mg/L", "twin": "30 mg/L"}
    result = eq.Simulator(model, values, steps=[eq.Step("40 h", {"feed": feed})]).solve()
    joined = result.outlet.assign(Cd=result.outlet["Cd"] + result.outlet["twin"])
    assert error(joined[["Pb", "Cr", "Cd"]], reference("grm_pore_ternary")) < 1e-3


def test_pore_and_surface_diffusion_add_up_under_a_linear_isotherm(integrator):
    values = {
        "length": "10 cm",
        "diameter": "2 cm",
        "flow": "10 mL/min",
        "bed_porosity": 0.4,
        "dispersion": "2e-6 m^2/s",
        "particle_radius": "0.4 mm",
        "particle_porosity": 0.5,
        "particle_density": "800 g/L",
        "film_coefficient": "3e-5 m/s",
        "partition": "0.1 L/g",
    }

    def outlet(particle, **diffusivities):
        model = lib.column(film=True, particle=particle, isotherm="linear")
        steps = [eq.Step("10 h", {"feed": "1 mg/L"})]
        return (
            eq.Simulator(model, values | diffusivities, steps=steps, accuracy=1e-4).solve().outlet
        )

    both = outlet(
        "pore_surface_diffusion", pore_diffusivity="1e-10 m^2/s", surface_diffusivity="1e-12 m^2/s"
    )
    assert error(both, outlet("pore_diffusion", pore_diffusivity="2.6e-10 m^2/s")) < 2e-4


def test_plug_flow_at_equilibrium_gives_a_clean_shock():
    study = eq.load(CASES / "equilibrium_dispersive_ni.toml")
    values = {name: value for name, value in study.parameters.items() if name != "dispersion"}
    simulator = eq.Simulator(
        lib.column(["Ni"], transport="plug"), values, steps=study.steps, points=1201
    )
    outlet = simulator.solve().outlet["Ni"] / 51
    loading = 8.5 * 0.06 * 51 / (1 + 0.06 * 51)
    stoichiometric = np.pi * 1.8**2 * 30 / 17.5 / 60 * (0.75 + 73.6 * loading / 51)
    assert outlet.to_numpy() == pytest.approx(1.0 * (outlet.index > stoichiometric), abs=1e-3)


def test_far_values_are_refined_again():
    simulator = eq.load(CASES / "equilibrium_dispersive_ni.toml").compile()
    study = eq.load(CASES / "equilibrium_dispersive_ni.toml")
    smooth = eq.Simulator(
        study.model, {**study.parameters, "dispersion": "1e-4 m^2/s"}, steps=study.steps
    )
    assert smooth.solve().grid != simulator.solve().grid
    assert (
        error(smooth.solve({"dispersion": 2e-6}).outlet, reference("equilibrium_dispersive_ni"))
        < 1e-3
    )
