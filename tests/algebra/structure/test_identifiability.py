"""Structural identifiability; each expected combination is worked by hand."""

import pytest
import sympy
from sympy import Eq, exp

import eqmodels as eq
from eqmodels import library as lib

t = eq.Coordinate("t")
a, b, c, d = (eq.Parameter(name) for name in "abcd")
x, y = eq.Variable("x"), eq.Variable("y")


def analysed(model, **options):
    return eq.identifiability(model, time_limit=600, **options)


def determines(found, *expected):
    """Whether the combinations found are functions of the expected ones, and as many."""
    combinations = [finding.expression for finding in found.combinations]
    hidden = [found[name].expression for name in found.unidentifiable]
    matrix = sympy.Matrix([*combinations, *expected]).jacobian(hidden)
    point = {s: sympy.Rational(i + 2, 17) for i, s in enumerate(matrix.free_symbols)}
    return len(combinations) == len(expected) == matrix.subs(point).rank(simplify=True)


def all_proved(found):
    return all(finding.proved for finding in (*found.parameters, *found.combinations))


def test_modified_thomas_determines_only_the_ratio_of_its_thetas():
    model = lib.modified_thomas
    found = analysed(model)
    assert set(found.unidentifiable) == {"theta_1", "theta_2"}
    assert [f.expression for f in found.combinations] == [model["theta_1"] / model["theta_2"]]
    assert all_proved(found)
    assert found.proof.check()
    assert "theta_1/theta_2: identifiable (proved)" in repr(found)


@pytest.mark.parametrize(
    ("formula", "hidden", "expected"),
    [
        (a * b * x / (1 + c * x), "ab", [a * b]),
        (a * exp(b - c * x), "ab", [a * exp(b)]),
        ((a + b) * x + c * x**2, "ab", [a + b]),
        (a * (x / b) ** c, "ab", [a / b**c]),
        (a * x / (b + c * x) + d, "abc", [a / b, c / b]),
        (a * sympy.log(b * x) + c, "bc", [a * sympy.log(b) + c]),
        (a * x + 1e-12 * b * x**2, "", []),
    ],
)
def test_formulas(formula, hidden, expected):
    found = analysed(eq.Model([Eq(y, formula)]))
    assert set(found.unidentifiable) == set(hidden)
    assert not hidden or determines(found, *expected)
    assert all_proved(found)


def test_the_place_of_a_jump_is_seen():
    found = analysed(eq.Model([Eq(y, sympy.Piecewise((0, x < a), (b, True)))]))
    assert set(found.identifiable) == {"a", "b"}


def test_an_implicit_formula_gives_evidence():
    found = analysed(eq.Model([Eq(y * exp(a * b * y), c * x)], independent=[x]))
    assert determines(found, a * b)
    assert (found["a"].proved, found["c"].status, found["c"].proved) == (
        True,
        "identifiable",
        False,
    )


def test_known_parameters_are_given():
    model = eq.Model([Eq(y, a * b * x)])
    assert analysed(model, known=["a"]).identifiable == ("b",)
    found = analysed(lib.thomas, estimate=["thomas_capacity", "sorbent_mass", "thomas_rate"])
    assert determines(found, lib.thomas["thomas_capacity"] * lib.thomas["sorbent_mass"])


def test_a_second_concentration_separates_langmuir_kinetics():
    model = lib.batch(bath="infinite", binding="langmuir_kinetics")
    on, c0 = model["adsorption_rate"], model["initial_concentration"]
    one = analysed(model)
    assert determines(one, on * model["q_max"], on * (c0 + 1 / model["affinity"]))
    several = analysed(model, vary=["initial_concentration"])
    assert len(several.identifiable) == 3
    assert all_proved(one) and all_proved(several)


def two_compartments():
    u, v = eq.Variable("u", "", t), eq.Variable("v", "", t)
    equations = [Eq(u.diff(t), -(a + b) * u + c * v), Eq(v.diff(t), b * u - (c + d) * v)]
    return eq.Model(equations, [eq.at(t, 0, Eq(u, 1)), eq.at(t, 0, v)])


def test_the_choice_of_outputs_matters():
    assert len(analysed(two_compartments()).identifiable) == 4
    found = analysed(two_compartments(), outputs=["u"])
    assert determines(found, a + b, c + d, b * c)
    assert all_proved(found)


