"""The structures of system.h and advance.h, for ctypes."""

import ctypes
from typing import Any

import numpy as np

_NOTHING = ctypes.c_double()  # what an empty array points to


def address(array: np.ndarray) -> int:
    """Where a contiguous array's numbers begin. `array.ctypes.data` takes several times as long."""
    if not array.size:
        return ctypes.addressof(_NOTHING)
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except TypeError:  # it is read-only
        return array.ctypes.data


class Structure(ctypes.Structure):
    """Takes arrays and lists of structures for its pointers, and keeps them alive."""

    def __init__(self, **members: Any) -> None:
        super().__init__()
        self.owned = []
        for name, value in members.items():
            if isinstance(value, np.ndarray):
                value = np.ascontiguousarray(value, float if value.dtype == float else np.intc)
                self.owned.append(value)
                setattr(self, name, address(value))
            elif isinstance(value, list):
                array = (type(value[0]) * len(value))(*value)
                self.owned += [array, *value]
                setattr(self, name, ctypes.addressof(array))
            else:
                setattr(self, name, value)


def _members(pointers: str, doubles: str, integers: str) -> list[tuple[str, Any]]:
    kinds = ((pointers, ctypes.c_void_p), (doubles, ctypes.c_double), (integers, ctypes.c_int))
    return [(name, kind) for names, kind in kinds for name in names.split()]


class CTerms(Structure):
    """`Terms` in C."""

    _fields_ = _members("coefficients starts columns monomials targets", "", "")


class CMatrix(Structure):
    """`Matrix` in C."""

    _fields_ = _members(
        "parts products runs panels groups group_of panel_ends lower_runs upper_runs "
        "row_starts upper_starts",
        "",
        "size eliminated first_product product_count",
    )


class CSweeps(Structure):
    """`Sweeps` in C."""

    _fields_ = _members("starts columns targets", "", "bands")


class CFamily(Structure):
    """`Family` in C."""

    _fields_ = _members(
        "matrix coefficients starts splits columns inputs kept_partials",
        "",
        "tiles slots partials first_slot first_partial first_monomial first_entry first_row",
    )


class CSystem(Structure):
    """`System` in C."""

    _fields_ = _members(
        """instructions tape_starts literals families stages pieces piece_weights piece_offsets
        coupling sweeps places repeats borders nodes positions
        part_slots observed_slots owners positive shares""",
        "",
        """family_count stage_count repeat_count border_count node_count
        slots partials entries packs registers time_slot constants
        observed principal record_rows""",
    )


class CSegment(ctypes.Structure):
    """`Segment` in C. It takes addresses, so the caller must keep their arrays alive."""

    _fields_ = _members(
        "stepper scales times samples lowest highest rates",
        "duration tolerance longest_step sign threshold pass_cost factoring_cost allowed_work "
        "elapsed work",
        "time_count trigger all_observed longest_age sampled steps",
    )
