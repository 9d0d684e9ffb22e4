"""Curve analysis against exact curves. All data here are simulated."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import eqmodels as eq
from support import CASES

BED = {
    "feed": "10 mg/L",
    "flow": "10 mL/min",
    "sorbent_mass": "4 g",
    "length": "20 cm",
    "diameter": "2 cm",
}
BED_LITRES = math.pi * 0.02


def curve(times, outlet, **columns):
    return eq.Run({"time": (times, "min"), "outlet": (outlet, "mg/L"), **columns}, BED)


def logistic(times):
    return 10 / (1 + np.exp(0.05 * (300 - times)))


RAMP = curve([0, 100, 300, 400], [0, 0, 10, 10])


@pytest.mark.parametrize(
    ("name", "expected", "unit"),
    [
        ("breakthrough_time", 110, "min"),
        ("saturation_time", 290, "min"),
        ("stoichiometric_time", 200, "min"),
        ("breakthrough_volume", 1100, "mL"),
        ("breakthrough_bed_volumes", 1.1 / BED_LITRES, ""),
        ("breakthrough_uptake", 109.75 * 0.1 / 4, "mg/g"),
        ("saturation_uptake", 199.75 * 0.1 / 4, "mg/g"),
        ("final_uptake", 5, "mg/g"),
        ("removal", 199.75 / 290, ""),
        ("sorbent_use", 109.75 / 199.75, ""),
        ("usage_rate", 4 / 1.1, "g/L"),
        ("mass_transfer_zone", 20 * (1 - 110 / 290), "cm"),
        ("unused_bed_length", 20 * (1 - 110 / 200), "cm"),
        ("contact_time", BED_LITRES / 0.01, "min"),
    ],
)
def test_a_ramp_by_hand(name, expected, unit):
    assert eq.measures(RAMP)[name].to(unit) == pytest.approx(expected, rel=1e-12)


def test_thresholds_as_shares_and_concentrations():
    for threshold in (0.2, "20 %", "2 mg/L", "2000 µg/L"):
        assert eq.measures(RAMP, breakthrough=threshold)[
            "breakthrough_time"
        ].value == pytest.approx(140)


@pytest.mark.parametrize("threshold", [5, 0, "-1 mg/L", "5 min", "99 %"])
def test_a_threshold_that_makes_no_sense(threshold):
    with pytest.raises(eq.InputError):
        eq.measures(RAMP, breakthrough=threshold)


def test_an_unfinished_curve_is_not_extrapolated():
    with pytest.warns(eq.ModelWarning, match="saturation was not reached by 200 min"):
        found = eq.measures(curve([0, 100, 200], [0, 0, 5]))
    assert found["breakthrough_time"].value == pytest.approx(110)
    assert found["final_uptake"].value == pytest.approx(175 * 0.1 / 4)
    for name in ("saturation_time", "saturation_uptake", "mass_transfer_zone", "removal"):
        assert found[name] is None
        assert "not reached" in found.missing[name]
    assert found["stoichiometric_time"] is None
    assert json.loads(json.dumps(found.to_dict()))["measures"]["removal"]["value"] is None


def test_breakthrough_before_the_first_sample_is_not_invented():
    with pytest.warns(eq.ModelWarning, match="before the first reading"):
        assert eq.measures(curve([50, 100, 200], [3, 6, 10]))["breakthrough_time"] is None


def test_a_threshold_below_the_detection_limit():
    run = curve([0, 100, 200, 300], [1, 1, 4, 10], outlet_censored=[1, 1, 0, 0])
    with pytest.warns(eq.ModelWarning, match="below the detection limit"):
        assert eq.measures(run)["breakthrough_time"] is None
    assert eq.measures(run, breakthrough=0.4)["breakthrough_time"].value == 200


@pytest.mark.filterwarnings("ignore:.*falls back")
@pytest.mark.parametrize("seed", range(10))
def test_noise_and_a_spike_move_nothing_far(seed):
    times = np.linspace(0, 600, 1201)
    outlet = logistic(times) + np.random.default_rng(seed).normal(0, 0.2, len(times))
    outlet[40] = 15
    found = eq.measures(curve(times, outlet))
    assert found["breakthrough_time"].value == pytest.approx(300 - math.log(19) / 0.05, rel=0.03)
    assert found["saturation_time"].value == pytest.approx(300 + math.log(19) / 0.05, rel=0.03)
    assert found["stoichiometric_time"].value == pytest.approx(300, rel=0.01)
    assert found["overshoot"] is None


def test_overshoot_and_displaced_mass():
    run = curve([0, 100, 200, 250, 300, 350, 400, 500], [0, 0, 10, 13, 16, 13, 10, 10])
    with pytest.warns(eq.ModelWarning, match="overshoots to 1.6"):
        found = eq.measures(run)
    assert found["overshoot"].value == pytest.approx(1.6)
    assert found["overshoot_time"].value == 300
    assert found["displaced_mass"].to("mg") == pytest.approx(600 * 0.01)
    assert found["final_uptake"].value == pytest.approx((1500 - 600) * 0.01 / 4)


def test_one_curve_in_every_form():
    times, outlet = np.array([400, 0, 100, 300, 300]), np.array([10, 0, 0, 9.5, 10.5])
    forms = [
        {"time": (times / 60, "h"), "outlet": (outlet * 1000, "ppb")},
        {"time": (times, "min"), "relative_outlet": (outlet * 10, "%")},
        {"volume": (times * 10, "mL"), "outlet": (outlet / 200, "mmol/L")},
        {"bed_volumes": times * 0.01 / BED_LITRES, "relative_outlet": outlet / 10},
    ]
    for columns in forms:
        found = eq.measures(eq.Run(columns), BED | {"molar_mass": "200 g/mol"})
        assert found["breakthrough_time"].to("min") == pytest.approx(110)
        uptake = found["final_uptake"]
        assert uptake.value == pytest.approx({"mg/g": 5, "mmol/g": 0.025}[uptake.unit])
    frame = pd.DataFrame({"Pb": outlet}, index=pd.Index(times, name="time"))
    found = eq.measures(frame, BED, units={"time": "min", "outlet": "mg/L"})
    assert found["final_uptake"].value == pytest.approx(5)


def test_missing_conditions_are_named():
    found = eq.measures(eq.Run({"volume": ([0, 1, 3], "L"), "relative_outlet": [0, 0, 1]}))
    assert found["breakthrough_volume"].value == pytest.approx(1.1)
    assert "flow" in found.missing["breakthrough_time"]
    assert found.missing["saturation_uptake"] == "needs feed"
    with pytest.raises(eq.ParameterError, match="feed"):
        eq.measures(eq.Run({"time": ([0, 1], "h"), "outlet": ([0, 1], "mg/L")}))


def test_a_varying_feed():
    columns = {"time": ([0, 100, 200], "min"), "outlet": ([0, 0, 20], "mg/L")}
    run = eq.Run(columns | {"feed": ([10, 20, 20], "mg/L")}, {"flow": "1 L/min"})
    found = eq.measures(run)
    assert found["breakthrough_time"].value == pytest.approx(105)
    assert found["retained_mass"].value == pytest.approx(1500 + 1000)


def test_steps_of_a_measured_cycle():
    steps = [eq.Step("400 min"), eq.Step("20 min", {"feed": "0 mg/L"})]
    columns = {
        "time": ([0, 100, 300, 400, 410, 420], "min"),
        "outlet": ([0, 0, 10, 10, 195, 0], "mg/L"),
    }
    run = eq.Run(columns, BED, steps=steps)
    with pytest.raises(eq.InputError, match="step=1"):
        eq.measures(run)
    loading = eq.measures(run, step=1)
    assert loading["retained_mass"].value == pytest.approx(20)
    assert eq.measures(run, step=2, after=loading)["desorbed_mass"].value == pytest.approx(20)


def test_the_area_of_a_reference_curve_is_the_capacity():
    study = eq.load(CASES / "plug_flow_thomas_ni.toml")
    values = {**study.parameters, **study.steps[0].values}
    found = eq.measures(eq.read(CASES / "plug_flow_thomas_ni.csv"), values)
    held = 0.75 * 51 + 73.6 * 6 * 5.1 / 6.1  # mg in a litre of bed, liquid and sorbed
    minutes = held * (math.pi * 0.18**2 * 3) / (0.0175 * 51)
    assert found["stoichiometric_time"].to("min") == pytest.approx(minutes, rel=1e-3)


def test_a_displaced_solute_has_no_unused_bed_and_an_eluent_no_elution():
    times = ([0, 1, 2, 3, 4, 5, 6], "h")
    bed = {"feed": "1 mg/L", "flow": "1 L/h", "length": "10 cm"}
    curves = {"outlet[Cd]": [0, 0, 0, 2, 2, 1, 1], "outlet[H]": [0, 0, 0, 1, 1, 1, 1]}
    with pytest.warns(eq.ModelWarning, match="overshoots"):
        loading = eq.measures(
            eq.Run({"time": times} | {k: (c, "mg/L") for k, c in curves.items()}), bed
        )
    assert loading["unused_bed_length[Cd]"] is None
    curves["outlet[Cd]"] = [0, 1, 0, 0, 0, 0, 0]
    rinse = eq.Run({"time": times} | {k: (c, "mg/L") for k, c in curves.items()})
    found = eq.measures(rinse, bed | {"feed": {"Cd": 0, "H": "1 mg/L"}}, after=loading)
    assert found["desorbed_mass"].to("mg") == pytest.approx(1)
    assert "desorbed_mass[H]" not in found


def test_a_sparse_peak_is_an_overshoot_and_a_spike_is_not():
    hours, ratio = (
        [0, 1, 2, 4, 6, 8, 10, 12, 14, 16],
        [0, 0.35, 0.9, 1.1, 1.15, 1.4, 1.08, 1.02, 1.06, 1],
    )
    with pytest.warns(eq.ModelWarning, match="overshoots to 1.4"):
        found = eq.measures(eq.Run({"time": (hours, "h"), "relative_outlet": ratio}))
    assert found["overshoot_time"].value == 8
    ratio[3:] = [0.98, 1, 1.4, 1, 0.99, 1, 1]
    found = eq.measures(eq.Run({"time": (hours, "h"), "relative_outlet": ratio}))
    assert found.missing["overshoot"] == "no overshoot, but for a reading of 1.4 at 8 h"


@pytest.mark.parametrize("lag", [{"delay": "12 ± 1 min"}, {"dead_volume": "120 mL"}])
def test_measures_are_of_the_outlet_and_not_of_the_sampling(lag):
    ends = np.arange(10.0, 700, 10)
    means = [logistic(np.linspace(end - 10, end, 51) - 12).mean() for end in ends]
    stated = lag | {"fraction_duration": "10 min", "baseline": "0.2 mg/L", "drift": "0.06 mg/L/h"}
    found = eq.measures(curve(ends, np.array(means) + 0.2 + 0.001 * ends), stated)
    assert found["stoichiometric_time"].value == pytest.approx(300, rel=1e-4)
    assert found["final_uptake"].value == pytest.approx(7.5, rel=1e-4)
    assert found["breakthrough_time"].value == pytest.approx(300 - 20 * math.log(19), abs=1)
