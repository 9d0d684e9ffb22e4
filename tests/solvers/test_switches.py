"""Switches in time and on variables, series for parameters, and events."""

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from sympy import Abs, Eq, Heaviside, Max, Mod, Piecewise, exp, floor, pi, sin

import eqmodels as eq
from eqmodels import library as lib

pytestmark = pytest.mark.filterwarnings("error::eqmodels.ModelWarning")

t = eq.Coordinate("t")
x, y = (eq.Variable(name, over=t, domain="real") for name in "xy")
a, feed = eq.Parameter("a"), eq.Input("feed", "", t)


def integrated(rate, values, times, gradients=(), **settings):
    model = eq.Model(Eq(x.diff(t), rate), [eq.at(t, 0, x)], {"x": x})
    simulator = eq.Simulator(model, values, times=times, accuracy=1e-5, **settings)
    return simulator.solve(gradients=gradients)


def on(condition):
    return Piecewise((1, condition), (0, True))


# With a = 12: the integral up to 50, and its derivative by a.
RATES = {
    "sine": (on(sin(2 * pi * t / a) > 0), 26, -2),
    "mod": (on(Mod(t, a) < a / 2), 26, -2),
    "floor": (floor(t / a), 80, -10),
    "saw": (Mod(t, a), 290, 40),
    "window": (1e4 * on((t - a) ** 2 < 1e-8), 2, 0),
    "tent": (Max(0, 1 - 1e4 * Abs(t - a)) * 1e4, 1, 0),
    "bell": (1e4 * exp(-((1e4 * (t - a)) ** 2)), np.sqrt(np.pi), 0),
    "bells": (
        100 * exp(-((300 * sin(pi * (t - 1) / a)) ** 2)),
        20 / np.sqrt(np.pi),
        5 / 3 / np.sqrt(np.pi),
    ),
    "at the same time": (on(t < a) + 2 * on(t < 12), 36, 1),
}


@pytest.mark.parametrize("name", RATES)
def test_switches_in_time_are_located_and_followed(name):
    rate, value, slope = RATES[name]
    result = integrated(rate, {"a": 12}, [50], ["a"])
    assert result.outlet.iloc[0, 0] == pytest.approx(value, rel=3e-5)
    assert result.gradients["a"].iloc[0, 0] == pytest.approx(slope, abs=2e-3)


def test_a_switch_at_the_end_of_a_step_has_its_gradient():
    result = integrated(on(t < a), {"a": 1}, [2], ["a"], steps=[eq.Step(1), eq.Step(1)])
    assert result.gradients["a"].iloc[0, 0] == pytest.approx(1, rel=1e-4)


def test_a_switch_on_a_series_is_located():
    values = {"feed": eq.Series([0, 10, 20], [0, 5, 0]), "a": 4.99}
    result = integrated(on(feed > a), values, [1000], ["a"])
    assert result.outlet.iloc[0, 0] == pytest.approx(0.04, rel=1e-5)
    assert result.gradients["a"].iloc[0, 0] == pytest.approx(-4, rel=1e-5)


@pytest.mark.parametrize(
    "switch", [on(t >= a), on(t > a), on(Eq(t, a)), on(t > 0), Heaviside(t - a), floor(t / a)]
)
def test_at_the_moment_of_a_switch_sympy_decides(switch):
    model = eq.Model(Eq(x.diff(t), a), [eq.at(t, 0, x)], {"y": switch + x})
    result = eq.Simulator(model, {"a": 2}, times=[0, 1, 2, 3, 4]).solve()
    exact = [float(switch.subs({t: time, a: 2})) + 2 * time for time in range(5)]
    assert list(result.outlet["y"]) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("condition", "rate"), [(y >= 0, 1), (y > 0, 0), (y <= 0, 1), (y < 0, 0), (~(y > 0), 1)]
)
def test_a_variable_that_rests_on_a_threshold(condition, rate):
    equations = [Eq(x.diff(t), on(condition)), Eq(y.diff(t), -y)]
    model = eq.Model(equations, [eq.at(t, 0, x), eq.at(t, 0, y)], {"x": x})
    assert eq.Simulator(model, times=[1]).solve().outlet.iloc[0, 0] == pytest.approx(rate, abs=1e-6)


@pytest.mark.parametrize(
    "window",
    [
        on((y > 0.5) & (y < 0.501)),
        Heaviside(y - 0.5) - Heaviside(y - 0.501),
        on(Abs(y - 0.5) < 0.0005),
        Max(0, 1 - 1000 * Abs(y - 0.5)),
        exp(-((1000 * (y - 0.5)) ** 2)) / np.sqrt(np.pi),
        Max(0, sympy.Min(y - 0.5, 0.502 - y)) * 1000,
        (sympy.tanh(1000 * (y - 0.5)) - sympy.tanh(1000 * (y - 0.501))) / 2,
        1 / (1 + exp(500 - 1000 * y)) - 1 / (1 + exp(501 - 1000 * y)),
        1 / sympy.cosh(200 * (y - 0.5)) ** 2 / 10,
        on(sin(y) > np.cos(0.05)) / 100,
    ],
)
def test_a_narrow_window_of_a_variable_is_not_stepped_over(window):
    equations = [Eq(x.diff(t), 1000 * window), Eq(y.diff(t), 1)]
    model = eq.Model(equations, [eq.at(t, 0, x), eq.at(t, 0, y)], {"x": x})
    assert eq.Simulator(model, times=[2]).solve().outlet.iloc[0, 0] == pytest.approx(1, abs=1e-3)


z = eq.Coordinate("z", end=1)
c, q = (eq.Variable(name, over=(t, z)) for name in "cq")


