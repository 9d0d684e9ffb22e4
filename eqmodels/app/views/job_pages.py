"""The pages that start a job: their fields, the job's progress and its result."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from markupsafe import Markup

from eqmodels.analysis.design_search import positive_time
from eqmodels.analysis.service import threshold
from eqmodels.analysis.wording import listed, model_name, quantity_name
from eqmodels.app.bench.assembly import Assembly
from eqmodels.app.bench.state import State
from eqmodels.app.views.fields import (
    Field,
    capitalised,
    check_condition,
    grouped_menu,
    menu,
    text_field,
)
from eqmodels.app.views.parts import library_groups, words_for
from eqmodels.app.work.jobs import Job, Jobs
from eqmodels.app.work.tasks import design_conditions, task_for
from eqmodels.data.runs.plain import describe
from eqmodels.symbolic.errors import InputError

_WEIGHTINGS = [
    ("", "What suits the data"),
    ("absolute", "All points alike"),
    ("relative", "Relative to each reading"),
    ("deviation", "By stated deviations"),
    ("balanced", "Each column by its scatter"),
]
_ERRORS = [("", "Allow for what the residuals show"), ("independent", "Classical (independent)")]
_INTERVALS = [("", "Linearised"), ("on", "Also by profile likelihood")]
_FINDS = ("service_time", "length", "sorbent_mass", "diameter", "flow")
_RIVALS = {
    "breakthrough": ("thomas", "yoon_nelson", "dose_response", "clark", "gompertz"),
    "isotherm": ("linear", "langmuir", "freundlich", "sips", "redlich_peterson", "toth", "temkin"),
    "kinetics": ("pseudo_first_order", "pseudo_second_order", "elovich", "weber_morris"),
}


@dataclass
class JobPage:
    """`obstacle` says why the job cannot start."""

    fields: list[Field] = field(default_factory=list)
    ticks: list[Field] = field(default_factory=list)
    summary: str = ""
    obstacle: str = ""
    job: Job | None = None
    result: Job | None = None
    report: Markup | None = None
    is_stale: bool = False


def job_page(kind: str, state: State, assembly: Assembly, jobs: Jobs) -> JobPage:
    """For one of the kinds of task."""
    makers = {"analyze": _analysis, "fit": _fit, "design": _design, "compare": _compare}
    page = makers[kind](state, assembly)
    page.job, page.result = jobs.latest.get(kind), jobs.results.get(kind)
    task = None
    try:
        task = task_for(kind, state, assembly)
    except InputError as error:
        page.obstacle = _with_page(str(error))
    if any(each.message for each in page.fields):
        page.obstacle = "Correct the marked field first."
    if page.job is not None and page.job.status != "running" and page.job.task != task:
        page.job = None  # its failure was that of other inputs
    if page.result is not None:
        page.report, page.is_stale = _body(page.result), page.result.task != task
    return page


def _with_page(problem: str) -> str:
    """A study's messages start with one of its tables, which the user knows as a page."""
    problem = re.sub(r"^\[\[runs\]\] (\d+) parameters ", r"On the Data page, run \1, ", problem)
    problem = re.sub(r"^\[(?:model|parameters)\]:", "On the Model page:", problem)
    return re.sub(r"^\[(?:model|parameters)\] ", "On the Model page, ", problem)


def _body(job: Job) -> Markup:
    """The report's own markup, in which the user's text is already escaped."""
    report = (job.folder / "report.html").read_text(encoding="utf-8")
    return Markup(report.partition("</h1>")[2].rpartition("</body>")[0])


def _analysis(state: State, assembly: Assembly) -> JobPage:
    choices = [("on", "Look for the mechanism"), ("", "Leave them out (faster)")]
    chosen = "on" if state.with_mechanisms else ""
    return JobPage([menu("mechanisms", "Column models", chosen, choices)])


def _fit(state: State, assembly: Assembly) -> JobPage:
    table = state.document["fit"]
    page = JobPage()
    page.fields = [
        menu("fit:weighting", "Weights", table.get("weighting"), _WEIGHTINGS),
        menu("fit:errors", "Standard errors", table.get("errors"), _ERRORS),
        menu("fit:profile", "Intervals", "on" if table.get("profile") else "", _INTERVALS),
    ]
    if not assembly.runs or assembly.model is None:
        return page
    runs, chosen = list(assembly.runs.values()), table.get("compare", [])
    for name in dict.fromkeys([*_RIVALS.get(runs[0].kind, ()), *chosen]):
        if name != assembly.model.name or name in chosen:
            page.ticks.append(Field(f"rival:{name}", words_for(name), is_ticked=name in chosen))
    if assembly.estimated:
        constants = listed([quantity_name(name) for name in assembly.estimated])
        names = listed([run.name for run in runs])
        model = model_name(assembly.model.name)
        page.summary = f"Model: {model}. Estimated: {constants}. Data: {names}."
    return page


def _design(state: State, assembly: Assembly) -> JobPage:
    entered = state.design
    find = entered.get("find", "service_time")
    finds = [(name, capitalised(quantity_name(name))) for name in _FINDS]
    limit = text_field(state, "design:limit", "Effluent limit", entered.get("limit"), "5 %")
    fields = [menu("design:find", "Find", find, finds), limit]
    checks: list[tuple[Field, Callable[[str], object]]] = [(limit, threshold)]
    if find != "service_time":
        time = entered.get("service_time")
        fields.append(text_field(state, "design:service_time", "Service time", time, "like 30 day"))
        checks.append((fields[-1], positive_time))
    for each, check in checks:
        try:
            if each.text:
                check(each.text)
        except InputError as error:
            each.message = str(error)

    # A design starts from the first run, whichever the Model page shows.
    first = next(iter(assembly.runs.values()), None)
    tested = assembly.document["parameters"] | (dict(first.parameters) if first else {})
    for name in design_conditions(find):
        hint = describe(tested[name]) if name in tested else ""
        label = capitalised(quantity_name(name))
        fields.append(text_field(state, f"design:{name}", label, entered.get(name), hint))
        check_condition(fields[-1], name)
    if first is None:
        summary = "There are no data, so the design uses the values on the Model page."
    else:
        summary = f"The design uses the fit. Fields left empty stay as in {first.name}."
    return JobPage(fields, summary=f"{summary} The bed keeps its packing density.")


def _compare(state: State, assembly: Assembly) -> JobPage:
    own = [("(current)", "The model on the Model page")]
    if state.kept is not None:
        own.append(("(kept)", "The model that was set aside"))
    groups = [("Yours", own), *library_groups("Closed forms", "Isotherms", "Named columns")]
    fields = []
    for side in ("a", "b"):
        label = f"Model {side.upper()}"
        fields.append(grouped_menu(f"pair:{side}", label, state.pair.get(side), groups))
    return JobPage(fields)
