"""A derivation's check fails once anything that it prints is changed."""

from dataclasses import replace

import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.derivation.front import Wave
from eqmodels.algebra.proof import Proof

KINETICS = lib.batch(binding="first_order", isotherm="linear")
DERIVATIONS = {
    "kinetics": lambda: eq.derive(KINETICS),
    "front": lambda: eq.derive(lib.langmuir),
    "moments": lambda: eq.derive(lib.tank(particle="ldf", isotherm="linear"), "moments"),
    "series": lambda: eq.derive(
        lib.batch(bath="infinite", particle="surface_diffusion"), "solution"
    ),
    "assumption": lambda: eq.derive(lib.sips, assume={"sips_n": 1}),
    "candidate": lambda: eq.derive(lib.langmuir, candidate={"q": "q_max*c/(c + 1/affinity)"}),
}


def with_steps(found, steps):
    return replace(found, steps=Proof(tuple(steps)))


@pytest.mark.parametrize("name", DERIVATIONS)
def test_each_change_is_caught(name):
    found = DERIVATIONS[name]()
    steps, x = list(found.steps), sympy.Symbol("x")
    assert found.check()
    for i, step in enumerate(steps):
        for change in (
            {"statement": sympy.Eq(x, x + 1, evaluate=False)},
            {"statement": sympy.Eq(x, x, evaluate=False), "residuals": ()},
            {"assumptions": (*step.assumptions, "anything")},
            {"reason": "Evidently."},
        ):
            assert not replace(step, **change).check()
        changed = replace(step, statement=sympy.Eq(1, 2, evaluate=False))
        assert not with_steps(found, [*steps[:i], changed, *steps[i + 1 :]]).check()
        assert not with_steps(found, [*steps[:i], *steps[i + 1 :]]).check()
    assert not with_steps(found, [step for step in steps if step.premise]).check()
    assert not replace(found, source=lib.freundlich).check()
    assert not replace(found, notes=("All is exact.",)).check()
    for key, model in found.results.items():
        first, *rest = model.equations
        wrong = model.replace(equations=[sympy.Eq(first.lhs, 2 * first.rhs), *rest])
        assert not replace(found, results={**found.results, key: wrong}).check()


def test_a_refuted_candidate_cannot_be_called_verified():
    found = eq.derive(lib.langmuir, candidate={"q": "q_max"})
    assert not replace(found, verdict="verified").check()


def test_the_front_s_velocity_is_proved_from_the_equations(monkeypatch):
    right = Wave.gains.fget
    monkeypatch.setattr(Wave, "gains", property(lambda wave: [2 * each for each in right(wave)]))
    for isotherm in (lib.langmuir, lib.competitive_langmuir.for_components(["A", "B"])):
        with pytest.raises(eq.ComputationError, match="could not be proved"):
            eq.derive(isotherm)