@pytest.mark.parametrize(
    ("rate", "start"), [(1, z / 10), (z - c, z)], ids=["passed in time", "between the nodes"]
)
def test_a_narrow_window_of_a_profile_is_found(rate, start):
    bell = exp(-((500 * (c - 0.38)) ** 2)) * 500 / np.sqrt(np.pi)
    model = eq.Model(
        [Eq(c.diff(t), rate), Eq(q.diff(t), bell)],
        [eq.at(t, 0, Eq(c, start)), eq.at(t, 0, q)],
        {"held": sympy.Integral(q, (z, 0, 1))},
    )
    assert eq.Simulator(model, times=[1]).solve().outlet.iloc[0, 0] == pytest.approx(1, abs=1e-3)


def test_the_gradient_of_a_spent_zone_is_refused_and_not_zero():
    spent = sympy.Integral(on(c > a), (z, 0, 1))
    model = eq.Model(Eq(c.diff(t), z), [eq.at(t, 0, c)], {"spent": spent})
    with pytest.raises(eq.SolveError, match="moves the jump"):
        eq.Simulator(model, {"a": 0.4}, times=[1]).solve(gradients=["a"])


@pytest.mark.parametrize("order", [0.05, 0.5, 1, 2.5])
def test_a_rate_may_be_infinite_at_the_start(order):
    times = np.array([1e-3, 0.5, 2])
    result = integrated(a * t ** (a - 1) * (1 - x), {"a": order}, times, ["a"])
    left = np.exp(-(times**order))
    assert list(result.outlet["x"]) == pytest.approx(1 - left, abs=1e-5)
    slope = left * times**order * np.log(times)
    assert list(result.gradients["a"]["x"]) == pytest.approx(slope, abs=1e-3)


def test_a_rate_without_an_integral_is_refused():
    with pytest.raises(eq.SolveError, match="no finite value"):
        integrated(t**-a, {"a": 1.5}, [1])


def test_a_state_returns_from_next_to_its_capacity():
    rate = 8 * Piecewise((1, t < 2), (-1, True)) * x * (1 - x)
    model = eq.Model(Eq(x.diff(t), rate), [eq.at(t, 0, Eq(x, 0.5))], {"x": x})
    assert eq.Simulator(model, times=[4]).solve().outlet.iloc[0, 0] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("degree", [1, 3])
def test_a_spline_takes_the_values_of_its_table(degree):
    knots, values = [0, 0.05, 0.2, 0.5, 0.8, 1.2], [0, 0.3, 0.6, 0.85, 0.95, 1]
    s = sympy.Symbol("s")
    spline = sympy.interpolating_spline(degree, s, knots, values).subs(s, x)
    model = eq.Model(Eq(x.diff(t), 1), [eq.at(t, 0, x)], {"y": spline})
    result = eq.Simulator(model, times=knots[:-1], accuracy=1e-6).solve()
    assert list(result.outlet["y"]) == pytest.approx(values[:-1], abs=1e-6)


def test_a_parameter_follows_a_series(integrator):
    series = eq.Series([0, 2, 2, 3], [1, 3, 0.5, 0.5])
    result = integrated(a * (1 - x), {"a": series}, [1, 2, 4], ["a"])
    areas = np.array([1.5, 4, 5])
    assert list(result.outlet["x"]) == pytest.approx(1 - np.exp(-areas), abs=2e-5)
    assert list(result.gradients["a"]["x"]) == pytest.approx(areas / 3 * np.exp(-areas), abs=2e-4)


BED = {
    "length": "10 cm",
    "diameter": "1 cm",
    "bed_porosity": 0.4,
    "particle_density": "1 kg/L",
    "dispersion": "1 cm^2/min",
    "feed": "1 mg/L",
    "q_max": "0.01 mg/g",
    "affinity": "1 L/mg",
}


def test_a_column_fills_at_any_course_of_its_flow():
    flow = eq.Series([0, 10, 20, 30], [2, 0, 0, 3], "min", "mL/min")
    times = np.linspace(0, 60, 601)
    result = eq.Simulator(lib.column(), BED | {"flow": flow}, times=(times, "min")).solve()
    kept = np.interp(times, flow.times, flow.values) * (1 - result.outlet.iloc[:, 0])
    assert np.trapezoid(kept, times) == pytest.approx(2.5 * np.pi * (0.4 + 0.6 * 5), rel=2e-3)


def test_a_series_written_as_pairs_is_told_its_form():
    with pytest.raises(eq.UnitError, match=r"times of a series .* like Series\(\[0, 10\], "):
        eq.Series(([0, 10], "h"), ([12, 6], "mL/min"))


def test_a_size_takes_no_series():
    values = BED | {"flow": "1 mL/min", "length": eq.Series([0, 1], [9, 10], "h", "cm")}
    with pytest.raises(eq.ParameterError, match="length gives a size"):
        eq.Simulator(lib.column(), values, times=([1], "h"))


@pytest.mark.parametrize(("duration", "share"), [(10, 0.5), (1e4, 0.9), (1e4, 0.998), (1e5, 0.9)])
def test_an_event_at_a_passing_peak_is_found(duration, share, integrator):
    equations = [Eq(x.diff(t), y - x), Eq(y.diff(t), -y)]
    model = eq.Model(equations, [eq.at(t, 0, x), eq.at(t, 0, y - 1)], {"x": x})
    steps = [eq.Step(duration, until=f"x >= {share / np.e}")]
    (end,) = eq.Simulator(model, steps=steps, points=2, accuracy=1e-4).solve().step_ends
    assert end == pytest.approx(brentq(lambda s: s * np.exp(1 - s) - share, 0, 1), abs=3e-3)
