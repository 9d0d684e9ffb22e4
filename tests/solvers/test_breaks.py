"""Coefficients, sources and starts that break along a position, against exact solutions."""

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from sympy import Abs, Derivative, Eq, Heaviside, Integral, Max, Mod, Piecewise, exp, floor, tanh

import eqmodels as eq

pytestmark = pytest.mark.filterwarnings("error::eqmodels.ModelWarning")

t, length = eq.Coordinate("t"), eq.Parameter("length", default=1)
z = eq.Coordinate("z", end=length)
c = eq.Variable("c", over=(t, z))
a, w = eq.Parameter("a", domain="nonnegative"), eq.Parameter("w", domain="nonnegative")
OUTLET = {"outlet": c.subs(z, length)}


def solve(model, values, times, gradients=(), accuracy=1e-5, **settings):
    simulator = eq.Simulator(model, values, times=times, accuracy=accuracy, **settings)
    return simulator.solve(gradients=gradients)


def last(result, name=None):
    return (result.outlet if name is None else result.gradients[name]).iloc[-1, 0]


def plug_flow(decay, outputs=OUTLET):
    """At steady state its outlet is exp(-integral of decay)."""
    return eq.Model(
        c.diff(t) + c.diff(z) + decay * c, [eq.at(t, 0, c), eq.at(z, 0, c - 1)], outputs
    )


def dispersed(equation, conductance=0.1, start=0, feed=1):
    inlet = Eq(c - conductance * c.diff(z), feed)
    conditions = [eq.at(t, 0, Eq(c, start)), eq.at(z, 0, inlet), eq.at(z, length, c.diff(z))]
    return eq.Model(equation, conditions, OUTLET)


# Each with its integral, in units of w.
BANDS = {
    "and": (Piecewise((1, (z > a) & (z <= a + w)), (0, True)), 1),
    "or": (Piecewise((0, (z < a) | (z > a + w)), (1, True)), 1),
    "not": (Piecewise((0, ~((z > a) & (z < a + w))), (1, True)), 1),
    "heaviside": (Heaviside(z - a) - Heaviside(z - a - w), 1),
    "square": (Heaviside(w**2 - (z - a) ** 2), 2),
    "sign": (1 + sympy.sign(w - Abs(z - a)), 4),
    "tent": (Max(0, 1 - Abs(z - a) / w), 1),
    "bell": (exp(-(((z - a) / w) ** 2)), np.sqrt(np.pi)),
    "cusp": (exp(-Abs(z - a) / w), 2),
    "tanh": (tanh((z - a) / w) - tanh((z - a) / w - 3), 6),
    "logistic": (1 / (1 + exp((z - a) / w - 3)) - 1 / (1 + exp((z - a) / w)), 3),
    "stripes": (Piecewise((1, Mod(z, length / 3) < w), (0, True)) * a / 0.37, 3),
}


@pytest.mark.parametrize("band", BANDS)
def test_a_thin_layer_is_found_and_its_gradient_follows_it(band):
    shape, area = BANDS[band]
    result = solve(plug_flow(3000 * shape), {"a": 0.37, "w": 1e-4}, [3], ["w"])
    exact = np.exp(-0.3 * area)
    assert last(result) == pytest.approx(exact, rel=3e-5)
    assert last(result, "w") == pytest.approx(-3000 * area * exact, rel=1e-3)


def test_a_thin_layer_in_dispersed_flow(integrator):
    """The steady state is a product of matrix exponentials, in the value and the slope."""
    decay = 100 * Heaviside(z - a) * Heaviside(a + w - z)
    model = dispersed(Eq(c.diff(t) + c.diff(z), 0.1 * c.diff(z, 2) - decay * c))
    state = np.array([1.0, 0.0])
    for width, rate in ((0.6, 0), (0.05, 100), (0.35, 0)):
        state = expm(-width * np.array([[0, 1], [10 * rate, 10]])) @ state
    result = solve(model, {"a": 0.35, "w": 0.05}, [20], accuracy=1e-4)
    assert last(result) == pytest.approx(1 / (state[0] - 0.1 * state[1]), rel=1e-4)


def test_a_narrow_band_at_the_start_is_washed_out():
    model = dispersed(
        Eq(c.diff(t) + c.diff(z), 0.1 * c.diff(z, 2)), start=BANDS["heaviside"][0] / w, feed=0
    )
    times = np.linspace(0, 8, 801)
    result = solve(model, {"a": 0.3, "w": 0.02}, times, accuracy=1e-4)
    assert np.trapezoid(result.outlet["outlet"], times) == pytest.approx(1, abs=2e-4)
    assert result.mass_balance < 1e-8


