"""A few draws of the sweep over compositions; `python -m benchmarks.sweep` runs them all."""

import runpy

import pytest

from support import ROOT

SWEEP = runpy.run_path(str(ROOT / "benchmarks" / "sweep.py"))


@pytest.mark.parametrize("seed", [0, 1, 5, 6, 7, 8, 10, 12, 13, 14, 153, 187, 291])
def test_a_draw_meets_its_accuracy_and_closes_its_balance(seed):
    verdict, figures = SWEEP["judge"](SWEEP["draw"](seed))
    assert verdict == "passed", figures
