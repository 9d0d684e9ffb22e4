"""Reversed flow passes a bed that stays as it is."""

import numpy as np
import pytest
from sympy import Eq, Heaviside, Integral, Piecewise

import eqmodels as eq
from eqmodels import library as lib

pytestmark = pytest.mark.filterwarnings("error::eqmodels.ModelWarning")

t, z = eq.Coordinate("t"), eq.Coordinate("z", start=1, end=2)
c, feed = eq.Variable("c", over=(t, z)), eq.Input("feed", "", t)
d, a = eq.Parameter("d", default=0.2), eq.Parameter("a", default=1.3)
TIMES = np.linspace(0, 30, 3001)


def bed(equation, inlet=d, outputs=None):
    conditions = [eq.at(z, 1, Eq(c - inlet * c.diff(z), feed)), eq.at(z, 2, c.diff(z))]
    return eq.Model(equation, [eq.at(t, 0, c), *conditions], outputs or {"outlet": c.subs(z, 2)})


LAYERS = Piecewise((1, z < a), (3, True))
# Each with the conductance that its inlet condition names, and the volume that it holds.
BEDS = {
    "storage": (z * c.diff(t) + c.diff(z) - d * c.diff(z, 2), d, 1.5),
    "layers": (LAYERS * (c.diff(t) - d * c.diff(z, 2)) + c.diff(z), d * LAYERS, 2.4),
    "first layer's inlet": (LAYERS * (c.diff(t) - d * c.diff(z, 2)) + c.diff(z), d, 2.4),
    "radial": (z * c.diff(t) + c.diff(z) - (z * d * c.diff(z)).diff(z), z * d, 1.5),
    "radial, divided": (c.diff(t) + c.diff(z) / z - d * (c.diff(z, 2) + c.diff(z) / z), z * d, 1.5),
}


@pytest.mark.parametrize("name", BEDS)
def test_a_bed_holds_its_volume_from_either_end(name):
    equation, inlet, volume = BEDS[name]
    steps = [eq.Step(30, {"feed": 1}, reverse=True)]
    result = eq.Simulator(bed(equation, inlet), steps=steps, times=TIMES, accuracy=1e-4).solve()
    assert np.trapezoid(1 - result.outlet["outlet"], TIMES) == pytest.approx(volume, rel=5e-4)


def test_all_that_was_fed_comes_back(integrator):
    storage = 2 + 8 * Heaviside(z - a)
    outputs = {"held": Integral(storage * c, (z, 1, 2)), "outlet": c.subs(z, 2)}
    model = bed(storage * c.diff(t) + c.diff(z) - d * c.diff(z, 2), outputs=outputs)
    steps = [eq.Step(1, {"feed": 1}), eq.Step(1, {"feed": 0}, reverse=True)]
    result = eq.Simulator(model, steps=steps, times=[1, 1 + 1e-9], accuracy=1e-4).solve()
    assert list(result.outlet["held"]) == pytest.approx([1, 1], abs=1e-3)
    assert result.mass_balance < 1e-6


def test_a_speed_under_the_derivative_turns_with_its_slope():
    conditions = [eq.at(t, 0, c), eq.at(z, 1, Eq(z * c, 1))]
    model = eq.Model(c.diff(t) + (z * c).diff(z), conditions, {"outlet": c.subs(z, 2)})
    steps = [eq.Step(9), eq.Step(9, reverse=True)]
    result = eq.Simulator(model, steps=steps, times=[9, 18]).solve()
    assert list(result.outlet["outlet"]) == pytest.approx([0.5, 1], abs=1e-3)


def test_ports_parts_and_profiles_stay_with_the_bed():
    port = eq.Parameter("port")
    outputs = {"port": c.subs(z, port), "part": Integral(c, (z, 1, port))}
    model = bed(c.diff(t) + c.diff(z) + Heaviside(z - a) * c - d * c.diff(z, 2), outputs=outputs)
    steps = [eq.Step(9, {"feed": 1}, reverse=True)]
    simulator = eq.Simulator(model, {"port": 1.5, "d": 1e-6}, steps=steps, times=[9])
    result, front = simulator.solve(gradients=["port"]), np.exp(-0.7)
    assert result.outlet.iloc[0, 0] == pytest.approx(np.exp(-0.5), rel=1e-3)
    assert result.gradients["port"].iloc[0, 0] == pytest.approx(np.exp(-0.5), rel=1e-2)
    part = 0.3 * front + np.exp(-0.5) - front
    assert result.output("part").iloc[0, 0] == pytest.approx(part, rel=1e-3)
    profile = result.profile("c")
    exact = np.exp(np.maximum(profile["z"], 1.3) - 2)
    assert profile["c"].to_numpy() == pytest.approx(exact, abs=3e-3)


def test_the_mass_balance_shows_solute_that_a_step_makes():
    model = bed(LAYERS * c.diff(t) + c.diff(z) - d * c.diff(z, 2))
    steps = [eq.Step(30, {"a": 1.8}), eq.Step(1, {"a": 1.3})]
    result = eq.Simulator(model, {"feed": 1}, steps=steps).solve()
    assert result.mass_balance == pytest.approx(1 / 2.4, rel=1e-2)


SORBENT = {
    "bed_porosity": 0.4,
    "particle_density": "1 kg/L",
    "dispersion": "2 cm^2/min",
    "q_max": "0.01 mg/g",
}


def test_vessels_in_series_keep_their_order():
    pair = lib.series([lib.column()] * 2, separate=["affinity"])
    values = SORBENT | {"length": "4 cm", "diameter": "1 cm", "flow": "1 mL/min", "feed": "1 mg/L"}
    values |= {"affinity_1": "0.2 L/mg", "affinity_2": "5 L/mg"}
    forwards, backwards = (
        eq.Simulator(pair, values, steps=[eq.Step("40 min", reverse=x)]).solve().outlet.to_numpy()
        for x in (False, True)
    )
    assert backwards == pytest.approx(forwards, abs=2e-3)


@pytest.mark.parametrize("piping", [None, lib.with_tank, lib.with_dead_volume, lib.with_recycle])
def test_reversed_flow_enters_the_last_layer(piping):
    column = lib.column()
    model = lib.layered([column, column])
    values = {
        "diameter": "1 cm",
        "flow": "1 mL/min",
        "feed": "1 mg/L",
    }
    values |= {f"{name}_{n}": x for name, x in SORBENT.items() for n in (1, 2)}
    if piping is lib.with_recycle:
        model, values["recycle_fraction"] = piping(model), 0.3
    elif piping:
        model = piping(piping(model, "before"), "after")
        values |= {x.name: "1 mL" for x in model.parameters if x.name.endswith("_volume")}

    def outlet(first, second, reverse):
        own = {f"{name}_1": x for name, x in first.items()}
        own |= {f"{name}_2": x for name, x in second.items()}
        steps = [eq.Step("40 min", reverse=reverse)]
        return eq.Simulator(model, values | own, steps=steps).solve().outlet.to_numpy()

    weak = {"length": "6 cm", "affinity": "0.2 L/mg"}
    strong = {"length": "3 cm", "affinity": "5 L/mg"}
    assert outlet(weak, strong, True) == pytest.approx(outlet(strong, weak, False), abs=2e-3)


@pytest.mark.parametrize("inlet", [d, 0])
def test_dispersed_flow_with_the_wrong_sign_is_named(inlet):
    model = bed(c.diff(t) - c.diff(z) - d * c.diff(z, 2), inlet)
    with pytest.warns(eq.ModelWarning, match="the flow leaves at z = 1"):
        eq.Simulator(model, {"feed": 1, "d": 0.05}, times=[1]).solve()
