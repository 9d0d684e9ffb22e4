"""All that one run says without further choices: its measures, and the usual models ranked."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eqmodels.analysis.curve import measures
from eqmodels.analysis.curve_measures import Measures
from eqmodels.data.runs.caveats import announced
from eqmodels.data.runs.run import Run
from eqmodels.report.blocks import Section
from eqmodels.report.candidates import ranked
from eqmodels.report.restating import fittable, solutes
from eqmodels.solvers.estimation.objective.settings import Settings
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.symbolic.errors import DataError, InputError, ModelWarning
from eqmodels.symbolic.symbols import split_name

_AS_GOOD = 2.0  # a difference in AICc below this decides nothing


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """`rankings` has one entry for each solute, or the key "" for a lone solute or a mixture.

    `measures` is None but for a breakthrough curve. `notes` name the models that lack a
    condition, and `caveats` say what failed.
    """

    run: Run
    measures: Measures | None
    rankings: Mapping[str, Ranking]
    notes: tuple[str, ...]
    caveats: tuple[str, ...]

    @property
    def best(self) -> dict[str, Fit]:
        """The first fit of each ranking."""
        return {key: x.fits[x.table.index[0]] for key, x in self.rankings.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the analysis, the measures and the best fits; a ranking holds the others."""
        found = [*self.caveats, *(self.measures.warnings if self.measures else ())]
        for key, fit in self.best.items():
            found += [f"{key} {fit.model.name}: {text}".strip() for text in fit.warnings]
        return tuple(found)

    @property
    def findings(self) -> list[str]:
        """The main results, as sentences."""
        names = ("breakthrough_time", "breakthrough_uptake", "saturation_uptake")
        stated = [
            f"{name.replace('_', ' ', 1)} {x.value:.4g} {x.unit}"
            for name, x in (self.measures or {}).items()
            if x and split_name(name)[0] in names
        ]
        found = [f"From the curve: {'; '.join(stated)}."] * bool(stated)
        return [*found, *(_verdict(*each) for each in self.rankings.items()), *self.notes]

    @property
    def parts(self) -> list[Any]:
        """What a report shows, in order."""
        title = f"Summary: {self.run.name}" if self.run.name else "Summary"
        found: list[Any] = [Section(title, self.findings, self.caveats), self.run]
        found += [self.measures] if self.measures else []
        for key, ranking in self.rankings.items():
            fit = self.best[key]
            found += [{f"Fit of {fit.model.name} to {key}": fit} if key else fit]
            found += [{f"Models of {key}": ranking} if key else ranking]
        return found

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "name": self.run.name,
            "kind": self.run.kind,
            "measures": self.measures.to_dict()["measures"] if self.measures else {},
            "rankings": [
                {"component": key or None} | x.to_dict() for key, x in self.rankings.items()
            ],
            "notes": [*self.run.notes, *self.notes],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        found = [repr(self.run), *([repr(self.measures)] if self.measures else [])]
        for key, ranking in self.rankings.items():
            found.append(f"{key}\n" * bool(key) + repr(replace(ranking, warnings=())))
        return "\n\n".join([*found, "\n".join(self.findings)]).rstrip()


def _verdict(key: str, ranking: Ranking) -> str:
    table = ranking.table
    first, whose = table.index[0], f" of {key}" * bool(key)
    fit = ranking.fits[first]
    if not fit.converged:
        return f"No fit{whose} converged."
    constants = "; ".join(
        f"{name} = {x.value:.4g} ± {fit.stderr[name]:.2g} {x.unit}".strip()
        for name, x in fit.values.items()
    )
    if not all(fit.stderr[name] < abs(x.value) for name, x in fit.values.items()):
        return f"The data{whose} do not determine the constants of {first}, which ranks first."
    if len(table) == 1 or not np.isfinite(table["aicc"].iloc[0]):
        few = f"There are too few points to rank the models{whose}. " * (len(table) > 1)
        return f"{few}For {first}: {constants}."
    close = table.index[1:][table["aicc"].iloc[1:] < table["aicc"].iloc[0] + _AS_GOOD]
    rivals = f" About as good: {', '.join(close)}." * bool(len(close))
    return f"The best model{whose} is {first}, with {constants}.{rivals}"


def analyze(
    run: Run, *, breakthrough: Any = "5 %", saturation: Any = "95 %", weighting: str | None = None
) -> Analysis:
    """Measure a breakthrough curve, and rank the library's usual models for the run's kind.

    The run is a breakthrough curve, breakthrough times by bed length, an isotherm or batch
    kinetics. The thresholds are those of `measures`, and `weighting` is that of `fit`.
    """
    if not isinstance(run, Run):
        raise InputError("Give a run, like eq.analyze(eq.read('data.csv')).")
    Settings(weighting)
    if run.kind == "table":
        raise DataError(
            f"The columns {', '.join(run.columns)} are not a breakthrough curve, an isotherm or "
            "batch kinetics. Name them, like columns time=1 and outlet=2."
        )
    notes: list[str] = []
    caveats: list[str] = []
    found, rankings = None, {}
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # kept in the results
        if run.kind == "breakthrough":
            found = measures(run, breakthrough=breakthrough, saturation=saturation)
        for key, part in solutes(run):
            own: list[str] = []
            if ranking := ranked(fittable(part, breakthrough), weighting, notes, own):
                rankings[key] = ranking
            caveats += [f"{key}: {text}" if key else text for text in own]
    if not rankings and not any(x is not None for x in (found or {}).values()):
        raise DataError(" ".join(["Nothing could be worked out.", *caveats, *notes]))
    return announced(Analysis(run, found, rankings, tuple(dict.fromkeys(notes)), tuple(caveats)))
