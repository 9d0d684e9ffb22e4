"""Holding back the warnings of one computation, while other threads go on warning."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from eqmodels.symbolic.errors import ModelWarning

_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


class _Unused(Warning):
    pass


class _Holder:
    """Stands for the pattern of a filter. It matches only within `held_warnings`."""

    def match(self, text: str) -> bool:
        held = _HELD.get()
        if held is not None and text not in held:
            held.append(text)
        return held is not None


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's `ModelWarning` texts instead of showing them.

    `warnings.catch_warnings` swaps the filters of the whole process, so two threads that use it
    can leave each other's filters behind for good.
    """
    held: list[str] = []
    entry: Any = ("ignore", _Holder(), ModelWarning, None, 0)
    filters: Any = warnings.filters
    token = _HELD.set(held)
    filters.insert(0, entry)
    # Any new filter makes Python forget which warnings it has already shown once.
    warnings.simplefilter("ignore", _Unused, append=True)
    try:
        yield held
    finally:
        _HELD.reset(token)
        with suppress(ValueError):
            filters.remove(entry)
