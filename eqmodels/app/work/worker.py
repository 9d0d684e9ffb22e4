"""The process that does the jobs. In: a line of JSON for each. Out: its progress and its end."""

import json
import os
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any

from eqmodels.app.work.computations import Computations
from eqmodels.solvers.estimation.jobs.progress import progress
from eqmodels.symbolic.errors import EqmodelsError

_REPORT_EVERY = 0.5  # seconds


class Worker:
    """Answers on standard output, which nothing else may write to."""

    def __init__(self) -> None:
        # Compiled solvers print too, so the descriptor itself is turned aside.
        self._channel = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._bar: Any = None
        self._computations = Computations(lambda stage: self._send({"stage": stage}))

    def serve(self) -> None:
        """Until the server closes the input, or ends."""
        threading.Thread(target=self._report_progress, daemon=True).start()
        for line in sys.stdin:
            self._send(self._outcome(**json.loads(line)))

    def _outcome(self, kind: str, folder: str, options: dict[str, Any]) -> dict[str, Any]:
        try:
            with progress(kind) as self._bar:  # a bar without a total counts all jobs within it
                return {"outcome": self._computations.run(kind, Path(folder), options)}
        except EqmodelsError as error:
            reason = str(error).replace(f"{Path(folder, 'study.toml')}: ", "")
            return {"problem": reason.replace(folder + os.sep, "")}
        except Exception as error:
            traceback.print_exc()
            return {"problem": f"This is a fault in eqmodels, and not in your input: {error!r}"}
        finally:
            self._bar = None

    def _report_progress(self) -> None:
        while True:
            time.sleep(_REPORT_EVERY)
            if (bar := self._bar) is not None:
                self._send({"count": bar.n})

    def _send(self, message: dict[str, Any]) -> None:
        try:
            with self._lock:
                print(json.dumps(message), file=self._channel, flush=True)
        except OSError:  # the server has gone, so nobody waits for this job
            os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which stops this one
    Worker().serve()
