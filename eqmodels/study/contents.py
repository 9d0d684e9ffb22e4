"""What a study file holds: a model with its values, its operation and its data."""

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
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.throughput import steps_in_time

if TYPE_CHECKING:
    from eqmodels.data.runs.run import Run
    from eqmodels.solvers.simulation.simulator import Simulator

_OF_MEASUREMENT = ("delay", "dead_volume", "baseline", "drift", "fraction_duration")


@dataclass(frozen=True, eq=False)
class Contents:
    """What a study file says. `Study` adds the fit, which itself reads further studies."""

    path: Path
    title: str
    model: Model = field(repr=False)
    parameters: dict[str, Any]
    steps: tuple[Step, ...]
    output: Output
    sources: tuple[Source, ...]
    fit_table: dict[str, Any]
    optimize_table: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def runs(self) -> tuple["Run", ...]:
        """The measured data, read on first use."""
        with located(str(self.path)):
            return tuple(source.read() for source in self.sources)

    @property
    def model_values(self) -> dict[str, Any]:
        """The parameters, without the conditions of measurement that only a fit uses."""
        unused = [name for name in _OF_MEASUREMENT if name not in self.model]
        return {k: v for k, v in self.parameters.items() if split_name(k)[0] not in unused}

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
                self.model_values,
                steps=steps_in_time(self.model, self.model_values, self.steps),
                times=self.output.times,
                points=self.output.points,
                accuracy=accuracy,
                units=self.output.units,
                cyclic=self.output.cyclic,
                steady=self.output.steady,
            )

    def require_duration(self) -> None:
        """Raise `StudyError` unless the study says how long a simulation lasts."""
        if not self.steps and self.output.times is None and not self.output.steady:
            raise StudyError(
                'Nothing says how long to simulate. Add [[steps]] with a duration, like "6 h".'
            )

    def __repr__(self) -> str:
        counts = f"{len(self.parameters)} values, {len(self.steps)} steps, {len(self.sources)} runs"
        return f"Study({self.title or self.path.name!r}: {self.model.name}, {counts})"
