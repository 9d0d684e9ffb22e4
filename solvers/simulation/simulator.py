"""A dynamic model, compiled once and solved for many values."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi
import numpy as np

from eqmodels.solvers.accuracy.adaptation import adapted
from eqmodels.solvers.accuracy.verified import VerifiedSolver
from eqmodels.solvers.discretisation.resolution import Resolution
from eqmodels.solvers.integrators.interrupts import interruptible
from eqmodels.solvers.marching.caveats import event_caveats
from eqmodels.solvers.marching.compiled import compiled, principal_outputs
from eqmodels.solvers.marching.planning import schedule
from eqmodels.solvers.marching.scheduled import Part, ScheduledModel, Seeds, Values
from eqmodels.solvers.simulation.casadi_dae import Dae, exported
from eqmodels.solvers.simulation.casadi_function import SolveFunction
from eqmodels.solvers.simulation.result import Result, Setup
from eqmodels.solvers.simulation.settings import (
    checked_accuracy,
    fixed_grids,
    output_times,
    result_units,
    steady_time,
)
from eqmodels.solvers.simulation.solves import Request, Solves
from eqmodels.symbolic.errors import ModelError, ModelWarning, ParameterError, SolveError
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.operation import Step
from eqmodels.symbolic.symbols import Declaration, split_name
from eqmodels.symbolic.throughput import steps_in_time
from eqmodels.symbolic.units import parse_unit
from eqmodels.symbolic.values import (
    Binding,
    by_full_name,
    flatten,
    output_declaration,
    warn_outside_ranges,
)


@dataclass(frozen=True)
class Samples:
    """Outputs by name, in SI. A gradient has one column for each parameter."""

    times: np.ndarray
    values: dict[str, np.ndarray]
    gradients: dict[str, np.ndarray]


class Simulator:
    """A model with its values, checked and ready to `solve`.

    It is compiled once, and can then be solved for any values.

    Parameters
    ----------
    model : Model
        A model with derivatives in time.
    parameters : mapping, optional
        A value for each parameter and input: text such as `"9 mL/min"`, a mapping by component, a
        `Series`, or a formula in other parameters.
    steps : sequence of Step, optional
        The process. Without `times`, the run lasts until the last step ends.
    times : tuple, optional
        The output times, as `(numbers, unit)`.
    points : int
        The number of equally spaced output times, if `times` is not given.
    accuracy : float
        The largest error of each output, as a share of its peak. The grids follow from it.
    grid : mapping, optional
        Grids to keep fixed, as in `{"z": (elements, degree), "r": nodes}`. Where a position has
        layers or other breaks, each piece between them gets this grid.
    units : mapping, optional
        The units of the results, such as `{"time": "h", "outlet": "mg/L"}`.
    other_units : iterable, optional
        Pairs of a declaration and a unit that later values will have. A fit gives these, so that
        they take part in the choice between mass, moles and equivalents.
    cyclic : bool
        Repeat the steps for ever, and give one cycle of their steady state.
    steady : bool
        Give one row, the state at time infinity. There are then no times or steps.

    Raises
    ------
    ModelError
        If the model is a formula, or fails its checks.
    ParameterError, UnitError
        If a value, a step or a setting is missing, mistyped or out of range.

    Examples
    --------
    >>> flask = lib.batch(bath="infinite", isotherm="linear")
    >>> values = {"partition": "2 L/g", "rate_constant": "1 1/h", "initial_concentration": "5 mg/L"}
    >>> simulator = eq.Simulator(flask, values, times=([1, 9], "h"))
    >>> simulator.solve().outlet["loading"].round(1).tolist()
    [6.3, 10.0]
    >>> simulator.solve({"partition": 4}).outlet["loading"].round(1).tolist()
    [12.6, 20.0]
    """

    @interruptible()
    def __init__(
        self,
        model: Model,
        parameters: Mapping[Any, Any] | None = None,
        *,
        steps: Sequence[Step] = (),
        times: Any = None,
        points: int = 201,
        accuracy: float = 1e-3,
        grid: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        other_units: Iterable[tuple[Declaration, str]] = (),
        cyclic: bool = False,
        steady: bool = False,
    ) -> None:
        if not isinstance(model, Model):
            raise ModelError(
                f"A Simulator needs a Model, such as lib.column() or study.model, not {model!r}."
            )
        if not model.is_dynamic:
            raise ModelError(f"{model.name} is a formula. Use eq.evaluate for it.")
        if not (isinstance(grid, Mapping | None) and isinstance(units, Mapping | None)):
            raise ParameterError("Give these by name: grid={'z': (8, 4)}, units={'time': 'h'}.")
        steps = steps if isinstance(steps, Iterable) else [steps]
        steps = steps_in_time(model, parameters or {}, steps)
        if cyclic and not steps:
            raise ParameterError("A cyclic steady state needs the steps of one cycle.")
        self.accuracy = checked_accuracy(accuracy)
        self.parameters, self.steps = flatten(parameters or {}), tuple(steps)
        model.check()
        planned = schedule(model, self.parameters, self.steps, other_units)
        planned.binding.model.check()
        moments: np.ndarray | None
        if steady:
            moments, time_unit = steady_time(planned, times)
        else:
            moments, time_unit = output_times(planned, self.steps, times, points)
        self.units = result_units(planned.binding, {"time": time_unit, **(units or {})})
        problem = ScheduledModel(planned, moments, points, self.units["time"], is_cyclic=cyclic)
        problem = adapted(problem, planned.binding.si)
        self._schedule, self._principal = planned, principal_outputs(problem.form)
        self._declarations = {x: output_declaration(self.model, x) for x in self.model.outputs}
        self._last_changed: tuple[tuple[str, ...], dict[str, str]] = (), {}
        plug = problem.plug
        equations = compiled(plug.form if plug else problem.form).program.equations
        fixed = self._fixed = fixed_grids(equations, grid or {})
        self._whole = self._first = self._rest = VerifiedSolver(problem, fixed)
        self._outlet = VerifiedSolver(problem, fixed, may_be_partial=True)
        # A limiter looks downstream, which is unstable in a balance that stores nothing.
        is_limited = equations.smoother.has_steps or any(x.is_limited for x in fixed.values())
        if plug and not is_limited:
            self._first = VerifiedSolver(replace(problem, part=Part.DELAYED), fixed)
            self._rest = VerifiedSolver(replace(problem, part=Part.REST), fixed)

    @property
    def binding(self) -> Binding:
        """The checked values."""
        return self._schedule.binding

    @property
    def model(self) -> Model:
        """The model, with the values that were formulas written in."""
        return self.binding.model

    def __repr__(self) -> str:
        return f"Simulator({self.model.name}, accuracy={self.accuracy:g})"

    def solve(
        self, parameters: Mapping[Any, Any] | None = None, gradients: Iterable[str] = ()
    ) -> Result:
        """Solve, perhaps with some values changed.

        For what varies in time, a value is the peak: `solve({"feed": x})` scales the whole feed
        curve so that its peak is x, and the gradient by `feed` is that by this peak.

        Parameters
        ----------
        parameters : mapping, optional
            Values for this solve alone. A plain number is in the unit first given.
        gradients : iterable of str
            The parameters by which to differentiate the outputs.

        Returns
        -------
        Result

        Raises
        ------
        ParameterError, UnitError
            If a name is unknown, or a value out of range.
        SolveError
            If no solution is found that meets the accuracy.
        """
        binding, changed = self.binding, self._changes(parameters)
        values = {**binding.si, **changed}
        names = [gradients] if isinstance(gradients, str) else list(dict.fromkeys(gradients))
        groups = [self._moved_by(name, values) for name in names]
        seeds, sizes = self._seeds(groups, values)
        self._warn_of_ranges(values)
        self._warn_of_breaks(values)
        request, solution = Request(values, frozenset(names), seeds, self.accuracy), None
        if (own := self._solver_for_zeros(changed)) is not None:
            solution = Solves(own, own, request)
        elif self._is_carried(values):
            with contextlib.suppress(SolveError):  # the ordinary clock has more schemes to try
                solution = Solves(self._first, self._rest, request)
        solution = solution or Solves(self._outlet, self._whole, request)
        for text in event_caveats(solution.principal.trajectory, self.accuracy, bool(names)):
            warnings.warn(text, ModelWarning, stacklevel=2)
        per_unit = {
            n: binding.scale(g[0]) / size for n, g, size in zip(names, groups, sizes, strict=True)
        }
        setup = Setup(self._schedule, self.parameters, self.steps, self.units, self._declarations)
        return Result(setup, solution, changed, per_unit)

    def to_function(self, parameters: Sequence[str], output: str | None = None) -> casadi.Function:
        """The whole run as a differentiable CasADi function, for `Opti` or `nlpsol`.

        Each call is a `solve`, with its steps, events and accuracy. It has first derivatives only.

        Parameters
        ----------
        parameters : sequence of str
            The names of the function's argument, a vector in the units first given.
        output : str, optional
            The output; by default the principal one.

        Returns
        -------
        casadi.Function
            From `p` to the output's table, time by component.

        Raises
        ------
        ParameterError
            If a name is unknown, or stands for components with different values.

        Examples
        --------
        >>> simulator = eq.load("examples/cases/film_ldf_pb.toml").compile()
        >>> simulator.to_function(["flow"])([9]).shape
        (201, 1)
        """
        names = list(self._groups(parameters))
        name = output or split_name(self._principal[0])[0]

        def solve(numbers: np.ndarray, with_gradients: bool) -> tuple[np.ndarray, list[np.ndarray]]:
            asked = names if with_gradients else []
            result = self.solve(dict(zip(names, numbers, strict=True)), asked)
            gradients = [result.output(name, each).to_numpy() for each in asked]
            return result.output(name).to_numpy(), gradients

        return SolveFunction(solve, len(names), self.solve().output(name).shape)

    def to_dae(self, parameters: Sequence[str] = ()) -> Dae:
        """The discretised equations as a CasADi DAE, for collocation, shooting or control.

        The grids are those that meet the accuracy at the simulator's own values and steps. The
        steps themselves are left out, so whatever they or a `Series` vary must be a parameter.

        Parameters
        ----------
        parameters : sequence of str
            The names of the DAE's `p`, in the units first given.

        Returns
        -------
        Dae
            Its `equations`, `start`, `outputs` and `nominal`. Time and outputs are in `units`.

        Raises
        ------
        ParameterError
            If a value that varies is not named, or a named one moves an interface between layers.

        Examples
        --------
        >>> dae = eq.load("examples/cases/film_ldf_pb.toml").compile().to_dae(["flow"])
        >>> sorted(dae.equations)
        ['alg', 'ode', 'p', 't', 'x', 'z']
        """
        groups = list(self._groups(parameters).values())
        resolution, _ = self._whole.resolution(self.binding.si, self.accuracy, frozenset(), {})
        solved = self._whole.solve(self.binding.si, resolution, {})
        return exported(self._whole.problem, solved, groups, self._declarations, self.units)

    def _groups(self, parameters: Sequence[str]) -> dict[str, list[str]]:
        """For each name, the full names that it stands for."""
        names = [parameters] if isinstance(parameters, str) else list(parameters)
        groups = [self._moved_by(name, self.binding.si) for name in names]
        if sum(map(len, groups)) > len(set().union(*groups)):
            raise ParameterError(f"A parameter is named twice in {names}. Name each once.")
        return dict(zip(names, groups, strict=True))

    def resolve(
        self, values: Values, outputs: Sequence[str], start: Resolution | None = None
    ) -> Resolution:
        """A resolution that meets the accuracy at these SI values; `start` if that one does."""
        values = {**self.binding.si, **values}
        self._warn_of_breaks(values)
        # An exact step has no slope by which a fit could move it.
        has_slope = (plug := self._first.problem.plug) is not None and not plug.is_bare
        if has_slope and set(outputs) <= set(self._principal) and self._is_carried(values):
            with contextlib.suppress(SolveError):
                return self._first.refined(values, self.accuracy, {}, start)
        solver = self._outlet if set(outputs) <= set(self._principal) else self._whole
        return solver.refined(values, self.accuracy, {}, start)

    def sample(
        self,
        values: Values,
        resolution: Resolution,
        gradients: Sequence[str] = (),
        outputs: Sequence[str] | None = None,
    ) -> Samples:
        """Solve at SI values on a resolution as it is, with no check of the error."""
        values = {**self.binding.si, **values}
        names = self._principal if outputs is None else outputs
        seeds, sizes = self._seeds([[name] for name in gradients], values)
        solver = self._first if resolution.is_delayed else self._whole
        solved = solver.solve(values, resolution, seeds, not set(names) <= set(self._principal))
        found = {name: solved.observed(name)[:, 0] for name in names}
        return Samples(
            solved.output_times,
            {name: columns[:, 0] for name, columns in found.items()},
            {name: columns[:, 1:] / sizes for name, columns in found.items()},
        )

    def _solver_for_zeros(self, changed: Values) -> VerifiedSolver | None:
        """A solver of its own for changes that take another form, as a diffusivity of 0 does."""
        usual = self._whole.problem
        if not (zeros := {name for name, value in changed.items() if value == 0}):
            return None
        problem = replace(usual, zeros=usual.zeros | zeros)
        is_same = problem.form.unknowns == usual.form.unknowns
        return None if is_same else VerifiedSolver(problem, self._fixed)

    def _is_carried(self, values: Values) -> bool:
        """Whether plug flow brings the feed to the outlet within the run."""
        problem = self._first.problem
        return problem.is_delayed and bool(0 < problem.lag(values, {})[0] < problem.span)

    def _changes(self, parameters: Mapping[Any, Any] | None) -> dict[str, float]:
        """The changed values in SI, by full name."""
        given = flatten(parameters or {})
        names = tuple(given)
        known_names, sources = self._last_changed
        if names != known_names:  # a sweep changes the same ones every time
            for name in names:
                self._refuse_derived(name)
            sources = by_full_name(self.model, {name: name for name in names})
            self._last_changed = names, sources
        to_si = self.binding.to_si
        return {full_name: to_si(full_name, given[name]) for full_name, name in sources.items()}

    def _refuse_derived(self, name: str) -> None:
        if name in self.parameters and name not in self.model:
            raise ParameterError(
                f"{name} is fixed when the model is compiled. Change the parameters of its "
                "formula, or make another Simulator."
            )

    def _moved_by(self, name: str, values: Values) -> list[str]:
        self._refuse_derived(name)
        group = list(by_full_name(self.model, {name: None}))
        if len({(values[each], self.binding.scale(each)) for each in group}) != 1:
            raise ParameterError(f"{name} differs by component. Name one, like {group[0]}.")
        return group

    def _seeds(self, groups: Sequence[Sequence[str]], values: Values) -> tuple[Seeds, np.ndarray]:
        """Each direction moves its names by their own size, so that all are scaled alike."""
        seeds: dict[str, np.ndarray] = {}
        sizes = np.empty(len(groups))
        for column, group in enumerate(groups):
            declared = self.model[group[0]].declaration
            usual = (declared.typical or 1) * parse_unit(declared.unit).scale
            sizes[column] = abs(values[group[0]]) or usual
            for name in group:
                seeds.setdefault(name, np.zeros(len(groups)))[column] = sizes[column]
        return seeds, sizes

    def _warn_of_breaks(self, values: Values) -> None:
        for caveat in self._whole.problem.caveats(values):
            warnings.warn(caveat, ModelWarning, stacklevel=3)

    def _warn_of_ranges(self, values: Values) -> None:
        if self.model.ranges:
            for stage in self._schedule.distinct_stages:
                shares = {name: share * values[name] for name, share in stage.shares.items()}
                warn_outside_ranges(self.model, {**values, **shares, **stage.fixed})
