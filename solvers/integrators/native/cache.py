"""Compiling C into a cache that is the user's own, bounded, and safe to share between processes."""

import contextlib
import ctypes
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_LOG = logging.getLogger("eqmodels")
_FLAGS = (
    *("-O2", "-shared", "-fPIC", "-w"),
    *("-ftree-vectorize", "-fno-math-errno", "-fno-trapping-math", "-fno-semantic-interposition"),
)
_FOR_THIS_PROCESSOR = "-march=native"
_LARGEST_CACHE = 64 * 2**20  # bytes
_LONGEST_COMPILATION = 120  # seconds
_ABANDONED_AFTER = 3600  # seconds


def compiler() -> list[str] | None:
    """The C compiler's command. `EQMODELS_CC` names one, or is `none` to do without."""
    chosen = os.environ.get("EQMODELS_CC")
    return _find_compiler(chosen, os.environ.get("PATH"))


@cache
def _find_compiler(chosen: str | None, path: str | None) -> list[str] | None:
    for command in [chosen] if chosen else ["cc", "gcc", "clang"]:
        program, *options = shlex.split(command)
        if command != "none" and (found := shutil.which(program, path=path)):
            return [found, *options]
    return None


@cache
def _processor() -> str:
    """Code is built for one kind of processor, but a home folder may serve several."""
    with contextlib.suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.node()


def _folder() -> Path:
    return Path(os.environ.get("EQMODELS_CACHE") or user_cache_path("eqmodels"))


def load_library(source: str) -> ctypes.CDLL | None:
    """The compiled source, or None if that cannot be had on this machine."""
    if (command := compiler()) is None:
        return None
    identity = [source, *command, *_FLAGS, platform.machine(), _processor()]
    key = hashlib.sha256("\0".join(identity).encode()).hexdigest()[:32]
    try:
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        return _cached(_folder(), key) or _built(_folder(), key, command, source)
    except OSError as error:
        _LOG.info("The cache cannot be used: %s", error)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            return _built(Path(folder), key, command, source)
        except OSError as error:
            _LOG.info("Compiled code cannot be used: %s", error)
            return None


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


def _cached(folder: Path, key: str) -> ctypes.CDLL | None:
    """A file's name holds its checksum, since loading a damaged one could crash the process."""
    for path in folder.glob(f"{key}-*.so"):
        with contextlib.suppress(OSError):
            if path.stem == f"{key}-{_checksum(path)}":
                os.utime(path)
                return ctypes.CDLL(str(path))
            path.unlink()
    return None


def _built(folder: Path, key: str, command: list[str], source: str) -> ctypes.CDLL | None:
    with tempfile.TemporaryDirectory(
        prefix="building-", dir=folder, ignore_cleanup_errors=True
    ) as scratch:
        built = Path(scratch, "code.so")
        Path(scratch, "code.c").write_text(source, encoding="utf-8")
        if not any(
            _compile([*command, *_FLAGS, *tuning], scratch)
            for tuning in ([_FOR_THIS_PROCESSOR], [])
        ):
            return None
        _make_room(folder)
        path = built.replace(folder / f"{key}-{_checksum(built)}.so")
    return ctypes.CDLL(str(path))


def _compile(command: list[str], folder: str) -> bool:
    try:
        finished = subprocess.run(
            [*command, "code.c", "-o", "code.so", "-lm"],
            cwd=folder,
            capture_output=True,
            timeout=_LONGEST_COMPILATION,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        _LOG.info("The C compiler did not run: %s", error)
        return False
    if finished.returncode:
        _LOG.info("The C compiler failed: %s", finished.stderr.decode(errors="replace"))
    return not finished.returncode


def _make_room(folder: Path) -> None:
    """Remove the libraries that were used longest ago, and what killed builds left behind."""
    with contextlib.suppress(OSError):  # another process may be at the same work
        for scratch in folder.glob("building-*"):
            if scratch.stat().st_mtime < time.time() - _ABANDONED_AFTER:
                shutil.rmtree(scratch)
        libraries = [(path.stat(), path) for path in folder.glob(f"{'[0-9a-f]' * 32}-*.so")]
        size = 0
        for status, path in sorted(libraries, key=lambda pair: -pair[0].st_mtime):
            size += status.st_size
            if size > _LARGEST_CACHE:
                path.unlink()
