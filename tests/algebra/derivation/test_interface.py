"""Goals, refusals, printing and the command."""

import json
import pickle

import pytest
from click.testing import CliRunner

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.normal_form import is_zero
from eqmodels.cli.main import main
from support import CASES


def run(*arguments):
    return CliRunner().invoke(main, ["derive", *map(str, arguments)])


def test_the_dimensionless_goal_gives_the_groups_of_sulaymon():
    found = eq.derive(
        lib.column(film=True, particle="pore_diffusion", isotherm="langmuir"), "dimensionless"
    )
    groups, m = found["groups"].explicit(), found.source
    pores = m["particle_porosity"] * m["pore_diffusivity"]
    assert {"Pe", "Bi", "eta", "zeta"} <= groups.keys()
    assert is_zero(groups["Bi"] - m["film_coefficient"] * m["particle_radius"] / pores)
    assert "Pe" in found.model
    assert found["scales"].explicit()["z"] == m["length"]
    found["scales"].check()


def test_groups_with_an_exponent_among_the_parameters_have_units_that_fit():
    model = lib.column(particle="pore_diffusion", isotherm="freundlich")
    found = eq.derive(model, "dimensionless")
    found["groups"].check()
    found["scales"].check()


def test_the_default_goal_says_why_there_is_no_exact_solution():
    found = eq.derive(lib.column(binding="first_order", isotherm="linear"))
    assert found.goal == "front"
    assert "No solution was derived" in found.notes[0]
    assert "dispersion" in found.notes[0]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("langmuir",), eq.InputError, "takes a model"),
        ((lib.langmuir, "fronts"), eq.InputError, "Did you mean 'front'"),
        ((lib.thomas,), eq.ComputationError, "formula already"),
        ((lib.thomas, "front"), eq.ComputationError, "neither a bed nor an isotherm"),
        ((lib.thomas, "isotherm"), eq.ComputationError, "concentration"),
        ((lib.bdst,), eq.ComputationError, "concentration"),
        ((lib.langmuir, "solution"), eq.ComputationError, "no differential equations"),
        ((lib.batch(binding="irreversible"), "front"), eq.ComputationError, "nothing flows"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        eq.derive(*arguments)


def test_work_ends_at_the_time_limit():
    with pytest.raises(eq.ComputationError, match="Allow more time"):
        eq.derive(lib.column(transport="plug", binding="langmuir_kinetics"), time_limit=1e-3)


def test_a_derivation_prints_renders_and_is_checked_again():
    found = pickle.loads(pickle.dumps(eq.derive(lib.langmuir)))
    assert found.check()
    assert "Assumes: a long bed" in repr(found)
    assert found.latex().count("{") == found.latex().count("}")
    with pytest.raises(eq.InputError, match="Did you mean 'retardation'"):
        found["retardaton"]


def test_the_command_derives_from_a_study_file():
    result = run(CASES / "plug_flow_thomas_ni.toml", "--assume", "affinity=inf", "--json")
    found = json.loads(result.stdout)
    assert list(found["results"]) == ["exact", "logistic", "bdst", "critical_depth", "reduced"]
    assert found["steps"][1]["assumptions"] == ["affinity[Ni] -> infinity"]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["langmuir"], 0, "retardation ="),
        (["langmuir", "front", "--latex"], 0, r"\begin{aligned}"),
        (["langmuir", "--candidate", "q=q_max*c/(c + 1/affinity)"], 0, "verified"),
        (["langmuir", "--candidate", "q=q_max"], 1, "The candidate is refuted"),
        (["thomas"], 1, "formula already"),
        (["langmuir", "--assume", "affinity"], 2, "NAME=VALUE"),
        (["langmuir", "--time-limit", "0"], 2, "positive"),
        (["langmur"], 2, "Did you mean"),
    ],
)
def test_the_command_s_exit_codes(arguments, code, message):
    result = run(*arguments)
    assert result.exit_code == code
    assert message in result.output
