"""Models that are stiff, span many decades, diverge on coarse grids or are written in any order."""

import importlib.util
import random

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from sympy import Eq

import eqmodels as eq
from eqmodels import library as lib
from support import shared

t, z = eq.Coordinate("t"), eq.Coordinate("z", end=1)
x, y = (eq.Variable(name, over=t) for name in "xy")
c, q = (eq.Variable(name, over=(t, z)) for name in "cq")


def solve(model, times, values=None, **settings):
    return eq.Simulator(model, values, times=times, **settings).solve()


def column(result):
    return result.outlet.to_numpy()[:, 0]


def script(relative):
    path = shared(relative)
    module = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location(path.stem, path)
    )
    spec.loader.exec_module(module)
    return module


def test_a_solve_that_diverges_on_a_coarse_grid_is_not_its_own_scale():
    """The uptake has the wrong sign, but the flow sweeps the instability out of the bed."""
    model = eq.Model(
        [
            Eq(c.diff(t) + c.diff(z) - q.diff(t), c.diff(z, 2) / 20),
            Eq(q.diff(t), 20 * c / (1 + 2 * c) - q),
        ],
        [
            *(eq.at(t, 0, u) for u in (c, q)),
            eq.at(z, 0, Eq(c - c.diff(z) / 20, 1)),
            eq.at(z, 1, c.diff(z)),
        ],
        {"outlet": c.subs(z, 1)},
    )
    by_lines = [0, 0.690, 1.002, 1, 1]  # a method of lines in SciPy
    assert column(solve(model, [0, 4, 8, 12, 24])) == pytest.approx(by_lines, abs=2e-3)


@pytest.mark.parametrize("decades", [6, 25])
def test_a_population_regrows_from_any_trace(decades, integrator):
    fall = decades * np.log(10)
    change = sympy.Piecewise((-fall * y, t < 1), (y * (1 - y), True))
    times = 1 + fall + np.array([-3, 0, 3])
    result = solve(eq.Model(Eq(y.diff(t), change), [eq.at(t, 0, y - 1)]), times)
    assert column(result) == pytest.approx(1 / (1 + np.exp([3, 0, -3])), abs=2e-3)


def test_a_trace_that_multiplies_through_two_stages_is_kept():
    model = eq.Model(
        [Eq(x.diff(t), 4 * y * (1 - x) - x), Eq(y.diff(t), x - y)],
        [eq.at(t, 0, x - 1e-12), eq.at(t, 0, y)],
    )
    times = np.linspace(0, 40, 9)
    expected = solve_ivp(
        lambda _, u: [4 * u[1] * (1 - u[0]) - u[0], u[0] - u[1]],
        (0, 40),
        [1e-12, 0],
        t_eval=times,
        rtol=1e-9,
        atol=1e-25,
    )
    assert column(solve(model, times)) == pytest.approx(expected.y[0], abs=1e-3)


def test_biomass_that_is_killed_in_a_bed_regrows_at_each_depth():
    change = sympy.Piecewise((-20 * (1 + z) * q, t < 1), (q * (1 - q), True))
    model = eq.Model(
        Eq(q.diff(t), change), [eq.at(t, 0, q - 1)], {"all": sympy.Integral(q, (z, 0, 1))}
    )
    assert column(solve(model, [0, 31, 80])) == pytest.approx([1, 0.5, 1], abs=1e-3)


def test_a_weak_acid_is_titrated_through_ten_decades_with_every_species():
    h, oh, acid, base = (eq.Variable(name, over=t) for name in ("h", "oh", "acid", "base"))
    laws = [Eq(h * oh, 1e-14), Eq(h * base, 1e-5 * acid), Eq(acid + base, 0.1)]
    model = eq.Model(
        [Eq(y.diff(t), 0.02), Eq(y + h, oh + base), *laws],
        [eq.at(t, 0, y)],
        {"pH": -sympy.log(h, 10)},
    )

    def charge(ph, sodium):
        return sodium + 10**-ph - 10 ** (ph - 14) - 0.1 / (1 + 10 ** (5 - ph))

    times = np.array([0, 1, 4, 4.9, 5.1, 8])
    expected = [brentq(charge, 0, 14, args=(0.02 * time,)) for time in times]
    assert column(solve(model, times)) == pytest.approx(expected, abs=0.013)


