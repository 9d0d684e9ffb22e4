"""A simulator handed to CasADi, as a function and as a DAE."""

import gc

import casadi
import numpy as np
import pytest
import sympy

import eqmodels as eq
from support import CASES

t, z = eq.Coordinate("t", "min"), eq.Coordinate("z", end=1)
c, root = eq.Variable("c", "mg/L", over=t), eq.Variable("root", over=t)
rate, first = eq.Parameter("rate", "1/min"), eq.Parameter("first", "mg/L")
feed = eq.Input("feed", "mg/L", t)
TANK = eq.Model(
    [sympy.Eq(c.diff(t), rate * (feed - c)), sympy.Eq(root**3 + root, 2 * c / first)],
    [eq.at(t, 0, c - first)],
    {"c": c, "root": root},
)
VALUES = {"rate": "30 1/h", "first": "2000 ug/L", "feed": "5 mg/L"}
MINUTES = np.array([0, 1, 2, 4.0])


def tank(**values):
    units = {"c": "mg/L"}
    return eq.Simulator(TANK, VALUES | values, times=(MINUTES, "min"), accuracy=1e-7, units=units)


def exact(p):
    return 5 + (p[1] / 1000 - 5) * casadi.exp(-p[0] / 60 * MINUTES)


def integrated(dae, times, p, name):
    options = {"abstol": 1e-9, "reltol": 1e-9}
    integrator = casadi.integrator("run", "idas", dae.equations, 0, times, options)
    states = integrator(**dae.start(p=p), p=p)
    return dae.outputs(t=casadi.DM(times).T, x=states["xf"], z=states["zf"], p=p)[name].T


@pytest.mark.parametrize("route", ["function", "dae"])
def test_values_and_derivatives_are_in_the_users_units(route):
    p, names = casadi.MX.sym("p", 2), ["rate", "first"]
    if route == "function":
        found = tank().to_function(names)(p)
        gc.collect()  # the graph alone must keep the function alive
    else:
        assert tank().to_dae(names).nominal == pytest.approx([30, 2000])
        found = integrated(tank().to_dae(names), MINUTES, p, "c")
    gap = found - exact(p)
    both = casadi.Function("both", [p], [gap, casadi.jacobian(gap, p) @ casadi.diag(p)])
    for difference in both([45, 3000]):
        assert abs(difference.full()).max() < 1e-4


def test_opti_finds_the_rate_that_reaches_a_level():
    opti = casadi.Opti()
    per_hour = opti.variable()
    opti.minimize(per_hour)
    opti.subject_to(tank().to_function(["rate"])(per_hour)[-1] >= 4)
    opti.subject_to(per_hour >= 1)
    opti.set_initial(per_hour, 30)
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-6}
    opti.solver(
        "ipopt", {"print_time": False}, {"hessian_approximation": "limited-memory", **quiet}
    )
    assert opti.solve().value(per_hour) == pytest.approx(60 * np.log(3) / 4, rel=1e-4)


@pytest.mark.parametrize("name", ["film_ldf_pb", "kinetic_binary_pb_cd"])
def test_a_columns_dae_gives_its_reference_curve(name):
    simulator = eq.load(CASES / f"{name}.toml").compile()
    dae, times = simulator.to_dae(["flow"]), simulator.solve().outlet.index.to_numpy()
    reference = np.loadtxt(CASES / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]
    found = integrated(dae, times, dae.nominal, "outlet").full()
    assert (abs(found - reference) < 1e-3 * reference.max(axis=0)).all()


def test_a_switch_in_time_stays_in_the_dae():
    x, s = eq.Variable("x", over=eq.Coordinate("s")), eq.Coordinate("s")
    filling = sympy.Eq(x.diff(s), sympy.Piecewise((s, s < 1), (0, True)))
    simulator = eq.Simulator(eq.Model([filling], [eq.at(s, 0, x)], {"x": x}), times=[0, 2])
    dae = simulator.to_dae()
    assert integrated(dae, [0.5, 2], dae.nominal, "x").full().ravel() == pytest.approx([0.125, 0.5])


def test_what_varies_must_be_a_parameter_of_the_dae():
    simulator = tank(feed=eq.Series([0, 4], [5, 9], "min", "mg/L"))
    with pytest.raises(eq.ParameterError, match="vary feed"):
        simulator.to_dae(["rate"])
    found = integrated(simulator.to_dae(["feed"]), MINUTES, [5], "c")
    assert found.full() == pytest.approx(exact([30, 2000]).full(), rel=1e-6)


def test_a_dae_cannot_move_an_interface():
    s, edge = eq.Coordinate("s"), eq.Parameter("edge")
    u = eq.Variable("u", over=(s, z))
    source = sympy.Piecewise((1, z < edge), (0, True))
    held = {"held": sympy.Integral(u, (z, 0, 1))}
    model = eq.Model([sympy.Eq(u.diff(s), source)], [eq.at(s, 0, u)], held)
    simulator = eq.Simulator(model, {"edge": 0.3}, times=[0, 1])
    with pytest.raises(eq.ParameterError, match="move with edge"):
        simulator.to_dae(["edge"])
    assert float(integrated(simulator.to_dae(), [1], [], "held")) == pytest.approx(0.3)


def test_a_name_given_twice_is_refused():
    with pytest.raises(eq.ParameterError, match="named twice"):
        tank().to_function(["rate", "rate"])
