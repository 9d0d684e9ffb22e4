"""Which columns hold which quantities, from their headers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.options import Options
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.tables import moments
from eqmodels.data.tables.headers import Header, split_unit
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import read_numbers
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import join_name, split_name

# Quantity -> its columns. Several are replicates; for time, a date and a clock time.
Assignment = dict[str, list[Header]]

_REPLICATE = re.compile(r"(?:.*\b(?:rep|replicate|trial|repeat)\.? ?#?\w{1,2})", re.IGNORECASE)
_RUN = re.compile(r"\b(?:run|cycle|col|column|exp|test|bed|ph)(?![a-z])|=|^[\d.]+(?: |$)", re.I)
_CONDITIONS = {"flow", "length", "sorbent_mass", "threshold"}


def guess(table: Table, options: Options) -> list[Assignment]:
    """One assignment for each run that stands in the table."""
    headers = [table.headers[index] for index in table.numeric]
    if times := _with_role(headers, "breakthrough_time"):
        found = {h.role: [h] for h in headers if h.role in _CONDITIONS}
        feed = _with_role(headers, "feed") or _with_role(headers, "initial")
        found |= {"feed": feed[:1]} if feed else {}
        return [found | each for each in _spread("breakthrough_time", times, options)]
    axes = find_axes(table, headers)
    headers = [_cobalt_or_feed(table, header) if axes else header for header in headers]
    if len(axes) > 1:
        parts = _side_by_side(headers, [axis[0] for _, axis in axes])
        runs = [_curves(table, p, axis, options) for p, axis in zip(parts, axes, strict=True)]
        found_runs = _merged([run for each in runs for run in each], options.components)
    else:
        found_runs = _curves(table, headers, axes[0], options) if axes else []
    if not found_runs or (axes[0][0] != "time" and _is_batch(headers)):
        found_runs = _isotherms(headers, options) or found_runs
    if not found_runs and len(variables := _with_role(headers, "variable")) > 1:
        found_runs = [{header.label.lower(): [header] for header in variables}]
    if not found_runs:
        listed = ", ".join(str(header) for header in headers[:12])
        raise DataError(
            f"{table.grid.source}: the headers do not say what was measured: {listed}. Set "
            "columns, like { time = 1, outlet = 2 } or { concentration = 1, loading = 2 }."
        )
    return [_with_deviations(run, table.headers) for run in found_runs]


def _with_role(headers: list[Header], *roles: str) -> list[Header]:
    """Columns that name the role, or else columns that have its kind of unit."""
    fitting = [header for header in headers if header.role in roles]
    return [header for header in fitting if header.named] or fitting


def _cobalt_or_feed(table: Table, header: Header) -> Header:
    """`Co` over time is the feed if it stays as it is, and else the metal."""
    if header.role != "initial" or not re.match(r"Co(?![a-z])", header.label):
        return header
    values = {table.grid.cell(line, header.index) for line in table.lines} - {""}
    if header.label == "Co" and len(values) <= max(1, len(table.lines) // 3):
        return header
    return replace(header, role="concentration", named=False, qualifier=header.label)


def _is_batch(headers: list[Header]) -> bool:
    """A volume beside equilibrium data is the flask's, and not a throughput."""
    return any(re.match(r"[qc][ _]?eq?\b", header.label, re.IGNORECASE) for header in headers)


def time_form(table: Table, header: Header) -> str:
    """`date`, `clock` or `number`."""
    column = (table.grid.cell(line, header.index) for line in table.lines)
    first = next((cell for cell in column if cells.kind(cell) == cells.NUMBER), "")
    if cells.is_moment(first):
        return "clock" if cells.CLOCK.fullmatch(str(first)) else "date"
    says_date = re.search("dat[eu]|stamp|fecha", header.label, re.IGNORECASE)
    return "date" if says_date and moments.is_serial_date(first) else "number"


