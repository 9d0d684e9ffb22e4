"""The result of a simulation. What is not asked for is not computed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmodels.solvers.marching.schedule import Schedule
from eqmodels.solvers.marching.scheduled import Values
from eqmodels.solvers.marching.solved import Solved
from eqmodels.solvers.simulation.settings import stated_grid, usual_unit
from eqmodels.solvers.simulation.solves import Solves
from eqmodels.symbolic.errors import ParameterError, suggestion
from eqmodels.symbolic.operation import Series, Step
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity, parse_unit
from eqmodels.symbolic.values import by_full_name, flatten, reference_notes


class Setup(NamedTuple):
    """What a simulator was given, as its results show it."""

    schedule: Schedule
    parameters: Mapping[str, Any]
    steps: tuple[Step, ...]
    units: Mapping[str, str]  # of time and of each output
    declarations: Mapping[str, Declaration]  # of each output


class _Gradients(dict[str, pd.DataFrame]):
    def __missing__(self, name: str) -> pd.DataFrame:
        raise KeyError(f"Ask for that gradient first: solve(gradients=[{name!r}]).")


class Result:
    """What `Simulator.solve` gives.

    Tables are indexed by time, have a column for each component, and are in `units`.

    Attributes
    ----------
    model : Model
        The model that was solved, with the values that were formulas written in.
    units : dict
        The unit of `time` and of each output.

    Examples
    --------
    >>> import sympy
    >>> t, k = eq.Coordinate("t", "h"), eq.Parameter("k", "1/h")
    >>> x = eq.Variable("x", over=t)
    >>> decay = eq.Model(sympy.Eq(x.diff(t), -k * x), eq.at(t, 0, sympy.Eq(x, 1)))
    >>> simulator = eq.Simulator(decay, {"k": "1 1/h"}, times=([1, 2], "h"))
    >>> result = simulator.solve(gradients=["k"])
    >>> result.outlet["x"].round(2).tolist(), result.gradients["k"]["x"].round(2).tolist()
    ([0.37, 0.14], [-0.37, -0.27])
    >>> result.error_estimate < 1e-3
    True
    """

    def __init__(
        self, setup: Setup, solution: Solves, changed: Values, per_unit: Mapping[str, float]
    ) -> None:
        self._setup, self._declarations = setup, setup.declarations
        self._schedule, self._binding = setup.schedule, setup.schedule.binding
        self._solution, self._solved = solution, solution.principal
        self._values, self._changed, self._per_unit = solution.request.values, changed, per_unit
        self.model, self.units = self._binding.model, dict(setup.units)
        self._second = 1 / parse_unit(self.units["time"]).scale

    def __repr__(self) -> str:
        units = ", ".join(f"{name} in {unit}" for name, unit in self.units.items() if unit)
        notes = reference_notes(self.model, self.parameters).values()
        return "\n".join([f"Result of {self.model.name} ({units})", repr(self.outlet), *notes])

    @cached_property
    def outlet(self) -> pd.DataFrame:
        """The model's principal output."""
        return self.output(self._principal)

    @cached_property
    def gradients(self) -> dict[str, pd.DataFrame]:
        """The derivative of `outlet` by each parameter asked for, per the unit it was given in."""
        return _Gradients({name: self.output(self._principal, name) for name in self._per_unit})

    @property
    def _principal(self) -> str:
        return split_name(next(iter(self._declarations)))[0]

    def output(self, name: str, gradient: str | None = None) -> pd.DataFrame:
        """Any output, or its derivative by a parameter.

        Parameters
        ----------
        name : str
            An output such as `loading`, or one component's, such as `loading[Pb]`.
        gradient : str, optional
            One of the `gradients` that `solve` was asked for.

        Returns
        -------
        pandas.DataFrame
            Time by component.

        Raises
        ------
        ParameterError
            If there is no such output, or that gradient was not asked for.
        """
        declared = {
            full: declaration
            for full, declaration in self._declarations.items()
            if name in (full, declaration.base_name)
        }
        if not declared:
            outputs = [output for output in self.units if output != "time"]
            raise ParameterError(f"There is no output {name!r}. {suggestion(name, outputs)}")
        if gradient is not None and gradient not in self._per_unit:
            raise ParameterError(f"Ask for that gradient first: solve(gradients=[{gradient!r}]).")
        solved = self._solved if split_name(name)[0] == self._principal else self._solution.others
        basis, columns = self._binding.basis, []
        for full, each in declared.items():
            samples, unit = solved.observed(full)[:, 0], self.units[each.base_name]
            if gradient is None:
                columns.append(basis.from_si(samples[:, 0], unit, each))
            else:
                column = 1 + list(self._per_unit).index(gradient)
                columns.append(
                    samples[:, column] * self._per_unit[gradient] / basis.scale(unit, each)
                )
        labels = _labels(tuple(split_name(full)[1] or full for full in declared))
        return pd.DataFrame(np.array(columns).T, self._times, labels.view(), copy=False)

    @cached_property
    def _times(self) -> pd.Index:
        times = self._solved.output_times * self._second
        if times[-1] == np.inf:  # the steady state
            return pd.Index(times, name="time")
        return _time_index(times.tobytes()).view()

    @property
    def _audit(self) -> Solved:
        return self._solution.audit

    def profile(self, name: str) -> pd.DataFrame:
        """A variable at every node and time. The accuracy is that of the outputs alone.

        Parameters
        ----------
        name : str
            One variable, such as `q` or `q[Pb]`.

        Returns
        -------
        pandas.DataFrame
            The columns `time`, each position, and the variable. `attrs["units"]` has their units.

        Raises
        ------
        ParameterError
            If the name is not that of exactly one variable.
        """
        known = [
            x.removeprefix("profile ")
            for x in self._audit.system.compiled.program.observed
            if x.startswith("profile ") and x.removeprefix("profile ") in self.model
        ]
        matching = [full for full in known if name in (full, split_name(full)[0])]
        if len(matching) != 1:
            raise ParameterError(
                f"{name!r} must name one variable. {suggestion(name, matching or known)}"
            )
        program = self._audit.system.compiled.program
        domain = program.fields.domains[program.observed[f"profile {matching[0]}"]]
        declared = self.model[matching[0]].declaration
        units = {"time": self.units["time"], name: usual_unit(self._binding, declared)}
        axes = {"time": self._audit.output_times * self._second}
        for axis in domain:
            x = program.equations.positions[axis]
            numbers = {
                p: self._values[p.name] for end in x.declaration.extent for p in end.free_symbols
            }
            start, end = (float(end.xreplace(numbers)) for end in x.declaration.extent)
            units[x.name] = x.declaration.unit
            axes[x.name] = (start + (end - start) * self._audit.shares(axis)) / parse_unit(
                units[x.name]
            ).scale
        values = self._audit.observed(f"profile {matching[0]}")[..., 0].reshape(
            [len(a) for a in axes.values()]
        )
        if domain and program.equations.curvatures[domain[0]] is None:
            reversed_at = self._audit.trajectory.reversed()
            values[reversed_at] = values[reversed_at, ::-1]
        table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(
            index=False
        )
        table[name] = self._binding.basis.from_si(values.ravel(), units[name], declared)
        table.attrs["units"] = units
        return table

    @cached_property
    def error_estimate(self) -> float:
        """The solver's estimate of the largest error of any output, as a share of its peak."""
        return self._solution.error

    @cached_property
    def mass_balance(self) -> float:
        """The most by which any balance fails to close, as a share of the most that it holds.

        What is held is set against the sum of all that crossed its boundaries and its sources,
        over the whole run. Only what a step's `replace` takes out or puts in is allowed for.
        """
        audit, worst = self._audit, 0.0
        names = list(audit.system.compiled.program.observed)
        for ledger in (name for name in names if name.startswith("ledger ")):
            name = ledger.replace("ledger", "held")
            place = int(np.searchsorted(audit.system.layout.observed_of, names.index(name)))
            held, moved = audit.observed(name)[:, 0, 0], audit.trajectory.jumps(place)
            gap = abs(held - moved - audit.observed(ledger)[:, 0, 0]).max()
            worst = max(worst, gap / max(abs(held).max(), 0.1 * audit.sizes[names.index(name)]))
        return float(worst)

    @property
    def step_ends(self) -> list[float]:
        """When each step ended, of those that the output times cover."""
        ends = self._solved.trajectory.step_ends if self.steps else []
        return [float(end[0] * self._second) for end in ends]

    @property
    def grid(self) -> dict[str, Any]:
        """The grids that were used, in the form that `Simulator` takes."""
        positions = self._solved.system.compiled.program.equations.positions
        pairs = zip(positions, self._solution.grids, strict=True)
        return {x.name: stated_grid(grid) for x, grid in pairs}

    @property
    def integrator(self) -> str:
        """Which integrator made this result: `"native"` or `"casadi"`."""
        return self._solved.system.integrator.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The values as they were given, with the changes of this solve."""
        binding, values = self._binding, self._rescaled(self._setup.parameters)
        for name in self._changed.keys() - self._factors.keys():
            unit, declared = binding.units[name], self.model[name].declaration
            values[name] = Quantity(binding.basis.from_si(self._values[name], unit, declared), unit)
        return values

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps as they were given, with the changes of this solve."""
        return tuple(replace(x, values=self._rescaled(x.values)) for x in self._setup.steps)

    @cached_property
    def _factors(self) -> dict[str, float]:
        """By how much this solve scales the whole course of what varies in time."""
        schedule, peaks = self._schedule, self._binding.si
        scaled = {*schedule.series, *(name for stage in schedule.stages for name in stage.shares)}
        return {n: v / peaks[n] for n, v in self._changed.items() if n in scaled and peaks[n]}

    def _rescaled(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = flatten(given)
        own = by_full_name(self.model, {k: v for k, v in values.items() if k in self.model})
        for name in own.keys() & self._factors.keys():
            factor, value = self._factors[name], own[name]
            if isinstance(value, Series):
                values[name] = replace(value, values=tuple(factor * x for x in value.values))
            else:
                number, unit = parse_quantity(value)
                values[name] = Quantity(factor * number, unit)
        return values


@lru_cache(maxsize=2)
def _time_index(numbers: bytes) -> pd.Index:
    """Solves mostly have the times of the last, and an index takes a tenth of a small solve."""
    times = np.frombuffer(numbers)
    # Rounding undoes the trip through seconds, so that table.loc[0.3] finds its row.
    step = 10.0 ** (13 - np.ceil(np.log10(times[-1] or 1)))
    return pd.Index(np.round(times * step) / step, name="time")


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> pd.Index:
    """Building an index of text takes longer than a small solve."""
    return pd.Index(names)
