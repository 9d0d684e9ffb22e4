"""The column models that are tried, and the values from which their fits start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from eqmodels.analysis.mechanisms.trials import Front, Trials
from eqmodels.analysis.wording import model_name
from eqmodels.data.runs import conditions
from eqmodels.data.runs.run import Run
from eqmodels.library import catalogue, symbols
from eqmodels.library.reactors import batch, column
from eqmodels.symbolic.errors import ModelError, UnitError, suggestion
from eqmodels.symbolic.model import Model
from eqmodels.symbolic.symbols import Parameter, join_name, redeclare, split_name
from eqmodels.symbolic.units import Quantity

Estimate = dict[str, dict[str, Any]]
PARTICLE_SIDE = ("ldf", "surface_diffusion", "pore_diffusion")
_FILLED, _FILLED_BY_A_MIXTURE = 0.75, 0.9  # shares of the capacity, for the starts
_SHARPEST = 500  # transfer units; a sharper front looks no different, and is slow to solve


@dataclass(frozen=True)
class Resistance:
    """One step that slows uptake. `family` is what is said to control."""

    words: str
    family: str
    parameter: str
    options: Mapping[str, Any]


RESISTANCES = {
    "dispersion": Resistance(
        "dispersion", "axial dispersion", "dispersion", {"transport": "dispersed"}
    ),
    "film": Resistance("film", "film transfer", "film_coefficient", {"film": True}),
    "ldf": Resistance(
        "linear driving force",
        "diffusion in the particles",
        "surface_diffusivity",
        {"particle": "ldf"},
    ),
    "surface_diffusion": Resistance(
        "surface diffusion",
        "diffusion in the particles",
        "surface_diffusivity",
        {"particle": "surface_diffusion"},
    ),
    "pore_diffusion": Resistance(
        "pore diffusion",
        "diffusion in the particles",
        "pore_diffusivity",
        {"particle": "pore_diffusion"},
    ),
    "kinetics": Resistance(
        "Langmuir kinetics",
        "the rate of binding",
        "adsorption_rate",
        {"binding": "langmuir_kinetics"},
    ),
}
# Under a linear isotherm `eq.compare` proves these to draw the same curves as the key's model, so
# that one is fitted for all. Proving it anew for each campaign would take longer than the fits.
LINEAR_TWINS = {"ldf": ("film", "kinetics"), "surface_diffusion": ("pore_diffusion",)}
# What varies with the flow, as a power of it between these bounds, and the power to start from.
_FLOW_LAWS = {"film": (0.0, 1.0, 0.35), "dispersion": (0.0, 1.5, 0.8)}


@dataclass(frozen=True)
class Hypothesis:
    """An isotherm, and the resistances in series with it."""

    resistances: tuple[str, ...]
    isotherm: str

    @classmethod
    def named(cls, text: str, isotherm: str, trials: Trials) -> "Hypothesis":
        """From a user's words, like `film+pore_diffusion`."""
        keys = tuple(dict.fromkeys(each.strip() for each in text.split("+")))
        for key in keys:
            if key not in RESISTANCES:
                raise ModelError(f"There is no resistance {key!r}. {suggestion(key, RESISTANCES)}")
        if len(set(keys) & set(PARTICLE_SIDE)) > 1:
            raise ModelError(f"Choose one model of the particle among {', '.join(PARTICLE_SIDE)}.")
        is_mixture = len(trials.components) > 1
        return cls(
            keys, "competitive_langmuir" if is_mixture and isotherm == "langmuir" else isotherm
        )

    @property
    def twins(self) -> tuple[str, ...]:
        """The other resistances that would give the same curves."""
        if self.isotherm != "linear":
            return ()
        return tuple(twin for key in self.resistances for twin in LINEAR_TWINS.get(key, ()))

    @property
    def name(self) -> str:
        """Like `film + pore diffusion, Langmuir`."""
        parts = []
        for key in self.resistances:
            alike = [key, *(twin for twin in LINEAR_TWINS.get(key, ()) if twin in self.twins)]
            words = [RESISTANCES[each].words for each in alike]
            parts.append(" = ".join(words).replace("= Langmuir", "= first-order"))
        return f"{' + '.join(parts)}, {model_name(self.isotherm)}"

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `lib.column`."""
        options = {"transport": "plug", "isotherm": self.isotherm}
        for key in self.resistances:
            options |= RESISTANCES[key].options
        return options

    def models(self, trials: Trials) -> list[Model]:
        """One for each run: the columns, and then the batches."""
        bed = column(trials.components, **self.options)
        for key in self.flow_laws(trials):
            name = RESISTANCES[key].parameter
            bed = bed.substitute({name: _flow_law(key, trials)})
        bed = bed.replace(name=self.name)
        return [bed] * len(trials.columns) + [self._flask(run) for run in trials.batches]

    def flow_laws(self, trials: Trials) -> list[str]:
        """The resistances whose dependence on the flow the runs can show."""
        flows = [conditions.number(run.parameters, "flow", "L/s") or 0 for run in trials.columns]
        varies = max(flows) > 1.2 * min(flows)
        return [key for key in self.resistances if key in _FLOW_LAWS and varies]

    def _flask(self, run: Run) -> Model:
        if run.kind == "isotherm":
            isotherm = catalogue.lookup(self.isotherm)
            return isotherm.for_components(run.components) if run.components else isotherm
        options = {k: x for k, x in self.options.items() if k not in ("transport", "film")}
        if not self._has_stirred_film:
            return batch(run.components, **options)
        stirred = redeclare(symbols.film_coefficient, base_name="stirred_film_coefficient")
        return batch(run.components, film=True, **options).substitute({"film_coefficient": stirred})

    @property
    def _has_stirred_film(self) -> bool:
        """A flask has its own film, which is fitted only if nothing else would slow it."""
        return set(self.resistances) <= {"film", "dispersion"}

    def values(self, trials: Trials) -> dict[str, Any]:
        """The values that hold for all runs."""
        found: dict[str, Any] = {}
        if self.flow_laws(trials):
            found["reference_flow"] = trials.typical.parameters["flow"]
        if self.isotherm == "freundlich":  # at the feed, the two constants hardly interact
            for component in trials.components or [None]:
                front = trials.front(component)
                name = join_name("reference_concentration", component)
                found[name] = f"{front.feed:.6g} {front.solute}/L"
        return found

    def estimate(
        self, trials: Trials, rates: Mapping[Any, float], known: Mapping[str, Quantity]
    ) -> Estimate:
        """Starts and bounds. `rates` are overall ones by solute; `known` are earlier results."""
        found: Estimate = {}
        laws = self.flow_laws(trials)
        for component in trials.components or [None]:
            front = trials.front(component)
            own = _isotherm_starts(self.isotherm, front, trials)
            for key in self.resistances:
                rate = min(rates[component] * len(self.resistances), 0.5 * _SHARPEST / front.time)
                start, unit = coefficient(key, rate, front, trials)
                edge = coefficient(key, _SHARPEST / front.time, front, trials)[0]
                bound = "lower" if key == "dispersion" else "upper"
                own[self.parameter(key, trials)] = {"start": start, "unit": unit, bound: edge}
            if self._has_stirred_film and any(run.kind == "kinetics" for run in trials.batches):
                start, unit = coefficient("film", rates[component], front, trials)
                own["stirred_film_coefficient"] = {"start": start, "unit": unit}
            for name, options in own.items():
                found[name if name.endswith("dispersion") else join_name(name, component)] = options
        for key in laws:
            lower, upper, start = _FLOW_LAWS[key]
            found[f"{key}_flow_exponent"] = {
                "start": start,
                "lower": lower,
                "upper": upper,
                "log": False,
            }
        for name in found.keys() & known.keys():
            options = found[name]
            low, high = options.get("lower", 0), options.get("upper", math.inf)
            options["start"] = min(max(known[name].to(options["unit"]), 2 * low), high / 2)
        given = {split_name(name)[0] for name in trials.typical.parameters}
        return {name: x for name, x in found.items() if split_name(name)[0] not in given}

    def parameter(self, key: str, trials: Trials) -> str:
        """The name under which a resistance's coefficient is estimated."""
        name = RESISTANCES[key].parameter
        return f"reference_{name}" if key in self.flow_laws(trials) else name