def find_axes(table: Table, headers: list[Header]) -> list[tuple[str, list[Header]]]:
    """What the curves are measured against: elapsed time if there is one, else the next best."""
    forms = {header.index: time_form(table, header) for header in headers}
    elapsed = [h for h in headers if h.role == "time" and forms[h.index] == "number"]
    dates, clocks = ([h for h in headers if forms[h.index] == form] for form in ("date", "clock"))
    if any(header.named for header in elapsed) or (elapsed and not clocks):
        return [("time", [header]) for header in _distinct_axes(_with_role(elapsed, "time"))]
    if dates and len(dates) == len(clocks):
        return [("time", list(pair)) for pair in zip(dates, clocks, strict=True)]
    if clocks:
        return [("time", [header]) for header in _distinct_axes(clocks)]
    for axis in AXES[1:]:
        if found := _with_role(headers, axis):
            return [(axis, [header]) for header in _distinct_axes(found)]
    return [("time", [header]) for header in dates]


def _distinct_axes(found: list[Header]) -> list[Header]:
    """Neighbours, such as t (min) and t (h), are one axis."""
    indices = {header.index for header in found}
    return [header for header in found if header.index - 1 not in indices]


def _side_by_side(headers: list[Header], axes: list[Header]) -> list[list[Header]]:
    edges = [axis.index for axis in axes]
    if headers[-1] is axes[-1]:  # each axis follows its values
        spans = zip([0, *(edge + 1 for edge in edges)], [edge + 1 for edge in edges], strict=False)
    else:
        spans = zip([0, *edges[1:]], [*edges[1:], headers[-1].index + 1], strict=True)
    return [[h for h in headers if start <= h.index < end] for start, end in spans]


def _falls(table: Table, header: Header, axis: Header, options: Options) -> bool:
    """Whether a curve starts near its top and ends lower, as a batch's concentration does."""
    values = read_numbers(table, header.index, table.lines, options.decimal).values
    times = np.arange(len(values), dtype=float)
    if time_form(table, axis) == "number":
        times = read_numbers(table, axis.index, table.lines, options.decimal).values
    known = ~np.isnan(values + times)
    values, times = values[known], times[known]
    if not values.size:
        return False
    first, last = (values[times == end].mean() for end in (times.min(), times.max()))
    return bool(last < first and values[times == times.min()].max() >= 0.8 * values.max())


def _curves(
    table: Table, headers: list[Header], axis: tuple[str, list[Header]], options: Options
) -> list[Assignment]:
    feeds = _with_role(headers, "feed") or _with_role(headers, "initial")
    has_feed = feeds or any(name.startswith("feed") for name in options.conditions)
    absolute = _with_role(headers, "outlet") or _with_role(headers, "concentration")
    relative = _with_role(headers, "ratio")
    liquid = (absolute if has_feed else relative) or absolute or relative
    liquid = liquid or _with_role(headers, "removal")
    listed = [h for h in headers if h.label.casefold() in map(str.casefold, options.components)]
    liquid = [h for h in listed if h.role != "loading"] or liquid
    others = [h for h in headers if h not in axis[1] and h.role in ("", "group", "replicate")]
    loadings = _with_role(headers, "loading")
    if not liquid and not loadings:
        liquid = [h for h in others if h.unit in (None, "%", "1") and h.label.lower() != "ph"]
        liquid = liquid if options.units or len(liquid) == 1 else []
    if not liquid and not loadings:
        return []
    quantity = "loading"
    if liquid:
        stated = {split_name(name)[0] for name in options.conditions}
        flowing = axis[0] != "time" or liquid[0].role == "outlet" or stated & {"feed", "flow"}
        falls = not flowing and _falls(table, liquid[0], axis[1][0], options)
        falls = not falls if liquid[0].role == "removal" and not flowing else falls
        quantity = "outlet" if not falls else "loading" if loadings else "concentration"
    runs = _spread(quantity, loadings if quantity == "loading" else liquid, options)
    if quantity == "outlet" and feeds and not any(n.startswith("feed") for n in options.conditions):
        fed = _spread("feed", feeds, options)
        pairs = zip(runs, fed if len(fed) == len(runs) else [{}] * len(runs), strict=True)
        runs = [run | (fed[0] if len(fed) == 1 else feed) for run, feed in pairs]
    return [{axis[0]: axis[1]} | run for run in runs]


