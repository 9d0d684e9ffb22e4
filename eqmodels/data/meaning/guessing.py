"""Which columns hold which quantities, from their headers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from eqmodels.data.formats import cells
from eqmodels.data.meaning.corrections import FINAL, starts_with_feed
from eqmodels.data.meaning.flasks import is_batch, is_timed_isotherm, isotherms
from eqmodels.data.meaning.pressures import pressure_problem
from eqmodels.data.meaning.spreading import Assignment, component_of, spread, with_role
from eqmodels.data.options import Options
from eqmodels.data.runs.gathering import AXES
from eqmodels.data.tables import moments
from eqmodels.data.tables.headers import Header
from eqmodels.data.tables.layout import Table
from eqmodels.data.tables.numbers import read_numbers
from eqmodels.data.tables.selection import PASSED_OVER, key_of
from eqmodels.symbolic.errors import DataError
from eqmodels.symbolic.symbols import join_name, split_name

_SAMPLE = re.compile("fraction|sample|aliquot|tube", re.IGNORECASE)
_RUNNING = re.compile("cum|total|throughput|treated", re.IGNORECASE)
_UPSTREAM = re.compile(r"in|inflow|raw(?: water)?|untreated|upstream", re.IGNORECASE)
_DOWNSTREAM = re.compile(
    r"\b(?:out|outflow|outlet|effluent|treated|filtered|filtrate|finished|downstream|lag|port)\b",
    re.IGNORECASE,
)
_TRANSMITTED = re.compile(r"transmitt|transmission|^T$|^UVT", re.IGNORECASE)
_CONDITIONS = {"flow", "length", "sorbent_mass", "threshold"}


def guess(table: Table, options: Options) -> list[Assignment]:
    """One assignment for each run that stands in the table."""
    headers = [table.headers[index] for index in table.numeric]
    blocks = [_runs(table, block, options) for block in _blocks(table, headers, options)]
    if len(blocks) > 1 and all(blocks):
        found = [run for block in blocks for run in block]
    else:
        found = _runs(table, headers, options)
    if not found:
        unread = [header for header in headers if not header.role]
        problem = next(filter(None, map(pressure_problem, unread)), "")
        if problem and with_role(headers, "loading"):
            raise DataError(f"{table.grid.source}, {problem}")
        listed = ", ".join(str(header) for header in headers[:12])
        raise DataError(
            f"{table.grid.source}: the headers do not say what was measured: {listed}. Set "
            "columns, like { time = 1, outlet = 2 } or { concentration = 1, loading = 2 }."
        )
    return found


def _blocks(table: Table, headers: list[Header], options: Options) -> list[list[Header]]:
    """Tables that stand side by side, with an empty column between them; none if there is one."""
    if options.components:  # the blocks may be the solutes of one run
        return []
    blocks: list[list[Header]] = [[]]
    for header in table.headers:
        if header in headers:
            blocks[-1].append(header)
        elif not any(table.grid.cell(line, header.index) != "" for line in table.lines):
            blocks.append([])
    blocks = [block for block in blocks if block]
    return blocks if len(blocks) > 1 else []


def _runs(table: Table, headers: list[Header], options: Options) -> list[Assignment]:
    """The runs in some columns."""
    if times := with_role(headers, "breakthrough_time"):
        found = {h.role: [h] for h in headers if h.role in _CONDITIONS}
        feed = with_role(headers, "feed") or with_role(headers, "initial")
        found |= {"feed": feed[:1]} if feed else {}
        return [found | each for each in spread("breakthrough_time", times, options)]
    axes = find_axes(table, headers)
    headers = [_cobalt_or_feed(table, header) if axes else header for header in headers]
    headers = _with_upstream_as_feed(headers) if axes else headers
    is_timed = len(axes) == 1 and axes[0][0] == "time"
    if is_timed and is_timed_isotherm(table, headers, axes[0][1][0], options):
        found_runs = []
    elif len(axes) > 1:
        parts = _side_by_side(headers, [axis[0] for _, axis in axes])
        runs = [_curves(table, p, axis, options) for p, axis in zip(parts, axes, strict=True)]
        found_runs = _merged([run for each in runs for run in each], options.components)
    else:
        found_runs = _curves(table, headers, axes[0], options) if axes else []
    if not found_runs or (axes[0][0] != "time" and is_batch(headers)):  # a volume is the flask's
        found_runs = isotherms(table, headers, options) or found_runs
    if not found_runs and len(variables := with_role(headers, "variable")) > 1:
        found_runs = [{header.label.lower(): [header] for header in variables}]
    found_runs = [_with_deviations(run, table.headers) for run in found_runs]
    return [_with_corrections(table, run, headers, options) for run in found_runs]


def _with_corrections(
    table: Table, run: Assignment, headers: list[Header], options: Options
) -> Assignment:
    """Add the columns of dilution factors and blanks, where raw readings are what is read."""
    raw = [h for name, (h, *_) in run.items() if split_name(name)[0] in ("outlet", "concentration")]
    has_loading = any(split_name(name)[0] == "loading" for name in run)
    if not raw or has_loading or raw[0].role in ("ratio", "removal") or FINAL.search(raw[0].text):
        return run
    # A factor such as 1:10 is no number, so its column may hold none.
    dilutions = [header for header in table.headers if header.role == "dilution"]
    if len(shared := [header for header in dilutions if not header.qualifier]) == 1:
        run = run | {"dilution": shared}
    for name, (solute, *_) in list(run.items()):
        own = [h for h in dilutions if h.qualifier and h.qualifier == solute.qualifier]
        if solute in raw and len(own) == 1:
            run = run | {join_name("dilution", split_name(name)[1]): own}
    blanks = with_role(headers, "blank")
    if len(blanks) == len(raw) == 1:
        blank, reading = (
            read_numbers(table, header.index, table.lines, options.decimal).values
            for header in (blanks[0], raw[0])
        )
        # A control without sorbent is also called a blank, but it reads as high as the samples.
        if np.nan_to_num(blank).max() < 0.3 * np.nan_to_num(reading).max():
            run = run | {"blank": blanks}
    return run


def _cobalt_or_feed(table: Table, header: Header) -> Header:
    """`Co` over time is the feed if it stays as it is, and else the metal."""
    if header.role != "initial" or not re.match(r"Co(?![a-z])", header.label):
        return header
    values = {table.grid.cell(line, header.index) for line in table.lines} - {""}
    if header.label == "Co" and len(values) <= max(1, len(table.lines) // 3):
        return header
    return replace(header, role="concentration", named=False, qualifier=header.label)


def _with_upstream_as_feed(headers: list[Header]) -> list[Header]:
    """`In` beside `Out` is no indium, and `Raw` beside `Treated` is no second solute."""
    if with_role(headers, "feed") or not any(_DOWNSTREAM.search(h.label) for h in headers):
        return headers
    return [
        replace(header, role="feed", named=True, qualifier="")
        if header.role == "concentration" and _UPSTREAM.fullmatch(header.label)
        else header
        for header in headers
    ]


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
    moments_of = [h for h in headers if h.role not in ("dilution", PASSED_OVER)]  # not 1:10
    dates, clocks = ([h for h in moments_of if forms[h.index] == x] for x in ("date", "clock"))
    if any(header.named for header in elapsed) or (elapsed and not clocks):
        return [("time", [header]) for header in _distinct_axes(with_role(elapsed, "time"))]
    if dates and len(dates) == len(clocks):
        return [("time", list(pair)) for pair in zip(dates, clocks, strict=True)]
    if clocks:
        return [("time", [header]) for header in _distinct_axes(clocks)]
    running = [h for h in headers if not is_sample_volume(table, h, table.lines)]
    for among, axis in product((running, headers), AXES[1:]):
        if found := with_role(among, axis):
            return [(axis, [header]) for header in _distinct_axes(found)]
    return [("time", [header]) for header in dates]


def is_sample_volume(table: Table, header: Header, lines: list[int]) -> bool:
    """Whether a column holds the size of each sample, and not the volume that has passed."""
    if header.role != "volume":
        return False
    keys = (key_of(table.grid.cell(line, header.index)) for line in lines)
    volumes = np.array([float(key) for key in keys if cells.PLAIN.fullmatch(key)])
    if len(volumes) < 3 or _RUNNING.search(header.label):
        return False
    steps = np.diff(volumes)
    if _SAMPLE.search(header.label):
        return bool((steps <= 0).any())
    return bool(np.ptp(volumes) < volumes.max() / 3 and ((steps < 0).any() or not steps.any()))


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
    if not values.size or starts_with_feed(values):
        return False
    first, last = (values[times == end].mean() for end in (times.min(), times.max()))
    return bool(last < first and values[times == times.min()].max() >= 0.8 * values.max())


def _curves(
    table: Table, headers: list[Header], axis: tuple[str, list[Header]], options: Options
) -> list[Assignment]:
    feeds = with_role(headers, "feed") or with_role(headers, "initial")
    has_feed = (
        feeds or table.influent or any(name.startswith("feed") for name in options.conditions)
    )
    absolute = with_role(headers, "outlet") or with_role(headers, "concentration")
    relative = with_role(headers, "ratio")
    liquid = (absolute if has_feed else relative) or absolute or relative
    liquid = liquid or with_role(headers, "removal")
    if options.calibration or not (liquid or with_role(headers, "loading")):
        liquid = with_role(headers, "signal") or liquid
    liquid = [header for header in liquid if FINAL.search(header.text)] or liquid
    listed = [h for h in headers if h.label.casefold() in map(str.casefold, options.components)]
    if any(component_of(header, options.components) for header in liquid):
        listed = [header for header in listed if header.unit or options.units]
    liquid = [h for h in listed if h.role != "loading"] or liquid
    others = [h for h in headers if h not in axis[1] and h.role in ("", "group", "replicate")]
    loadings = with_role(headers, "loading")
    if not liquid and not loadings:
        liquid = [h for h in others if h.unit in (None, "%", "1") and h.label.lower() != "ph"]
        liquid = liquid if options.units or len(liquid) == 1 else []
        if liquid and _TRANSMITTED.search(liquid[0].label):
            raise DataError(
                f"{table.grid.source}, {liquid[0]} is a transmittance, which is not proportional "
                "to concentration. Add a column called absorbance, with 2 - log10(%T)."
            )
    if not liquid and not loadings:
        return []
    quantity = "loading"
    if liquid:
        stated = {split_name(name)[0] for name in options.conditions}
        flowing = axis[0] != "time" or liquid[0].role == "outlet" or stated & {"feed", "flow"}
        falls = not flowing and _falls(table, liquid[0], axis[1][0], options)
        falls = not falls if liquid[0].role == "removal" and not flowing else falls
        quantity = "outlet" if not falls else "loading" if loadings else "concentration"
    runs = spread(quantity, loadings if quantity == "loading" else liquid, options)
    if quantity == "outlet" and feeds and not any(n.startswith("feed") for n in options.conditions):
        fed = spread("feed", feeds, options)
        pairs = zip(runs, fed if len(fed) == len(runs) else [{}] * len(runs), strict=True)
        runs = [run | (fed[0] if len(fed) == 1 else feed) for run, feed in pairs]
    return [{axis[0]: axis[1]} | run for run in runs]


def _merged(runs: list[Assignment], components: Sequence[str]) -> list[Assignment]:
    """Listed components that stand side by side, each with its own times, are one run."""
    merged: Assignment = {}
    for run in runs:
        (axis, times), *measured = run.items()
        component = component_of(measured[0][1][0], components)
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
