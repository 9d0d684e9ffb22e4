"""The four jobs, each a few calls of the public interface on the files in a folder."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import eqmodels as eq
from eqmodels.analysis.mechanisms.study_text import study_text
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
Done = tuple[list[Any], dict[str, Any]]  # the results to report, and plain data for the page
_TITLES = {"analyze": "Analysis", "fit": "Fit", "design": "Design", "compare": "Comparison"}


class Computations:
    """It remembers the last fit, from which designs usually follow."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._last: tuple[Any, Fit] | None = None

    def run(self, kind: str, folder: Path, options: dict[str, Any]) -> dict[str, Any]:
        """Write `report.html` and any `tables.xlsx`, and return what the page needs besides."""
        jobs: dict[str, Callable[..., Done]] = {
            "analyze": self._analysis,
            "compare": self._comparison,
            "design": self._design,
            "fit": self._estimation,
        }
        with held_warnings():  # each result carries its own
            results, outcome = jobs[kind](folder, **options)
            self._say("Drawing the figures")
            eq.write_report(folder / "report.html", *results, title=_TITLES[kind])
            if kind != "compare":
                eq.write_tables(folder / "tables.xlsx", *results)
        return outcome

    def _analysis(
        self, folder: Path, runs: list[Any], components: list[str], mechanisms: bool
    ) -> Done:
        read = []
        with held_warnings() as remarks:
            for each in runs:
                options = {key: x for key, x in each["table"].items() if key != "file"}
                path = folder / "data" / each["table"]["file"]
                run = eq.read(path, components=components, **options)
                read.append(run.with_parameters(each["shared"]))
        self._say("Measuring and fitting")
        found: Any = eq.analyze(read if len(read) > 1 else read[0], mechanisms=mechanisms)
        results = [Section("", [], remarks), found]
        each_run = found.analyses if len(read) > 1 else [found]
        group = next((each.mechanisms for each in each_run if each.mechanisms), None)
        if group is None:
            return results, {}
        tables = {each["table"]["name"]: each["table"] for each in runs}
        text = study_text(group.trials, group.models[0].hypothesis, tables, group.fit.values)
        place_of = {each["table"]["name"]: each["place"] for each in runs}
        places = [place_of[run.name] for run in group.trials.columns]
        return results, {"study": text, "places": places, "assumed": list(group.trials.assumed)}

    def _comparison(self, folder: Path, a: str, b: str) -> Done:
        first, second = (model_from(x if x.isidentifier() else str(folder / x)) for x in (a, b))
        self._say("Looking for a proof")
        return [eq.compare(first, second), first, second], {}

    def _estimation(self, folder: Path) -> Done:
        study, remarks = _loaded(folder)
        fit = self._fit(study)
        return [remarks, *self._fit_results(study, fit)], {"fit": fit.to_dict()}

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

    def _design(self, folder: Path, conditions: dict[str, str], **options: Any) -> Done:
        study, remarks = _loaded(folder)
        if study.sources:
            fit = self._fit(study)
            self._say("Sizing the bed")
            return [remarks, eq.design(fit, conditions, **options), fit], {}
        self._say("Sizing the bed")
        with held_warnings() as caveats:
            design = eq.design(study.model, design_values(study, conditions), **options)
        others = [text for text in caveats if text not in design.warnings]
        return [Section("", [], others), design], {}


def _loaded(folder: Path) -> tuple[Study, Section]:
    """The study with its runs read, and the reader's warnings."""
    with held_warnings() as remarks:
        study = eq.load(folder / "study.toml")
        _ = study.runs
    return study, Section("", [], remarks)
