"""Fits to measured data, against results computed separately with SciPy."""

import json

import pandas as pd
import pytest
from click.testing import CliRunner
from sympy import Eq

import eqmodels as eq
from eqmodels.cli.main import main
from eqmodels.data.options import Options
from eqmodels.data.read import read_all
from support import CASES, shared

EXPECTED = {
    "phosphate_langmuir": (
        10,
        70.5425,
        {"q_max": (106.242, 1.513, "mg/g"), "affinity": (0.030157, 0.00292, "L/mg")},
    ),
    "pfoa_pilot": (
        18,
        181.518,
        {
            "partition": (56.80, 7.76, "L/g"),
            "rate_constant": (0.020451, 0.00704, "1/day"),
        },
    ),
    "dye_dose_response": (
        119,
        1812.08,
        {"half_time": (3.6147, 0.0525, "min"), "exponent": (4.1997, 0.219, "")},
    ),
    "misra1d": (14, 0.056419295, {"b1": (437.3697, 3.6489, ""), "b2": (3.02273e-4, 2.9334e-6, "")}),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_study(name):
    study = str(shared(f"studies/{name}.toml"))
    result = CliRunner().invoke(main, ["fit", study, "--json", "--errors", "independent"])
    assert result.exit_code == 0, result.output
    found, (rows, rss, parameters) = json.loads(result.stdout), EXPECTED[name]
    assert (found["converged"], found["n_observations"]) == (True, rows)
    assert found["rss"] == pytest.approx(rss, rel=1e-3)
    assert found["parameters"].keys() == parameters.keys()
    for parameter, (value, stderr, unit) in parameters.items():
        assert found["parameters"][parameter]["value"] == pytest.approx(value, rel=0.005)
        assert found["parameters"][parameter]["stderr"] == pytest.approx(stderr, rel=0.02)
        assert found["parameters"][parameter]["unit"] == unit


def two_region():
    length, v = eq.Parameter("length", "cm"), eq.Parameter("velocity", "cm/day")
    d, omega = eq.Parameter("D", "cm^2/day"), eq.Parameter("omega")
    beta = eq.Parameter("beta", domain="(0, 1)")
    t, z = eq.Coordinate("T"), eq.Coordinate("Z", end=1)
    c1, c2, feed = (
        eq.Variable("c1", "", (t, z)),
        eq.Variable("c2", "", (t, z)),
        eq.Input("feed", "", t),
    )
    peclet = v * length / d
    return eq.Model(
        [
            Eq(beta * c1.diff(t), c1.diff(z, 2) / peclet - c1.diff(z) - omega * (c1 - c2)),
            Eq((1 - beta) * c2.diff(t), omega * (c1 - c2)),
        ],
        [
            eq.at(z, 0, Eq(c1 - c1.diff(z) / peclet, feed)),
            eq.at(z, 1, c1.diff(z)),
            eq.at(t, 0, c1),
            eq.at(t, 0, c2),
        ],
        {"outlet": c1.subs(z, 1)},
    )


@pytest.mark.filterwarnings("ignore:The residuals are serially")
@pytest.mark.filterwarnings("ignore:Only 1 of")
@pytest.mark.parametrize("seed", range(4))
def test_a_model_written_from_nothing_is_fitted_without_starts(seed):
    data = pd.read_csv(shared("data/tritium_column/effluent.csv"))
    run = eq.Run(
        {"time": data["pore_volumes"], "outlet": data["relative_concentration"]},
        {"feed": eq.Series([0, 3.102, 3.102], [1, 1, 0])},
    )
    column = {"length": "30 cm", "velocity": "37.5 cm/day"}
    fit = eq.fit(two_region(), run, column, seed=seed, errors="independent")
    expected = {"D": (15.77, 3.91), "beta": (0.8224, 0.0292), "omega": (0.872, 0.253)}
    assert fit.statistics.rss == pytest.approx(0.0073638, rel=2e-3)
    for name, (value, stderr) in expected.items():
        assert fit.values[name].value == pytest.approx(value, rel=0.005)
        assert fit.stderr[name] == pytest.approx(stderr, rel=0.02)


def test_three_pore_diffusivities_from_starts_ten_times_off():
    study, curve = (
        eq.load(CASES / "grm_pore_ternary.toml"),
        pd.read_csv(CASES / "grm_pore_ternary.csv"),
    )
    columns = {"time": (curve.iloc[:, 0], "h")}
    columns |= {
        f"outlet[{x}]": (curve.iloc[:, i], "mg/L") for i, x in enumerate(study.model.components, 1)
    }
    truth = {"Pb": 7.23e-11, "Cr": 3.15e-11, "Cd": 2.76e-11}
    starts = {
        x: (truth[x] * factor, "m^2/s") for x, factor in zip(truth, (10, 0.1, 10), strict=True)
    }
    fit = eq.fit(
        study.model,
        eq.Run(columns, steps=study.steps),
        study.parameters,
        estimate={"pore_diffusivity": {"start": starts}},
    )
    assert fit.converged
    assert fit.effort["starts"] == 1
    for component, value in truth.items():
        assert fit.values[f"pore_diffusivity[{component}]"].value == pytest.approx(
            value, rel=0.01, abs=0
        )


def test_parameters_that_run_off_do_not_drag_the_grid_along():
    """These data want a rectangular isotherm and no dispersion, which no grid resolves."""
    (run,) = eq.load(shared("studies/dye_dose_response.toml")).runs
    bed = {"length": "15.2 cm", "diameter": "2.54 cm", "bed_porosity": 0.4, "flow": "0.5 mL/s"}
    model = eq.library.column(binding="first_order", isotherm=eq.library.langmuir)
    with pytest.warns(eq.ModelWarning):
        fit = eq.fit(model, run, bed | {"bulk_density": "6.5 g/L"}, executor="serial")
    assert fit.statistics.rss < EXPECTED["dye_dose_response"][1]
    assert fit.effort["evaluations"] < 200
    assert any("hardly determine affinity" in text for text in fit.warnings)


@pytest.mark.parametrize("name", ["isotherms", "kinetics"])
def test_deviations_of_zero_are_not_weights(name):
    runs = read_all(shared(f"data/phosphate_biochar/{name}.csv"), Options())
    run = next(run for run in runs if (run["loading"].deviations == 0).any())
    model = eq.library.langmuir if name == "isotherms" else eq.library.pseudo_first_order
    with pytest.warns(eq.ModelWarning, match="deviations are 0"):
        fit = eq.fit(model, run)
    assert fit.values == eq.fit(model, run, weighting="absolute").values


def test_a_formula_is_said_not_to_follow_a_varying_feed():
    (run,) = eq.load(shared("studies/pfoa_pilot.toml")).runs
    with pytest.warns(eq.ModelWarning) as caught:
        eq.fit(eq.library.dose_response, run)
    assert any("cannot follow" in str(each.message) for each in caught)


def test_a_pulse_is_named_and_wild_constants_get_no_small_error():
    with pytest.warns(eq.ModelWarning) as caught:
        found = eq.analyze(eq.read(shared("data/tritium_column/effluent.csv")))
    assert {each.category for each in caught} == {eq.ModelWarning}
    assert "falls back" in found.warnings[0]
    assert (found.rankings[""].constants["stderr"] > 0).all()
