"""What the benchmark's part `installs` refuses to time, and how it forms its ratios."""

import os
import sys
from types import SimpleNamespace

import click
import pytest

from support import CASES, ROOT

sys.path.append(str(ROOT))

from benchmarks.speed import installs
from benchmarks.speed.environments import Environment


def test_a_ratio_is_between_neighbouring_rounds():
    earlier, later = [0.001, 0.002, 0.003], [0.0012, 0.0024, 0.0144]
    assert installs.figures([earlier, later]) == pytest.approx([2, 6, 1.2])


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmark needs Unix")
def test_no_compiler_is_within_reach(tmp_path, monkeypatch):
    monkeypatch.setenv("EQMODELS_CC", "/usr/bin/cc")
    environment = Environment(tmp_path, "0" * 40)
    assert "EQMODELS_CC" not in environment.variables("cache")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "ld").touch(0o755)
    with pytest.raises(click.ClickException, match="but has ld"):
        environment.variables("cache")


def test_another_integrator_is_not_timed():
    variables = os.environ | {"EQMODELS_INTEGRATOR": "casadi"}
    here = SimpleNamespace(python=sys.executable, variables=lambda cache: variables)
    study = str(CASES / "kinetic_binary_pb_cd.toml")
    with installs.started("This", here) as worker, pytest.raises(click.ClickException) as caught:
        worker.solve(study=study, changes=[{}], gradients=[])
    assert "This solved with casadi" in caught.value.message
