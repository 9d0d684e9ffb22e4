"""The folder in which eqmodels keeps things between processes."""

import contextlib
import os
import stat
from pathlib import Path

from platformdirs import user_cache_path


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
