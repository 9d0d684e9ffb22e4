"""The four jobs, each a few calls of the public interface on the files in a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import eqmodels as eq
from eqmodels.report.blocks import Section
from eqmodels.report.fit_sections import fit_sections, ranking_sections
from eqmodels.report.result_tables import own_run
from eqmodels.report.study import design_values
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.solvers.estimation.result import Fit
from eqmodels.study.fitting import analyses, fit_study, with_options
from eqmodels.study.load import model_from
from eqmodels.study.study import Study

Say = Callable[[str], None]  # is told each stage as it begins
_TITLES = {"analyze": "Analysis", "fit": "Fit", "design": "Design", "compare": "Comparison"}


class Computations:
    """It remembers the last fit, from which designs usually follow."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._last: tuple[Any, Fit] | None = None

    def run(self, kind: str, folder: Path, options: dict[str, Any]) -> dict[str, Any]:
        """Write `report.html` and any `tables.xlsx`, and return what the page needs besides."""
        outcome: dict[str, Any] = {}
        with held_warnings() as caveats:
            if kind == "analyze":
                results = self._analysis(folder, **options)
            elif kind == "compare":
                results = self._comparison(folder, **options)
            elif kind == "design":
                results = self._design(eq.load(folder / "study.toml"), **options)
            else:
                study = eq.load(folder / "study.toml")
                fit = self._fit(study)
                results = self._fit_results(study, fit)
                outcome = {"fit": fit.to_dict()}
        self._say("Drawing the figures")
        unlisted = [Section("", [], caveats)] if kind == "compare" else []
        eq.write_report(folder / "report.html", *unlisted, *results, title=_TITLES[kind])
        if kind != "compare":
            eq.write_tables(folder / "tables.xlsx", *results)
        return outcome

    def _analysis(self, folder: Path, runs: list[Any], components: list[str]) -> list[Any]:
        read = []
        for table in runs:
            options = {key: x for key, x in table.items() if key not in ("file", "steps")}
            read.append(eq.read(folder / "data" / table["file"], components=components, **options))
        self._say("Measuring the curves and ranking the usual models")
        return [eq.analyze(read if len(read) > 1 else read[0])]

    def _comparison(self, folder: Path, a: str, b: str) -> list[Any]:
        first, second = (model_from(x if x.isidentifier() else str(folder / x)) for x in (a, b))
        self._say("Looking for a proof")
        return [eq.compare(first, second), first, second]

    def _fit(self, study: Study) -> Fit:
        identity = (study.path.read_bytes(), [run.digest for run in study.runs])
        if self._last is None or self._last[0] != identity:
            self._say("Fitting")
            # In this one process, so that stopping it leaves no other behind.
            self._last = identity, fit_study(study, "serial")
        return self._last[1]

    def _fit_results(self, study: Study, fit: Fit) -> list[Any]:
        """The fit, then all else that `[fit]` asks for. A later part that fails is a warning."""
        level = study.fit_table.get("level", 0.95)
        own, *equations = fit_sections(fit, level)
        results: list[Any] = [own]
        try:
            if fit.converged and (names := study.fit_table.get("profile")):
                self._say("Profiling the likelihood")
                names = None if names is True else names
                results.append(fit.profile(names, level=level, executor="serial"))
            self._say("Ranking the models" if study.fit_table.get("compare") else "Fitting")
            further = analyses(with_options(study, {"profile": False}), fit, "serial")
            for key, found in further if fit.converged else ():
                if key == "compare":
                    results += ranking_sections(found, own_run(fit))
                else:
                    results.append({key.replace("_", " ").capitalize(): found})
        except eq.EqmodelsError as error:
            reason = str(error).replace(f"{study.path}: ", "")
            results.append(Section("", [], [f"The report is incomplete. {reason}"]))
        return [*results, *equations]

    def _design(self, study: Study, conditions: dict[str, str], **options: Any) -> list[Any]:
        if not study.sources:
            self._say("Sizing the bed")
            return [eq.design(study.model, design_values(study, conditions), **options)]
        fit = self._fit(study)
        self._say("Sizing the bed")
        return [eq.design(fit, conditions, **options), fit]
