"""Gradients after a step whose end moves, in a column whose film is far faster than its run."""

import numpy as np
import pytest

import eqmodels as eq
from eqmodels import library as lib

COLUMN = lib.column(["Pb"], film=True, particle="ldf")
BED = {
    "length": "40 cm",
    "diameter": "5 cm",
    "flow": "80 mL/min",
    "bed_porosity": 0.45,
    "sorbent_mass": "480 g",
    "particle_radius": "0.4 mm",
    "dispersion": "2.4e-6 m^2/s",
    "film_coefficient": "2e-5 m/s",
    "surface_diffusivity": "2e-13 m^2/s",
    "q_max": "55 mg/g",
    "affinity": "0.1 L/mg",
    "feed": "50 mg/L",
}
LOAD = eq.Step("500 h", until="outlet >= 5 %")
STEPS = {
    "a wash": [LOAD, eq.Step("200 h", {"feed": 0})],
    "a faster wash, backwards": [
        LOAD,
        eq.Step("200 h", {"feed": 0, "flow": "120 mL/min"}, reverse=True),
    ],
    "a step that ends at once": [
        LOAD,
        eq.Step("1 h", until="outlet >= 1 %"),
        eq.Step("200 h", {"feed": 0}),
    ],
}
TIMES = (np.linspace(100, 160, 5), "h")


@pytest.mark.parametrize(
    ("name", "integrator_name"), [*((name, "native") for name in STEPS), ("a wash", "casadi")]
)
def test_gradients_follow_an_event(name, integrator_name, monkeypatch):
    fine = eq.Simulator(COLUMN, BED, steps=STEPS[name], times=TIMES, accuracy=1e-5)
    above, below = (fine.solve({"q_max": 55 + move}).outlet.to_numpy() for move in (0.25, -0.25))
    difference = (above - below) / 0.5
    monkeypatch.setenv("EQMODELS_INTEGRATOR", integrator_name)
    result = eq.Simulator(COLUMN, BED, steps=STEPS[name], times=TIMES).solve(gradients=["q_max"])
    found = result.gradients["q_max"].to_numpy()
    assert found == pytest.approx(difference, abs=0.01 * abs(difference).max())


def test_an_event_on_the_brink_at_the_start_of_its_step_is_warned_of():
    """y rises until it is 1.0001, and then stays, whatever the rate."""
    t = eq.Coordinate("t")
    y, rate, running = eq.Variable("y", over=t), eq.Parameter("rate"), eq.Input("running", "", t)
    model = eq.Model([y.diff(t) - rate * running], [eq.at(t, 0, y)], {"y": y})
    steps = [eq.Step(1), eq.Step(5, until="y >= 1.0001"), eq.Step(5, {"running": 0})]
    given = {"parameters": {"rate": 1, "running": 1}, "steps": steps, "times": [3]}
    eq.Simulator(model, **given).solve()
    with pytest.warns(eq.ModelWarning, match="within the solver's error of its threshold"):
        eq.Simulator(model, **given).solve(gradients=["rate"])
    exact = eq.Simulator(model, accuracy=1e-6, **given).solve(gradients=["rate"])
    assert exact.gradients["rate"].to_numpy().item() == pytest.approx(0, abs=1e-6)
