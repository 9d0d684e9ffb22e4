"""The one place where expressions become Python source, for fast floating-point values.

SymPy's `lambdify` prints names into source code and runs it. Names can come from a file, so none
is printed: every symbol, bound ones too, is renamed here, and a function that is not SymPy's own
is called through a numbered name.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from eqmodels.symbolic.errors import ComputationError

Library = Literal["math", "mpmath", "numpy"]


def compiled(
    arguments: Sequence[sympy.Expr], expressions: Sequence[sympy.Expr], library: Library
) -> Callable[..., list[Any]]:
    """A function of the arguments that gives the value of each expression."""
    whole = sympy.Tuple(*expressions)
    if strays := (whole.free_symbols | whole.atoms(AppliedUndef)) - set(arguments):
        raise ComputationError(f"There is no value for {min(map(str, strays))!r}.")
    names: dict[sympy.Basic, sympy.Symbol] = {}
    for symbol in (*arguments, *sympy.ordered(whole.atoms(sympy.Symbol))):
        names.setdefault(symbol, sympy.Symbol(f"v{len(names)}_", real=True))
    whole = whole.xreplace(names).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)

    own_functions: dict[str, Any] = {}
    for function in {applied.func for applied in whole.atoms(sympy.Function)}:
        if not function.__module__.startswith("sympy."):
            name = f"f{len(own_functions)}_"
            own_functions[name] = np.vectorize(partial(_value, function))
            whole = whole.replace(function, sympy.Function(name))

    modules = [own_functions, *(("scipy", "numpy") if library == "numpy" else (library,))]
    # Common subexpressions cannot be taken out of an integral or a sum.
    shares = not whole.has(sympy.Integral, sympy.Sum, sympy.Piecewise)
    inputs = [names[argument] for argument in arguments]
    return sympy.lambdify(inputs, list(whole), modules, cse=shares)


def _value(function: Callable[..., sympy.Expr], *arguments: float) -> float:
    value = function(*map(sympy.Float, arguments)).evalf()
    return float(value) if value.is_Number else np.nan
