"""Models from the literature. In: names and options. Out: models as a user would write them."""

from typing import Any

from eqmodels import exports
from eqmodels.library import catalogue
from eqmodels.symbolic.errors import suggestion

# The functions that build models, with the module that defines each. The catalogue lists the rest.
_BUILDERS = exports.declared(__file__)

__all__ = sorted([*_BUILDERS, *catalogue.names()])


def __getattr__(name: str) -> Any:
    if name in _BUILDERS:
        return exports.load(_BUILDERS[name], name)
    if name in catalogue.names():
        return catalogue.lookup(name)
    raise AttributeError(f"The library has no {name!r}. {suggestion(name, __all__)}")


def __dir__() -> list[str]:
    return __all__