@pytest.mark.parametrize("root", [1, 2, 4])
def test_a_guess_chooses_the_root(root):
    u = eq.Variable("u", over=t, guess=1.05 * root)
    cubic = Eq((u - y) * (u - 2 * y) * (u - 4 * y), 0)
    model = eq.Model([cubic, Eq(y.diff(t), -y)], [eq.at(t, 0, y - 1)], {"u": u})
    assert column(solve(model, [0, 1])) == pytest.approx(root * np.exp([0, -1]), abs=1e-3 * root)


def test_the_root_within_the_domain_is_taken():
    model = eq.Model([Eq((x + y / 10) * (x - y), 0), Eq(y.diff(t), -y)], [eq.at(t, 0, y - 1)])
    assert column(solve(model, [0, 1])) == pytest.approx(np.exp([0, -1]), abs=1e-3)


def test_a_rate_law_may_be_faster_than_rounding():
    def outlet(binding, starts):
        balance = Eq(c.diff(t) + 3 * q.diff(t) + c.diff(z), c.diff(z, 2) / 30)
        ends = [eq.at(z, 0, Eq(c - c.diff(z) / 30, 1)), eq.at(z, 1, c.diff(z))]
        conditions = [*ends, *(eq.at(t, 0, u) for u in starts)]
        model = eq.Model([balance, binding], conditions, {"outlet": c.subs(z, 1)})
        return column(solve(model, np.linspace(0, 5, 21)))

    fast = outlet(Eq(q.diff(t), 1e17 * (c * (1 - q) - q)), (c, q))
    assert fast == pytest.approx(outlet(Eq(q, c / (1 + c)), (c,)), abs=2e-3)


@pytest.mark.parametrize("particle", ["pore_diffusion", "surface_diffusion"])
def test_a_particle_without_diffusion_leaves_a_tracer(particle):
    bed = {"length": "10 cm", "diameter": "1 cm", "flow": "1 mL/min", "bed_porosity": 0.4}
    bed |= {"dispersion": "0.1 cm^2/min", "feed": "1 mg/L", "particle_density": "1 kg/L"}
    inside = {"partition": "20 mL/g", "particle_radius": "0.5 mm", "film_coefficient": "2e-5 m/s"}
    diffusivity = particle.replace("diffusion", "diffusivity")
    inside |= {"particle_porosity": 0.5} if particle == "pore_diffusion" else {}
    times = (np.linspace(0, 6, 25), "min")
    model = lib.column(isotherm="linear", film=True, particle=particle)
    sealed = solve(model, times, bed | inside | {diffusivity: 0})
    later = eq.Simulator(model, bed | inside | {diffusivity: "1e-10 m^2/s"}, times=times)
    assert column(later.solve({diffusivity: 0})) == pytest.approx(column(sealed), abs=2e-3)
    tracer = solve(lib.column(isotherm="linear"), times, bed | {"partition": "1e-12 mL/g"})
    assert column(sealed) == pytest.approx(column(tracer), abs=2e-3)


def test_a_gas_bed_is_the_same_in_any_order():
    """At last the pressure is that of steady Darcy flow, whose square is linear along the bed."""
    p, u = (eq.Variable(name, over=(t, z)) for name in "pu")
    equations = [
        Eq((p * c).diff(t) + (u * p * c).diff(z) + q.diff(t), (p * c.diff(z)).diff(z) / 10),
        Eq(p.diff(t) + (u * p).diff(z) + q.diff(t), 0),
        Eq(q.diff(t), p * c - q),
        Eq(-p.diff(z), u + u**2 / 10**9),
    ]
    conditions = [
        *(eq.at(t, 0, start) for start in (c, q, p - 1)),
        *(eq.at(z, 0, inlet) for inlet in (u * p - 1, u * c - c.diff(z) / 10 - u / 5)),
        *(eq.at(z, 1, outlet) for outlet in (p - 1, c.diff(z))),
    ]
    found = []
    for seed in range(3):
        shuffled = [random.Random(seed).sample(each, len(each)) for each in (equations, conditions)]
        found.append(column(solve(eq.Model(*shuffled, {"p": p.subs(z, 0)}), [0, 1, 40])))
    assert found[0][-1] == pytest.approx(3**0.5, rel=1e-3)
    assert (found[0] == found[1]).all()
    assert (found[0] == found[2]).all()


