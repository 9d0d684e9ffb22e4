"""Simulators that are kept from one position of a slider to the next."""

from collections import OrderedDict
from typing import Any

from eqmodels.solvers.simulation.result import Result
from eqmodels.solvers.simulation.simulator import Simulator
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Series
from eqmodels.symbolic.symbols import split_name
from eqmodels.symbolic.throughput import steps_in_time
from eqmodels.symbolic.units import parse_quantity
from eqmodels.symbolic.values import flatten

ACCURACY = 1e-2  # of the peak: two pixels of a chart. Fits and reports keep their own.
_MOST_KEPT = 16


class Simulators:
    """Compiles anew only when more has changed than the numbers."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Any, Simulator] = OrderedDict()
        self._last_grid: tuple[Any, dict[str, Any]] | None = None  # with the problem that it served

    def solve(
        self, model: Model, values: dict[str, Any], is_draft: bool, **settings: Any
    ) -> Result:
        """`settings` are those of `Simulator`.

        A draft stays on the grid of the last solve, since finding one takes most of the time.
        """
        grid = settings.pop("grid", None)
        steps = settings["steps"] = steps_in_time(model, values, settings["steps"])
        # `solve` would scale the whole course of a value that a step sets too.
        in_steps = {split_name(name)[0] for step in steps for name in flatten(step.values)}
        numbers, form = {}, {}
        for name, value in values.items():
            form[name] = value
            if name in model and not isinstance(value, Series):
                quantity = parse_quantity(value)
                if quantity.value and split_name(name)[0] not in in_steps:
                    numbers[name], form[name] = quantity, quantity.unit
        problem = (model, repr(sorted(form.items())), repr(settings))
        if is_draft and grid is None and self._last_grid and self._last_grid[0] == problem:
            grid = self._last_grid[1]
        key = (problem, repr(grid))
        if key not in self._kept:
            self._kept[key] = Simulator(model, values, accuracy=ACCURACY, grid=grid, **settings)
            if len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)
        self._kept.move_to_end(key)
        result = self._kept[key].solve(numbers)
        self._last_grid = problem, result.grid
        return result
