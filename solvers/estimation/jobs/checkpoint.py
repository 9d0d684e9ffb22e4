"""Finished jobs, kept so that an interrupted computation resumes."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eqmodels.symbolic.errors import StudyError
from eqmodels.symbolic.files import write_atomically

# What was finished before an interruption in this process, for calls that name no file.
_INTERRUPTED: dict[str, Any] = {}
_STALE = 10.0  # seconds after which a lock is taken to be that of a process that died


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Only one process can make the lock file, on any system and on shared disks."""
    lock, deadline = path.with_name(f".{path.name}.lock"), time.monotonic() + _STALE
    while time.monotonic() < deadline:
        try:
            lock.touch(exist_ok=False)
            break
        except FileExistsError:
            time.sleep(0.02)
        except OSError:  # writing the checkpoint itself will say what is wrong with the folder
            break
    try:
        yield
    finally:
        with suppress(OSError):
            lock.unlink()


class Checkpoint:
    """Results by key. A key is a hash of all that decides the result, so none can be stale."""

    def __init__(self, path: str | Path | None, keys: list[str]) -> None:
        self._path = None if path is None else Path(path)
        self._keys = keys
        self.results = self._read()
        self._saved = len(self.results)
        self.results |= {key: _INTERRUPTED[key] for key in keys if key in _INTERRUPTED}

    def _read(self) -> dict[str, Any]:
        try:
            text = self._path.read_bytes() if self._path else b""
        except FileNotFoundError:
            return {}
        if not text:
            return {}
        try:
            data = json.loads(text)
            if (data["kind"], data["format"]) == ("checkpoint", 1):
                return dict(data["results"])
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise StudyError(f"{self._path} exists and is not a checkpoint. Name another file.")

    def save(self) -> None:
        """Write the file, if there is one and anything is new."""
        if self._path is not None and len(self.results) != self._saved:
            with _locked(self._path):  # another computation may share the file
                self.results = self._read() | self.results
                data = {"kind": "checkpoint", "format": 1, "results": self.results}
                write_atomically(self._path, json.dumps(data))
            self._saved = len(self.results)

    def hold(self) -> None:
        """Keep the results of a computation that was cut short."""
        _INTERRUPTED.update({key: self.results[key] for key in self._keys if key in self.results})
        self.save()

    def release(self) -> None:
        """Note that these jobs are all done."""
        self.save()
        for key in self._keys:
            _INTERRUPTED.pop(key, None)
