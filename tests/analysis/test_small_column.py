"""Small-scale tests against the usual scaling rules, and against simulations of both beds."""

import numpy as np
import pytest

import eqmodels as eq
from eqmodels import library as lib

PLANT = {
    "length": "2 m",
    "diameter": "3 m",
    "flow": "70 m^3/h",
    "particle_radius": "0.5 mm",
    "bed_porosity": 0.4,
    "sorbent_mass": "6800 kg",
    "surface_diffusivity": "1e-14 m^2/s",
    "q_max": "20 mg/g",
    "affinity": "5 L/mg",
    "feed": "50 ug/L",
}
TEST = {"particle_radius": "0.1 mm", "diameter": "1 cm"}
FILM = {"film_coefficient": lib.wilson_geankoplis, "molecular_diffusivity": "8e-10 m^2/s"}
CONTACT_TIME, VELOCITY = np.pi * 2.25 * 2 / 70 * 60, 70 / (np.pi * 2.25)


@pytest.mark.parametrize(("diffusivity", "power"), [("constant", 2), ("proportional", 1)])
def test_contact_time_and_velocity_follow_the_usual_rules(diffusivity, power):
    bed = lib.column(transport="plug", particle="surface_diffusion")
    small = eq.small_column(bed, PLANT, TEST, diffusivity=diffusivity)
    assert small["contact_time"].to("min") == pytest.approx(CONTACT_TIME * 0.2**power)
    assert small["time_ratio"].value == pytest.approx(0.2**power)
    assert small["superficial_velocity"].to("m/h") == pytest.approx(5 * VELOCITY)


def test_the_test_and_the_plant_give_one_curve():
    bed = lib.column(transport="plug", film=True, particle="ldf")
    small = eq.small_column(bed, PLANT | FILM, TEST)
    sizes = {name: small[name][:2] for name in ("length", "flow", "sorbent_mass")}
    days = np.linspace(0, 500, 26)
    large = eq.Simulator(bed, PLANT | FILM, times=(days, "day")).solve().outlet
    times = (days * small["time_ratio"].value, "day")
    tested = eq.Simulator(bed, PLANT | FILM | TEST | sizes, times=times).solve().outlet
    assert large.iloc[-1, 0] > 40
    assert tested.to_numpy() == pytest.approx(large.to_numpy(), abs=0.1)


@pytest.mark.filterwarnings("ignore:.*range of validity")
def test_groups_that_cannot_be_kept_are_named():
    bed = lib.column(film=True, particle="surface_diffusion")
    with pytest.warns(eq.ModelWarning, match="plant's dispersion"):
        small = eq.small_column(
            bed, PLANT | FILM | {"dispersion": "1e-5 m^2/s"}, TEST, diffusivity="proportional"
        )
    lost = [note.split()[0] for note in small.notes if "cannot be kept" in note]
    assert lost == ["Pe", "Re"]


def test_a_freundlich_carbon_given_by_its_contact_time():
    bed = lib.column(transport="plug", particle="surface_diffusion", isotherm="freundlich")
    plant = {k: x for k, x in PLANT.items() if k not in ("flow", "q_max", "affinity")}
    plant |= {"contact_time": "10 min", "freundlich_k": "20 mg/g", "freundlich_n": 2}
    small = eq.small_column(bed, plant | {"feed": "1 mg/L"}, TEST)
    assert small["contact_time"].to("min") == pytest.approx(10 * 0.2**2)
