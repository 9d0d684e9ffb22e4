"""The peak memory of this process."""

import contextlib
import ctypes
import gc
import resource
from pathlib import Path


def peak_megabytes() -> float:
    """On Linux, `ru_maxrss` would start from the peak of the process that started this one."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def forget_peak() -> None:
    """Give back free memory, which would hide the first megabytes of growth. For Linux alone."""
    gc.collect()
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
