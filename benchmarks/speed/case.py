"""A reference case, as every solver in the benchmark sees it."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import eqmodels as eq
from eqmodels.symbolic.units import parse_quantity
from eqmodels.symbolic.values import flatten

FOLDER = Path(__file__).parents[2] / "examples" / "cases"
TARGET = 1e-3
_CHANGE = 0.03  # the most by which a changing value differs from the study's

Values = dict[str, np.ndarray]  # in SI, one number for each component

_FOR_GRADIENTS = (
    *("length", "flow", "q_max", "affinity", "partition", "rate_constant", "freundlich_k"),
    *("freundlich_n", "film_coefficient", "pore_diffusivity", "surface_diffusivity"),
    *("adsorption_rate", "dispersion", "bed_porosity", "diameter", "feed"),
)
_FOR_FITS = (
    *("pore_diffusivity", "surface_diffusivity", "adsorption_rate", "q_max", "partition"),
    *("freundlich_k", "film_coefficient", "affinity", "dispersion"),
)


class NotExpressible(Exception):
    """A peer has no model with these equations."""


@dataclass(frozen=True)
class Trial:
    """One solve by one solver, with the outlet over each component's highest feed."""

    outlet: np.ndarray
    seconds: float


class Case:
    """A study file with its reference curve."""

    def __init__(self, name: str) -> None:
        self.name, self.path = name, FOLDER / f"{name}.toml"
        self.options = tomllib.loads(self.path.read_text())["model"]
        self.study = eq.load(self.path)
        self.components = self.study.model.components
        self.binding = self.study.compile().binding
        self.values: Values = {}
        for full_name, value in self.binding.si.items():
            base_name = full_name.split("[")[0]
            self.values[base_name] = np.append(self.values.get(base_name, []), value)
        if "bulk_density" in self.values:
            self.values["particle_density"] = self.values["bulk_density"] / (
                1 - self.values["bed_porosity"]
            )
        steps = self.study.steps
        self.ends = np.cumsum([parse_quantity(step.duration).to("s") for step in steps])
        feeds = [flatten(step.values) for step in steps]
        self.feeds = (
            np.array(
                [
                    [parse_quantity(f[f"feed[{c}]"]).to("kg/m^3") for c in self.components]
                    for f in feeds
                ]
            )
            / self.values["feed"]
        )
        self.table = pd.read_csv(FOLDER / f"{name}.csv", index_col=0)
        self.times = np.linspace(0, self.ends[-1], len(self.table))
        self.reference = self.table.to_numpy() / (1e3 * self.values["feed"])

    def error(self, outlet: np.ndarray) -> float:
        """As a share of each component's peak."""
        return float((abs(outlet - self.reference) / self.reference.max(axis=0)).max())

    def _full_names(self, base_names: tuple[str, ...]) -> list[list[str]]:
        model = self.study.model
        return [[x.name for x in model.named(name)] for name in base_names if name in model]

    def gradient_names(self, count: int) -> list[str]:
        """The same kinds of parameter in every case, of the first component."""
        return [names[0] for names in self._full_names(_FOR_GRADIENTS)][:count]

    def fit_names(self) -> list[str]:
        """Three parameters that the curve determines."""
        return [name for names in self._full_names(_FOR_FITS) for name in names][:3]

    def changing_names(self) -> list[str]:
        """The values that change from one solve to the next."""
        return ["flow", *self.fit_names()]

    def factors(self, count: int, seed: int = 0) -> np.ndarray:
        """For each of so many solves, what multiplies each changing value, for every solver."""
        shape = count, len(self.changing_names())
        return np.random.default_rng(seed).uniform(1 - _CHANGE, 1 + _CHANGE, shape)

    def scaled(self, names: list[str], factors: np.ndarray) -> Values:
        """The values with some multiplied."""
        values = {name: value.copy() for name, value in self.values.items()}
        for name, factor in zip(names, factors, strict=True):
            base_name, _, component = name.rstrip("]").partition("[")
            values[base_name][self.components.index(component) if component else 0] *= factor
        return values
