"""Taylor-remainder tests: with a right gradient, the remainder falls as the square of the step."""

import numpy as np
import pytest
import sympy
from sympy import Eq

import eqmodels as eq
from support import CASES

t = eq.Coordinate("t")
x, y = eq.Variable("x", over=t), eq.Variable("y", over=t)
a, b = eq.Parameter("a"), eq.Parameter("b")
STEPS = np.array([0.016, 0.008, 0.004])


def remainder_order(simulator, name, value):
    base = simulator.solve(gradients=[name])
    remainders = []
    for step in STEPS * value:
        moved = simulator.solve({name: value + step}).outlet.to_numpy()
        remainders.append(
            np.linalg.norm(moved - (base.outlet + step * base.gradients[name]).to_numpy())
        )
    return np.polyfit(np.log(STEPS), np.log(remainders), 1)[0]


@pytest.mark.parametrize("name", ["a", "b"])
@pytest.mark.parametrize("kind", ["ode", "dae"])
def test_lumped_models(kind, name, integrator):
    closure = Eq(y, a * x**2) if kind == "ode" else Eq(y + sympy.exp(y), 1 + a * x**2)
    model = eq.Model([Eq(x.diff(t), -y), closure], [eq.at(t, 0, Eq(x, b))], {"y": y})
    simulator = eq.Simulator(model, {"a": 2, "b": 1.5}, times=np.linspace(0, 2, 9), accuracy=1e-8)
    assert remainder_order(simulator, name, {"a": 2, "b": 1.5}[name]) == pytest.approx(2, abs=0.1)


@pytest.fixture(scope="module")
def general_rate_model():
    study = eq.load(CASES / "grm_pore_ternary.toml")
    return eq.Simulator(
        study.model, study.parameters, steps=study.steps, accuracy=1e-7, grid={"z": (1, 3), "r": 5}
    )


@pytest.mark.filterwarnings("ignore:On the given grid")
@pytest.mark.parametrize(
    "name",
    [
        "length",
        "diameter",
        "particle_radius",
        "bed_porosity",
        "flow",
        "feed[Cr]",
        "q_max[Pb]",
        "pore_diffusivity[Cd]",
    ],
)
def test_the_general_rate_model(general_rate_model, name):
    binding = general_rate_model.binding
    value = binding.si[name] / binding.scale(name)
    assert remainder_order(general_rate_model, name, value) == pytest.approx(2, abs=0.1)


def test_both_integrators_give_one_gradient(monkeypatch):
    names = ["flow", "freundlich_n", "surface_diffusivity", "feed", "length"]

    def gradients():
        simulator = eq.load(CASES / "surface_diffusion_freundlich.toml").compile(accuracy=1e-4)
        return simulator.solve(gradients=names).gradients

    compiled = gradients()
    monkeypatch.setenv("EQMODELS_INTEGRATOR", "casadi")
    for name, other in gradients().items():
        assert abs(compiled[name] - other).max().item() < 5e-3 * abs(other).max().item()


def test_a_common_value_moves_every_component():
    study = eq.load(CASES / "kinetic_binary_pb_cd.toml")
    values = {**study.parameters, "q_max": "60 mg/g"}
    simulator = eq.Simulator(study.model, values, steps=study.steps)
    found = simulator.solve(gradients=["q_max", "q_max[Pb]", "q_max[Cd]"]).gradients
    assert np.allclose(found["q_max"], found["q_max[Pb]"] + found["q_max[Cd]"], atol=1e-9)
    with pytest.raises(eq.ParameterError, match=r"differs by component.*affinity\[Pb\]"):
        simulator.solve(gradients=["affinity"])


def test_gradients_pass_through_an_event(integrator):
    """Filling until x = 0.5 takes log(2)/a; after that x decays at the rate a."""
    feed = eq.Input("feed", "", t)
    model = eq.Model(Eq(x.diff(t), a * (feed - x)), [eq.at(t, 0, Eq(x, 0))])
    steps = [
        eq.Step(5, {"feed": 1}, until="x >= 0.5"),
        eq.Step(1, {"feed": 0}),
        eq.Step(9, {"feed": 0}),
    ]
    result = eq.Simulator(model, {"a": 2}, steps=steps, times=[1, 2], accuracy=1e-7).solve(
        gradients=["a"]
    )
    times = np.array([1, 2])
    assert result.step_ends == pytest.approx(np.log(2) / 2 + np.array([0, 1]), rel=1e-6)
    assert list(result.outlet["x"]) == pytest.approx(np.exp(-2 * times), abs=1e-7)
    assert list(result.gradients["a"]["x"]) == pytest.approx(-times * np.exp(-2 * times), abs=1e-6)


def test_gradients_cross_a_corner_of_the_isotherm():
    """A steep front undershoots into the isotherm's extension, where its slope jumps."""
    names = [
        "length",
        "flow",
        "q_max",
        "affinity",
        "dispersion",
        "bed_porosity",
        "diameter",
        "feed",
    ]
    result = eq.load(CASES / "equilibrium_dispersive_ni.toml").compile().solve(gradients=names)
    # The area above the curve is the stoichiometric time, which is linear in the capacity.
    delay = -np.trapezoid(result.gradients["q_max"]["Ni"], result.outlet.index) / 51
    contact_time = np.pi * 1.8**2 * 30 / 17.5 / 60
    assert delay == pytest.approx(contact_time * 73.6 * 0.06 / (1 + 0.06 * 51), rel=1e-2)
