"""The parts from which models are composed, as `eqmodels models` lists them."""

import inspect

from eqmodels import library
from eqmodels.library import catalogue
from eqmodels.library.binding import BINDINGS, BINDINGS_WITH_SALT
from eqmodels.library.fouling import CLASSES, WATERS
from eqmodels.library.particle import PARTICLES
from eqmodels.library.resins import FOR_COMPONENTS
from eqmodels.library.shape import SHAPES
from eqmodels.symbolic import solutes


def options() -> dict[str, str]:
    """The choices for each option of a reactor, of fouling, and of a component's name."""
    return {
        "transport": "dispersed, plug",
        "inlet": "danckwerts, fixed",
        "bath": "finite, infinite",
        "film": "true, false",
        "particle": ", ".join(PARTICLES),
        "shape": ", ".join(SHAPES),
        "sizes": "the number of particle sizes",
        "binding": ", ".join([*BINDINGS, *BINDINGS_WITH_SALT, "or your own rate law"]),
        "isotherm": ", ".join(["one above", *FOR_COMPONENTS, "a table, or your own"]),
        "water": ", ".join(WATERS),
        "compounds": ", ".join(CLASSES),
        "components": "any; properties are known for " + ", ".join(solutes.TABLE),
    }


def builders() -> dict[str, str]:
    """The documentation of each function that builds a model or its steps."""
    names = [name for name in dir(library) if name not in catalogue.names()]
    return {name: inspect.getdoc(getattr(library, name)) or "" for name in names}
