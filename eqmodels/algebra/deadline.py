"""Time limits that stop SymPy: on any thread and platform, and one inside another.

A watchdog thread raises an exception in the working thread. Signals would serve only the main
thread on Unix, and a child process would lose SymPy's caches and a notebook's definitions.
One long operation on integers keeps the watchdog from running, but does serve signals. So where
there are signals, a timer also makes the work pause for the watchdog.
"""

import _thread
import ctypes
import math
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from types import FrameType
from typing import Any, TypeVar

import mpmath
from sympy.core.parameters import global_parameters

from eqmodels.symbolic.errors import ComputationError, EqmodelsError, InputError

T = TypeVar("T")
_RETRY_SECONDS = 0.02
_PAUSE_EVERY = 0.1  # seconds of processor time
# Code that changes shared state in more than one step, by "file:function". Some must not be
# stopped anywhere below it: imports, weak references, locks, finalisers and the registry of units.
_DELICATE_THROUGHOUT = re.compile(
    r"^<frozen importlib|(weakref|weakrefset|threading)\.py:|[\\/]pint[\\/]|__(del|enter|exit)__$"
)
# The rest only in its own lines: SymPy's deduced assumptions and primes, and mpmath's constants.
_DELICATE_ITSELF = re.compile(r"core[\\/]facts\.py:|generate\.py:Sieve|:constant_memo")


class OutOfTime(ComputationError):
    """The work did not finish within its time limit."""


def within(seconds: float, work: Callable[..., T], *arguments: Any) -> T:
    """`work(*arguments)`, or `OutOfTime` once `seconds` have passed on the wall clock."""
    if not isinstance(seconds, Real) or not seconds > 0:
        raise InputError(f"A time limit is a positive number of seconds, not {seconds!r}.")
    return _run(seconds, time.monotonic, work, arguments)


def attempt(seconds: float, work: Callable[..., T], *arguments: Any) -> T | None:
    """`work(*arguments)`, or None if SymPy gives up or uses `seconds` of processor time.

    This is for one tactic among several. Processor time keeps the outcome the same on a busy
    machine. A limit around this one still applies, and eqmodels' own errors pass through.
    """
    try:
        return _run(seconds, time.process_time, work, arguments)
    except OutOfTime:
        return None
    except EqmodelsError:
        raise
    except Exception:  # SymPy gives up with errors of many unrelated types
        return None


def _run(
    seconds: float, clock: Callable[[], float], work: Callable[..., T], arguments: tuple[Any, ...]
) -> T:
    if math.isinf(seconds):
        return work(*arguments)
    with _pauses():
        return _watched(seconds, clock, work, arguments)


@contextmanager
def _pauses() -> Iterator[None]:
    """Regular pauses, unless the timer is in use or cannot be had on this thread or platform."""
    try:
        is_free = signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
        if is_free:
            signal.signal(signal.SIGVTALRM, _give_way)
    except (AttributeError, ValueError):
        is_free = False
    if not is_free:
        yield
        return
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, _PAUSE_EVERY, _PAUSE_EVERY)
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        # Ignoring the signal discards one that is on its way, which would end the process.
        signal.signal(signal.SIGVTALRM, signal.SIG_IGN)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)


def _give_way(*_: Any) -> None:
    time.sleep(0.001)


def _watched(
    seconds: float, clock: Callable[[], float], work: Callable[..., T], arguments: tuple[Any, ...]
) -> T:
    watchdog = _Watchdog(clock, clock() + seconds)
    settings = mpmath.mp.prec, global_parameters.evaluate, global_parameters.distribute
    try:
        try:
            _thread.start_new_thread(watchdog.watch, ())
            result = work(*arguments)
        finally:
            watchdog.armed = False
            watchdog.finished.release()
            with watchdog.firing:
                pass
            _receive_pending()
    except watchdog.interruption:
        pass
    except Exception:
        if not watchdog.has_fired:
            raise
    finally:
        watchdog.stop_listening()
    # Work that swallowed its interruption may have gone on from a half-done step.
    if watchdog.has_fired:
        mpmath.mp.prec, global_parameters.evaluate, global_parameters.distribute = settings
        raise OutOfTime(f"The time limit of {seconds:g} s was reached.")
    return result


def _receive_pending() -> None:
    """Entering a Python function delivers an interruption that is already on its way."""


def _place(frame: FrameType) -> str:
    return f"{frame.f_code.co_filename}:{frame.f_code.co_qualname}"


class _Watchdog:
    def __init__(self, clock: Callable[[], float], end: float) -> None:
        self.clock = clock
        self.end = end
        self.thread = _thread.get_ident()
        # Its own type, so that only this limit catches it, and no `except Exception` does.
        self.interruption: type[BaseException] = type("Interruption", (BaseException,), {})
        self.armed = True
        self.has_fired = False
        self._report_ignored = sys.unraisablehook
        self.firing = _thread.allocate_lock()
        self.finished = _thread.allocate_lock()
        self.finished.acquire()

    def watch(self) -> None:
        """Interrupt until the work ends, since a bare `except` may swallow one interruption."""
        while not self.finished.acquire(timeout=self._pause()):
            with self.firing:
                if not self.armed:
                    return
                if self.clock() >= self.end and self._can_interrupt():
                    if not self.has_fired:
                        self._report_ignored, sys.unraisablehook = sys.unraisablehook, self._ignored
                    self.has_fired = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self.thread), ctypes.py_object(self.interruption)
                    )

    def _ignored(self, event: Any) -> None:
        """Python drops an exception in a finaliser. Ours comes again, so it needs no report."""
        if event.exc_type is not self.interruption:
            self._report_ignored(event)

    def stop_listening(self) -> None:
        if sys.unraisablehook == self._ignored:
            sys.unraisablehook = self._report_ignored

    def _pause(self) -> float:
        return min(max(self.end - self.clock(), _RETRY_SECONDS), 60.0)

    def _can_interrupt(self) -> bool:
        """Not while the work is changing something that outlives it."""
        frame = sys._current_frames().get(self.thread)
        if frame is not None and frame.f_code is _give_way.__code__:
            frame = frame.f_back
        if frame is None or frame.f_code.co_filename == __file__:
            return False
        if _DELICATE_ITSELF.search(_place(frame)):
            return False
        while frame is not None:
            if frame.f_code is _watched.__code__ and frame.f_locals.get("watchdog") is self:
                break
            if _DELICATE_THROUGHOUT.search(_place(frame)):
                return False
            frame = frame.f_back
        return True
