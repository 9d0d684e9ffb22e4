"""The process that does the jobs. In: a line of JSON for each. Out: its progress and its end."""

import io
import json
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from eqmodels.app.work.computations import Computations
from eqmodels.symbolic.errors import EqmodelsError

_LOOK_EVERY = 2.0  # seconds between two signs of life
# Of a progress bar: its cursor movements, its drawing, and its clock, which the page has too.
_DECORATION = re.compile(r"\x1b\[A|\s*\d+%\|.*\||\s*\[\d+:\d\d.*\]")


class ProgressBars(io.TextIOBase):
    """Stands for the terminal on which computations draw their bars, and passes on their words."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def isatty(self) -> bool:
        return True  # or a bar would be drawn only every ten seconds

    def write(self, text: str) -> int:
        if words := _DECORATION.sub("", text).strip():
            self._say(words)
        return len(text)


class Worker:
    """Answers on standard output, which nothing else may write to."""

    def __init__(self) -> None:
        # Compiled solvers print too, so the descriptor itself is turned aside.
        self._channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._is_busy = False
        self._computations = Computations(lambda stage: self._send({"stage": stage, "detail": ""}))

    def serve(self) -> None:
        """Until the server closes the input, or ends."""
        threading.Thread(target=self._watch_the_server, daemon=True).start()
        for line in sys.stdin:
            self._is_busy = True
            self._send(self._outcome(**json.loads(line)))
            self._is_busy = False

    def _outcome(self, kind: str, folder: str, options: dict[str, Any]) -> dict[str, Any]:
        bars: Any = ProgressBars(lambda words: self._send({"detail": words}))
        try:
            with redirect_stderr(bars):
                return {"outcome": self._computations.run(kind, Path(folder), options)}
        except EqmodelsError as error:
            reason = str(error).replace(f"{Path(folder, 'study.toml')}: ", "")
            return {"problem": reason.replace(folder + os.sep, "")}
        except Exception as error:
            traceback.print_exc()
            return {"problem": f"This is a fault in eqmodels, and not in your input: {error!r}"}

    def _watch_the_server(self) -> None:
        """Only a write shows that it has gone, if it was killed in the middle of a job."""
        while True:
            time.sleep(_LOOK_EVERY)
            if self._is_busy:
                self._send({})

    def _send(self, message: dict[str, Any]) -> None:
        try:
            with self._lock:
                print(json.dumps(message), file=self._channel, flush=True)
        except OSError:  # nobody waits for this job any more
            os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which stops this one
    Worker().serve()
