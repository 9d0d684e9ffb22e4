"""Optima against closed forms, and against plain simulations of their neighbours."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.cli.main import main
from support import ROOT

THOMAS = {
    "thomas_capacity": "20 mg/g",
    "thomas_rate": "1 mL/(mg*min)",
    "feed": "10 mg/L",
    "flow": "9 mL/min",
}
SIZES = {"sorbent_mass": ("2 g", "200 g"), "service_time": ("1 h", "2000 h")}
PRICES = {
    "sorbent": "20 EUR/kg",
    "refill": "1 EUR",
    "vessel": "0.05 EUR/(kg*h)",
    "cost": "(sorbent * sorbent_mass + refill) / treated_volume + vessel * sorbent_mass / flow",
}
# By Thomas's formula the outlet is at 5 % after PER_GRAM * mass - LAG hours.
PER_GRAM, LAG = 20 / (10 * 0.009) / 60, math.log(19) / 0.01 / 60


def cheapest(**options):
    request = {"choose": SIZES, "minimize": "cost", "subject_to": ["peak(outlet) <= 5 %"]}
    return eq.optimize(lib.thomas, THOMAS, define=PRICES, **request | options)


def cheapest_mass(refill=1.0):
    return (LAG + math.sqrt((0.02 * LAG + refill * PER_GRAM) / 5e-5)) / PER_GRAM


def test_the_least_cost_of_a_thomas_bed_is_that_of_calculus():
    best, mass = cheapest(), cheapest_mass()
    hours = PER_GRAM * mass - LAG
    assert best["sorbent_mass"].value == pytest.approx(mass, rel=1e-3)
    assert best["service_time"].value == pytest.approx(hours, rel=1e-3)
    cost = ((0.02 * mass + 1) / hours + 5e-5 * mass) / 0.54e-3
    assert best["cost"].to("EUR/m^3") == pytest.approx(cost, rel=1e-7)
    assert best["peak(outlet)"].to("mg/L") == pytest.approx(0.5, rel=1e-6)


def test_a_binding_limit_has_the_price_of_loosening_it():
    best, looser = cheapest(), cheapest(subject_to=["peak(outlet) <= 5.005 %", "flow <= 1 L/min"])
    gain = 1 - looser["cost"].value / best["cost"].value
    assert best.binding == {"peak(outlet) <= 5 %": pytest.approx(gain / 1e-3, rel=0.01)}
    assert list(looser.binding) == ["peak(outlet) <= 5.005 %"]


def test_an_infeasible_request_names_only_the_limits_that_conflict():
    limits = ["peak(outlet) <= 5 %", "flow <= 1 L/min", "usage_rate <= 0.4 g/L"]
    with pytest.raises(eq.ComputationError, match=r"5 %' together with 'usage_rate") as error:
        cheapest(subject_to=limits)
    assert "flow" not in str(error.value)


def test_a_trade_off_lies_on_the_curve_of_the_formula():
    best = cheapest(minimize=["usage_rate", "sorbent_mass"], points=4, executor="serial")
    masses = best.curve.index.to_numpy()
    assert masses[[0, -1]] == pytest.approx([200, 2], rel=0.2)
    expected = masses / (0.54 * (PER_GRAM * masses - LAG))
    assert best.curve["usage_rate"].to_numpy() == pytest.approx(expected, rel=1e-5)


def test_a_sweep_finds_the_optimum_for_each_price():
    best = cheapest(sweep={"refill": ["0.5 EUR", "4 EUR"]}, executor="serial")
    expected = [cheapest_mass(0.5), cheapest_mass(4)]
    assert best.curve["sorbent_mass"].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_model_without_time_has_an_inner_optimum():
    x, y, f = eq.Parameter("x", domain="real"), eq.Parameter("y"), eq.Variable("f")
    bowl = eq.Model([f - 1 - (x - 2) ** 2 - (y - x) ** 2], outputs={"f": f})
    best = eq.optimize(bowl, choose={"x": (-5, 5), "y": (0.1, 9)}, minimize="f")
    assert [best[name].value for name in "xyf"] == pytest.approx([2, 2, 1], rel=1e-3)


def test_a_limit_with_confidence_holds_for_that_share_of_plausible_estimates():
    bed = {"feed": "10 mg/L", "flow": "9 mL/min", "sorbent_mass": "5 g"}
    run = eq.read(ROOT / "examples/data/breakthrough.csv", parameters=bed)
    fit = eq.fit(lib.thomas, run, errors="independent")
    best = eq.optimize(
        fit,
        choose={"service_time": ("1 min", "100 h")},
        maximize="service_time",
        subject_to=["peak(outlet) <= 5 %"],
        confidence=0.9,
    )
    # The band of the service time itself is close to linear in the estimates.
    time = eq.design(fit, level=0.8)["service_time"]
    assert best["service_time"].to(time.unit) == pytest.approx(time.lower, abs=0.05 * time.stderr)
    assert stats.norm.cdf((time.value - time.lower) / time.stderr) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": "outlet"}, r"Write peak\(outlet\)"),
        ({"minimize": "cots"}, "cost"),
        ({"minimize": "contact_time"}, "'diameter' has no value"),
        ({"subject_to": ["peak(outlet)"]}, "Write a limit like"),
        ({"subject_to": ["peak(outlet, wash) < 1 mg/L"]}, "no step 'wash'"),
        ({"subject_to": ["peak(outlet) < 1 m"]}, "mass / length"),
        ({"choose": {"flow": ("2 L/h", "1 L/h")}}, "range of flow is empty"),
        ({"choose": SIZES | {"flwo": ("1 L/h", "2 L/h")}}, "flow"),
        ({"confidence": 0.95}, "needs a fit"),
        ({"cyclic": True}, "dynamic model"),
    ],
)
def test_a_slip_is_named(options, message):
    with pytest.raises(eq.InputError, match=message):
        cheapest(**options)


COLUMN = lib.column(["Pb"], film=True, particle="ldf")
BED = {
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


def test_the_longest_service_of_a_column_ends_where_a_simulation_breaks_through():
    best = eq.optimize(
        COLUMN,
        BED,
        choose={"service_time": ("1 h", "500 h"), "length": ("5 cm", "60 cm")},
        minimize="usage_rate",
        subject_to=["peak(outlet) <= 5 %", "pressure_drop <= 10 mbar"],
    )
    # Ergun's equation, for water at 25 °C.
    velocity, size, void = 80e-6 / 60 / (math.pi / 4 * 0.05**2), 0.8e-3, 0.45
    slope = 150 * 0.89e-3 * (1 - void) * velocity / size**2 + 1.75 * 997 * velocity**2 / size
    length = min(0.6, 1000 / (slope * (1 - void) / void**3))
    assert best["length"].to("m") == pytest.approx(length, rel=3e-3)
    sized = {"length": (length, "m"), "sorbent_mass": (1200 * length, "g")}
    steps = [eq.Step("500 h", until="outlet >= 5 %")]
    end = eq.Simulator(COLUMN, BED | sized, steps=steps, accuracy=1e-5).solve().step_ends[0]
    assert best["service_time"].to("h") == pytest.approx(end, rel=3e-3)


def test_the_least_eluent_recovers_just_what_was_asked():
    load = eq.Step("30 h", name="load")
    weak = {"feed": 0, "affinity": "0.0005 L/mg"}
    best = eq.optimize(
        COLUMN,
        BED,
        steps=[load, eq.Step("10 h", weak, name="elute")],
        choose={"elute.duration": ("1 h", "80 h"), "elute.flow": ("5 mL/min", "200 mL/min")},
        minimize="eluent_volume",
        subject_to=["recovery >= 80 %", "cycle_time <= 70 h"],
    )
    assert set(best.binding) == {"recovery >= 80 %", "cycle_time <= 70 h"}
    flow = best["elute.flow"].to("mL/min")
    elute = eq.Step((best["elute.duration"].to("h"), "h"), weak | {"flow": (flow, "mL/min")})
    outlet = eq.Simulator(COLUMN, BED, steps=[load, elute], points=7001).solve().outlet.loc[30:]
    collected = flow * np.trapezoid(outlet["Pb"], outlet.index)
    assert collected / (80 * 50 * 30) == pytest.approx(0.8, rel=3e-3)


def test_a_study_is_optimised_from_the_command_line():
    study = str(ROOT / "examples/studies/least_cost.toml")
    result = CliRunner().invoke(main, ["optimize", study, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    assert "peak(outlet) <= 10 ug/L" in found["binding"]
    assert found["results"]["peak(outlet)"]["value"] == pytest.approx(10, rel=2e-3)


PACKED = {k: x for k, x in BED.items() if k != "sorbent_mass"} | {"particle_density": "1100 g/L"}
LONGEST = {"choose": {"service_time": ("1 h", "500 h")}, "subject_to": ["peak(outlet) <= 5 %"]}


def test_contact_time_and_pressure_drop_follow_a_step_s_own_flow():
    def figures(values, step):
        limits = ["pressure_drop <= 1 bar", "contact_time >= 1 s"]
        request = LONGEST | {"maximize": "service_time", "subject_to": limits}
        best = eq.optimize(COLUMN, values, steps=[eq.Step("1 h", step)], **request)
        return best["pressure_drop"].value, best["contact_time"].value

    fast = {"flow": "200 mL/min"}
    assert figures(BED, fast) == pytest.approx(figures(BED | fast, {}))


def test_a_swept_length_keeps_the_packing():
    sweep = {"sweep": {"length": ["40 cm"]}, "executor": "serial"}
    swept = eq.optimize(COLUMN, BED, maximize="service_time", **LONGEST, **sweep)
    doubled = BED | {"length": "40 cm", "sorbent_mass": "480 g"}
    expected = eq.optimize(COLUMN, doubled, maximize="service_time", **LONGEST)["service_time"]
    assert swept.curve["service_time"].iloc[0] == pytest.approx(expected.value, rel=1e-3)


def test_the_usage_rate_counts_every_bed_that_is_used_up():
    pair = eq.optimize(lib.series([COLUMN] * 2), PACKED, minimize="usage_rate", **LONGEST)
    grams = 2 * 1.1 * 0.55 * math.pi / 4 * 5**2 * 20
    assert pair["usage_rate"].value == pytest.approx(grams / (4.8 * pair["service_time"].to("h")))


def test_a_contact_time_stands_for_the_flow():
    values = {k: x for k, x in PACKED.items() if k != "flow"} | {"contact_time": "5 min"}
    best = eq.optimize(COLUMN, values, maximize="bed_volumes", **LONGEST)
    assert best["bed_volumes"].value == pytest.approx(best["service_time"].to("min") / 5)


def test_a_contact_time_cannot_stretch_a_given_mass():
    values = {k: x for k, x in BED.items() if k != "length"} | {"service_time": "10 h"}
    with pytest.raises(eq.ParameterError, match="but not its sorbent_mass"):
        eq.optimize(COLUMN, values, choose={"contact_time": ("1 min", "9 min")}, minimize="length")
