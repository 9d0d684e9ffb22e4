import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.solvers.formulas.evaluation import Formula
from eqmodels.symbolic.values import default_value, flatten


def loadings(isotherm, c, gradients=(), **values):
    """In SI numbers, with a row for each component."""
    formula = Formula(isotherm.for_components(list(c)) if isinstance(c, dict) else isotherm)
    declared = [p.declaration for p in formula.model.parameters]
    given = {d.name: default_value(d) for d in declared if d.default is not None}
    given |= {d.name: values[d.base_name] for d in declared if np.isscalar(values.get(d.base_name))}
    found, slopes = formula.sample(given | flatten(values), flatten({"c": c}), gradients)
    return np.squeeze(list((slopes if gradients else found).values()))


SITES = {"q_max": 10, "affinity": 0.75}


@pytest.mark.parametrize(
    ("name", "values", "at_four"),
    [
        ("linear", {"partition": 3}, 12),
        ("rectangular", {"q_max": 10}, 10),
        ("langmuir", SITES, 7.5),
        ("langmuir_dissociation", {"q_max": 10, "dissociation_constant": 1}, 8),
        ("freundlich", {"freundlich_k": 3, "freundlich_n": 2, "reference_concentration": 1}, 6),
        ("sips", {**SITES, "sips_n": 0.5}, 9),
        ("langmuir_one_to_two", {"q_max": 10, "affinity": 4}, 8),
        ("redlich_peterson", {"partition": 5, "affinity": 4, "redlich_peterson_exponent": 0.5}, 4),
        ("toth", {"q_max": 10, "affinity": 1, "toth_n": 0.5}, 40 / 9),
        ("bet", {**SITES, "layer_affinity": 0.125}, 30 / (0.5 * 3.5)),
        ("two_site_langmuir", {**SITES, "q_max_2": 4, "affinity_2": 0.25}, 9.5),
        (
            "dubinin_radushkevich",
            {"q_max": 10, "sorption_energy": 2478.957 * math.log(2), "reference_concentration": 4},
            10 * math.exp(-0.5),
        ),
        (
            "constant_separation_factor",  # Langmuir's, with 1/(1 + 0.75 * 12) at the reference
            {"separation_factor": 0.1, "reference_loading": 9, "reference_concentration": 12},
            7.5,
        ),
    ],
)
def test_single_solutes(name, values, at_four):
    assert loadings(getattr(lib, name), [0, 4], **values) == pytest.approx([0, at_four])


def test_temkin():
    assert loadings(lib.temkin, math.e, temkin_slope=3, temkin_affinity=math.e) == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("competitive_langmuir", {"q_max": {"A": 9, "B": 18}}, [2, 12]),
        ("common_capacity_langmuir", {"q_max": 9}, [2, 6]),
        ("uncompetitive_langmuir", {"q_max": 21, "pair_affinity": 1}, [8, 12]),
        # The second ion forms 0.5 * 2 * 6 pairs as A, and 2 * 3 * 2 as B.
        (
            "partially_competitive_langmuir",
            {"q_max": 27, "second_affinity": {"A": 0.5, "B": 2}},
            [8, 18],
        ),
        ("competitive_sips", {"q_max": 11, "sips_n": {"A": 0.5, "B": 1}}, [4, 6]),
    ],
)
def test_binary_mixtures(name, values, expected):
    found = loadings(getattr(lib, name), {"A": 2, "B": 3}, affinity={"A": 1, "B": 2}, **values)
    assert found == pytest.approx(expected)


def test_iast_with_very_unequal_affinities():
    table = eq.evaluate(
        lib.iast("langmuir").for_components(["A", "B"]),
        {"q_max": "2 mmol/g", "affinity": {"A": "1 L/mmol", "B": "1e4 L/mmol"}},
        {"concentration": {"A": "1 mmol/L", "B": "0.01 mmol/L"}},
    )
    assert table.to_numpy()[0] == pytest.approx([2 / 102, 200 / 102], rel=1e-10)


@pytest.mark.parametrize(("single", "values"), [("langmuir", {}), ("sips", {"sips_n": 1})])
def test_iast_of_equal_capacities_is_competitive_langmuir_over_all_decades(single, values):
    levels = [0, 1e-9, 1e-5, 1e-2, 1, 1e2]
    c = dict(zip("AB", np.reshape(np.meshgrid(levels, levels), (2, -1)), strict=True))
    values = {"q_max": 2, "affinity": {"A": 1, "B": 1e4}, **values}
    for gradients in [(), ["c[A]"], ["affinity[B]"]]:
        expected = loadings(lib.competitive_langmuir, c, gradients, **values)
        found = loadings(lib.iast(single), c, gradients, **values)
        assert found == pytest.approx(expected, rel=1e-5, abs=1e-10)


