"""Models without derivatives, explicit or implicit: their values and exact gradients."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from eqmodels.solvers.formulas.equations import system_of
from eqmodels.solvers.formulas.units import argument_array, output_units, si_array
from eqmodels.symbolic.errors import (
    ModelError,
    ModelWarning,
    ParameterError,
    SolveError,
    suggestion,
)
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Declaration, join_name, split_name
from eqmodels.symbolic.values import bind, flatten, output_declaration

if TYPE_CHECKING:
    import pandas as pd

Arrays = dict[str, np.ndarray]


class Formula:
    """A compiled formula, in SI numbers. It pickles as its model, and compiles once a process."""

    def __init__(self, model: Model) -> None:
        self._system = system_of(model)
        self.model = model.written_out()
        self._names = [atom.declaration.name for atom in self._system.given]
        self._outputs = list(self.model.outputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.model,)

    def __repr__(self) -> str:
        return f"Formula({self.model.name})"

    def argument_name(self, name: str) -> str:
        """The symbol that `time` or `concentration[Pb]` stands for; any other name is itself."""
        base_name, component = split_name(name)
        if base_name in self.model:
            return name
        if base_name == "time" and self.model.time is not None:
            return self.model.time.name
        if base_name == "concentration" and isinstance(self.model, Isotherm):
            return join_name(self.model.independent[0].declaration.base_name, component)
        return name

    def sample(
        self,
        si_values: Mapping[str, Any],
        si_arguments: Mapping[str, Any],
        gradients: Sequence[str] = (),
    ) -> tuple[Arrays, Arrays]:
        """By output: its value at each point, and its Jacobian, with a column per gradient.

        Values and arguments are numbers or arrays, by full name. Where an output has no finite
        value or no derivative, even as a limit, this raises `SolveError`.
        """
        points = self._points(si_values, si_arguments)
        table = self._system.outputs(points, tuple(map(self._position, gradients)))
        undefined = np.isnan(table)
        undefined[..., 0] |= np.isinf(table[..., 0])
        if undefined.any():
            row, index, column = np.argwhere(undefined)[0]
            lacks = f"derivative with respect to {gradients[column - 1]}" if column else "value"
            has_integral = any(equation.has(sympy.Integral) for equation in self.model.equations)
            advice = ", and split any integral at its kinks and sharp peaks" * has_integral
            raise SolveError(
                f"{self._outputs[index]} of {self.model.name} has no finite real {lacks}"
                f"{self._where(points, row)}. Check the values against the formula's range{advice}."
            )
        return (
            {name: table[:, i, 0] for i, name in enumerate(self._outputs)},
            {name: table[:, i, 1:] for i, name in enumerate(self._outputs)},
        )

    def warn_outside_ranges(
        self, si_values: Mapping[str, Any], si_arguments: Mapping[str, Any]
    ) -> None:
        """Warn of each range of validity that any of the points leaves."""
        if not self.model.ranges:
            return
        table = self._system.ranges(self._points(si_values, si_arguments))
        for valid, values in zip(self.model.ranges, table.T, strict=True):
            outside = values[(values < valid.lower) | (values > valid.upper)]
            if outside.size:
                share = f" at {outside.size} of {values.size} points" if values.size > 1 else ""
                warnings.warn(
                    f"{valid.label} is outside the range of validity ({valid.lower:g} to "
                    f"{valid.upper:g}){share}: it reaches "
                    f"{outside.max() if outside.max() > valid.upper else outside.min():.3g}.",
                    ModelWarning,
                    stacklevel=3,
                )

    def _position(self, name: str) -> int:
        name = self.argument_name(name)
        if name not in self._names:
            hint = suggestion(name, self._names)
            raise ParameterError(
                f"{name!r} is no argument or parameter of {self.model.name}. {hint}"
            )
        return self._names.index(name)

    def _points(self, si_values: Mapping[str, Any], si_arguments: Mapping[str, Any]) -> np.ndarray:
        given = {**si_values, **{self.argument_name(k): v for k, v in si_arguments.items()}}
        if missing := [name for name in self._names if name not in given]:
            raise ParameterError(f"{self.model.name} needs a value for: {', '.join(missing)}.")
        sizes = {name: np.size(value) for name, value in given.items() if np.size(value) != 1}
        if len(set(sizes.values())) > 1:
            listed = ", ".join(f"{size} of {name}" for name, size in sizes.items())
            raise ParameterError(f"There are {listed}. Give equally many of each, or one.")
        points = np.empty((next(iter(sizes.values()), 1), len(self._names)))
        for column, name in enumerate(self._names):
            points[:, column] = given[name]
        if not np.isfinite(points).all():
            name = self._names[np.argwhere(~np.isfinite(points))[0, 1]]
            raise SolveError(f"{self.model.name} cannot be computed: {name} is not finite.")
        points = self._system.complete(points)
        if np.isnan(points).any():
            unknowns = ", ".join(x.declaration.name for x in self._system.unknowns)
            raise SolveError(
                f"No solution of {self.model.name} was found for {unknowns}"
                f"{self._where(points, np.argwhere(np.isnan(points))[0, 0])}. Check that one "
                "exists for these values, within the domain of each unknown."
            )
        return points

    def _where(self, points: np.ndarray, row: int) -> str:
        count = len(self.model.independent)
        pairs = zip(self._names[:count], points[row, :count], strict=True)
        values = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
        return f" at point {row + 1} ({values}, in SI units)" if count else ""


def evaluate(
    model: Model,
    parameters: Mapping[Any, Any],
    at: Mapping[Any, Any] | None = None,
    *,
    gradients: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
) -> "pd.DataFrame":
    """A formula's outputs, as a table indexed by its arguments.

    Parameters
    ----------
    model : Model
        One without derivatives, such as an isotherm or a closed form. It may be implicit; of
        several roots, the unknown's `domain` and `guess` choose.
    parameters : mapping
        The values by name, like ``{"q_max": "50 mg/g"}``.
    at : mapping, optional
        Each argument, or a parameter to sweep, like ``{"time": ([0, 1, 2], "h")}``.
    gradients : sequence of str, optional
        Parameters or arguments. Each adds columns like ``d(loading)/d(q_max)``, per the unit in
        which it was given.
    units : mapping, optional
        The units of outputs, like ``{"loading": "mg/g"}``.

    Returns
    -------
    pandas.DataFrame
        A row for each point and a column for each output. ``attrs["units"]`` has their units.

    Raises
    ------
    ModelError
        If the model has derivatives. Use `Simulator` for that.
    ParameterError, UnitError
        If a value is missing, unknown, outside its domain or in a unit that does not fit.
    SolveError
        If an output has no finite real value at some point, or an implicit formula no root.

    Examples
    --------
    >>> values = {"q_max": "50 mg/g", "affinity": "0.1 L/mg"}
    >>> table = eq.evaluate(lib.langmuir, values, {"concentration": ([10, 40], "mg/L")})
    >>> table["loading"].round(1).tolist()
    [25.0, 40.0]
    """
    import pandas as pd

    if not isinstance(model, Model):
        raise ModelError(f"Expected a model, such as lib.langmuir, but got {model!r}.")
    if not isinstance(at, Mapping | None):
        raise ParameterError("Name each argument, like at={'time': ([0, 1, 2], 'h')}.")
    formula = Formula(model)
    swept = {label: argument_array(label, value) for label, value in flatten(at or {}).items()}
    declared = _declarations(formula, swept, parameters)
    binding = bind(
        model,
        parameters,
        deferred=[name for name, (_, d) in declared.items() if d.kind in ("parameter", "input")],
        other_units=[(d, swept[label][1]) for label, d in declared.values()],
    )
    if binding.series:
        raise ParameterError(f"A formula takes one value of {min(binding.series)}, not a series.")
    formula = Formula(binding.model)
    arguments = {
        name: si_array(label, *swept[label], d, binding.basis)
        for name, (label, d) in declared.items()
    }
    values, jacobians = formula.sample(binding.si, arguments, gradients)
    formula.warn_outside_ranges(binding.si, arguments)

    given_units = {**binding.units, **{n: swept[label][1] for n, (label, _) in declared.items()}}
    chosen = output_units(binding, given_units, units or {})
    columns, used = {}, {label: unit for label, (_, unit) in swept.items()}
    for name, unit in chosen.items():
        output = output_declaration(formula.model, name)
        columns[name], used[name] = binding.basis.from_si(values[name], unit, output), unit
        for label, slopes in zip(gradients, jacobians[name].T, strict=True):
            by = formula.model[formula.argument_name(label)].declaration
            step = binding.basis.scale(given_units[by.name], by)
            columns[f"d({name})/d({label})"] = slopes * (step / binding.basis.scale(unit, output))
    table = pd.DataFrame(columns)
    if swept:
        levels = [pd.Index(np.resize(x, len(table)), name=k) for k, (x, _) in swept.items()]
        table = table.set_index(levels)
    table.attrs["units"] = used
    return table


def _declarations(
    formula: Formula, labels: Iterable[str], parameters: Mapping[Any, Any]
) -> dict[str, tuple[str, Declaration]]:
    """By full name, the label in `at` that sets each symbol. A component's own label wins."""
    model = formula.model
    flat = flatten(parameters)
    if formulas := {
        k: v for k, v in flat.items() if isinstance(v, Model | sympy.Expr) and k in model
    }:
        model = model.substitute(formulas)
    settable = (*model.independent, *model.parameters, *model.inputs)
    found: dict[str, tuple[str, Declaration]] = {}
    for label in sorted(labels, key=lambda label: "[" in label):
        name = formula.argument_name(label)
        if name not in model or model.named(name)[0] not in settable:
            hint = suggestion(name, (x.declaration.name for x in settable))
            raise ParameterError(f"{label!r} is no argument or parameter of {model.name}. {hint}")
        if name in flat:
            raise ParameterError(f"{label} is both in the parameters and in `at`. Remove one.")
        found |= {x.declaration.name: (label, x.declaration) for x in model.named(name)}
    for declared in (x.declaration for x in model.independent):
        if declared.name not in found:
            example = f"([1, 2], {declared.unit!r})" if declared.unit else "[1, 2]"
            raise ParameterError(
                f"{model.name} is a function of {declared.name}. Give it like "
                f"at={{{declared.name!r}: {example}}}."
            )
    return found
