import math

import pytest

import eqmodels as eq
from eqmodels import library as lib

# Kogej, Likozar and Pavko (2010), tables 1 and 2
KOGEJ = {"diameter": "5.2 cm", "particle_radius": "1.5 mm"}
LEAD = {"molecular_diffusivity": "9.45e-10 m^2/s"}
# A bed with u = 1 mm/s, Re = 1 and Sc = 1000
ROUND = {
    "diameter": "2 cm",
    "flow": (math.pi / 10, "mL/s"),
    "length": "10 cm",
    "particle_radius": "0.5 mm",
    "bed_porosity": 0.4,
    "kinematic_viscosity": "1e-6 m^2/s",
    "molecular_diffusivity": "1e-9 m^2/s",
    "film_coefficient": "2e-5 m/s",
    "dispersion": "5e-6 m^2/s",
    "particle_porosity": 0.5,
    "pore_diffusivity": "2e-10 m^2/s",
    "surface_diffusivity": "1e-12 m^2/s",
    "particle_density": "800 g/L",
    "bulk_density": "480 g/L",
    "sorbent_mass": (4.8 * math.pi, "g"),
    "solid_volume": (3 * math.pi, "mL"),
    "solid_density": "1600 g/L",
    "partition": "2.5 L/g",
    "affinity": "0.3 L/mg",
    "feed": "10 mg/L",
    "tortuosity": 4,
    "molar_mass": "216 g/mol",
    # Pe/2 - sqrt(Pe^2/4 + (1 - e) kf (3/R) L^2 / (e D)), with the values above
    "first_outlet": math.exp(25 - math.sqrt(625 + 360)),
}


def value(formula, values):
    used = {p.name: values[p.name] for p in formula.parameters if p.name in values}
    return eq.evaluate(formula, used).iloc[0, 0]


@pytest.mark.parametrize(
    ("flow", "porosity", "film", "dispersion"),
    [
        ("41.7 mm^3/s", 0.75, 1.82e-6, 6.62e-8),
        # The table's high velocity is 4 % above its flow over its area, and is what it used.
        ((8.15e-5 * 2.12e-3, "m^3/s"), 0.68, 3.16e-6, 2.08e-7),
    ],
)
def test_kogej_table_2(flow, porosity, film, dispersion):
    values = {**KOGEJ, **LEAD, "flow": flow, "bed_porosity": porosity}
    assert value(lib.wilson_geankoplis, values) == pytest.approx(film, rel=0.03)
    assert value(lib.wakao, values) == pytest.approx(dispersion, rel=0.03)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wilson_geankoplis", 1.09 / 0.4 * 1e-5),
        ("low_reynolds_film", 1.13 / 0.4 * 1e-5),
        ("crittenden", 2.4e-3 / (1000**0.58 * 2.5**0.66)),
        ("first_effluent_film", 2e-5),
        ("wakao", 520e-9 / 0.4),
        ("power_law_dispersion", (0.67 + 1.15 * 1000**1.2) * 1e-9),
        ("chung_wen", 1e-6 / 0.211),
        ("diffusivity_from_molar_mass", 2.74e-9 / 6),
        ("tortuous_diffusivity", 2.5e-10),
        ("effective_diffusivity", 1.25e-10),
        ("porosity_from_mass", 0.4),
        ("porosity_from_densities", 0.4),
        ("density_from_volume", 1600),
        ("apparent_density", 800),
        ("reynolds", 1),
        ("schmidt", 1000),
        ("sherwood", 20),
        ("peclet", 50),
        ("biot", 100),
        ("surface_biot", 5),
        ("separation_factor", 0.25),
    ],
)
def test_round_numbers(name, expected):
    assert value(getattr(lib, name), ROUND) == pytest.approx(expected, rel=1e-9, abs=0)


def test_nernst_gives_chatterjees_diffusivity_of_cadmium():
    values = {"ionic_conductivity": "108 S*cm^2/mol", "valence": 2}
    table = eq.evaluate(lib.nernst, values, units={"molecular_diffusivity": "cm^2/min"})
    assert table.iloc[0, 0] == pytest.approx(4.31e-4, rel=0.002)


def test_a_correlation_takes_another_as_a_value_and_can_be_swept():
    values = {
        **KOGEJ,
        "bed_porosity": 0.5,
        "molecular_diffusivity": lib.diffusivity_from_molar_mass,
    }
    at = {"flow": ([1, 8], "mL/min"), "molar_mass": (["8 g/mol", "27 g/mol"])}
    first, second = eq.evaluate(lib.wilson_geankoplis, values, at)["film_coefficient"]
    assert second / first == pytest.approx(2 * (2 / 3) ** (2 / 3))


@pytest.mark.parametrize("name", ["wilson_geankoplis", "low_reynolds_film", "crittenden"])
def test_use_outside_the_range_warns(name):
    with pytest.warns(eq.ModelWarning, match=f"in {name} is outside"):
        assert value(getattr(lib, name), ROUND | {"flow": "100 mL/s"}) > 0
    with pytest.raises(eq.ParameterError, match="out of range"):
        value(getattr(lib, name), ROUND | {"flow": "-1 mL/s"})


@pytest.mark.parametrize("name", ["wilson_geankoplis", "low_reynolds_film", "crittenden"])
def test_at_rest_the_sherwood_number_is_two(name):
    formula = getattr(lib, name)
    values = {x.name: ROUND[x.name] for x in formula.parameters} | {"flow": "0 mL/s"}
    table = eq.evaluate(formula, values, gradients=["flow", "diameter"])
    assert list(table.iloc[0]) == pytest.approx([2 * 1e-9 / 1e-3, 0, 0], abs=1e-15)