def _flow_law(key: str, trials: Trials) -> sympy.Expr:
    name = RESISTANCES[key].parameter
    at_reference = redeclare(getattr(symbols, name), base_name=f"reference_{name}")
    reference = symbols.condition("reference_flow", "mL/min", "Q_r", "the flow referred to")
    exponent = Parameter(
        f"{key}_flow_exponent",
        domain="real",
        shared=True,
        latex=f"m_{key[0]}",
        description="power of the flow",
    )
    return at_reference * (symbols.flow / reference) ** exponent


def _isotherm_starts(isotherm: str, front: Front, trials: Trials) -> Estimate:
    loading, solute = front.loading, front.solute
    if isotherm == "linear":
        return {"partition": {"start": loading / front.feed, "unit": "L/g"}}
    if isotherm == "freundlich":
        return {
            "freundlich_k": {"start": loading, "unit": f"{solute}/g"},
            "freundlich_n": {"start": 2.0, "unit": "", "lower": 0.5, "upper": 10.0},
        }
    # The solutes are taken to share one capacity, most of which they fill at the feed. Each one's
    # affinity then follows from its own share of the loading.
    fronts = [trials.front(each) for each in trials.components or [None]]
    held = sum(_as(each.loading, each.solute, solute) for each in fronts)
    capacity = held / (_FILLED if len(fronts) == 1 else _FILLED_BY_A_MIXTURE)
    affinity = loading / (capacity - held) / front.feed
    bounds = {"lower": 1e-2 / front.feed, "upper": 1e3 / front.feed}
    limit = {"upper": 20 * capacity} if len(fronts) > 1 else {}
    return {
        "q_max": {"start": capacity, "unit": f"{solute}/g", **limit},
        "affinity": {"start": max(affinity, 2 * bounds["lower"]), "unit": f"L/{solute}", **bounds},
    }


