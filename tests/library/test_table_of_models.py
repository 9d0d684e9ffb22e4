"""The 19 fixed-bed models of Chatterjee (2012), Table 1.1, by composition."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.optimize import brentq

import eqmodels as eq
from eqmodels import library as lib

# Isotherm, film, particle, transport. Rows 7, 11 and 12 are the long-bed limits of 4, 16 and 15.
# Pore diffusion with a rectangular isotherm is a shrinking core; 9 and 10 have next to no film.
ROWS = {
    1: ("linear", True, None, "plug"),
    2: ("linear", True, "ldf", "dispersed"),
    3: ("rectangular", False, "surface_diffusion", "plug"),
    4: ("rectangular", True, "ldf", "plug"),
    5: ("rectangular", False, "ldf", "plug"),
    6: ("rectangular", True, None, "plug"),
    7: ("rectangular", True, "ldf", "plug"),
    8: ("rectangular", True, "shrinking_core", "plug"),
    9: ("rectangular", True, "shrinking_core", "plug"),
    10: ("rectangular", True, "shrinking_core", "dispersed"),
    11: ("langmuir", True, None, "plug"),
    12: ("langmuir", False, "ldf", "plug"),
    13: ("freundlich", False, "ldf", "dispersed"),
    14: ("langmuir", False, "ldf", "dispersed"),
    15: ("langmuir", False, "ldf", "plug"),
    16: ("langmuir", True, None, "plug"),
    17: ("langmuir", True, "ldf", "plug"),
    18: ("langmuir", True, "surface_diffusion", "dispersed"),
    19: ("langmuir", True, "surface_diffusion", "plug"),
}
# At the feed, every isotherm holds 10 mg/g, and a bed volume passes in 100 s.
VALUES = {
    "length": "10 cm",
    "diameter": "2 cm",
    "flow": (np.pi / 10, "mL/s"),
    "bed_porosity": 0.4,
    "dispersion": "5e-6 m^2/s",
    "particle_radius": "0.3 mm",
    "particle_porosity": 0.5,
    "particle_density": "500 g/L",
    "film_coefficient": "1e-5 m/s",
    "surface_diffusivity": "8e-12 m^2/s",
    "pore_diffusivity": "1e-9 m^2/s",
    "partition": "0.1 L/g",
    "affinity": "0.09 L/mg",
    "freundlich_k": "1 mg/g",
    "freundlich_n": 2,
    "feed": "100 mg/L",
}
SATURATION = 100 * 0.6 * 500 * 10 / 100  # s, for the sorbent alone


def curve(row, end, accuracy=1e-3, points=400, **changes):
    """The throughput (1 when the bed could just be full), and the outlet over the feed."""
    isotherm, film, particle, transport = ROWS[row]
    model = lib.column(transport=transport, film=film, particle=particle, isotherm=isotherm)
    q_max = {"q_max": (10 if isotherm == "rectangular" else 100 / 9, "mg/g")}
    values = {name: value for name, value in (VALUES | q_max).items() if name in model} | changes
    throughput = np.linspace(0.013, end, points)
    times = (40 + SATURATION * throughput, "s")
    result = eq.Simulator(model, values, times=times, accuracy=accuracy).solve()
    return throughput, result.outlet.to_numpy()[:, 0] / 100


@pytest.mark.parametrize("row", [1, 2, 4, 9, 10, 13, 14, 15, 16, 17, 18, 19])
def test_the_bed_fills_to_its_capacity(row):
    throughput, x = curve(row, 6, **({"film_coefficient": "1e-3 m/s"} if row in (9, 10) else {}))
    filled = throughput[0] * (1 - x[0]) + trapezoid(1 - x, throughput)
    assert filled == pytest.approx(1, abs=2e-3)


def assert_pattern(throughput, x, pattern):
    """`pattern` gives the throughput less 1 at which the outlet is x."""
    levels = np.linspace(1e-4, 1 - 1e-5, 20001)
    inside = (x > 0.02) & (x < 0.98)
    assert inside.sum() > 20
    expected = np.interp(throughput[inside], 1 + pattern(levels), levels)
    assert x[inside] == pytest.approx(expected, abs=1e-3)


FILM_UNITS = 100 * 0.6 * 3 * 1e-5 / 3e-4
SOLID_UNITS = 15 * 8e-12 / 3e-4**2 * SATURATION


def test_row_3_is_crank_s_series_from_the_moment_that_solute_arrives():
    """The front's speed makes the uptake behind it match the feed; Laplace's transform gives it."""
    throughput, x = curve(3, 2.5, points=100)
    n, rate = np.arange(1, 400) * np.pi, SOLID_UNITS / 15
    roots = n + np.pi / 2
    for _ in range(9):  # of tan(x) = x
        roots = n + np.arctan(roots)
    decays, weights = np.append(0, rate * roots**2), np.append(1, np.full(len(n), 2 / 3))
    arrival = brentq(
        lambda t: t + 1 / SOLID_UNITS - 1 - (2 / 3 * np.exp(-decays[1:] * t) / decays[1:]).sum(),
        0.1,
        1,
    )
    own = rate * n[:, None] ** 2
    gathered = (np.exp(-decays * arrival) - np.exp(-own * arrival)) / (own - decays) @ weights
    wetted = np.maximum(throughput - arrival, 0)
    exact = np.where(wetted > 0, 1 - 6 * rate * gathered @ np.exp(-own * wetted), 0)
    assert x == pytest.approx(exact, abs=1e-3)


def test_row_5_solid_control_with_a_rectangular_isotherm():
    assert_pattern(*curve(5, 2), lambda x: -(1 + np.log(1 - x)) / SOLID_UNITS)


def test_row_6_film_control_with_a_rectangular_isotherm():
    throughput, x = curve(6, 2.5, points=100, film_coefficient="3e-6 m/s")
    units = 0.3 * FILM_UNITS
    exact = np.exp(np.clip(units * (throughput - 1) - 1, -units, 0))
    assert x == pytest.approx(exact, abs=1e-3)


def test_row_7_the_film_controls_first_and_then_the_solid():
    switch = SOLID_UNITS / (SOLID_UNITS + FILM_UNITS)

    def rising(x):
        film, solid = np.log(x / switch) / FILM_UNITS, np.log((1 - switch) / (1 - x)) / SOLID_UNITS
        return np.where(x < switch, film, solid)

    mean = -switch / FILM_UNITS + (1 - switch) / SOLID_UNITS
    assert_pattern(*curve(7, 2), lambda x: rising(x) - mean)


def test_row_8_follows_the_shrinking_core_s_constant_pattern():
    pore_units = 15 * 0.5 * 3e-9 / 3e-4**2 * 0.6 * 100

    def pattern(x):
        core = np.cbrt(1 - x)
        angle = 5 * np.sqrt(3) * (np.arctan((2 * core + 1) / np.sqrt(3)) - np.pi / 6)
        shell = angle - 7.5 * np.log(1 + core + core**2) + 2.5
        return shell / pore_units + (1 + np.log(x)) / (3 * FILM_UNITS)

    assert_pattern(
        *curve(8, 1.5, film_coefficient="3e-5 m/s", pore_diffusivity="3e-9 m^2/s"), pattern
    )


def test_rows_11_and_12_reach_langmuir_s_constant_patterns():
    r = 0.1  # the separation factor
    assert_pattern(
        *curve(11, 1.5, film_coefficient="3e-5 m/s"),
        lambda x: ((np.log(x) - r * np.log(1 - x)) / (1 - r) + 1) / (3 * FILM_UNITS),
    )
    assert_pattern(
        *curve(12, 1.5, surface_diffusivity="3.2e-11 m^2/s"),
        lambda x: ((r * np.log(x) - np.log(1 - x)) / (1 - r) - 1) / (4 * SOLID_UNITS),
    )


def test_plug_flow_at_equilibrium_is_a_shock_at_the_stoichiometric_time():
    model = lib.ideal_equilibrium
    values = {name: value for name, value in VALUES.items() if name in model}
    times = np.linspace(0, 2, 201) * (40 + SATURATION)
    result = eq.Simulator(model, values | {"q_max": (100 / 9, "mg/g")}, times=(times, "s")).solve()
    x = result.outlet.to_numpy()[:, 0] / 100
    assert x[:98] == pytest.approx(0, abs=1e-3)
    assert x[103:] == pytest.approx(1, abs=1e-3)
    assert np.diff(x).min() > -1e-4
