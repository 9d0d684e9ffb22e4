"""Loading the build of the C runtime that suits this processor."""

import ctypes
from functools import cache

from eqmodels.solvers.integrators.native import building


class UnavailableError(Exception):
    """The native integrator cannot be used, for the reason in the message."""


class Runtime:
    """The functions that runtime.c exports, and the facts of its build."""

    def __init__(self, library: ctypes.CDLL) -> None:
        pointer, integer = ctypes.c_void_p, ctypes.c_int
        self.settle, self.advance, self.release = library.settle, library.advance, library.release
        self.settle.argtypes = [pointer, pointer, pointer, integer, pointer, pointer, pointer]
        self.advance.argtypes = [pointer, pointer, pointer, integer, pointer]
        self.release.argtypes, self.release.restype = [pointer], None
        self.lanes: int = library.lanes()
        self.batch: int = library.batch()
        library.operation_names.restype = ctypes.c_char_p
        self.operations: list[str] = library.operation_names().decode().split()


def _library(name: str) -> ctypes.CDLL:
    target, folder = building.this_target(), building.SOURCES / building.FOLDER
    path = folder / target.file_name(name)
    try:
        # An installed package has its libraries. A checkout lacks them once its C is edited.
        if not path.exists():
            building.build(name, target, folder)
        return ctypes.CDLL(str(path))
    except building.BuildError as error:
        raise UnavailableError(f"{path} is missing, and {error}") from None
    except OSError as error:
        raise UnavailableError(f"{path} cannot be used: {error}") from None


def instruction_set() -> str:
    """The widest build that this processor can run: `avx512`, `avx2` or `baseline`."""
    probe = _library(building.PROBE).instruction_set
    probe.restype = ctypes.c_char_p
    widest = probe().decode()
    if widest == "avx512" and widest not in building.this_target().libraries:
        return "avx2"
    return widest


@cache
def _loaded() -> Runtime | str:
    """The runtime, or why there is none. Both are kept, so that no failed build is repeated."""
    try:
        return runtime_for(instruction_set())
    except UnavailableError as error:
        return str(error)


def runtime_for(instructions: str) -> Runtime:
    """The build for one instruction set, which the processor must have."""
    return Runtime(_library(instructions))


def best_runtime() -> Runtime:
    """The fastest build that runs here. Raises `UnavailableError` if there is none."""
    loaded = _loaded()
    if isinstance(loaded, str):
        raise UnavailableError(loaded)
    return loaded
