"""Pairs whose relation is worked by hand, of the kinds on which a prover goes wrong."""

import sys
from dataclasses import replace

import pytest
from sympy import Abs, Eq, Max, Min, Piecewise, exp, log

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.comparison.verdict import Direction, Inclusion, Witness, decided
from eqmodels.algebra.normal_form import is_zero
from support import ROOT

sys.path.append(str(ROOT))

from benchmarks.equivalence_judge import faults, judged
from benchmarks.equivalence_pairs import pair

t, z = eq.Coordinate("t"), eq.Coordinate("z", end=1)
x, y = eq.Variable("x"), eq.Variable("y")
q, f = eq.Variable("q", "", t), eq.Variable("f", "", t)
a, b, k, r = map(eq.Parameter, "abkr")


def kinetics(rate, state=q, start=0, outputs=None):
    return eq.Model([Eq(state.diff(t), rate)], [eq.at(t, 0, Eq(state, start))], outputs)


def formula(value, result=y):
    return eq.Model([Eq(result, value)])


def proved(first, second, verdict):
    found = eq.compare(first, second, time_limit=600)
    assert found.verdict == verdict
    assert "open" not in found.inclusions.values()
    assert found.check()
    return found


def test_only_what_is_proved_decides():
    there, witness = Inclusion({}, (), ()), Witness("", ())
    assert decided(Direction(there), Direction(there)) == "equivalent"
    assert decided(Direction(there), Direction()) == "undecided"
    assert decided(Direction(overlap=there), Direction(overlap=there)) == "undecided"
    assert decided(Direction(witness=witness), Direction(there)) == "b_within_a"
    but_maybe_a_limit = Direction(witness=replace(witness, covers_limits=False))
    assert decided(Direction(witness=witness), but_maybe_a_limit) == "undecided"


def test_an_open_converse_is_said_to_be_open():
    found = eq.compare(lib.column(transport="plug"), lib.column(), time_limit=600)
    assert found.to_dict()["inclusions"] == {"a_within_b": "proved", "b_within_a": "open"}
    assert found.headline.endswith("is open.")


@pytest.mark.parametrize("seconds", [0.02, 0.1, 0.3, 1])
def test_time_that_runs_out_makes_no_special_case(seconds):
    pore, surface = (
        lib.column(particle=f"{kind}_diffusion", isotherm="linear") for kind in ("pore", "surface")
    )
    assert eq.compare(pore, surface, time_limit=seconds).verdict in ("equivalent", "undecided")


def test_a_spare_resistance_can_always_be_chosen():
    both, one = (lib.column(film=film, particle="ldf", isotherm="linear") for film in (True, False))
    back = proved(both, one, "equivalent").inverse
    radius, density = one["particle_radius"], one["particle_density"]
    film = 5 * density * one["partition"] / (radius * back["film_coefficient"])
    assert is_zero(film + 1 / back["surface_diffusivity"] - 1 / one["surface_diffusivity"])


def test_langmuir_kinetics_at_one_concentration_is_first_order():
    c0, on, off, most = eq.Parameter("c0", known=True), *map(eq.Parameter, ("on", "off", "most"))
    found = proved(kinetics(on * c0 * (most - q) - off * q), kinetics(k * (a - q)), "equivalent")
    assert (found.conditions, found.inverse["c0"]) == ((), c0)


def test_domains_that_overlap():
    low, high = (kinetics(k * (1 - q) ** eq.Parameter("n", domain=d)) for d in ("(0, 2)", "(1, 3)"))
    assert any("Where n > 1" in note for note in proved(low, high, "different").notes)


def test_time_is_not_rescaled():
    proved(kinetics(1 - q), kinetics(k * (1 - q)), "a_within_b")


def test_the_range_of_an_implicit_output_picks_the_root():
    roots = [eq.Variable("y", domain=domain) for domain in ("(0, 1)", "(1, inf)")]
    lower, upper = (
        eq.Model([w**2 - (2 + a) * w + 1 - x / (1 + x)], independent=[x]) for w in roots
    )
    proved(lower, upper, "different")


def test_so_it_does_in_a_dynamic_model():
    def driven_by_root(domain):
        w = eq.Variable("w", "", t, domain=domain)
        equations = [Eq(q.diff(t), k * w), w**2 - (2 + a) * w + 1 / (1 + q)]
        return eq.Model(equations, [eq.at(t, 0, q)], {"q": q})

    found = eq.compare(driven_by_root("(0, 1)"), driven_by_root("(1, inf)"), time_limit=600)
    assert "proved" not in found.inclusions.values()


