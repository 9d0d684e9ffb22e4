import signal
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import mpmath
import pytest
import sympy

from eqmodels import InputError
from eqmodels.algebra.deadline import OutOfTime, attempt, within


def forever():
    while True:
        with suppress(Exception):
            sympy.expand((sympy.Dummy() + sympy.Dummy() + 1) ** 30)


def test_work_that_ends_gives_its_result():
    assert within(60, pow, 2, 5) == 32
    assert attempt(60, pow, 2, 5) == 32


def test_endless_work_is_stopped_on_any_thread():
    with pytest.raises(OutOfTime, match=r"0\.05 s"):
        within(0.05, forever)
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfTime):
        pool.submit(within, 0.05, forever).result()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_one_long_operation_on_integers_is_stopped():
    with pytest.raises(OutOfTime):
        within(0.05, lambda exponent: 3**exponent, 10**8)
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
    assert signal.getitimer(signal.ITIMER_VIRTUAL) == (0, 0)


def test_limits_nest():
    assert within(60, lambda: (attempt(0.05, forever), "went on")) == (None, "went on")
    with pytest.raises(OutOfTime, match=r"0\.05 s"):
        within(0.05, attempt, 600, forever)


def test_an_attempt_gives_none_where_sympy_gives_up():
    x = sympy.Symbol("x")
    assert attempt(60, sympy.solve, x + sympy.cos(x), x) is None


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "3"])
def test_a_limit_must_be_positive(seconds):
    with pytest.raises(InputError, match="positive number of seconds"):
        within(seconds, int)


def test_a_limit_that_the_work_swallows_is_not_lost():
    def stubborn():
        with suppress(BaseException):
            forever()
        return "half done"

    with pytest.raises(OutOfTime):
        within(0.05, stubborn)


@pytest.mark.filterwarnings("error")
def test_a_limit_that_lands_in_a_weak_references_callback_comes_again():
    def in_callback():
        held = set()
        reference = weakref.ref(held, lambda _: forever())
        del held
        forever()
        return reference

    report = sys.unraisablehook
    with pytest.raises(OutOfTime):
        within(0.05, in_callback)
    assert sys.unraisablehook is report


def test_shared_settings_are_restored():
    def careless():
        mpmath.mp.prec = 999
        sympy.evaluate(False).__enter__()
        while True:
            time.process_time()

    precision = mpmath.mp.prec
    assert attempt(0.05, careless) is None
    assert (mpmath.mp.prec, sympy.Add(1, 1)) == (precision, 2)
