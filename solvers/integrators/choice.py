"""Which integrator solves a model: the native one, unless CasADi's is asked for or needed."""

import os
import warnings
from functools import cache

from eqmodels.solvers.discretisation.layout import Layout
from eqmodels.solvers.integrators.interface import Integrator
from eqmodels.solvers.integrators.native.integrator import NativeIntegrator
from eqmodels.solvers.integrators.native.runtime import UnavailableError, best_runtime
from eqmodels.solvers.integrators.portable.integrator import PortableIntegrator
from eqmodels.symbolic.errors import ModelWarning, ParameterError, SolveError

_VARIABLE = "EQMODELS_INTEGRATOR"


def requested_integrator() -> str:
    """`native` or `casadi` as the environment asks, and an empty text where it does not."""
    name = os.environ.get(_VARIABLE, "").strip().lower()
    if name not in ("", "native", "casadi"):
        raise ParameterError(f"{_VARIABLE} is {name!r}. Set it to native or casadi, or unset it.")
    return name


def integrator_for(layout: Layout, requested: str) -> Integrator:
    """The requested integrator. Without a request, CasADi's stands in for the native one."""
    if requested != "casadi":
        try:
            return NativeIntegrator(layout, best_runtime())
        except UnavailableError as error:
            if requested == "native":
                raise SolveError(f"The native integrator cannot be used: {error}") from None
            _warn_once(str(error))
    return PortableIntegrator(layout)


@cache
def _warn_once(reason: str) -> None:
    warnings.warn(
        "Solving with CasADi's integrators, which take about ten times as long and gradients "
        f"longer still. Install eqmodels again with pip to get its own, or set {_VARIABLE}=casadi "
        f"to go on without this warning. The native integrator cannot be used: {reason}",
        ModelWarning,
        stacklevel=2,
    )
