"""Writing several files that belong together, so that a failure leaves none of them replaced."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.files import write_atomically


def write_together(files: Mapping[Path, bytes], makes_folders: bool = False) -> None:
    """Write drafts of all the files, and only then give them their names."""
    drafts: dict[Path, Path] = {}
    path = None
    try:
        for path, content in files.items():
            if makes_folders:
                path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and not path.is_file():  # a pipe is written to, and a folder refused
                write_atomically(path, content)
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.tmp")
            drafts[target].write_bytes(content)
        for path, draft in drafts.items():
            if path.exists():
                draft.chmod(path.stat().st_mode)
            draft.replace(path)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write {path}: {reason}. Check the folder.") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
