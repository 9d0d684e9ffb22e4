"""One progress bar for a whole computation, however many batches of jobs it takes."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

_QUIET_FOR = 2.0
_QUIET_IN_A_LOG = 30.0  # a file or a notebook keeps every line, so only a long job shows there
_BAR: ContextVar[tqdm | None] = ContextVar("bar", default=None)


class _Log:
    """Standard error where it is no terminal: each state of a bar is a line of its own."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0) -> Iterator[tqdm]:
    """A bar that counts jobs. Within one that has no total, further jobs count on that."""
    outer = _BAR.get()
    if outer is not None and outer.total is None:
        yield outer
        return
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    is_hidden = outer is not None or bool(os.environ.get("TQDM_DISABLE")) or sys.stderr is None
    with tqdm(
        desc=label,
        file=sys.stderr if is_terminal else _Log(),
        total=total,
        initial=done,
        disable=is_hidden or (total is not None and total < 2),
        delay=_QUIET_FOR if is_terminal else _QUIET_IN_A_LOG,
        mininterval=0.2 if is_terminal else _QUIET_IN_A_LOG / 3,
        miniters=0,
        bar_format="{desc}: {n} [{elapsed}]" if total is None else None,
    ) as bar:
        token = _BAR.set(outer if outer is not None else bar)
        try:
            yield bar
        finally:
            _BAR.reset(token)


def tick() -> None:
    """Show that work goes on within a long job."""
    bar = _BAR.get()
    if bar is not None:
        bar.update(0)
