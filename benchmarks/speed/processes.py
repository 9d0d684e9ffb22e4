"""Timing whole processes. All times in the benchmark are processor time, on one thread."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

IMPORTS = ("-c", "import sympy, casadi, pandas, pint")


@dataclass(frozen=True)
class Finished:
    """What a process took and printed."""

    seconds: float
    printed: str


def spent_by_children() -> float:
    """The processor seconds of all child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def in_new_process(arguments: Sequence[str | Path], cache: str | None = None) -> Finished:
    """Run Python with these arguments. Without the folder of a `cache`, it has an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"EQMODELS_CACHE": cache or empty}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiles what it installs
        before = spent_by_children()
        finished = subprocess.run(
            [sys.executable, *arguments], env=environment, capture_output=True, text=True
        )
    if finished.returncode:
        raise RuntimeError(f"{' '.join(map(str, arguments))} failed:\n{finished.stderr}")
    return Finished(spent_by_children() - before, finished.stdout)