def _as(amount: float, unit: str, wanted: str) -> float:
    """An amount of another solute in this one's unit; as it stands if their bases differ."""
    try:
        return Quantity(amount, unit).to(wanted)
    except UnitError:
        return amount


def coefficient(key: str, rate: float, front: Front, trials: Trials) -> Quantity:
    """The coefficient with which a resistance alone would load the particles at `rate`, in 1/s.

    These are the relations that hold for a linear isotherm, with the chord at the feed for its
    slope. They serve for starts, and to compare the sizes of resistances.
    """
    radius, porosity = trials.value("particle_radius", "m"), trials.value("bed_porosity", "")
    chord = trials.value("particle_density", "g/L") * front.loading / front.feed
    if key == "dispersion":
        area = math.pi / 4 * trials.value("diameter", "m") ** 2
        velocity = trials.value("flow", "m^3/s") / (area * porosity)
        return Quantity(velocity * trials.value("length", "m") / (rate * front.time), "m^2/s")
    if key == "film":
        return Quantity(rate * chord * radius / 3, "m/s")
    if key == "kinetics":
        return Quantity(60 * rate / front.feed, f"L/({front.solute}*min)")
    in_pores = chord / trials.value("particle_porosity", "") if key == "pore_diffusion" else 1
    return Quantity(rate * radius**2 / 15 * in_pores, "m^2/s")


def rate_of(key: str, value: Quantity, front: Front, trials: Trials) -> float:
    """The reverse of `coefficient`."""
    at_one = coefficient(key, 1.0, front, trials)
    ratio = value.to(at_one.unit) / at_one.value
    return 1 / ratio if key == "dispersion" else ratio
