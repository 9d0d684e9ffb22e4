"""A study: a model with its values, its operation and its data."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eqmodels.study.output import Output
from eqmodels.study.runs import Source
from eqmodels.study.table import located
from eqmodels.symbolic.errors import StudyError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step

if TYPE_CHECKING:
    from eqmodels.data.runs.run import Run
    from eqmodels.solvers.estimation.result import Fit
    from eqmodels.solvers.simulation.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Study:
    """What a study file says. `load` makes one."""

    path: Path
    title: str
    model: Model = field(repr=False)
    parameters: dict[str, Any]
    steps: tuple[Step, ...]
    output: Output
    sources: tuple[Source, ...]
    fit_table: dict[str, Any]

    @cached_property
    def runs(self) -> tuple["Run", ...]:
        """The measured data, read on first use."""
        with located(str(self.path)):
            return tuple(source.read() for source in self.sources)

    def compile(self, accuracy: float = 1e-3) -> "Simulator":
        """A simulator of the steps, whose outlet is within `accuracy` of its peak."""
        from eqmodels.solvers.simulation.simulator import Simulator

        with located(str(self.path)):
            if not self.model.is_dynamic:
                raise StudyError(
                    f"{self.model.name} is a formula, so there is nothing to compile. Use "
                    "eq.evaluate(study.model, study.parameters, at)."
                )
            self.require_duration()
            return Simulator(
                self.model,
                self.parameters,
                steps=self.steps,
                times=self.output.times,
                points=self.output.points,
                accuracy=accuracy,
                units=self.output.units,
            )

    def require_duration(self) -> None:
        """Raise `StudyError` unless the study says how long a simulation lasts."""
        if not self.steps and self.output.times is None:
            raise StudyError(
                'Nothing says how long to simulate. Add [[steps]] with a duration, like "6 h".'
            )

    def fit(self) -> "Fit":
        """Estimate what `[fit]` lists from the runs."""
        from eqmodels.study.fitting import fit_study

        return fit_study(self)

    def __repr__(self) -> str:
        counts = f"{len(self.parameters)} values, {len(self.steps)} steps, {len(self.sources)} runs"
        return f"Study({self.title or self.path.name!r}: {self.model.name}, {counts})"
