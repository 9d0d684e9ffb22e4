"""A solve meets the accuracy whatever was solved before it. The judge is a tight first solve."""

import numpy as np
import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.accuracy.verified import VerifiedSolver

BED = lib.column(film=True, particle="ldf", isotherm="langmuir")
VALUES = {
    "length": "15 cm",
    "diameter": "2 cm",
    "flow": "12 mL/min",
    "bed_porosity": 0.38,
    "particle_density": "800 g/L",
    "particle_radius": "0.3 mm",
    "dispersion": "1.5e-6 m^2/s",
    "film_coefficient": "3e-5 m/s",
    "surface_diffusivity": "2e-12 m^2/s",
    "q_max": "20 mg/g",
    "affinity": "0.15 L/mg",
    "feed": "40 mg/L",
}
HOURS = (np.linspace(0, 30, 121), "h")


def error_of_second_solve(model, values, changes):
    simulator = eq.Simulator(model, values, times=HOURS)
    simulator.solve()
    found = simulator.solve(changes).outlet.to_numpy()
    true = eq.Simulator(model, values, times=HOURS, accuracy=2e-5).solve(changes).outlet.to_numpy()
    return abs(found - true).max() / true.max()


def test_a_few_per_cent_in_kelvin_are_a_large_change():
    warm = {"temperature": "25 degC", "reference_temperature": "25 degC"}
    slow = {"surface_diffusivity": "2e-13 m^2/s", "surface_diffusivity_energy": "60 kJ/mol"}
    model = lib.with_temperature(BED, "surface_diffusivity")
    assert error_of_second_solve(model, VALUES | warm | slow, {"temperature": 50}) < 1e-3


def test_small_changes_in_many_values_add_up():
    changes = {"flow": 11, "length": 16.3, "diameter": 2.18, "particle_radius": 0.275}
    assert error_of_second_solve(BED, VALUES, changes | {"q_max": 21.8, "affinity": 0.163}) < 1e-3


def test_a_value_may_reach_a_steep_law_through_a_variable():
    t, z = eq.Coordinate("t", "h"), eq.Coordinate("z", end=1)
    c, heat = eq.Variable("c", over=(t, z)), eq.Variable("heat", "K", over=t)
    start, pace = eq.Parameter("start", "K"), eq.Parameter("pace", "1/h")
    activation, room = eq.Parameter("activation", "K"), eq.Parameter("room", "K")
    mixing = sympy.exp(activation * (1 / room - 1 / heat)) / 10
    model = eq.Model(
        [c.diff(t) - pace * (mixing * c.diff(z, 2) - c.diff(z)), heat.diff(t)],
        [
            *(eq.at(z, 0, c - mixing * c.diff(z) - 1), eq.at(z, 1, c.diff(z))),
            *(eq.at(t, 0, c), eq.at(t, 0, heat - start)),
        ],
        {"outlet": c.subs(z, 1)},
    )
    values = {"start": "300 K", "room": "300 K", "activation": "9000 K", "pace": "0.1 1/h"}
    assert error_of_second_solve(model, values, {"start": 275}) < 1e-3


def test_small_changes_need_no_new_search(monkeypatch):
    simulator = eq.Simulator(BED, VALUES, times=HOURS)
    first = simulator.solve().outlet
    monkeypatch.setattr(VerifiedSolver, "refined", lambda *_: pytest.fail("it searched again"))
    assert not simulator.solve({"flow": 12.4, "q_max": 19.5, "length": 15.2}).outlet.equals(first)


def test_exponentials_under_a_sum_are_no_obstacle():
    t, k, n = eq.Coordinate("t"), eq.Parameter("k"), sympy.Dummy("n", integer=True)
    x = eq.Variable("x", over=t)
    model = eq.Model([x.diff(t) - sympy.Sum(sympy.exp(-n * k), (n, 1, 3))], [eq.at(t, 0, x)])
    simulator = eq.Simulator(model, {"k": 1}, times=[1])
    for rate in (1.0, 1.01):
        exact = np.exp(-rate * np.arange(1, 4)).sum()
        assert simulator.solve({"k": rate}).outlet.iloc[0, 0] == pytest.approx(exact, rel=1e-3)
