"""No part of a proof, of any kind, can be changed or left out unnoticed."""

import pickle
from dataclasses import replace

import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.proof import Proof, ProofStep, given

FIRST, SECOND = (lib.batch(bath="infinite", binding=b) for b in ("first_order", "second_order"))
KINDS = {
    "equivalence": lambda: eq.compare(lib.langmuir, lib.langmuir_dissociation),
    "special case": lambda: eq.compare(lib.langmuir, lib.sips),
    "limit": lambda: eq.compare(lib.linear, lib.langmuir),
    "difference": lambda: eq.compare(lib.pseudo_first_order, lib.pseudo_second_order),
    "dynamic equivalence": lambda: eq.compare(FIRST, FIRST),
    "dynamic difference": lambda: eq.compare(FIRST, SECOND),
    "identifiability": lambda: eq.identifiability(lib.modified_thomas),
}
FALSE = sympy.Eq(1, 2, evaluate=False)


@pytest.fixture(scope="module", params=KINDS)
def result(request):
    return KINDS[request.param]()


def test_the_proof_holds_and_travels(result):
    assert result.check()
    assert pickle.loads(pickle.dumps(result)).proof.check()


def test_no_step_can_be_changed(result):
    for step in result.proof:
        assert not replace(step, statement=FALSE).check()
        assert not replace(step, reason="It is plain").check()
        assert not replace(step, assumptions=(*step.assumptions, "nothing")).check()
        assert not replace(step, premise=not step.premise).check()


def test_no_step_can_be_left_out_added_or_moved(result):
    steps, made_up = result.proof.steps, ProofStep(FALSE, "Given", premise=True)
    changes = [steps[:i] + steps[i + 1 :] for i in range(len(steps))]
    changes += [
        (*steps, made_up),
        (made_up, *steps[1:]),
        (given(lib.toth), *steps[1:]),
        steps[::-1],
    ]
    changes.append(tuple(step for step in steps if step.premise))
    assert not any(Proof(each).check() for each in changes)


def test_a_comparison_must_be_what_its_proof_concludes():
    found = eq.compare(lib.langmuir, lib.sips)
    changes = [
        {"verdict": "equivalent"},
        {"verdict": "b_within_a"},
        {"limit": True},
        {"mapping": {**found.mapping, "sips_n": sympy.Integer(2)}},
        {"conditions": (FALSE,)},
        {"b": lib.toth.replace(name="sips")},
        {"proof": eq.compare(lib.langmuir, lib.langmuir).proof},
    ]
    assert not any(replace(found, **change).check() for change in changes)


def test_so_must_findings_of_identifiability():
    found = eq.identifiability(lib.modified_thomas)
    turned = [replace(each, status="identifiable") for each in found.parameters]
    assert not replace(found, parameters=tuple(turned)).check()
    assert not replace(found, model=lib.thomas).check()


def test_an_equivalence_cannot_be_marked_as_a_limit():
    assert not replace(KINDS["equivalence"](), limit=True).check()
