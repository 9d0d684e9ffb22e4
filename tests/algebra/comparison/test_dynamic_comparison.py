"""Relations between dynamic models; each expected mapping is worked by hand."""

import json
import pickle
import random
from dataclasses import replace

import pytest
import sympy
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.algebra.normal_form import is_zero
from eqmodels.algebra.structure.dimensionless import dimensionless
from eqmodels.symbolic.symbols import redeclare, substitute

s = eq.Coordinate("s", "h")
y = eq.Variable("y", "mg/L", s)
y0 = eq.Parameter("y0", "mg/L", known=True)
k, k2 = eq.Parameter("k", "1/h"), eq.Parameter("k2", "1/h")


def decay(rate, start=y0):
    return eq.Model([Eq(y.diff(s), rate)], [eq.at(s, 0, Eq(y, start))])


def proved(a, b, verdict, limit=False, mapping=None):
    found = eq.compare(a, b, mapping, time_limit=600)
    assert (found.verdict, found.limit) == (verdict, limit)
    assert found.check()
    return found


def unrelated(a, b):
    return eq.compare(a, b, time_limit=600).verdict in ("undecided", "different")


@pytest.mark.parametrize("reactor", [lib.batch, lib.column])
def test_film_control_is_a_linear_driving_force_under_a_linear_isotherm(reactor):
    film, ldf = reactor(film=True, isotherm="linear"), reactor(particle="ldf", isotherm="linear")
    found = proved(film, ldf, "equivalent")
    radius = film["particle_radius"]
    rate = 3 * film["film_coefficient"] / (radius * film["particle_density"] * film["partition"])
    assert is_zero(15 * found.mapping["surface_diffusivity"] / radius**2 - rate)
    assert found.mapping["partition"] == film["partition"]
    assert found.inverse["film_coefficient"].has(ldf["surface_diffusivity"])
    assert "particle_radius" in found.operating_conditions


def test_the_solver_agrees_with_a_mapping():
    """Pore and surface diffusion differ in every equation, yet are one when linear."""
    options = {"film": True, "isotherm": "linear"}
    pore, surface = (lib.batch(particle=f"{k}_diffusion", **options) for k in ("pore", "surface"))
    mapping = proved(pore, surface, "equivalent").mapping
    given = {
        "dose": "2 g/L",
        "initial_concentration": "10 mg/L",
        "film_coefficient": "1e-5 m/s",
        "particle_radius": "0.5 mm",
        "particle_density": "600 g/L",
        "partition": "0.002 L/g",
    }
    inside = {"pore_diffusivity": "3e-10 m^2/s", "particle_porosity": 0.5}
    times = ([1, 5, 20], "min")
    first = eq.Simulator(pore, given | inside, times=times, accuracy=1e-5)
    si = {pore[name]: value for name, value in first.binding.si.items()}
    for name, unit in (("partition", "m^3/kg"), ("surface_diffusivity", "m^2/s")):
        given[name] = (float(mapping[name].xreplace(si)), unit)
    second = eq.Simulator(surface, given, times=times, accuracy=1e-5)
    expected, found = (each.solve().output("loading").to_numpy() for each in (first, second))
    assert found == pytest.approx(expected, rel=1e-3)


def test_under_a_curved_isotherm_they_are_not():
    assert unrelated(lib.batch(film=True), lib.batch(particle="ldf"))


def test_resistances_add_in_series():
    both = lib.batch(film=True, particle="ldf", isotherm="linear")
    found = proved(both, lib.batch(isotherm="linear"), "equivalent")
    radius, density = both["particle_radius"], both["particle_density"]
    film = radius * density * both["partition"] / (3 * both["film_coefficient"])
    solid = radius**2 / (15 * both["surface_diffusivity"])
    assert is_zero(1 / found.mapping["rate_constant"] - film - solid)


@pytest.mark.parametrize(
    ("smaller", "larger", "approach"),
    [
        ({"binding": "irreversible"}, {"binding": "langmuir_kinetics"}, {"affinity": sympy.oo}),
        ({"transport": "plug"}, {}, {"dispersion": 0}),
        ({}, {"binding": "first_order"}, {"rate_constant": sympy.oo}),
        (
            {"particle": "pore_diffusion"},
            {"particle": "pore_diffusion", "film": True},
            {"film_coefficient": sympy.oo},
        ),
    ],
)
def test_limits_of_columns(smaller, larger, approach):
    found = proved(lib.column(**larger), lib.column(**smaller), "b_within_a", limit=True)
    assert found.approach == approach
    assert any("is lost" in note for note in found.notes) == ("dispersion" in approach)


def test_a_limit_that_holds_a_product_fixed():
    linear = lib.column(isotherm="linear")
    found = proved(linear, lib.column(), "a_within_b", limit=True)
    assert found.approach == {"affinity": 0}
    assert found.mapping["q_max"] * found.mapping["affinity"] == linear["partition"]


