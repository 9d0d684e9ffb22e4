"""Random reparameterisations; benchmarks/equivalence.py runs them over the whole library."""

import random
import runpy

import sympy

import eqmodels as eq
from eqmodels import library as lib
from support import ROOT

disguised = runpy.run_path(str(ROOT / "benchmarks" / "equivalence.py"))["disguised"]
NAMES = """langmuir freundlich sips redlich_peterson toth temkin dubinin_radushkevich bet thomas
bohart_adams yoon_nelson dose_response clark wolborska gompertz pseudo_first_order
pseudo_second_order elovich film_infinite_bath vermeulen"""
MODELS = [getattr(lib, name) for name in NAMES.split()]


def test_at_least_95_percent_are_recognised():
    generator = random.Random(7)
    models = [*MODELS, *MODELS, lib.modified_thomas, lib.klinkenberg, lib.integrated_langmuir]
    # This disguise of the modified Thomas model stays undecided after a minute of search.
    limits = {"modified_thomas": 3}
    results = [
        eq.compare(m, disguised(m, generator), time_limit=limits.get(m.name, 600)) for m in models
    ]
    verdicts = [result.verdict for result in results]
    assert set(verdicts) <= {"equivalent", "undecided"}
    assert verdicts.count("equivalent") >= 0.95 * len(verdicts)


def test_no_near_miss_is_equivalent():
    generator = random.Random(7)
    for model in (lib.langmuir, lib.freundlich, lib.temkin, lib.thomas, lib.pseudo_first_order):
        other = disguised(model, generator, sympy.Rational(1, 10**12))
        assert eq.compare(model, other, time_limit=600).verdict in ("different", "undecided")