def test_what_only_the_start_hides_is_numerical_evidence():
    """u and v stay equal, so their difference carries nothing."""
    u, v = eq.Variable("u", "", t), eq.Variable("v", "", t)
    equations = [Eq(u.diff(t), -a * u + b * (v - u)), Eq(v.diff(t), -a * v)]
    found = analysed(eq.Model(equations, [eq.at(t, 0, Eq(w, 1)) for w in (u, v)]))
    assert (found.identifiable, found.unidentifiable) == (("a",), ("b",))
    assert not found["b"].proved


def test_two_linear_resistances_in_a_column_show_only_their_sum():
    model = lib.column(film=True, particle="ldf", isotherm="linear")
    found = analysed(model)
    radius, density = model["particle_radius"], model["particle_density"]
    film = radius * density * model["partition"] / (3 * model["film_coefficient"])
    assert determines(found, film + radius**2 / (15 * model["surface_diffusivity"]))
    assert found["film_coefficient"].proved
    assert (found["dispersion"].status, found["dispersion"].proved) == ("identifiable", True)
    assert found.proof.check()


def test_a_curved_isotherm_separates_them():
    assert len(analysed(lib.column(film=True, particle="ldf")).identifiable) == 5


def test_an_outlet_shows_capacity_only_times_density():
    model = lib.column(film=True, particle="pore_diffusion")
    names = ["q_max", "particle_density", "affinity", "pore_diffusivity"]
    assert determines(analysed(model, estimate=names), model["q_max"] * model["particle_density"])
    assert not analysed(model, estimate=names, outputs=["outlet", "loading"]).unidentifiable


def test_a_shock_leaves_the_isotherm_undecided():
    found = analysed(lib.column(transport="plug"))
    assert {finding.status for finding in found.parameters} == {"undecided"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"known": ["qmax"]}, "Did you mean 'q_max'"),
        ({"known": ["q_max", "affinity"]}, "no unknown parameter"),
        ({"known": ["q_max"], "estimate": ["q_max"]}, "both estimated and given"),
        ({"vary": ["c"]}, "is a variable"),
        ({"outputs": ["outlet"]}, "has no output"),
        ({"outputs": []}, "at least one output"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(eq.ParameterError, match=message):
        eq.identifiability(lib.langmuir, **options)


def test_only_a_model_is_taken():
    with pytest.raises(eq.InputError, match="needs a model"):
        eq.identifiability("thomas")


def test_a_switch_that_never_acts_hides_only_its_own_parameter():
    share = eq.Parameter("b", domain="(0, 1)")
    found = analysed(eq.Model([Eq(y, sympy.Max(a, a + share - 1) * x)]))
    assert (found.identifiable, found.unidentifiable) == (("a",), ("b",))
    assert all_proved(found) and found.check()


@pytest.mark.parametrize(
    "formula", [sympy.Max(a, b) * x, sympy.Min(a * eq.Variable("x", domain="(0, 1)"), b)], ids=str
)
def test_what_depends_on_the_side_of_a_switch_is_undecided(formula):
    found = analysed(eq.Model([Eq(y, formula)]))
    assert {finding.status for finding in found.parameters} == {"undecided"}


def test_a_default_of_zero_is_announced_and_can_be_lifted():
    c0 = eq.Parameter("c0", domain="nonnegative", known=True, default=0)
    model = eq.Model([Eq(y, a * x + b * c0)])
    assert "c0 is taken at its default, 0" in repr(analysed(model))
    assert analysed(model, known=["c0"]).identifiable == ("a", "b")


def test_an_earlier_model_changes_nothing():
    def dispersion(is_known):
        length, spread = eq.Parameter("L", known=is_known), eq.Parameter("D")
        z = eq.Coordinate("z", end=length)
        u = eq.Variable("u", "", (t, z))
        ends = [eq.at(t, 0, u), eq.at(z, 0, Eq(u, 1)), eq.at(z, length, u.diff(z))]
        balance = Eq(u.diff(t), spread * u.diff(z, 2) - u.diff(z) - u**2)
        return eq.Model([balance], ends, {"outlet": u.subs(z, length)})

    analysed(dispersion(True))
    assert set(analysed(dispersion(False)).identifiable) == {"L", "D"}


def test_linear_pore_diffusion_shows_a_capacity_and_an_effective_diffusivity():
    model = lib.column(particle="pore_diffusion", isotherm="linear")
    found = analysed(model, estimate=["partition", "particle_porosity", "pore_diffusivity"])
    porosity = model["particle_porosity"]
    capacity = porosity + model["particle_density"] * model["partition"]
    assert determines(found, capacity, porosity * model["pore_diffusivity"])
    assert all_proved(found)
