"""The warnings that a result carries."""

import warnings
from typing import Protocol, TypeVar

from eqmodels.symbolic.errors import ModelWarning


class _Cautious(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


_Result = TypeVar("_Result", bound=_Cautious)


def announced(result: _Result) -> _Result:
    """The result of a public function, once its caveats are issued at that function's caller."""
    for caveat in result.warnings:
        warnings.warn(caveat, ModelWarning, stacklevel=3)
    return result