POROSITY = Piecewise((0.2, z < a), (0.8, True))
STEPPED = 0.2 + 0.6 * Heaviside(z - a)
LAYERED = {
    "as printed": POROSITY * c.diff(t) + c.diff(z) - POROSITY * c.diff(z, 2) / 2,
    "heaviside": STEPPED * c.diff(t) + (c - STEPPED * c.diff(z) / 2).diff(z),
    "divided": c.diff(t) + Derivative(c - POROSITY * c.diff(z) / 2, z) / POROSITY,
    "divided heaviside": c.diff(t)
    + c.diff(z) / STEPPED
    - (STEPPED * c.diff(z) / 2).diff(z) / STEPPED,
    "stairs": (0.2 + 0.6 * floor(z / a)) * (c.diff(t) - c.diff(z, 2) / 2) + c.diff(z),
}


@pytest.mark.parametrize("form", LAYERED)
def test_the_mean_time_through_two_porosities_is_their_pore_volume(form):
    times = np.linspace(0, 8, 1601)
    result = solve(dispersed(LAYERED[form]), {"a": 0.6}, times, ["a", "length"], 1e-4)
    assert np.trapezoid(1 - result.outlet["outlet"], times) == pytest.approx(0.44, abs=2e-4)
    moved = [-np.trapezoid(x["outlet"], times) for x in result.gradients.values()]
    assert moved == pytest.approx([-0.6, 0.8], abs=2e-3)
    assert result.mass_balance < 1e-8


def test_a_speed_that_jumps_under_the_derivative_conserves_the_flux():
    speed = Piecewise((1, z < a), (4, True))
    model = dispersed(c.diff(t) + Derivative(speed * c - 0.1 * c.diff(z), z))
    assert last(solve(model, {"a": 0.4}, [30])) == pytest.approx(0.25, rel=1e-5)


def test_a_speed_that_jumps_outside_the_derivative_is_warned_of():
    model = dispersed(c.diff(t) + c.diff(z) / POROSITY - 0.1 * c.diff(z, 2))
    with pytest.warns(eq.ModelWarning, match="the speed jumps along z"):
        solve(model, {"a": 0.4}, [1], accuracy=1e-3)


@pytest.mark.parametrize("curvature", [0, 1, 2])
def test_a_core_and_its_shell(curvature, integrator):
    """A uniform source leaves by diffusion, so the flux at z is z/(curvature + 1)."""
    flux = z**curvature * Piecewise((0.3, z < a), (2, True)) * c.diff(z)
    conditions = [eq.at(t, 0, c), eq.at(z, 0, c.diff(z)), eq.at(z, length, c)]
    equation = Eq(c.diff(t), flux.diff(z) / z**curvature + 1)
    result = solve(eq.Model(equation, conditions, {"c": c.subs(z, 0)}), {"a": 0.6}, [30], ["a"])
    assert last(result) == pytest.approx((0.36 / 0.3 + 0.64 / 2) / (2 * curvature + 2), rel=2e-5)
    assert last(result, "a") == pytest.approx(0.6 * (1 / 0.3 - 0.5) / (curvature + 1), rel=1e-3)
    assert result.mass_balance < 1e-4


@pytest.mark.parametrize(("start", "width"), [(0.5, 0), (0, 0.3), (0.3, 0.7), (0.5 + 1e-9, 0.2)])
def test_breaks_that_meet_have_the_gradient_of_one_side(start, width):
    decay = 2 * BANDS["heaviside"][0] + Heaviside(z - length / 2)
    model = dispersed(c.diff(t) + c.diff(z) - 0.1 * c.diff(z, 2) + decay * c)
    simulator = eq.Simulator(model, {"a": start, "w": width}, times=[9], accuracy=1e-6)
    for name, value in (("a", start), ("w", width)):
        result = simulator.solve(gradients=[name])
        slope = (last(simulator.solve({name: value + 1e-3})) - last(result)) / 1e-3
        assert last(result, name) == pytest.approx(slope, abs=3e-3)


def test_a_break_outside_the_bed_is_ignored_and_one_that_steps_move_is_followed():
    model = plug_flow(Heaviside(z - a))
    assert last(solve(model, {"a": 2}, [3])) == pytest.approx(1, rel=1e-5)
    steps = [eq.Step(3, {"a": 0.99}), eq.Step(3, {"a": 0.2})]
    result = solve(model, {}, [3, 6], accuracy=1e-4, steps=steps)
    assert list(result.outlet["outlet"]) == pytest.approx(np.exp([-0.01, -0.8]), rel=2e-4)


