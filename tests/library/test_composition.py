import itertools

import pytest
import sympy

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.library.binding import BINDINGS
from eqmodels.library.particle import PARTICLES
from eqmodels.symbolic.values import bind

c, q, q_star = eq.Variable("c", "mg/L"), eq.Variable("q", "mg/g"), eq.Variable("q_star", "mg/g")
k = eq.Parameter("k", "1/h")


@pytest.mark.parametrize("reactor", [lib.column, lib.batch, lib.tank])
def test_every_combination_is_well_posed_or_refused(reactor):
    accepted = 0
    for film, particle, binding in itertools.product([False, True], [None, *PARTICLES], BINDINGS):
        try:
            model = reactor(film=film, particle=particle, binding=binding)
        except eq.ModelError:
            continue
        model.check()
        accepted += 1
    # Five laws in three particles and one in two, with or without a film; the shrinking core;
    # five laws in lumped pores.
    assert accepted == 2 * (5 * 3 + 2) + 1 + 5 - (reactor is lib.batch)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"particle": "ldf", "binding": "first_order"}, "no pore liquid"),
        ({"binding": "langmuir_kinetics", "isotherm": "freundlich"}, "cannot follow freundlich"),
        ({"binding": "irreversible", "isotherm": "langmuir"}, "rectangular"),
        ({"particle": "shrinking_core"}, "infinitely fast"),
        ({"particle": "shrinking_core", "film": True, "isotherm": "linear"}, "rectangular"),
        ({"particle": "shrinking_core", "film": True, "components": ["A", "B"]}, "one solute"),
        ({"shape": "slab"}, "no effect"),
        ({"isotherm": "temkin"}, "infinite at zero"),
        ({"isotherm": "thomas"}, "not an isotherm"),
        ({"particle": "pore"}, "pore_diffusion"),
        ({"components": "Pb"}, "list of names"),
        ({"binding": k * q}, "ignores the liquid"),
        ({"binding": k * eq.Variable("x", "mg/g")}, "called c, q and q_star"),
        ({"binding": k * c, "isotherm": "linear"}, "does not use the isotherm"),
    ],
)
def test_nonsense_is_refused_with_the_reason(options, reason):
    with pytest.raises(eq.ModelError, match=reason):
        lib.column(**options)


def test_a_user_s_parts_give_the_library_s_model():
    slope, rate = lib.linear["partition"], lib.column(binding="first_order")["rate_constant"]
    own = lib.column(["A", "B"], binding=rate * (q_star - q), isotherm=eq.Isotherm(slope * c))
    assert own == lib.column(["A", "B"], binding="first_order", isotherm="linear")


def test_only_an_exchanger_needs_liquid_at_its_surface():
    offset = eq.Isotherm(lib.linear["partition"] * c + eq.Parameter("native", "mg/g"))
    assert "surface_liquid" not in lib.column(film=True, isotherm=offset)
    assert "surface_liquid" in lib.column(["Pb", "H"], film=True, isotherm="ion_exchange")


def test_langmuir_solutes_compete():
    assert lib.column(["A", "B"], isotherm=lib.langmuir) == lib.column(
        ["A", "B"], isotherm="competitive_langmuir"
    )
    assert lib.general_rate.for_components(["A", "B"]) == lib.column(
        ["A", "B"], film=True, particle="pore_diffusion"
    )


BED = {"length": "10 cm", "diameter": "2 cm", "flow": "1 mL/min", "bed_porosity": 0.4}
BED |= {"partition": "1 L/g", "feed": "1 mg/L"}


@pytest.mark.parametrize(
    "amount",
    [{"particle_density": "500 g/L"}, {"bulk_density": "0.3 kg/L"}, {"sorbent_mass": "9.424778 g"}],
)
def test_the_sorbent_is_given_as_either_density_or_as_its_mass(amount):
    binding = bind(lib.column(transport="plug", isotherm="linear"), BED | amount)
    model = binding.model
    factor = sympy.diff(-model.equations[0].rhs, model["q"].diff(model.time))
    numbers = {model[name]: value for name, value in binding.si.items()}
    assert float(factor.xreplace(numbers)) == pytest.approx(300 / 0.4)


def test_two_ways_to_give_the_sorbent_at_once_are_refused():
    amounts = {"bulk_density": "300 g/L", "sorbent_mass": "9 g"}
    with pytest.raises(eq.ParameterError, match="only one"):
        bind(lib.column(transport="plug", isotherm="linear"), BED | amounts)


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: lib.series([lib.column()]), "two models or more"),
        (lambda: lib.series([lib.column(), lib.batch()]), "cannot be connected"),
        (lambda: lib.series([lib.column(["A"]), lib.column(["B"])]), "same components"),
        (lambda: lib.series([lib.column()] * 2, ["lenght"]), "Did you mean 'length'"),
        (lambda: lib.series([lib.column()] * 2, ["flow"]), "One flow"),
        (lambda: lib.lead_lag(lib.column(), eq.Step("1 h")), "needs a series"),
        (lambda: lib.lead_lag(lib.series([lib.column()] * 2, ["q_max"]), eq.Step("1 h")), "alike"),
        (lambda: lib.lead_lag(lib.series([lib.with_fading(lib.tank())] * 2), eq.Step(1)), "faded"),
        (lambda: lib.with_tank(lib.column(), "beside"), "before"),
        (lambda: lib.with_recycle(lib.with_recycle(lib.column())), "already"),
        (lambda: lib.preloaded(lib.column(), ["q", "c"]), "only one"),
        (lambda: lib.with_fading(lib.column(), "length"), "cannot fade"),
        (lambda: lib.repeat(lib.column(), [eq.Step("1 h")], 0), "whole number"),
    ],
)
def test_impossible_processes_are_refused(build, reason):
    with pytest.raises(eq.InputError, match=reason):
        build()


def test_a_mass_in_the_wrong_unit_is_warned_of():
    bed = {"length": "10 cm", "diameter": "1 cm", "bed_porosity": 0.4, "flow": "5 mL/min"}
    bed |= {"sorbent_mass": "5 kg", "dispersion": "1 cm^2/min", "partition": "1 L/g"}
    simulator = eq.Simulator(
        lib.column(isotherm="linear"), bed, steps=[eq.Step("1 h", {"feed": "1 mg/L"})]
    )
    with pytest.warns(eq.ModelWarning, match="particle density"):
        simulator.solve()
