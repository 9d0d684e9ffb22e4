"""Freundlich's K, and any constant like it, says what it refers to."""

import pytest

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.symbolic.references import references
from eqmodels.symbolic.values import reference_notes


def loading(k, concentration, **others):
    values = {"freundlich_k": k, "freundlich_n": 1 / 0.43, **others}
    at = {"concentration": concentration}
    return eq.evaluate(lib.freundlich, values, at, units={"loading": "ug/g"}).iloc[0, 0]


@pytest.mark.parametrize(
    "unit",
    [
        "(ug/g)(L/ug)^(1/n)",
        "(µg/g)·(L/µg)^1/n",
        "(ug/g)/(ug/L)^(1/n)",
        "ug/g (L/ug)1/n",
        "ug^(1-1/n) L^(1/n)/g",
        "µg^(1−1/n)·L^(1/n)·g⁻¹",
    ],
)
def test_k_as_papers_print_it(unit):
    assert loading(f"5026 {unit}", "0.1 mg/L") == pytest.approx(5026 * 100**0.43)


def test_the_default_holds_and_is_warned_of_in_other_units():
    assert loading("5.026 mg/g", "0.1 mg/L") == pytest.approx(5026 * 0.1**0.43)
    for k, c in [("5026 ug/g", "100 ug/L"), ("5.026 mg/g", "100 ug/L"), ("5026 ug/g", "0.1 mg/L")]:
        with pytest.warns(eq.ModelWarning, match="reference_concentration = 1 mg/L, the default"):
            assert loading(k, c) == pytest.approx(5026 * 0.1**0.43)
    found = loading("5026 ug/g", "100 ug/L", reference_concentration="1 ug/L")
    assert found == pytest.approx(5026 * 100**0.43)


def test_a_molar_k_needs_no_molar_mass():
    values = {"freundlich_k": "2 (mmol/g)(L/mmol)^(1/n)", "freundlich_n": 2}
    table = eq.evaluate(lib.freundlich, values, {"concentration": "4 mmol/L"})
    assert table.iloc[0, 0] == pytest.approx(4)


def test_what_contradicts_the_unit_is_refused():
    with pytest.raises(eq.UnitError, match="Leave one"):
        loading("5 (ug/g)(L/ug)^(1/n)", "1 ug/L", reference_concentration="1 mg/L")
    with pytest.raises(eq.UnitError, match="reciprocal"):
        loading("5 (ug/g)(L/ug)^n", "1 ug/L")
    values = {"q_max": "5 (ug/g)(L/ug)^(1/n)", "affinity": "1 L/mg"}
    with pytest.raises(eq.UnitError, match="no reference"):
        eq.evaluate(lib.langmuir, values, {"concentration": "1 mg/L"})


def test_references_are_read_from_the_equations():
    c, k = eq.Variable("c", "mg/L"), eq.Parameter("k", "mg/g")
    own = eq.Isotherm(k * (c / eq.Parameter("c1", "mg/L", default=10)) ** eq.Parameter("m"))
    assert list(references(lib.column(film=True, particle="ldf", isotherm=own))) == ["k"]
    assert list(references(lib.dubinin_radushkevich)) == ["sorption_energy"]
    assert list(references(lib.ion_exchange)) == ["selectivity"]
    assert not references(lib.general_rate)
    assert not references(lib.iast("langmuir"))
    assert "refers to c1, by default 10 mg/L" in str(own)


def test_the_note_for_a_summary():
    mixture = lib.freundlich.for_components(["A", "B"])
    notes = reference_notes(mixture, {"freundlich_k[A]": (1, "(ug/g)(L/ug)^(1/n)")})
    assert list(notes.values()) == [
        "freundlich_k[A] refers to reference_concentration[A] = 1 ug/L.",
        "freundlich_k[B] refers to reference_concentration[B] = 1 mg/L, the default.",
    ]
