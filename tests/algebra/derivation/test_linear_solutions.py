"""Solutions in time of linear models, against textbook formulas and simulations."""

import numpy as np
import pytest
import sympy
from algebra.disguise import disguised
from scipy.special import erfc, erfcx, gammainc, jn_zeros
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.symbolic.crank import crank_uptake

L, v, D = eq.Parameter("L", "m"), eq.Parameter("v", "m/s"), eq.Parameter("D", "m^2/s")
k, rate, R = eq.Parameter("k", "1/s"), eq.Parameter("rate", "1/s"), eq.Parameter("R")
t = eq.Coordinate("t", "s")
VALUES = {
    "L": "1 m",
    "v": "0.01 m/s",
    "D": "1e-3 m^2/s",
    "k": "0.004 1/s",
    "rate": "0.03 1/s",
    "R": 2,
    "feed": "1 mg/L",
    "initial_concentration": "1 mg/L",
    "flow": "1 mL/s",
    "volume": "40 mL",
    "dose": "200 g/L",
    "partition": "4 mL/g",
    "particle_density": "600 g/L",
    "particle_porosity": 0.5,
    "particle_radius": "0.3 mm",
    "film_coefficient": "1e-5 m/s",
    "pore_diffusivity": "8e-10 m^2/s",
    "surface_diffusivity": "5e-11 m^2/s",
}
TIMES = np.array([20, 70, 150, 250, 400])


def dispersed(end, is_fixed=True, decay=0):
    z = eq.Coordinate("z", "m", end=end)
    c = eq.Variable("c", over=(t, z))
    inlet = Eq(c, 1) if is_fixed else Eq(v * c - D * c.diff(z), v)
    conditions = [eq.at(z, 0, inlet), eq.at(z, end, c.diff(z)), eq.at(t, 0, c)]
    balance = Eq(R * c.diff(t) + v * c.diff(z), D * c.diff(z, 2) - decay * c)
    return eq.Model([balance], conditions, {"outlet": c.subs(z, L)})


def plug(is_kinetic):
    z = eq.Coordinate("z", "m", end=L)
    c, q = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z))
    binding = Eq(q.diff(t), rate * (R * c - q)) if is_kinetic else Eq(q, R * c)
    conditions = [eq.at(z, 0, Eq(c, 1)), eq.at(t, 0, c), *([eq.at(t, 0, q)] if is_kinetic else [])]
    balance = Eq(c.diff(t) + q.diff(t) + v * c.diff(z), -k * c)
    return eq.Model([balance, binding], conditions, {"outlet": c.subs(z, L)})


def flask(**options):
    return lib.batch(isotherm="linear", **options)


# A model, and where the solver cannot take it, the one that stands in for it.
CASES = {
    "Ogata and Banks, with decay": lambda: (
        dispersed(sympy.oo, decay=k),
        dispersed(4 * L, decay=k),
    ),
    "a flux at the inlet": lambda: (dispersed(sympy.oo, False), dispersed(4 * L, False)),
    "plug flow with decay": lambda: (plug(False),),
    "plug flow with decay and a rate": lambda: (plug(True),),
    "tanks": lambda: (lib.series([lib.tank(isotherm="linear")] * 3),),
    "spheres": lambda: (flask(particle="pore_diffusion"),),
    "spheres and a film": lambda: (flask(particle="surface_diffusion", film=True),),
    "slabs": lambda: (flask(particle="surface_diffusion", film=True, shape="slab"),),
    "cylinders": lambda: (flask(particle="pore_diffusion", shape="cylinder"),),
}


def curve(found, values=VALUES, times=TIMES):
    own = {name: value for name, value in values.items() if name in found.model}
    table = eq.evaluate(found.model, own, {found.model.time.name: (times, "s")})
    return table[next(iter(found.model.outputs))].to_numpy()


@pytest.mark.parametrize("name", CASES)
def test_a_solution_is_the_simulated_curve_however_it_is_written(name):
    model, *stand_in = CASES[name]()
    found = eq.derive(model, "solution", time_limit=600)
    assert found.check()
    found.model.check()
    solved = (*stand_in, model)[0]
    values = {key: value for key, value in VALUES.items() if key in solved}
    result = eq.Simulator(solved, values, times=(TIMES, "s")).solve()
    simulated = result.output(next(iter(model.outputs))).to_numpy().ravel()
    assert curve(found) == pytest.approx(simulated, abs=2e-3)
    assert curve(eq.derive(disguised(model), "solution", time_limit=600)) == pytest.approx(
        curve(found)
    )


@pytest.mark.parametrize("peclet", [5, 100, 5000])
def test_ogata_and_banks_at_any_peclet_number(peclet):
    times, d = np.array([0, 190, 199, 200, 203, 230]), 0.01 / peclet
    found = eq.derive(dispersed(L), assume={"L": "inf"})
    a, b = ((2 + side * 0.01 * times[1:]) / (2 * np.sqrt(2 * d * times[1:])) for side in (-1, 1))
    expected = [0, *(erfc(a) + np.exp(-(a**2)) * erfcx(b)) / 2]
    assert curve(found, VALUES | {"D": f"{d} m^2/s"}, times) == pytest.approx(expected, rel=1e-9)
    assert "the bed goes on beyond z = L" in found.model.assumptions


def test_a_bed_with_an_end_is_not_given_the_half_line_s_solution():
    with pytest.raises(eq.ComputationError, match="infinite length"):
        eq.derive(dispersed(L), "solution")


def test_equal_tanks_give_erlang_s_curve():
    found = eq.derive(lib.series([lib.tank(isotherm="linear")] * 4), "solution")
    assert curve(found) == pytest.approx(gammainc(4, TIMES / (40 * 1.8)))


def test_without_a_goal_the_other_results_come_too():
    found = eq.derive(flask(particle="surface_diffusion"))
    assert list(found.results) == ["linear_driving_force", "exact"]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_uptake_is_crank_s_series(dimensions):
    count = np.arange(1, 3001)
    roots = {1: (count - 0.5) * np.pi, 2: jn_zeros(0, 3000), 3: count * np.pi}[dimensions]
    tau, y = eq.Variable("tau"), eq.Variable("y")
    points = np.array([1e-6, 1e-3, 4e-3, 1e-2, 0.1, 1, 30])
    expected = 1 - (2 * dimensions / roots**2 * np.exp(-np.outer(points, roots**2))).sum(axis=1)
    uptake = crank_uptake(tau, 0, 0, dimensions)
    table = eq.evaluate(eq.Model([Eq(y, uptake)]), {}, {"tau": points})
    assert table["y"].to_numpy() == pytest.approx(expected, abs=1e-11)
    assert float(uptake.subs(tau, sympy.Rational(1, 10))) == pytest.approx(expected[4])


def test_a_sheet_that_is_open_on_both_faces():
    x = eq.Coordinate("x", "m", end=L)
    c = eq.Variable("c", over=(t, x))
    conditions = [eq.at(x, 0, Eq(c, 1)), eq.at(x, L, Eq(c, 1)), eq.at(t, 0, c)]
    mean = {"mean": sympy.Integral(c, (x, 0, L)) / L}
    found = eq.derive(eq.Model([Eq(c.diff(t), D * c.diff(x, 2))], conditions, mean))
    odd = np.pi * np.arange(1, 99, 2)
    assert curve(found) == pytest.approx(1 - np.exp(-1e-3 * np.outer(TIMES, odd**2)) @ (8 / odd**2))
