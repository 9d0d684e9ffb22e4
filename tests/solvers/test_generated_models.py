"""A few generated models, and the judge's own references. See `python -m benchmarks.generated`."""

import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfc

from support import ROOT

sys.path.append(str(ROOT))

from benchmarks.generated import laplace
from benchmarks.generated.judge import draw, judge


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 8, 9, 14, 16, 21, 22, 26, 20118, 20377, 30006])
def test_a_generated_model_is_right_in_value_and_gradient(seed):
    verdict = judge(draw(seed))
    assert verdict.kind == "passed", verdict.details


@pytest.mark.parametrize("seed", [50047, 50125, 50213])
def test_the_error_in_the_area_of_a_narrow_bell_in_time_does_not_hide(seed):
    verdict = judge(draw(seed))
    assert verdict.kind == "passed", verdict.details


@pytest.mark.parametrize("seed", [30033, 50141])
def test_a_stored_logarithm_starts_from_its_positive_root(seed):
    verdict = judge(draw(seed))
    assert verdict.kind == "passed", verdict.details


@pytest.mark.parametrize("seed", [50192, 2747, 20601])  # the first turns negative and runs away
def test_a_trace_that_regrows_is_followed(seed):
    verdict = judge(draw(seed))
    assert verdict.kind == "passed", verdict.details


def test_the_judges_long_bed_gives_the_solution_of_ogata_and_banks():
    spread, times = 0.01, np.linspace(0.5, 3, 11)

    def at_depth_one(s):
        loss = np.ones((3, 1)) * s
        bed = laplace.Layers(np.array([0.4, 0.6, 3]), 1, np.full((3, 1), spread), loss, True)
        return bed.at_edges[2] / s

    width = 2 * np.sqrt(spread * times)
    exact = (erfc((1 - times) / width) + np.exp(1 / spread) * erfc((1 + times) / width)) / 2
    assert laplace.invert(at_depth_one, times)[0] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("shape", [1, 2, 3])
def test_the_judges_core_and_shell_agree_with_an_integration_outwards(shape):
    s = np.array([2 + 7j])
    shells = [(0.6, 0.3, 2 * s), (1.0, 1.5, 0.5 * s)]
    state, inner = np.array([1, 0j]), 1e-9  # the concentration, and the flow through a shell
    for radius, diffusivity, loss in shells:

        def slopes(r, y, diffusivity=diffusivity, loss=loss):
            return [y[1] / diffusivity / r ** (shape - 1), loss[0] * y[0] * r ** (shape - 1)]

        state, inner = (
            solve_ivp(slopes, (inner, radius), state, rtol=1e-10, atol=1e-20).y[:, -1],
            radius,
        )
    assert laplace.admittance(shape, shells)[0] == pytest.approx(state[1] / state[0], rel=1e-7)
