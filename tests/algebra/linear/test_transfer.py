"""Transfer functions, against textbook formulas and simulations."""

import mpmath
import pytest
import sympy
from algebra.disguise import disguised
from sympy import Eq, Rational, cosh, exp, sqrt

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.linear.fractions import lowest_terms
from eqmodels.algebra.linear.transfer import NoTransferFunction, S, transfer_function
from eqmodels.algebra.normal_form import is_zero
from eqmodels.symbolic.units import parse_quantity, parse_unit

VALUES = {
    "length": "0.1 m",
    "diameter": "0.02 m",
    "flow": "1e-7 m^3/s",
    "bed_porosity": 0.4,
    "active_fraction": 0.9,
    "dispersion": "1e-5 m^2/s",
    "particle_density": "600 kg/m^3",
    "particle_porosity": 0.5,
    "particle_radius": "5e-4 m",
    "partition": "0.004 m^3/kg",
    "film_coefficient": "2e-5 m/s",
    "pore_diffusivity": "5e-10 m^2/s",
    "surface_diffusivity": "1e-10 m^2/s",
    "rate_constant": "0.01 1/s",
    "volume": "3e-5 m^3",
    "dose": "200 kg/m^3",
    "recycle_fraction": 0.3,
    "feed": "1 kg/m^3",
    "initial_concentration": "1 kg/m^3",
}


def column(**options):
    return lib.column(isotherm="linear", **options)


MODELS = {
    "fixed inlet": lambda: column(inlet="fixed"),
    "general rate": lambda: column(film=True, particle="pore_surface_diffusion"),
    "slow binding in slabs": lambda: column(
        film=True, particle="pore_diffusion", binding="first_order", shape="slab"
    ),
    "cylinders in a flask": lambda: lib.batch(
        film=True, particle="surface_diffusion", shape="cylinder", isotherm="linear"
    ),
    "recycle": lambda: lib.with_recycle(column(particle="ldf")),
}


def in_si(model):
    given = {p: parse_quantity(VALUES[p.name]) for p in model.parameters}
    return {p: each.value * parse_unit(each.unit).scale for p, each in given.items()}


def principal(model):
    source = model.inputs[0] if model.inputs else None
    return transfer_function(model).response(next(iter(model.outputs)), source)


@pytest.mark.parametrize("name", MODELS)
def test_the_inverse_transform_is_the_simulated_curve(name):
    model, times = MODELS[name](), [150, 300, 600]
    found = transfer_function(model)
    assert found.check()
    values = {k: v for k, v in VALUES.items() if k in model}
    result = eq.Simulator(model, values, times=(times, "s"), accuracy=1e-4).solve()
    for output in list(model.outputs)[:2]:
        response = found.response(output, model.inputs[0] if model.inputs else None)
        step = sympy.lambdify(S, response.expression.xreplace(in_si(model)) / S, "mpmath", cse=True)
        expected = [float(mpmath.invertlaplace(step, t, degree=24)) for t in times]
        simulated = (
            result.output(output).to_numpy().ravel() * parse_unit(result.units[output]).scale
        )
        assert simulated == pytest.approx(expected, abs=1e-3 * max(expected))


@pytest.mark.parametrize("name", MODELS)
def test_names_and_arrangement_do_not_matter(name):
    model = MODELS[name]()
    assert principal(disguised(model)).signature == principal(model).signature


def test_what_the_outlet_cannot_tell_apart_has_one_shape():
    def shape(**options):
        return principal(column(**options)).signature.shape

    assert shape(film=True, particle="ldf") == shape(particle="ldf")
    assert shape(particle="pore_diffusion") == shape(particle="surface_diffusion")
    assert shape(particle="pore_diffusion") != shape(particle="pore_diffusion", shape="slab")
    assert shape() != shape(inlet="fixed")


L, v = eq.Parameter("L", "m"), eq.Parameter("v", "m/s")
D, k, k2 = eq.Parameter("D", "m^2/s"), eq.Parameter("k", "1/s"), eq.Parameter("k2", "1/s")
t, z = eq.Coordinate("t", "s"), eq.Coordinate("z", "m", end=L)
a, b, u = eq.Variable("a", over=(t, z)), eq.Variable("b", over=(t, z)), eq.Input("u", "", t)