def test_a_desorption_rate_of_zero_is_a_special_case_and_no_limit():
    q = eq.Variable("q", "mg/g")
    off = eq.Parameter("off", "1/min", domain="nonnegative")
    irreversible = lib.batch(binding="irreversible")
    on, capacity = irreversible["adsorption_rate"], irreversible["q_max"]
    law = on * eq.Variable("c", "mg/L") * (capacity - q) - off * q
    assert proved(irreversible, lib.batch(binding=law), "a_within_b").mapping["off"] == 0


def test_an_exponent_of_one():
    sips = lib.batch(isotherm="sips")
    assert proved(lib.batch(), sips, "a_within_b").mapping["sips_n"] == 1


def test_fast_binding_in_a_batch_is_no_limit_because_the_start_would_jump():
    fast = eq.Parameter("fast", "1/h")
    x = eq.Variable("x", "mg/L", s)
    exchange = eq.Model(
        [Eq(y.diff(s), fast * (x - y) - k * y), Eq(x.diff(s), fast * (y - x))],
        [eq.at(s, 0, Eq(y, y0)), eq.at(s, 0, Eq(x, 0))],
        {"y": y},
    )
    assert unrelated(decay(-k2 * y), exchange)


@pytest.mark.parametrize(
    "model",
    [
        lib.column(film=True, particle="pore_diffusion"),
        lib.column(film=True, particle="surface_diffusion", isotherm="freundlich"),
        lib.batch(binding="langmuir_kinetics"),
        lib.batch(film=True, particle="shrinking_core"),
    ],
)
def test_a_model_is_its_dimensionless_form(model):
    form = dimensionless(model)
    found = proved(model, form.model, "equivalent")
    for name in form.groups.keys() & {"Pe", "Bi", "eta", "zeta"}:
        assert is_zero(found.mapping[name] - form.groups[name])


def own_column():
    """Langmuir kinetics in other symbols: coverage as the state, and a constant feed."""
    height = eq.Parameter("H", "m", known=True)
    x = eq.Coordinate("x", "m", end=height)
    u, mixing = eq.Parameter("u", "m/s", known=True), eq.Parameter("E", "m^2/s")
    on, off = eq.Parameter("on", "L/(mg*s)"), eq.Parameter("off", "1/s")
    sites = eq.Parameter("N", "mg/L")
    a, theta = eq.Variable("a", "mg/L", (s, x)), eq.Variable("theta", "", (s, x))
    flux, rate = u * a - mixing * a.diff(x), on * a - (on * a + off) * theta
    return eq.Model(
        [2 * theta.diff(s) - 2 * rate, a.diff(s) + flux.diff(x) + sites * rate],
        [
            eq.at(s, 0, theta),
            eq.at(x, height, a.diff(x)),
            eq.at(x, 0, Eq(flux / u, y0)),
            eq.at(s, 0, a),
        ],
        {"effluent": a.subs(x, height)},
    )


def test_a_users_own_column_is_recognised():
    column, own = lib.column(binding="langmuir_kinetics"), own_column()
    mapping = proved(column, own, "equivalent").mapping
    assert mapping["on"] == column["adsorption_rate"]
    assert is_zero(mapping["off"] - column["adsorption_rate"] / column["affinity"])
    e, density = column["bed_porosity"], column["particle_density"]
    sites = column["active_fraction"] * (1 - e) / e * density * column["q_max"]
    assert is_zero(mapping["N"] - sites)


def test_the_two_site_and_two_region_models_of_soil_are_one():
    """Different physics, known to give the same outlet."""
    length, v = eq.Parameter("L", "m", known=True), eq.Parameter("v", "m/h", known=True)
    x = eq.Coordinate("x", "m", end=length)
    feed, spread = eq.Input("feed", "mg/L", s), eq.Parameter("D", "m^2/h")
    c, slow = eq.Variable("c", "mg/L", (s, x)), eq.Variable("slow", "mg/L", (s, x))
    moved = spread * c.diff(x, 2) - v * c.diff(x)
    ends = [
        eq.at(x, 0, Eq(c, feed)),
        eq.at(x, length, c.diff(x)),
        eq.at(s, 0, c),
        eq.at(s, 0, slow),
    ]
    quick, partition = eq.Parameter("quick"), eq.Parameter("partition")
    sites = [
        Eq(quick * c.diff(s) + slow.diff(s), moved),
        Eq(slow.diff(s), k * (partition * c - slow)),
    ]
    total, beta = eq.Parameter("R"), eq.Parameter("beta", domain="(0, 1)")
    regions = [
        Eq(beta * total * c.diff(s), moved - k2 * (c - slow)),
        Eq((1 - beta) * total * slow.diff(s), k2 * (c - slow)),
    ]
    models = [eq.Model(each, ends, {"outlet": c.subs(x, length)}) for each in (sites, regions)]
    mapping = proved(*models, "equivalent").mapping
    assert is_zero(mapping["R"] - quick - partition)
    assert is_zero(mapping["beta"] - quick / (quick + partition))
    assert is_zero(mapping["k2"] - k * partition)


