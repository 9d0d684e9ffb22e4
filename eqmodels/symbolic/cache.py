"""What eqmodels keeps between processes, and the folder for it."""

import contextlib
import hashlib
import json
import os
import stat
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_LONGEST_NOTEBOOK = 2000  # entries


def cache_folder(name: str) -> Path | None:
    """A folder of this name in the cache, which no other user can write to.

    None if there can be no such folder. What is kept there is trusted when it is read again, so a
    folder that belongs to someone else is not used. It may be read-only.
    """
    root = Path(os.environ.get("EQMODELS_CACHE") or user_cache_path("eqmodels"))
    with contextlib.suppress(OSError):
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_private(root):
            (root / name).mkdir(mode=0o700, exist_ok=True)
            if _is_private(root / name):
                return root / name
    return None


def _is_private(folder: Path) -> bool:
    if not hasattr(os, "getuid"):
        return True  # on Windows, the user's profile is closed to others by its access list
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


class Notebook:
    """Results by key, in a file that all processes add lines to. Without a cache it keeps none.

    `version` must change whenever the results could. Each version has a file of its own.
    """

    def __init__(self, name: str, version: str) -> None:
        folder = cache_folder(name)
        self._path = folder and folder / f"{_digest(version)}.txt"
        self._entries: dict[str, Any] = {}
        with contextlib.suppress(OSError):
            text = self._path.read_text("ascii", "replace") if self._path else ""
            for line in text.splitlines():
                checksum, _, entry = line.partition(" ")
                if checksum == _digest(entry):  # a line may be torn or damaged
                    key, value = json.loads(entry)
                    self._entries[key] = value

    def get(self, key: str) -> Any:
        """What was added under this key, or None."""
        return self._entries.get(key)

    def add(self, key: str, value: Any) -> None:
        """Keep a value that JSON can hold, if there is room and the file can be written."""
        if self._path is None or len(self._entries) >= _LONGEST_NOTEBOOK:
            return
        self._entries[key] = value
        entry = json.dumps([key, value])
        with contextlib.suppress(OSError), self._path.open("a", encoding="ascii") as file:
            file.write(f"{_digest(entry)} {entry}\n")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
