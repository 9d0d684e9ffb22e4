"""The library's models by name. A module is imported only when one of its models is wanted."""

from importlib import import_module
from typing import TYPE_CHECKING

from eqmodels.symbolic.errors import ModelError, suggestion

if TYPE_CHECKING:
    from eqmodels.symbolic.model import Model

# By kind, then by the module that defines them.
_MODELS: dict[str, dict[str, tuple[str, ...]]] = {
    "Isotherms of one solute": {
        "isotherms": (
            *("linear", "rectangular", "langmuir", "langmuir_dissociation", "freundlich", "sips"),
            *("langmuir_one_to_two", "redlich_peterson", "toth", "temkin", "dubinin_radushkevich"),
            *("bet", "two_site_langmuir", "constant_separation_factor"),
        ),
    },
    "Isotherms of mixtures": {
        "mixtures": (
            *("competitive_langmuir", "common_capacity_langmuir", "uncompetitive_langmuir"),
            *("partially_competitive_langmuir", "competitive_sips"),
            "competitive_two_site_langmuir",
        ),
        "exchange": ("ion_exchange",),
    },
    "Isotherms that depend on temperature or pH": {
        "sensitive": ("van_t_hoff_langmuir", "ph_langmuir"),
    },
    "Named columns": {
        "named_columns": (
            "equilibrium_dispersive",
            "film_ldf",
            "general_rate",
            "ideal_equilibrium",
        ),
    },
    "Closed forms for columns": {
        "breakthrough": (
            *("thomas", "bohart_adams", "yoon_nelson", "logistic", "dose_response", "clark"),
            *("wolborska", "gompertz", "bdst", "modified_thomas", "competitive_thomas"),
        ),
        "plug_flow": (
            *("bohart_adams_exact", "thomas_exact", "anzelius", "klinkenberg"),
            *("constant_pattern_film", "constant_pattern_ldf"),
        ),
    },
    "Closed forms for batches": {
        "kinetics": (
            *("pseudo_first_order", "pseudo_second_order", "elovich", "integrated_langmuir"),
            *("film_infinite_bath", "film_finite_bath", "film_langmuir", "initial_slope"),
        ),
        "intraparticle": (
            *("crank_1", "crank_2", "crank_3", "weber_morris", "boyd", "reichenberg"),
            *("vermeulen", "helfferich"),
        ),
    },
    "Correlations": {
        "correlations": (
            *("wilson_geankoplis", "low_reynolds_film", "crittenden", "first_effluent_film"),
            *("wakao", "power_law_dispersion", "chung_wen", "gnielinski", "ergun"),
        ),
        "properties": (
            *("diffusivity_from_molar_mass", "nernst", "tortuous_diffusivity"),
            *("effective_diffusivity", "porosity_from_mass", "porosity_from_densities"),
            *("density_from_volume", "apparent_density", "flux_ratio_diffusivity"),
        ),
        "water": (
            *("water_viscosity", "water_density", "water_kinematic_viscosity", "hayduk_laudie"),
            *("stokes_einstein", "bicarbonate_from_alkalinity"),
        ),
    },
    "Dimensionless groups": {
        "groups": (
            *("reynolds", "schmidt", "sherwood", "peclet", "biot", "surface_biot"),
            "separation_factor",
        ),
    },
}
_MODULE_OF = {
    name: module
    for modules in _MODELS.values()
    for module, listed in modules.items()
    for name in listed
}


def names() -> list[str]:
    """The name of every model."""
    return list(_MODULE_OF)


def names_by_kind() -> dict[str, list[str]]:
    """The names under the heading of each kind."""
    return {
        kind: [name for listed in modules.values() for name in listed]
        for kind, modules in _MODELS.items()
    }


def lookup(name: str) -> "Model":
    """The model of that name."""
    if name not in _MODULE_OF:
        raise ModelError(f"The library has no model {name!r}. {suggestion(name, _MODULE_OF)}")
    return getattr(import_module(f"eqmodels.library.{_MODULE_OF[name]}"), name)