def test_a_mass_balance_may_be_written_integrated():
    batch = lib.batch(binding="irreversible")
    q = eq.Variable("w", "mg/g", s)
    on, most = eq.Parameter("on", "L/(mg*h)"), eq.Parameter("most", "mg/g")
    left = batch["initial_concentration"] - batch["dose"] * q
    own = eq.Model([Eq(q.diff(s), on * left * (most - q))], [eq.at(s, 0, q)], {"loading": q})
    assert proved(batch, own, "equivalent").mapping["most"] == batch["q_max"]


def disguised(model, chance):
    """Every symbol renamed, each rate constant reparameterised, and the equations recombined."""
    fitted = [p for p in model.parameters if not p.declaration.known]
    changes = {}
    for i, p in enumerate(fitted):
        unit = p.declaration.unit
        inverse = eq.Parameter(f"p{i}", f"1/({unit})" if unit else "")
        changes[p] = chance.choice([3 * eq.Parameter(f"p{i}", unit), 1 / inverse])
    changes |= {v: 2 * redeclare(v, base_name=f"v{i}") for i, v in enumerate(model.unknowns)}
    model = model.map(lambda expression: substitute(expression, changes))
    equations = [
        chance.randint(2, 9) * (e.rhs - e.lhs).doit().expand(power_base=False)
        for e in model.equations
    ]
    chance.shuffle(equations)
    return eq.Model(equations, model.conditions[::-1], {"seen": next(iter(model.outputs.values()))})


@pytest.mark.parametrize(
    "model",
    [
        lib.column(binding="first_order", transport="plug", isotherm="freundlich"),
        lib.column(film=True, particle="pore_diffusion", isotherm="linear"),
        lib.batch(binding="second_order"),
        lib.tank(binding="langmuir_kinetics"),
    ],
)
def test_disguised_models_are_recovered(model):
    proved(model, disguised(model, random.Random(1)), "equivalent")


@pytest.mark.parametrize(
    "other",
    [
        decay(k2 * y),
        decay(-k2 * y + 1e-12 * k2 * y0),
        decay(-k2 * y * (1 + 1e-12 * k2 * s)),
        decay(-k2 * y0 * (y / y0) ** 1.000000001),
        decay(-k2 * y, 1.000000001 * y0),
    ],
)
def test_a_near_miss_is_never_related(other):
    assert unrelated(decay(-k * y), other)


def test_a_sphere_is_no_slab_in_a_column():
    options = {"particle": "surface_diffusion", "isotherm": "linear"}
    proved(lib.column(**options), lib.column(**options, shape="slab"), "different")


def test_a_narrower_domain_is_a_special_case():
    share = eq.Parameter("share", domain="(0, 1)")
    ratio = eq.Parameter("ratio")
    proved(decay(k * (ratio * y0 - y)), decay(k * (share * y0 - y)), "b_within_a")


def test_different_comes_with_a_witness():
    first, second = (lib.batch(bath="infinite", binding=b) for b in ("first_order", "second_order"))
    assert "is 1 in batch but 3/2 in batch" in proved(first, second, "different").witness
    assert "starts at 0" in proved(lib.column(), lib.batch(), "different").witness


def test_an_offered_mapping_is_verified():
    life = eq.Parameter("life", "h")
    a, b = decay(-k * y), decay(-y / life)
    assert proved(a, b, "equivalent", mapping={"life": "1/k"}).inverse["k"] == 1 / life
    assert eq.compare(a, b, {"life": 2 / k}).verdict == "undecided"
    with pytest.raises(eq.ModelError, match="life is time"):
        eq.compare(a, b, {"life": k})
    with pytest.raises(eq.ParameterError, match="Did you mean 'life'"):
        eq.compare(a, b, {"lief": 1 / k})


def test_a_tampered_proof_fails():
    step = next(
        each for each in proved(decay(-k * y), decay(-k2 * y), "equivalent").proof if each.residuals
    )
    assert not replace(step, residuals=(step.residuals[0] + k,)).check()


def test_the_result_prints_and_travels():
    found = eq.compare(lib.column(transport="plug"), lib.column())
    assert json.loads(json.dumps(found.to_dict()))["approach"] == {"dispersion": "0"}
    assert r"\partial" in found.latex()
    assert pickle.loads(pickle.dumps(found)).proof.check()


def test_out_of_time_is_undecided():
    found = eq.compare(lib.column(film=True), lib.column(particle="ldf"), time_limit=1e-3)
    assert found.verdict == "undecided"
    assert "time limit" in found.notes[-1]


def test_a_limit_that_is_infinite_inside_a_switch_is_passed_over():
    time = eq.Coordinate("t")
    y, rate, top = eq.Variable("y", over=time), eq.Parameter("rate"), eq.Parameter("top")
    plain, clipped = (
        eq.Model(Eq(y.diff(time), rate * force), [eq.at(time, 0, y)], {"y": y})
        for force in (top - y, sympy.Max(top - y, 0))
    )
    assert "refuted" not in eq.compare(plain, clipped).inclusions.values()