def _isotherms(headers: list[Header], options: Options) -> list[Assignment]:
    liquid, solid = _with_role(headers, "concentration"), _with_role(headers, "loading")
    if len(liquid) > 1 and len(liquid) == len(solid):
        first, *rest = _spread("concentration", liquid, options)
        loads = _spread("loading", solid, options)
        if not rest and len(loads) == 1:
            return [first | loads[0]]
        return [{"concentration": [c], "loading": [q]} for c, q in zip(liquid, solid, strict=True)]
    if len(liquid) == 1 and solid:
        pooled = len(_spread("loading", solid, options)[0].get("loading", ())) == len(solid)
        columns = [solid] if pooled else [[header] for header in solid]
        return [{"concentration": liquid, "loading": each} for each in columns]
    initial, doses = _with_role(headers, "initial"), _with_role(headers, "dose")
    if len(initial) != 1 or bool(liquid) == bool(solid):
        return []
    batch = {"initial_concentration": initial} | ({"dose": doses[:1]} if doses else {})
    measured = _spread("concentration" if liquid else "loading", liquid or solid, options)
    return [batch | each for each in measured]


def _component(header: Header, components: Sequence[str]) -> str | None:
    """The listed component that a header names."""
    words = (header.qualifier, header.label, split_unit(header.group)[0])
    bare = {re.sub(r" ?(?:\([IVX]+\)|\d?[+-])$", "", word).casefold() for word in words}
    named = bare | {word.casefold() for word in words}
    return next((name for name in components if name.casefold() in named), None)


def _spread(quantity: str, found: list[Header], options: Options) -> list[Assignment]:
    """Several columns of one quantity are components, replicates, or separate runs."""
    listed: Assignment = {}
    for header in found:
        if component := _component(header, options.components):
            listed.setdefault(join_name(quantity, component), []).append(header)
    if listed and all(len(each) == 1 for each in listed.values()):
        return [listed]
    names = [header.qualifier or split_unit(header.group)[0] for header in found]
    if len(found) == 1 or all(_REPLICATE.fullmatch(name) for name in names):
        return [{quantity: found}]
    distinct = len(set(names)) == len(names) and all(names)
    if distinct and not options.components and not any(map(_is_run_name, names)):
        return [{join_name(quantity, n): [h] for n, h in zip(names, found, strict=True)}]
    return [{quantity: [header]} for header in found]


def _is_run_name(name: str) -> bool:
    return bool(_RUN.search(name) or re.search(r"[\[\]]|^[cq]\d$", name, re.IGNORECASE))


def _merged(runs: list[Assignment], components: Sequence[str]) -> list[Assignment]:
    """Listed components that stand side by side, each with its own times, are one run."""
    merged: Assignment = {}
    for run in runs:
        (axis, times), *measured = run.items()
        component = _component(measured[0][1][0], components)
        if component and join_name(axis, component) in merged:
            return runs
        if component:
            merged |= {join_name(axis, component): times} | dict(measured)
    return [merged] if merged else runs


def _with_deviations(run: Assignment, headers: list[Header]) -> Assignment:
    """Add each `sd` column that names a measured column, or that follows it unnamed."""
    found: dict[str, Any] = dict(run)
    for name, (owner, *replicates) in run.items():
        base, bracket, rest = name.partition("[")
        if base in (*AXES, "feed") or replicates:
            continue
        fitting = [
            header
            for header in headers
            if header.role == "sd"
            and header.qualifier.casefold() in ("", owner.label.replace("_", " ").casefold())
            and header.group == owner.group
            and (header.qualifier or header.index == owner.index + 1)
        ]
        if fitting := sorted(fitting, key=lambda header: abs(header.index - owner.index - 1)):
            found[f"{base}_sd{bracket}{rest}"] = fitting[:1]
    return found
