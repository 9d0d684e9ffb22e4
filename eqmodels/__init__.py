"""Equation-based modelling of sorption in fixed beds and batch reactors."""

from importlib import import_module
from typing import Any

from eqmodels import exports

__version__ = "0.1.0"

_MODULE_OF = exports.declared(__file__)

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        hint = import_module("eqmodels.symbolic.errors").suggestion(name, __all__)
        raise AttributeError(f"eqmodels has no {name!r}. {hint}")
    if _MODULE_OF[name] == __name__:
        return import_module(f"{__name__}.{name}")
    value = globals()[name] = exports.load(_MODULE_OF[name], name)
    return value


def __dir__() -> list[str]:
    return __all__