def test_values_at_a_port_and_integrals_over_a_part():
    outputs = {
        "port": c.subs(z, a),
        "slope": c.diff(z).subs(z, a),
        "part": Integral(c, (z, a, w)),
        "third": c.subs(z, length / 3),
    }
    simulator = eq.Simulator(plug_flow(1, outputs), {"a": 0.2, "w": 0.7}, times=[9], accuracy=1e-5)
    for start in (0.2, 0.9, 0, 1):
        result, e = simulator.solve({"a": start}, gradients=["a"]), np.exp(-start)
        values = [result.output(name).iloc[0, 0] for name in outputs]
        assert values == pytest.approx([e, -e, e - np.exp(-0.7), np.exp(-1 / 3)], abs=2e-5)
        slopes = [result.output(name, "a").iloc[0, 0] for name in ("port", "part", "third")]
        assert slopes == pytest.approx([-e, -e, 0], abs=1e-3)
    with pytest.raises(eq.ParameterError, match="z = a must lie between 0 and length"):
        simulator.solve({"a": 1.2})


def test_a_profile_lies_where_its_pieces_do():
    profile = solve(plug_flow(Heaviside(z - a)), {"a": 0.9}, [9]).profile("c")
    exact = np.exp(-np.maximum(profile["z"] - 0.9, 0))
    assert profile["c"].to_numpy() == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("shape", [Heaviside(z - a * t), exp(-(((z - a * t) / 0.003) ** 2))])
def test_what_moves_through_the_bed_is_warned_of(shape):
    model = dispersed(c.diff(t) + c.diff(z) - 0.1 * c.diff(z, 2) + shape * c)
    with pytest.warns(eq.ModelWarning, match="two coordinates at once"):
        solve(model, {"a": 0.4}, [1], accuracy=1e-2)


def test_a_gradient_that_moves_a_jump_without_a_place_is_refused():
    with pytest.warns(eq.ModelWarning), pytest.raises(eq.SolveError, match="gradient by a cannot"):
        solve(plug_flow(Heaviside(z - a * t)), {"a": 0.4}, [1], ["a"])


def test_a_point_source_is_refused():
    with pytest.raises(eq.ModelError, match="give a point source a width"):
        solve(plug_flow(sympy.DiracDelta(z - a)), {"a": 0.4}, [1])


@pytest.mark.parametrize("exponent", [4000, -4000])
def test_a_factor_of_extreme_size_hides_no_advection(exponent):
    factor = exp(exponent * (a - 1))
    model = dispersed(c.diff(t) + factor * c.diff(z) - 0.1 * c.diff(z, 2) + c / factor)
    plain = dispersed(c.diff(t) + c.diff(z) - 0.1 * c.diff(z, 2) + c)
    assert last(solve(model, {"a": 1}, [1])) == pytest.approx(last(solve(plain, {}, [1])), abs=2e-5)


def test_a_narrow_band_that_stays_in_place_needs_no_warning():
    decay = 1 / (1 + (1 - exp(-t)) * BANDS["bell"][0]) - 1
    assert last(solve(plug_flow(-decay), {"a": 0.4, "w": 0.01}, [20], accuracy=1e-4)) == (
        pytest.approx(np.exp(-0.01 * np.sqrt(np.pi) * 0.604899), rel=1e-4)  # Dirichlet's eta(1/2)
    )


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (exp(-(((z - a) / w) ** 2) * (1 + c / 1e9)), np.sqrt(np.pi)),
        (1 / (1 + ((z - a) / w) ** 4 + c / 1e9), np.pi / np.sqrt(2)),
        (Max(0, 1 + c / 1e9 - ((z - a) / w) ** 2), 4 / 3),
        (Heaviside((z - a) * (a + w - z) * (1 + c)), 1),
        (Piecewise((1, (z > a) & (z < a + w) & (c > 0.1)), (0, True)), 1),
    ],
)
def test_a_thin_layer_is_found_where_it_is_mixed_with_a_variable(shape, area):
    result = solve(plug_flow(100 * shape), {"a": 0.37, "w": 1e-3}, [3], accuracy=1e-3)
    assert last(result) == pytest.approx(np.exp(-0.1 * area), rel=1e-3)


def test_an_integral_up_to_the_position_itself_is_refused():
    with pytest.raises(eq.ModelError, match="must follow from parameters alone"):
        solve(plug_flow(Integral(c, (z, 0, z))), {}, [1])
