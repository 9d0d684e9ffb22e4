"""Ctrl-C and abandoned threads, which must stop a solve wherever it is."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

# Only the main thread receives Ctrl-C. It tells the threads that solve for it through this.
ABANDONED: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def stop_if_abandoned() -> None:
    """Raise `KeyboardInterrupt` if nobody waits for this thread's solve any more."""
    abandoned = ABANDONED.get()
    if abandoned is not None and abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Code that calls CasADi, which swallows a Ctrl-C or turns it into some other error."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # the signal goes elsewhere, or an outer block sees to it
        return
    pressed = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        pressed.set()
        raise KeyboardInterrupt

    token = ABANDONED.set(pressed)
    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    except Exception:
        if not pressed.is_set():
            raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ABANDONED.reset(token)
    if pressed.is_set():
        raise KeyboardInterrupt
