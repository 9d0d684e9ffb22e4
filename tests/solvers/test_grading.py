"""A front that sharpens itself needs a fine grid only at the outlet."""

import numpy as np
import pytest
import sympy
from scipy.special import expit

import eqmodels as eq

t, z = eq.Coordinate("t"), eq.Coordinate("z", end=1)
c, q = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z))
rate, speed = eq.Parameter("rate"), eq.Parameter("speed")
VALUES = {"rate": 400, "speed": 1}
TIMES = np.linspace(1.95, 2.05, 41)
BOHART_ADAMS = expit(400 * (TIMES - 2))


def bed(outlet=1):
    return eq.Model(
        [
            sympy.Eq(c.diff(t) + q.diff(t), (1 - 2 * outlet) * speed * c.diff(z)),
            sympy.Eq(q.diff(t), rate * c * (1 - q)),
        ],
        [eq.at(z, 1 - outlet, c - 1), eq.at(t, 0, c), eq.at(t, 0, q)],
        {"outlet": c.subs(z, outlet)},
    )


@pytest.mark.parametrize("outlet", [0, 1])
def test_a_front_of_a_four_hundredth_of_the_bed_needs_few_nodes(outlet):
    result = eq.Simulator(bed(outlet), VALUES, times=TIMES).solve()
    assert result.outlet.to_numpy()[:, 0] == pytest.approx(BOHART_ADAMS, abs=1e-3)
    elements, degree = result.grid["z"]
    assert elements * (degree + 1) < 200


def test_a_graded_grid_can_be_given_again():
    first = eq.Simulator(bed(), VALUES, times=TIMES).solve()
    again = eq.Simulator(bed(), VALUES, times=TIMES, grid=first.grid).solve()
    assert again.outlet.to_numpy()[:, 0] == pytest.approx(BOHART_ADAMS, abs=1e-3)
    gaps = np.diff(np.unique(again.profile("q")["z"]))
    assert gaps[0] > 20 * gaps[-1]


@pytest.mark.filterwarnings("ignore::eqmodels.ModelWarning")
def test_a_bed_that_is_turned_round_keeps_its_nodes_symmetric():
    steps = [eq.Step(1), eq.Step(1, reverse=True)]
    graded = eq.Simulator(bed(), VALUES, times=TIMES).solve().grid
    result = eq.Simulator(bed(), VALUES | {"rate": 2}, steps=steps, grid=graded, accuracy=0.1)
    nodes = np.unique(result.solve().profile("q")["z"])
    assert nodes == pytest.approx(1 - nodes[::-1])


def test_one_grid_serves_wherever_a_front_falls_between_the_output_times(monkeypatch):
    times = np.linspace(1.5, 2.5, 21)
    simulator = eq.Simulator(bed(), VALUES, times=times)
    simulator.solve()
    simulator.solve({"speed": 1.01})
    monkeypatch.setattr("eqmodels.solvers.accuracy.verified.Refinement", None)
    for value in np.linspace(0.97, 1.03, 25):
        exact = expit(400 * (times - 2 / value))
        assert abs(simulator.solve({"speed": value}).outlet.iloc[:, 0] - exact).max() < 1e-3


def test_a_shock_that_moves_onto_an_output_time_is_resolved_anew():
    shock = eq.Model(
        [sympy.Eq(c.diff(t) + q.diff(t), -speed * c.diff(z)), sympy.Eq(q, 2 * c / (1 + c))],
        [eq.at(z, 0, c - 1), eq.at(t, 0, c)],
        {"outlet": c.subs(z, 1)},
    )
    simulator = eq.Simulator(shock, {"speed": 1}, times=[1.85, 2.15])
    for pace in (1, 2 / 2.145):
        outlet = simulator.solve({"speed": pace}).outlet.to_numpy()[:, 0]
        assert outlet == pytest.approx([0, 1], abs=1e-3)
