"""Ctrl-C comes out as `KeyboardInterrupt`, whatever CasADi makes of it."""

import contextlib
import signal

import pytest

import eqmodels as eq
from eqmodels.solvers.accuracy import local_rates
from eqmodels.solvers.integrators.portable import integrator
from support import CASES


@pytest.fixture(autouse=True)
def usual_handler():
    """A process that was started in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def swallow_ctrl_c():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def simulator():
    return eq.load(CASES / "kinetic_binary_pb_cd.toml").compile()


def test_where_a_call_returns_nothing_instead(monkeypatch):
    ready = simulator()
    monkeypatch.setattr(local_rates._LocalRates, "slopes", lambda *_: swallow_ctrl_c())
    monkeypatch.setattr(local_rates._LocalRates, "own_slopes", lambda *_: swallow_ctrl_c())
    for work in (ready.solve, simulator):
        with pytest.raises(KeyboardInterrupt):
            work()


def test_where_an_integrator_fails_instead_no_other_is_tried(monkeypatch):
    calls = []

    def failing(*arguments):
        calls.append(arguments)
        swallow_ctrl_c()
        raise RuntimeError("CVode returned CV_RHSFUNC_FAIL")

    monkeypatch.setenv("EQMODELS_INTEGRATOR", "casadi")
    monkeypatch.setattr(integrator, "with_derivatives", failing)
    with pytest.raises(KeyboardInterrupt):
        simulator().solve()
    assert len(calls) == 1


def test_a_handler_of_the_user_s_is_left_alone(monkeypatch):
    pressed = []
    monkeypatch.setattr(
        "eqmodels.solvers.accuracy.refinement.refuse_negative",
        lambda *_: signal.raise_signal(signal.SIGINT),
    )
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    assert simulator().solve().outlet.shape == (201, 2)
    assert pressed
    signal.signal(signal.SIGINT, signal.default_int_handler)