def nernst_planck(without=None):
    a, b = (eq.Variable(name, over=(t, z)) for name in "ab")
    potential = eq.Variable("potential", over=(t, z), domain="real")
    cation = -(a.diff(z) + a * potential.diff(z))
    anion = -2 * (b.diff(z) - b * potential.diff(z))
    conditions = {
        "start": eq.at(t, 0, a - 1),
        "left": eq.at(z, 0, a - 2),
        "right": eq.at(z, 1, a - 1),
        "earth": eq.at(z, 0, potential),
        "no current": eq.at(z, 1, cation - anion),
    }
    conditions.pop(without, None)
    balances = [a.diff(t) + cation.diff(z), b.diff(t) + anion.diff(z), a - b]
    return eq.Model(balances, [*conditions.values()], {"junction": potential.subs(z, 1)})


def test_ions_with_electroneutrality_give_the_junction_potential():
    assert column(solve(nernst_planck(), [0.3])) == pytest.approx([-np.log(2) / 3], rel=1e-3)


@pytest.mark.parametrize(
    ("without", "named"), [("left", "a at z = 0"), ("earth", "potential at z = 0")]
)
def test_the_condition_that_is_called_missing_is_the_one_left_out(without, named):
    with pytest.raises(eq.ModelError, match=f"a boundary condition for {named}"):
        nernst_planck(without).check()


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ({"a": Eq(y.diff(t), y**2)}, "at 1: .* y grows without bound"),
        ({"a": Eq(y.diff(t), -x), "b": x**2 + y}, "no values of x .* satisfy 'b'"),
        ({"a": Eq(y.diff(t), -1), "b": x**2 - y}, "at 1: .* x has then reached about 0.0"),
        ({"a": Eq(y.diff(t), sympy.asin(2 * y))}, "'a' has no finite value in the initial state"),
    ],
)
def test_a_failure_names_its_cause(equations, cause):
    with pytest.raises(eq.SolveError, match=cause):
        solve(eq.Model(equations, [eq.at(t, 0, y - 1)]), [0, 3])


def test_a_function_without_a_rule_is_named_in_the_users_symbols():
    with pytest.raises(eq.ModelError, match=r"LambertW\(2\*y\) cannot be computed"):
        solve(eq.Model(Eq(y.diff(t), -sympy.LambertW(2 * y)), [eq.at(t, 0, y - 1)]), [0, 1])


def test_plug_flow_with_a_start_that_reads_the_liquid():
    def outlet(start):
        equations = [Eq(c.diff(t) + c.diff(z) + q.diff(t), 0), Eq(q.diff(t), c - q)]
        conditions = [eq.at(t, 0, c), eq.at(t, 0, start), eq.at(z, 0, c - 1)]
        return column(solve(eq.Model(equations, conditions, {"c": c.subs(z, 1)}), [0, 2, 3]))

    assert outlet(q - c) == pytest.approx(outlet(q), abs=2e-3)


@pytest.mark.parametrize(
    ("name", "options", "allowed"),
    [
        ("gas_bed", {"drop": "ergun"}, 3e-3),  # the reference has no pressure drop
        ("speciation", {"every_species": True}, 1e-3),
        ("steric_mass_action", {"kinetic": True}, 1e-3),
    ],
)
def test_textbook_models_as_printed(name, options, allowed):
    outlet = script(f"faults/hard/{name}.py").simulator(**options).solve().outlet.to_numpy()
    expected = pd.read_csv(shared(f"faults/hard/{name}.csv"), index_col=0).to_numpy()
    expected = expected[:, : outlet.shape[1]]
    assert (abs(outlet - expected).max(axis=0) < allowed * expected.max(axis=0)).all()


@pytest.mark.filterwarnings("ignore::eqmodels.ModelWarning")
def test_a_trace_among_major_anions():
    ions = ["CHLORIDE", "SULFATE", "BICARBONATE", "NITRATE", "PFOA"]
    assert script("peers/cases.py").errors("epa_ix_pfas", ions=ions).max() < 1e-3


def test_a_guess_chooses_the_root_of_a_formula():
    given = eq.Variable("given")
    for guess in (5, -0.1):
        root = eq.Variable("root", domain="real", guess=guess)
        table = eq.evaluate(eq.Model(Eq(root**2, given)), {}, {"given": [4, 9]})
        assert table["root"].tolist() == pytest.approx(np.sign(guess) * np.array([2, 3]))


