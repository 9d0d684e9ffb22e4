"""All that one run says without further choices: its measures, and the usual models ranked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eqmodels.analysis.curve import measures
from eqmodels.analysis.curve_measures import Measures
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.data.runs.run import Run
from eqmodels.report import findings, result_tables
from eqmodels.report.candidates import ranked
from eqmodels.report.readable import as_text, plain_words
from eqmodels.report.restating import fittable, solutes
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.result import Fit
from eqmodels.solvers.estimation.selection.ranking import Ranking
from eqmodels.symbolic.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyze` finds in one run.

    `rankings` has one entry for each solute, or the key "" for a lone solute or a mixture.
    `measures` is None but for a breakthrough curve, and `mechanisms` but for one with its bed's
    size. `notes` name the models that lack a condition, and `caveats` say what failed.
    """

    run: Run
    measures: Measures | None
    rankings: Mapping[str, Ranking]
    notes: tuple[str, ...]
    caveats: tuple[str, ...]
    mechanisms: Mechanisms | None = None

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
        found = findings.from_curve(self.measures, self.run) if self.measures else []
        for key, ranking in self.rankings.items():
            found += findings.from_ranking(key, ranking, self.run)
        found += self.mechanisms.findings if self.mechanisms else ()
        return [*found, *(plain_words(note) for note in self.notes)]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "name": self.run.name,
            "kind": self.run.kind,
            "measures": self.measures.to_dict()["measures"] if self.measures else {},
            "rankings": [
                {"component": key or None} | x.to_dict() for key, x in self.rankings.items()
            ],
            "mechanisms": self.mechanisms.for_run(self.run) if self.mechanisms else [],
            "findings": self.findings,
            "notes": [*self.run.notes, *self.notes],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        parts = [result_tables.describe_run(self.run), "\n".join(self.findings)]
        if self.measures:
            table, missing = result_tables.measures_table(self.measures, self.run)
            parts.append("\n".join([as_text(table), *missing, *self.measures.notes]))
        for key, ranking in self.rankings.items():
            tables = result_tables.ranking_tables(ranking, self.run)[:2]
            parts += [f"Models of {key}"] if key else []
            parts += [as_text(table) for table in tables]
        if self.mechanisms:
            parts += result_tables.mechanisms_text(self.mechanisms)
        return "\n\n".join(filter(None, parts))


def analyze_run(
    run: Run, breakthrough: Any, saturation: Any, options: Mapping[str, Any]
) -> Analysis:
    """`options` are keywords of `rank`. The caveats are kept in the result, and not issued."""
    if run.kind == "table":
        raise DataError(
            f"The columns {', '.join(run.columns)} are not a breakthrough curve, an isotherm or "
            "batch kinetics. Name them, like columns time=1 and outlet=2."
        )
    notes: list[str] = []
    caveats: list[str] = []
    found, rankings = None, {}
    with held_warnings():
        if run.kind == "breakthrough":
            found = measures(run, breakthrough=breakthrough, saturation=saturation)
        for key, part in solutes(run):
            own: list[str] = []
            if ranking := ranked(fittable(part, breakthrough), options, notes, own):
                rankings[key] = ranking
            caveats += [f"{key}: {text}" if key else text for text in own]
    if not rankings and not any(x is not None for x in (found or {}).values()):
        raise DataError(" ".join(["Nothing could be worked out.", *caveats, *notes]))
    return Analysis(run, found, rankings, tuple(dict.fromkeys(notes)), tuple(caveats))
