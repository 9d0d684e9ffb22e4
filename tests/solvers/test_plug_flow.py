"""Plug flow carries a jump in the feed to the outlet. The travelling clock keeps it exact."""

import pickle

import numpy as np
import pytest
import sympy
from scipy.stats import ncx2

import eqmodels as eq
from eqmodels import library as lib

t, z = eq.Coordinate("t", ""), eq.Coordinate("z", end=1)
c, q = eq.Variable("c", over=(t, z)), eq.Variable("q", over=(t, z))
feed = eq.Input("feed", "", t)
speed, rate = eq.Parameter("speed"), eq.Parameter("rate")
start = eq.Parameter("start", domain="nonnegative")
VALUES = {"speed": 0.5, "rate": 0.4}  # so the liquid takes 2, and meets 0.8 transfer units
TIMES = np.array([0, 1, 2 - 1e-9, 2 + 1e-9, 2.5, 3 - 1e-9, 3 + 1e-9, 4, 8])


def bed(inlet=feed, end=0, loaded=0, uptake=rate * (c - q), outputs=None):
    return eq.Model(
        [
            sympy.Eq(c.diff(t) + q.diff(t), (2 * end - 1) * speed * c.diff(z)),
            sympy.Eq(q.diff(t), uptake),
        ],
        [eq.at(z, end, c - inlet), eq.at(t, 0, c), eq.at(t, 0, q - loaded)],
        outputs or {"outlet": c.subs(z, 1 - end), "held": sympy.Integral(c + q, (z, 0, 1))},
    )


def anzelius(times, speed=0.5, rate=0.4):
    """The answer to a step: J(x, y) is the tail of a noncentral chi-squared distribution."""
    wetted = times - 1 / speed
    return np.where(wetted > 0, ncx2.sf(2 * rate / speed, 2, 2 * rate * abs(wetted)), 0)


def pulse(times, **values):
    return anzelius(times, **values) - anzelius(times - 1, **values)


PULSE = [eq.Step(1, {"feed": 1}), eq.Step(7, {"feed": 0})]


def outlet(model, values=VALUES, gradients=(), **settings):
    settings = {"times": TIMES, "accuracy": 1e-6} | settings
    result = eq.Simulator(model, values, **settings).solve(gradients=gradients)
    return result, result.outlet.to_numpy()[:, 0]


@pytest.mark.parametrize("end", [0, 1])
def test_the_outlet_is_exact_on_both_sides_of_each_jump(integrator, end):
    result, found = outlet(bed(end=end), steps=PULSE)
    assert found == pytest.approx(pulse(TIMES), abs=1e-6)
    assert result.step_ends == [1, 8]


@pytest.mark.parametrize("name", VALUES)
def test_gradients_follow_the_time_of_travel(integrator, name):
    times = np.array([1, 2.2, 2.9, 3.1, 5, 8])
    result, _ = outlet(bed(), steps=PULSE, times=times, gradients=[name])
    above, below = (pulse(times, **{name: VALUES[name] + x}) for x in (1e-5, -1e-5))
    assert result.gradients[name].iloc[:, 0].to_numpy() == pytest.approx(
        (above - below) / 2e-5, abs=2e-5
    )


@pytest.mark.parametrize("inlet", [feed, sympy.Piecewise((t, t < 1), (1, True))])
def test_a_feed_that_varies_arrives_late_with_its_gradient(inlet):
    values = VALUES | ({"feed": eq.Series((0, 1), (0, 1))} if inlet == feed else {})
    times = np.array([1, 2.5, 3.5, 6])
    result, found = outlet(bed(inlet, uptake=rate * c), values, ["speed"], times=times)
    ramp, passed = np.clip(times - 2, 0, 1), np.exp(-0.8)
    assert found == pytest.approx(ramp * passed, abs=1e-6)
    is_rising = (ramp > 0) & (ramp < 1)
    slope = (0.4 * ramp + is_rising) * passed / 0.5**2
    assert result.gradients["speed"].iloc[:, 0].to_numpy() == pytest.approx(slope, abs=1e-5)


def test_what_the_bed_holds_is_at_the_same_moment_everywhere():
    result, _ = outlet(bed(), steps=PULSE, times=[0.5, 1, 1.5], accuracy=1e-3)
    assert result.output("held").iloc[:, 0].to_numpy() == pytest.approx([0.25, 0.5, 0.5], abs=5e-4)
    result, _ = outlet(bed(), VALUES | {"feed": 1}, times=[1, 8], accuracy=1e-3)
    early, peak = result.output("held").iloc[:, 0]
    assert early == pytest.approx(0.5, abs=1e-3 * peak)
    assert result.mass_balance < 1e-6
    assert result.error_estimate < 1e-3
    assert abs(result.profile("q").query("time == 1 and z > 0.8")["q"]).max() < 0.01


