"""Compiling the C runtime. setup.py loads this file alone, so it imports nothing of eqmodels.

A library's name holds a digest of the sources, so one built from other sources is never found.
"""

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

SOURCES = Path(__file__).parent
FOLDER = "built"  # beside the sources
PROBE = "processor"  # the small library that names the instruction set to use

_FLAGS = (
    *("-O2", "-g0", "-shared", "-fPIC", "-fvisibility=hidden", "-Wno-psabi"),
    *("-ftree-vectorize", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"),
)
_AVX2 = ("-mavx2", "-mfma")
_INSTRUCTION_FLAGS = {
    "avx2": _AVX2,
    "avx512": (*_AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl", "-mprefer-vector-width=512"),
}
_SUFFIXES = {"windows": ".dll", "macos": ".dylib"}
_MACHINES = {"x86_64": "x86_64", "amd64": "x86_64", "aarch64": "aarch64", "arm64": "aarch64"}
# No newer than CasADi's wheels need. Left to itself, Zig asks for a recent release of macOS.
_OLDEST = {"linux": "-gnu.2.17", "macos": ".11.0"}


class BuildError(Exception):
    """No compiler could build a library. The message says what each of them printed."""


@dataclass(frozen=True)
class Target:
    """An operating system and a kind of processor, by Zig's names for them."""

    system: str
    machine: str
    is_musl: bool = False

    @property
    def triple(self) -> str:
        """Zig's name for the whole, with the oldest system that the libraries must load on."""
        ending = "-musl" if self.is_musl else _OLDEST.get(self.system, "")
        return f"{self.machine}-{self.system}{ending}"

    @property
    def libraries(self) -> list[str]:
        """The probe, and the runtime for each instruction set of this kind of processor."""
        wider = list(_INSTRUCTION_FLAGS) if self.machine == "x86_64" else []
        if wider and self.system == "macos":
            wider.remove("avx512")  # few Macs have it, and Zig 0.16 never finishes that build
        return [PROBE, "baseline", *wider]

    def file_name(self, library: str) -> str:
        """The name of one of the `libraries`, when it is built from the present sources."""
        suffix = _SUFFIXES.get(self.system, ".so")
        return f"{library}-{self.system}-{self.machine}-{_source_digest()}{suffix}"


def targets(platform_tag: str) -> list[Target]:
    """What a wheel with a tag such as `win_amd64` must serve."""
    tag = platform_tag.replace("-", "_").lower()
    if tag.startswith("win"):
        system = "windows"
    elif tag.startswith("macosx"):
        system = "macos"
    else:
        system = "linux" if "linux" in tag else tag.split("_")[0]
    if tag.endswith("universal2"):
        return [Target(system, "x86_64"), Target(system, "aarch64")]
    known = [machine for ending, machine in _MACHINES.items() if tag.endswith(ending)]
    # A plain `linux` tag names no C library, and means that of the running Python.
    host = sysconfig.get_config_var("HOST_GNU_TYPE") or ""
    is_musl = "musl" in (host if tag.startswith("linux") else tag)
    return [Target(system, known[0] if known else tag.split("_")[-1], is_musl)]


@cache
def this_target() -> Target:
    """That of the running Python, which under emulation is not the computer's own."""
    served = targets(sysconfig.get_platform())
    if len(served) > 1:
        return Target(served[0].system, _MACHINES[platform.machine()])
    return served[0]


@cache
def _source_digest() -> str:
    paths = sorted(SOURCES.glob("*.[ch]"), key=lambda path: path.name)
    texts = [path.read_text(encoding="utf-8") for path in paths]
    return hashlib.sha256(repr((texts, _FLAGS, _INSTRUCTION_FLAGS)).encode()).hexdigest()[:16]


def split_command(command: str, is_windows: bool = os.name == "nt") -> list[str]:
    """The words of a command line. On Windows a backslash is part of a path."""
    if Path(command).is_file():
        return [command]
    return shlex.split(command.replace("\\", "\\\\") if is_windows else command)


def _compilers(target: Target) -> list[list[str]]:
    """The commands to try, in order. `EQMODELS_CC` names the only one, or is `none`."""
    chosen = os.environ.get("EQMODELS_CC", "").strip()
    if chosen:
        return [] if chosen == "none" else [split_command(chosen)]
    commands = []
    if importlib.util.find_spec("ziglang"):
        commands.append([sys.executable, "-m", "ziglang", "cc", "-target", target.triple, "-s"])
    if target == this_target():
        commands += [[name] for name in ("cc", "gcc", "clang") if shutil.which(name)]
    return commands


def build(library: str, target: Target, folder: Path) -> Path:
    """Compile one of the target's libraries into `folder`, with the first compiler that works."""
    source = SOURCES / ("processor.c" if library == PROBE else "runtime.c")
    arguments = [*_FLAGS, *_INSTRUCTION_FLAGS.get(library, ()), str(source.resolve())]
    name, failures = target.file_name(library), []
    for compiler in _compilers(target):
        folder.mkdir(parents=True, exist_ok=True)
        # Another process may be building too, and must never load half a file.
        with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
            output = Path(scratch, name).resolve()
            command = [*compiler, *arguments, "-o", str(output), "-lm"]
            failure = _run(command)
            if failure is not None and "ziglang" in compiler:
                # Zig keeps a cache in the home folder, which a service or a container may lack.
                failure = _run(command, ZIG_GLOBAL_CACHE_DIR=str(output.parent))
            if failure is None and output.exists():
                return output.replace(folder / name)
        failures.append(f"`{' '.join(compiler)}` failed: {failure or 'it wrote nothing'}")
    raise BuildError("\n".join(failures) or "there is no C compiler")


def _run(command: list[str], **variables: str) -> str | None:
    """What went wrong, if anything."""
    try:
        finished = subprocess.run(
            command, env=os.environ | variables, stdin=subprocess.DEVNULL, capture_output=True
        )
    except OSError as error:
        return str(error)
    return finished.stderr.decode(errors="replace").strip() if finished.returncode else None