def test_a_liquid_that_appears_only_once_the_solid_is_full_still_diffuses():
    """A shell of depth s grows behind a film, so that s + s**2/2 is the time."""
    r = eq.Coordinate("r", end=1)
    held, free = (eq.Variable(name, over=(t, r), domain="real") for name in ("held", "free"))
    model = eq.Model(
        [Eq(held.diff(t), free.diff(r, 2)), Eq(free, 1e3 * sympy.Max(held - 1, 0))],
        [eq.at(t, 0, held), eq.at(r, 0, free.diff(r)), eq.at(r, 1, free.diff(r) + free - 1)],
        {"held": sympy.Integral(held, (r, 0, 1))},
    )
    depths = np.array([0.3, 0.6, 0.9])
    result = solve(model, depths + depths**2 / 2, accuracy=1e-2)
    assert column(result) == pytest.approx(depths, abs=1e-2)


def test_dubinin_radushkevich_in_a_clean_bed_breaks_through_on_time():
    values = {"length": "10 cm", "diameter": "1 cm", "flow": "2 mL/min", "bed_porosity": 0.4}
    values |= {"particle_density": "1 kg/L", "dispersion": "0.5 cm^2/min", "feed": "10 mg/L"}
    values |= {"q_max": "10 mg/g", "sorption_energy": "5 kJ/mol", "temperature": "298 K"}
    values |= {"reference_concentration": "1 mg/L"}
    model = lib.column(isotherm="dubinin_radushkevich")
    result = solve(model, (np.linspace(0, 60, 31), "h"), values, units={"held": "mg"})
    loading = 10 * np.exp(-((8.314 * 298 * np.log(1.1) / 5000) ** 2) / 2)
    full = np.pi / 4 * 10 * (0.6 * loading + 0.4 * 0.01)
    expected = np.minimum(1.2 * np.linspace(0, 60, 31), full)
    assert result.output("held").to_numpy()[:, 0] == pytest.approx(expected, abs=2e-3 * full)


def test_an_arrhenius_rate_is_not_measured_against_its_huge_factor():
    temperature = eq.Variable("temperature", over=t)
    start = eq.Parameter("start")
    model = eq.Model(
        Eq(temperature.diff(t), 400 - temperature),
        [eq.at(t, 0, temperature - start)],
        {"temperature": temperature, "rate": 1e20 * sympy.exp(-20000 / temperature)},
    )
    times = np.linspace(0, 3, 31)
    rate = solve(model, times, {"start": 300}).output("rate").to_numpy()[:, 0]
    exact = 1e20 * np.exp(-20000 / (400 - 100 * np.exp(-times)))
    assert rate == pytest.approx(exact, abs=1e-3 * exact.max())


def test_protons_need_no_domain_where_they_divide():
    h = eq.Variable("h", over=t)
    model = eq.Model(
        [Eq(y.diff(t), 1), Eq(y - 1 + h, 1e-14 / h)], [eq.at(t, 0, y)], {"pH": -sympy.log(h, 10)}
    )
    assert column(solve(model, [0.9, 1.1])) == pytest.approx([1, 13], abs=0.013)


def test_a_strong_complex_forms_in_a_clean_bed():
    """Neither total reacts, so each is a tracer, and the free metal is the root of a quadratic."""
    metal, ligand, free, spare, bound = (
        eq.Variable(name, over=(t, z)) for name in ("metal", "ligand", "free", "spare", "bound")
    )
    equations = [Eq(bound, 1e12 * free * spare), Eq(metal, free + bound), Eq(ligand, spare + bound)]
    conditions = []
    for total, feed in ((metal, 1e-3), (ligand, 4e-4)):
        equations.append(Eq(total.diff(t) + total.diff(z), total.diff(z, 2) / 20))
        inlet = Eq(total - total.diff(z) / 20, feed)
        conditions += [eq.at(t, 0, total), eq.at(z, 0, inlet), eq.at(z, 1, total.diff(z))]
    outputs = {"free": free.subs(z, 1), "metal": metal.subs(z, 1)}
    result = solve(eq.Model(equations, conditions, outputs), np.linspace(0, 3, 13))
    assert column(result) == pytest.approx(0.6 * result.output("metal").iloc[:, 0], abs=1.2e-6)
    assert column(result)[-1] == pytest.approx(6e-4, rel=1e-3)
