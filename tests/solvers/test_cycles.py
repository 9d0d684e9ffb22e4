"""The cyclic steady state against a closed form, and against cycles repeated until they settle."""

import numpy as np
import pytest
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib

t = eq.Coordinate("t", "min")
c, feed = eq.Variable("c", "mg/L", t), eq.Input("feed", "mg/L", t)
rate = eq.Parameter("rate", "1/min")
TANK = eq.Model([Eq(c.diff(t), rate * (feed - c))], [eq.at(t, 0, c)], {"outlet": c})
ON_AND_OFF = [eq.Step("1 min", {"feed": "1 mg/L"}), eq.Step("3 min", {"feed": 0})]

BED = lib.column(["Pb"], film=True, particle="ldf")
VALUES = {
    "length": "20 cm",
    "diameter": "5 cm",
    "flow": "80 mL/min",
    "bed_porosity": 0.45,
    "sorbent_mass": "240 g",
    "particle_radius": "0.4 mm",
    "dispersion": "2.4e-6 m^2/s",
    "film_coefficient": "2e-5 m/s",
    "surface_diffusivity": "2e-13 m^2/s",
    "q_max": "55 mg/g",
    "affinity": "0.1 L/mg",
    "feed": "50 mg/L",
}


def test_a_slow_tank_starts_each_cycle_at_the_exact_level():
    def exact(k):
        return (1 - np.exp(-k)) / (1 - np.exp(-4 * k)) * np.exp(-3 * k)

    values = {"rate": "0.01 1/min"}
    simulator = eq.Simulator(TANK, values, steps=ON_AND_OFF, accuracy=1e-5, cyclic=True)
    result = simulator.solve(gradients=["rate"])
    assert result.outlet.iloc[[0, -1], 0].tolist() == pytest.approx([exact(0.01)] * 2, rel=1e-5)
    slope = (exact(0.0101) - exact(0.0099)) / 0.0002
    assert result.gradients["rate"].iloc[0, 0] == pytest.approx(slope, rel=5e-3)


@pytest.mark.parametrize("reverse", [False, True])
def test_load_and_elute_equals_the_last_of_many_cycles(reverse):
    weak = {"feed": 0, "affinity": "0.004 L/mg"}
    cycle = [eq.Step("8 h"), eq.Step("2 h", weak, reverse=reverse)]
    hours = np.linspace(0.25, 9.75, 20)
    direct = eq.Simulator(BED, VALUES, steps=cycle, times=(hours, "h"), cyclic=True)
    repeated = eq.Simulator(BED, VALUES, steps=cycle * 60, times=(hours + 590, "h"))
    found, expected = (x.solve(gradients=["q_max"]) for x in (direct, repeated))
    peak = expected.outlet.to_numpy().max()
    assert found.outlet.to_numpy() == pytest.approx(expected.outlet.to_numpy(), abs=2e-3 * peak)
    slopes = [55 * x.gradients["q_max"].to_numpy() for x in (found, expected)]
    assert slopes[0] == pytest.approx(slopes[1], abs=0.01 * peak)
    assert found.mass_balance < 1e-4


def test_a_lead_lag_train_settles_to_one_interval():
    pair = lib.series([BED, BED])
    service = lib.lead_lag(pair, eq.Step("200 h", until="outlet[Pb] >= 5 %"))
    ends = eq.Simulator(pair, VALUES, steps=[service] * 10).solve().step_ends
    (interval,) = eq.Simulator(pair, VALUES, steps=[service], cyclic=True).solve().step_ends
    assert interval == pytest.approx(ends[-1] - ends[-2], rel=2e-3)


def test_what_builds_up_for_ever_has_no_cyclic_state():
    filling = eq.Model([Eq(c.diff(t), rate * feed)], [eq.at(t, 0, c)], {"outlet": c})
    with pytest.raises(eq.SolveError, match="no cyclic steady state"):
        eq.Simulator(filling, {"rate": "1 1/min"}, steps=ON_AND_OFF, cyclic=True).solve()
