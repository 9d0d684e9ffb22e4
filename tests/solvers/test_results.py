"""What a simulator accepts, and what its results hold."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eqmodels as eq
from support import CASES

STUDY = eq.load(CASES / "grm_linear_pulse.toml")


def simulator(**settings):
    return eq.Simulator(STUDY.model, STUDY.parameters, **{"steps": STUDY.steps} | settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"accuracy": 0}, "accuracy must be between"),
        ({"points": 1}, "points must be"),
        ({"times": ([2, 1], "s")}, "rise from 0"),
        ({"times": [1, 2]}, "times has no unit"),
        ({"times": ([1, 2], "kg")}, "must be time"),
        ({"times": ([1], "h")}, "steps end before"),
        ({"steps": [eq.Step("1 h")]}, r"needs a value for: feed\[A\]"),
        ({"steps": [*STUDY.steps, eq.Step("1 h")]}, "Step 3 has no value"),
        ({"steps": [eq.Step("1 h", {"feed": "1 mg/L"}, until="outlt > 5 %")]}, "'outlet"),
        ({"grid": {"x": 3}}, "no position 'x'"),
        ({"grid": {"z": 3}}, r"\(elements, degree\)"),
        ({"units": {"outlet": "kg"}}, "must be mass / length"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(eq.InputError, match=message):
        simulator(**settings)


def test_too_many_unknowns_are_refused():
    with pytest.raises(eq.EqmodelsError, match="100000 unknowns"):
        simulator(grid={"z": (20_000, 5)}).solve()


def test_a_change_is_in_the_unit_first_given_and_leaves_no_trace():
    own = simulator()
    first = own.solve().outlet
    assert own.solve({"length": 1.5}).outlet.equals(own.solve({"length": "15 mm"}).outlet)
    assert not own.solve({"length": 1.5}).outlet.equals(first)
    assert own.solve().outlet.equals(first)


def test_a_feed_scales_through_all_steps():
    result = simulator().solve({"feed": "3 mg/L"})
    assert np.allclose(result.outlet, 3 * simulator().solve().outlet)
    assert [step.values["feed[A]"].value for step in result.steps] == pytest.approx([3, 0])


def test_a_coarse_grid_is_kept_and_warned_of():
    with pytest.warns(eq.ModelWarning, match="given grid"):
        result = simulator(grid={"z": (1, 2)}).solve()
    assert result.grid["z"] == (1, 2)
    assert result.error_estimate > 1e-2


def test_shells_agree_with_one_polynomial():
    shells = simulator(grid={"r": (32, 0)}).solve().outlet
    assert abs(shells - simulator().solve().outlet).max().item() < 1e-3 * shells.max().item()


def test_profiles_hold_what_has_not_left():
    result = simulator().solve()
    profile = result.profile("q")
    assert list(profile.columns) == ["time", "z", "r", "q"]
    assert profile.attrs["units"] == {"time": "s", "q": "mg/g", "z": "cm", "r": "mm"}
    assert 0.03 < profile["r"].max() < 0.045
    early = profile[profile["time"] == 30]
    assert early.loc[early["q"].idxmax(), "z"] < 0.3
    assert result.output("held").loc[30, "A"] == pytest.approx(1.002560756e-3 / 6, rel=1e-3)


def test_threads_and_copies_give_the_same_numbers():
    own = simulator()
    expected = own.solve().outlet
    with ThreadPoolExecutor(4) as pool:
        assert all(r.outlet.equals(expected) for r in pool.map(own.solve, [None] * 8))
    assert pickle.loads(pickle.dumps(own)).solve().outlet.equals(expected)


def test_solves_that_change_different_names_do_not_mix_them_up():
    t = eq.Coordinate("t")
    x, rate, start = eq.Variable("x", over=t), eq.Parameter("rate"), eq.Parameter("start")
    decay = eq.Model([x.diff(t) + rate * x], [eq.at(t, 0, x - start)])
    simulator = eq.Simulator(decay, {"rate": 1, "start": 1}, times=[1], accuracy=1e-6)
    for changes in ({"rate": 2.0}, {"start": 2.0}, {"start": 3, "rate": 0.5}, {}, {"rate": 3.0}):
        exact = changes.get("start", 1) * np.exp(-changes.get("rate", 1))
        assert simulator.solve(changes).outlet.iloc[0, 0] == pytest.approx(exact, rel=1e-5)
    for _ in range(2):
        with pytest.raises(eq.ParameterError, match="does not use 'rat'"):
            simulator.solve({"rat": 1.0})
    with pytest.raises(eq.UnitError, match="rate: 'nan' is not a finite number"):
        simulator.solve({"rate": np.nan})