SOLUTES = {
    "langmuir": ({"q_max": 0.6, "affinity": 30}, lambda c: 18 * c / (1 + 30 * c)),
    "freundlich": (
        {"freundlich_k": 1.5, "freundlich_n": 3, "reference_concentration": 1},
        lambda c: 1.5 * c ** (1 / 3),
    ),
    "toth": ({"q_max": 2, "affinity": 9, "toth_n": 0.5}, lambda c: 18 * c / (1 + 3 * c**0.5) ** 2),
    "two_site_langmuir": (
        {"q_max": 1, "affinity": 50, "q_max_2": 2, "affinity_2": 0.1},
        lambda c: 50 * c / (1 + 50 * c) + 0.2 * c / (1 + 0.1 * c),
    ),
}


def by_nested_brackets(curves, c):
    def alone(curve, pressure):
        def excess(log_c):
            return quad(lambda x: curve(math.exp(x)), -150, log_c, limit=200)[0] - pressure

        return math.exp(brentq(excess, -60, 200))

    def shares(pressure):
        return [each / alone(curve, pressure) for curve, each in zip(curves, c, strict=True)]

    pressure = brentq(lambda p: sum(shares(p)) - 1, 1e-4, 30)
    x = np.array(shares(pressure))
    return x / sum(x / [curve(alone(curve, pressure)) for curve in curves])


@pytest.mark.parametrize("c", [(0.3, 0.02, 1, 0.1), (1e-4, 1e-7, 1e-3, 0), (5, 0, 0, 20)])
def test_iast_of_unlike_isotherms(c):
    mixture = lib.iast({name: name for name in SOLUTES})
    values = {}
    for solute, (own, _) in SOLUTES.items():
        for name, value in own.items():
            values.setdefault(name, {})[solute] = value
    expected = by_nested_brackets([curve for _, curve in SOLUTES.values()], c)
    found = loadings(mixture, dict(zip(SOLUTES, c, strict=True)), **values)
    assert found == pytest.approx(expected, rel=1e-6)
    assert not loadings(mixture, dict.fromkeys(SOLUTES, 0), **values).any()


def test_iast_counts_moles():
    mixture = lib.iast("langmuir").for_components(["Pb", "Cd"])
    values = {"q_max": {"Pb": "207.2 mg/g", "Cd": "112.4 mg/g"}, "affinity": "1 L/mg"}
    with pytest.raises(eq.UnitError, match="molar_mass"):
        eq.evaluate(lib.iast("langmuir"), values | {"q_max": "1 mg/g"}, {"c": "1 mg/L"})
    values["molar_mass"] = {"Pb": "207.2 g/mol", "Cd": "112.4 g/mol"}
    table = eq.evaluate(mixture, values, {"c": "1 mg/L"})
    assert table.to_numpy()[0] == pytest.approx([207.2 / 3, 112.4 / 3])


@pytest.mark.parametrize(
    ("single", "message"),
    [
        ("temkin", "no spreading pressure"),
        ("rectangular", "no spreading pressure"),
        ("competitive_langmuir", "one solute"),
        ("thomas", "takes isotherms"),
        ({}, "Give iast an isotherm"),
    ],
)
def test_iast_refuses(single, message):
    with pytest.raises(eq.ModelError, match=message):
        lib.iast(single)


def exchanged(metal, protons, background="0 mmol/L"):
    values = {
        "exchange_capacity": "2 meq/g",
        "valence": {"Pb": 2, "H": 1},
        "selectivity": {"Pb": 5, "H": 1},
        "background_concentration": {"Pb": 0, "H": background},
    }
    at = {"c": {"Pb": (metal, "mmol/L"), "H": (protons, "mmol/L")}}
    return eq.evaluate(lib.ion_exchange.for_components(["Pb", "H"]), values, at).to_numpy().T


def test_ion_exchange_obeys_mass_action_and_conserves_charge():
    metal, protons = np.reshape(np.meshgrid(*[np.logspace(-9, 3, 7)] * 2), (2, -1))
    q_metal, q_protons = exchanged(metal, protons)
    assert 2 * q_metal + q_protons == pytest.approx(2, rel=1e-12)
    assert q_metal * protons**2 / ((q_protons / 2) ** 2 * metal) == pytest.approx(5, rel=1e-12)


def test_a_clean_exchanger_holds_its_background_ion():
    assert exchanged(0, 0, background="1e-4 mmol/L")[:, 0] == pytest.approx([0, 2])
    with pytest.raises(eq.SolveError, match="No solution"):
        exchanged(0, 0)
