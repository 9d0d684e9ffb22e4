"""What the solver asks of an integrator of `d(stored)/dt = change`.

A *state* is a matrix. Its rows are the unknowns, then what each row of the system stores, then
the observed values. Its first column holds values, and each further one their derivatives in one
direction. The *constants* have the same columns, and the time within the segment as first row.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

TOO_MANY_STEPS = "it took too many steps"
NO_STEP = "no further step converged, however short"
INCONSISTENT = "no values were found that satisfy the algebraic equations and the conditions"


class Hold(IntEnum):
    """What fixes a row's unknown when the state is made consistent."""

    STORED = 0  # what it stores; an algebraic row always just holds
    START = 1  # its initial condition
    UNKNOWN = 2  # the present value of its own unknown

    def for_all(self, rows: int) -> np.ndarray:
        """This hold for each of so many rows."""
        holds = np.empty(rows, np.intc)
        holds.fill(int(self))  # np.full takes several times as long
        return holds


class Control(NamedTuple):
    """How closely to integrate, and when to give up."""

    scales: np.ndarray  # the usual size of each row of the state
    tolerance: float
    longest_step: float
    work: float  # the most to spend, counted in operations of about a nanosecond
    all_observed: bool  # or the principal output alone


@dataclass(frozen=True)
class Trigger:
    """Stop when `sign * (observed[index] - threshold)` reaches zero."""

    index: int
    sign: float
    threshold: float


class Progress(NamedTuple):
    """The result of integrating over one segment."""

    state: np.ndarray
    elapsed: float
    samples: np.ndarray  # time by observed value by column, for the times that were reached
    triggered: bool
    lowest: np.ndarray  # of each unknown
    highest: np.ndarray
    work: float
    # The slope in time of each row of the state at the end, from the solution itself. The equations
    # would give it too, but there the integrator's error is multiplied by the fastest rate. It is
    # zero for observed values that were not asked for, and throughout if there are no derivatives.
    rates: np.ndarray


class IntegrationError(Exception):
    """An integrator gave up, `elapsed` into the segment."""

    def __init__(self, reason: str, elapsed: float = 0.0, out_of_work: bool = False) -> None:
        super().__init__(reason)
        self.elapsed = elapsed
        self.out_of_work = out_of_work


class Integrator(Protocol):
    """For one system on one grid. It keeps nothing between calls."""

    name: str  # as a result reports it

    def settle(
        self, constants: np.ndarray, state: np.ndarray, holds: np.ndarray, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The consistent state nearest to `state`, and the change of each row in it."""

    def advance(
        self,
        constants: np.ndarray,
        state: np.ndarray,
        duration: float,
        times: np.ndarray,
        trigger: Trigger | None,
        control: Control,
    ) -> Progress:
        """Integrate from a consistent state, sampling at `times`."""