def test_the_ranges_of_arguments_and_outputs_count():
    short, far = (eq.Variable("x", domain=domain) for domain in ("(0, 1)", "(2, 3)"))
    proved(formula(a * short), formula(k * x), "a_within_b")
    proved(formula(a * short), formula(k * far), "different")
    share = eq.Variable("y", domain="(0, 1)")
    proved(formula(a * x, share), formula(k * x), "a_within_b")
    proved(formula(x / (a + x), share), formula(k * x / (1 + k * x)), "equivalent")


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (Min(k * x, a), Piecewise((r * x, x < b / r), (b, True)), "equivalent"),
        (k * Max(x - 1, 0), Piecewise((r * (x - 1), x > 1), (0, True)), "equivalent"),
        (k * Abs(x - a), Piecewise((b - r * x, r * x < b), (r * x - b, True)), "equivalent"),
        (Min(k * x, a), Min(r * x**2, b), "different"),
        (Piecewise((k, x > 1), (0, True)), Piecewise((k, x > 2), (0, True)), "undecided"),
    ],
    ids=str,
)
def test_kinks(first, second, verdict):
    found = eq.compare(formula(first), formula(second), time_limit=600)
    assert found.verdict in ((verdict, "different") if verdict == "undecided" else (verdict,))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            Eq(b * x, y / (a - y) * exp(y / (a - y))),
            Eq(x, y / (k - k * y / r) * exp(1 / (1 - y / r))),
        ),
        (Eq(y * exp(a * x * y) + y, k * x), Eq(exp(x * y / b) + 1, x / (r * y))),
    ],
)
def test_implicit_formulas_rearranged(first, second):
    proved(*(eq.Model([each], independent=[x]) for each in (first, second)), "equivalent")


def test_a_shifted_state_and_a_logarithmic_one():
    second_order = kinetics(k * (a - q) ** 2)
    remaining = kinetics(-r * f**2, f, b, {"q": b - f})
    assert proved(second_order, remaining, "equivalent").mapping == {"r": k, "b": a}
    logarithm = kinetics(-r * exp(f), f, log(b), {"q": b - exp(f)})
    proved(second_order, logarithm, "equivalent")


def two_decays(first, second):
    equations = [Eq(q.diff(t), first * (a - q)), Eq(f.diff(t), second * (b - f))]
    return eq.Model(equations, [eq.at(t, 0, q), eq.at(t, 0, f)], {"sum": q + f})


def test_equal_rates_are_a_special_case_and_no_limit():
    assert not proved(kinetics(k * (a - q)), two_decays(k, r), "a_within_b").limit


def test_rates_put_in_order_are_no_special_case():
    found = eq.compare(two_decays(k, r), two_decays(k, k + r), time_limit=600)
    assert found.verdict in ("equivalent", "undecided")


def test_a_kinked_rate_in_two_forms():
    limited = kinetics(Min(k * (a - q), b))
    other = kinetics(Piecewise((-b, r * f > b), (-r * f, True)), f, k, {"q": k - f})
    proved(limited, other, "equivalent")


def test_the_place_of_a_jump_has_its_domain():
    early, late = (eq.Parameter("a", domain=domain) for domain in ("(0, 2)", "(1, 3)"))
    found = eq.compare(*(formula(Piecewise((0, x < at), (k, True))) for at in (early, late)))
    assert sum("is not within" in note for note in found.notes) == 2 and found.check()


def test_outputs_pair_whatever_the_order_of_the_equations():
    u, v = eq.Variable("u", "", t), eq.Variable("v", "", t)
    chain = [Eq(q.diff(t), -a * q), Eq(f.diff(t), a * q - b * f**2)]
    other = [Eq(v.diff(t), k * u - r * v**2), Eq(u.diff(t), -k * u)]
    first = eq.Model(chain, [eq.at(t, 0, Eq(q, 1)), eq.at(t, 0, f)])
    proved(first, eq.Model(other, [eq.at(t, 0, Eq(u, 1)), eq.at(t, 0, v)]), "equivalent")


def test_a_witness_for_nonlinear_models():
    found = proved(kinetics(k * (a - q) ** 2), kinetics(r * (1 - q) * (b - q) + q**3), "different")
    assert "linearly dependent" in found.witness


def test_sites_in_series_are_sites_in_parallel():
    c, u, v = (eq.Variable(name, "", (t, z)) for name in "cuv")
    ends = [eq.at(z, 0, Eq(c, eq.Input("feed", "", t))), *(eq.at(t, 0, w) for w in (c, u, v))]

    def bed(first, second):
        balance = Eq(c.diff(t) + u.diff(t) + v.diff(t), -c.diff(z))
        sites = [Eq(u.diff(t), first), Eq(v.diff(t), second)]
        return eq.Model([balance, *sites], ends, {"outlet": c.subs(z, 1)})

    serial = bed(k * (a * c - u) - r * (b * u - v), r * (b * u - v))
    mapping = proved(serial, bed(k * (a * c - u), r * (b * c - v)), "equivalent").mapping
    assert is_zero(mapping["a"] + mapping["b"] - a * (1 + b))  # the capacity at rest


def test_transfer_functions_tell_inlets_and_shapes_apart():
    proved(lib.column(isotherm="linear"), lib.column(isotherm="linear", inlet="fixed"), "different")
    options = {"isotherm": "linear", "particle": "surface_diffusion"}
    proved(lib.batch(**options), lib.batch(**options, shape="slab"), "different")


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 8, 10])
def test_generated_pairs(seed):
    known, found, wrong = judged(seed)
    assert (found.verdict, wrong) == (known.verdict, [])


def test_the_judge_sees_a_wrong_mapping_and_a_wrong_verdict():
    known = pair(1)
    found = eq.compare(known.a.model, known.b.model)
    doubled = {name: 2 * value for name, value in found.mapping.items()}
    assert faults(known, replace(found, mapping=doubled), 1)
    assert faults(known, replace(found, verdict="a_within_b"), 1)
