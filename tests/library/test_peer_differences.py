"""Why eqmodels is more than 1e-3 from three reference curves of ion exchange.

An independent solver gives the reference when it makes the peer's approximation, and gives
eqmodels' curve when it does not.
"""

import json
import sys

import pytest

from support import ROOT, shared

sys.path.append(str(ROOT))

from benchmarks.speed import independent, peer_cases
from benchmarks.speed.reference import difference, read_curve


def apart(outlet, expected):
    """The largest difference after the first time, over each component's peak."""
    return (abs(outlet - expected)[1:] / expected.max(axis=0)).max()


def porous_resin(path, **options):
    given = json.loads(path.with_suffix(".json").read_text())
    # Twice the nodes in both directions move the curve by less than 1e-5.
    return independent.porous_resin(given, read_curve(path)[:, 0], radial=8, axial=14, **options)


def test_epas_porous_resin_takes_the_ions_in_the_pores_for_bound():
    path = shared("peers/epa_ix_psdm.csv")
    assert difference(porous_resin(path, all_bound=True), path) < 5e-5


def test_the_porous_resin_matches_its_exact_equations():
    path = shared("peers/epa_ix_psdm.csv")
    assert apart(peer_cases.solved(path), porous_resin(path)) < 1e-3


@pytest.fixture(scope="module")
def pore_volumes():
    return read_curve(shared("peers/phreeqc_ex11.csv"))[:, 0]


@pytest.fixture(scope="module")
def converged(pore_volumes):
    """Example 11, extrapolated to no cell width. Four times the cells move it by 3e-5."""
    coarse, fine = (independent.exchanger(pore_volumes, n, grading=0.95) for n in (120, 240))
    return fine + (fine - coarse) / 3


def test_example_11_matches_its_converged_solution(pore_volumes, converged):
    assert apart(peer_cases.exchanger(pore_volumes), converged) < 1e-3


def test_the_finite_volume_reference_has_the_error_of_240_equal_cells(pore_volumes, converged):
    path = shared("peers/phreeqc_ex11_finite_volumes.csv")
    assert difference(independent.exchanger(pore_volumes, 240), path) < 1e-4
    assert difference(converged, path) > 8e-3


def test_phreeqcs_curve_is_its_scheme_on_80_cells_without_activities(pore_volumes):
    # phreeqc.dat gives a bound ion the activity coefficient of the dissolved one, so they cancel.
    path = shared("peers/phreeqc_ex11.csv")
    assert difference(independent.shifted_exchanger(pore_volumes, 80), path) < 1e-5


def test_phreeqcs_scheme_nears_the_converged_solution_at_first_order(pore_volumes, converged):
    for cells in (40, 80, 160):
        error = apart(independent.shifted_exchanger(pore_volumes, cells), converged)
        assert 6 < error * cells < 9
