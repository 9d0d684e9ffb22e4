"""`eqmodels report`: a study's fit or simulation, or a saved fit, as one HTML file."""

from pathlib import Path
from typing import Any

import click

from eqmodels.cli.options import FILE
from eqmodels.cli.report_options import Request, report_options, unlisted, with_warnings


@click.command()
@click.argument("study", type=FILE)
@report_options
def command(study: Path, request: Request) -> None:
    """Write the report of a study: its fit if it has runs, or else its simulation.

    STUDY may also be a .json file from `eqmodels fit --save`.
    """
    from eqmodels.report.study import study_results
    from eqmodels.solvers.estimation.fit import load_fit
    from eqmodels.study.fitting import inputs_of
    from eqmodels.study.load import load
    from eqmodels.symbolic.errors import EqmodelsError

    loaded = None if study.suffix.lower() == ".json" else load(study)
    inputs = inputs_of(loaded) if loaded else [study]
    request.check(study, inputs)
    _, remarks = with_warnings(lambda: loaded.runs if loaded else ())  # the reader's
    fit = load_fit(study) if loaded is None else loaded.fit() if loaded.sources else None
    results: list[Any] = []

    def work() -> EqmodelsError | None:
        """What is worked out is reported, even if a later part fails."""
        try:
            for result in study_results(loaded, fit):
                results.append(result)
            results.extend([_design(request, loaded, fit)] if request.wants_design else [])
        except EqmodelsError as error:
            if not results:
                raise
            return error
        return None

    failure, caveats = with_warnings(work)
    caveats += [f"The report is incomplete: {failure}"] if failure else []
    title = (loaded.title if loaded else "") or f"Report of {study.name}"
    request.write(study, inputs, [*unlisted([*remarks, *caveats], results), *results], title)
    if failure:
        raise failure
    if fit is not None and not fit.converged:
        raise SystemExit(1)


def _design(request: Request, study: Any, fit: Any) -> Any:
    from eqmodels.analysis.bed import tested_values
    from eqmodels.report.study import design_values

    if fit is not None:
        has_length = "length" in tested_values(fit, 0) or "length" in fit.runs[0]
        return request.designed(fit, request.design, has_length, "5 %")
    values = design_values(study, request.design)
    return request.designed(study.model, values, "length" in values, "5 %")