@pytest.mark.parametrize("forwards", [True, False])
def test_a_closed_vessel_with_decay_is_that_of_danckwerts(forwards):
    inlet, outlet, w = (0, L, v) if forwards else (L, 0, -v)
    model = eq.Model(
        [Eq(a.diff(t) + w * a.diff(z), D * a.diff(z, 2) - k * a)],
        [
            eq.at(z, inlet, Eq(w * a - D * a.diff(z), w * u)),
            eq.at(z, outlet, a.diff(z)),
            eq.at(t, 0, a),
        ],
        {"outlet": a.subs(z, outlet)},
    )
    root, half = sqrt(1 + 4 * (S + k) * D / v**2), v * L / (2 * D)
    below = (1 + root) ** 2 * exp(root * half) - (1 - root) ** 2 * exp(-root * half)
    expected = 4 * root * exp(half) / below
    point = {L: 2, v: 3, D: Rational(5, 4), k: Rational(1, 3)}
    found = principal(model)
    assert float((found.expression / expected).xreplace(point | {S: 2})) == pytest.approx(1)
    for n, coefficient in found.coefficients(3).items():
        slope = expected.xreplace(point).diff(S, n).subs(S, 0) / sympy.factorial(n)
        assert float(coefficient.xreplace(point)) == pytest.approx(float(slope))


@pytest.mark.parametrize("second", [k, k2])
def test_a_chain_of_decay_in_plug_flow(second):
    flows = [
        Eq(a.diff(t) + v * a.diff(z), -k * a),
        Eq(b.diff(t) + v * b.diff(z), k * a - second * b),
    ]
    conditions = [eq.at(z, 0, Eq(a, u)), eq.at(z, 0, b), eq.at(t, 0, a), eq.at(t, 0, b)]
    found = principal(eq.Model(flows, conditions, {"daughter": b.subs(z, L)}))
    bateman = k / (k2 - k) * (exp(-k * L / v) - exp(-k2 * L / v))
    expected = k * L / v * exp(-k * L / v) if second == k else bateman
    assert is_zero(found.expression - expected * exp(-S * L / v))


def test_a_flux_as_a_variable_an_initial_value_and_a_feed_that_decays():
    flux = eq.Variable("J", "m/s", over=(t, z), domain="real")
    model = eq.Model(
        [Eq(flux, -D * a.diff(z)), Eq(a.diff(t), -flux.diff(z))],
        [eq.at(z, 0, flux), eq.at(z, L, Eq(a, exp(-k * t))), eq.at(t, 0, Eq(a, 2))],
        {"centre": a.subs(z, 0)},
    )
    assert is_zero(principal(model).expression - 2 - (S / (S + k) - 2) / cosh(L * sqrt(S / D)))


@pytest.mark.parametrize(
    ("rate", "message"),
    [(a**2, "not linear"), (k * t * a, "changes with time"), (z * a / L, "along z")],
)
def test_refusals(rate, message):
    conditions = [eq.at(z, 0, Eq(a, u)), eq.at(t, 0, a)]
    model = eq.Model([Eq(a.diff(t) + v * a.diff(z), -k * rate)], conditions, {"y": a.subs(z, L)})
    with pytest.raises(NoTransferFunction, match=message):
        transfer_function(model)


def test_a_wrong_solution_fails_the_check():
    found = transfer_function(column())
    variable, value = found.substitutions[-1]
    wrong = [*found.substitutions[:-1], (variable, {term: 2 * w for term, w in value.items()})]
    assert not type(found)(found.model, found.equations, wrong).check()


def test_lowest_terms_are_sympy_s_factors():
    x, y, w = sympy.symbols("x y w")
    for value in (
        (x**2 - y**2) / (x + y) + w * (x - y),
        1 / (x + 1) - 1 / (x * y + y) + (x + w) ** 2 / 4,
        sympy.expand((x * y + w) ** 2 * (1 - x)) / (2 * x * y + 2 * w),
    ):
        assert sympy.cancel(lowest_terms(value) - value) == 0
        assert lowest_terms(value).count_ops() <= sympy.factor(value).count_ops() + 1
