"""The usual size of each row of a state, against which a time step's error is measured."""

import math
from collections.abc import Mapping

import numpy as np

from eqmodels.solvers.discretisation.clock import SEGMENT_MIDDLE, SEGMENT_START, line_name
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.discretisation.reversal import REVERSED
from eqmodels.solvers.marching.compiled import Compiled, GriddedModel
from eqmodels.solvers.marching.schedule import Schedule
from eqmodels.symbolic.balances import SolvableForm
from eqmodels.symbolic.positivity import is_logarithm
from eqmodels.symbolic.temperatures import grows_with_a_difference

# Absolute zero says nothing of how large a difference of temperatures is. This share of their
# size, about half a kelvin, stands in for it.
_SPAN_OF_TEMPERATURES = 1e-3
_ROUNDING = 1e-13  # of a temperature, with room for that of many steps


class Sizes:
    """For one form under one schedule."""

    def __init__(self, form: SolvableForm, schedule: Schedule) -> None:
        slopes = map(line_name, {*schedule.inputs, *schedule.series})
        self._at_rest = dict.fromkeys(
            [*slopes, SEGMENT_START.name, SEGMENT_MIDDLE.name, REVERSED.name], 0.0
        )
        self._logarithms = [i for i, x in enumerate(form.unknowns) if is_logarithm(x.declaration)]
        self._thermal_outputs = {
            name for name, y in form.outputs.items() if grows_with_a_difference(y, form.definitions)
        }

    def _thermal(self, model: Compiled) -> list[int]:
        """The places, among the observed fields, of those that are differences of temperatures."""
        if not self._thermal_outputs:
            return []
        return [i for i, name in enumerate(model.program.observed) if name in self._thermal_outputs]

    def usual(self, model: Compiled, given: Mapping[str, float]) -> np.ndarray:
        """The usual size of what each row stores, and then of each observed field."""
        found = model.sizes.values({**given, **self._at_rest}).tolist()
        sizes = np.array([size if 0 < size < math.inf else 1.0 for size in found])
        for index in self._thermal(model):
            sizes[len(model.program.equations.rows) + index] *= _SPAN_OF_TEMPERATURES
        return sizes

    def scales(
        self, built: GriddedModel, given: Mapping[str, float], resolution: Resolution
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scale of each row of the state, and the usual size of each observed field."""
        layout, rows = built.layout, built.compiled.program.equations.rows
        sizes = self.usual(built.compiled, given)
        stored, usual = sizes[: len(rows)], sizes[len(rows) :]

        unknowns = [*resolution.scales, *[1.0] * (len(layout.unknown_at) - len(resolution.scales))]
        for number in self._logarithms:
            unknowns[number] = 1.0

        if resolution.traces:
            balances = [i for i, row in enumerate(rows) if not row.is_ledger]
            stored[[balances[number] for number in resolution.traces]] *= resolution.depth

        observed = usual.copy()
        observed[: len(resolution.peaks)] = resolution.peaks
        for index in self._thermal(built.compiled):  # no step is short enough to beat the rounding
            share = min(0.1, _ROUNDING / resolution.tolerance) / _SPAN_OF_TEMPERATURES
            observed[index] = max(observed[index], share * usual[index])

        by_row = (
            np.array(unknowns)[layout.unknown_of],
            stored[layout.row_of],
            observed[layout.observed_of],
        )
        return np.concatenate(by_row), usual