def smooth_step(model, values, steps):
    """With a feed that rises gently, so that a fixed grid can follow it as well."""
    rise = np.linspace(0, 1, 9)
    gently = eq.Series(tuple(rise), tuple(rise**2 * (3 - 2 * rise)))
    settings = {"steps": steps, "times": np.arange(0.25, 8, 0.5), "accuracy": 2e-3}
    return outlet(model, values | {"feed": gently}, **settings)[1]


NEVER = [eq.Step(8, until="outlet > 5")]  # an event keeps a solve on the ordinary clock
average = sympy.Integral(q, (z, 0, 1))


@pytest.mark.filterwarnings("ignore:.*did not happen")
@pytest.mark.parametrize(
    ("model", "extra"),
    [
        (bed(uptake=rate * (c * (2 - q) - q)), {}),
        (bed(loaded=start), {"start": 0.1}),
        (bed(uptake=rate * (c - q) + start * t), {"start": 0.1}),
        (bed(uptake=rate * (c - q) - sympy.Max(start - 1, 0)), {"start": 1.1}),
        (bed(uptake=rate * (c - q) * (1 + t)), {}),
        (bed(uptake=rate * (c - average)), {}),
        (bed(uptake=rate * (c - q.subs(z, 0))), {}),
        (bed(inlet=feed + c.subs(z, 1) / 2), {}),
        (bed(outputs={"outlet": c.subs(z, 1) + c.subs(z, sympy.Rational(1, 2))}), {}),
        (bed(outputs={"outlet": c.subs(z, 1) - feed}), {}),
        (bed(outputs={"outlet": c.subs(z, 1) + 1}), {}),
        (bed(outputs={"outlet": c.subs(z, sympy.Rational(1, 3))}), {}),
    ],
)
def test_any_equations_give_what_the_ordinary_clock_gives(model, extra):
    ordinary = smooth_step(model, VALUES | extra, NEVER)
    found = smooth_step(model, VALUES | extra, [eq.Step(8)])
    assert found == pytest.approx(ordinary, abs=4e-3 * abs(ordinary).max())


def test_on_the_ordinary_clock_the_times_within_a_jump_are_warned_of():
    times = np.sort([*np.arange(0.25, 8, 0.5), 2.001])
    with pytest.warns(eq.ModelWarning, match="jump.* At 1 output times, from 2.001"):
        _, found = outlet(
            bed(loaded=start), VALUES | {"feed": 1, "start": 0}, times=times, accuracy=1e-3
        )
    assert found[times != 2.001] == pytest.approx(anzelius(times[times != 2.001]), abs=1e-3)


def test_a_simulator_can_go_to_another_process():
    simulator = pickle.loads(pickle.dumps(eq.Simulator(bed(), VALUES, steps=PULSE, times=TIMES)))
    assert simulator.solve().outlet.to_numpy()[:, 0] == pytest.approx(pulse(TIMES), abs=1e-3)


def test_a_change_of_speed_is_followed():
    steps = [eq.Step(1, {"speed": 0.25}), eq.Step(7, {"speed": 0.75})]
    model = bed(sympy.tanh(t) ** 3, uptake=rate * c)
    _, found = outlet(model, {"rate": 1e-9}, steps=steps, times=[1.5, 2.2, 5], accuracy=1e-4)
    assert found == pytest.approx(np.tanh([0, 0.6, 5 - 4 / 3]) ** 3, abs=1e-4)


COLUMN = {
    "length": "1 m",
    "diameter": (2 / np.sqrt(np.pi), "m"),
    "flow": "0.25 m^3/s",
    "bed_porosity": 0.5,
    "particle_density": "1 kg/m^3",
    "partition": "1 m^3/kg",
    "feed": "1 mg/L",
}


def test_beds_in_series_add_their_times_of_travel():
    column = lib.column(transport="plug", binding="first_order", isotherm="linear")
    values = COLUMN | {"length_1": "0.3 m", "length_2": "0.7 m", "rate_constant": "0.4 1/s"}
    del values["length"]
    model = lib.series([column, column], separate=["length"])
    assert outlet(model, values, times=(TIMES, "s"))[1] == pytest.approx(anzelius(TIMES), abs=1e-6)


@pytest.mark.parametrize("where", ["before", "after"])
def test_a_linear_isotherm_at_equilibrium_only_delays(integrator, where):
    column = lib.column(transport="plug", isotherm="linear")
    times = np.array([0, 4 - 1e-9, 4 + 1e-9, 5, 9])
    assert outlet(column, COLUMN, times=(times, "s"))[1] == pytest.approx([0, 0, 1, 1, 1], abs=1e-6)
    volume = {"inlet_tank_volume" if where == "before" else "outlet_tank_volume": "0.25 m^3"}
    _, found = outlet(lib.with_tank(column, where), COLUMN | volume, times=(times, "s"))
    assert found == pytest.approx(1 - np.exp(np.minimum(4 - times, 0)), abs=1e-6)
