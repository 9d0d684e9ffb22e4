"""Which of a campaign's runs belong together: on a straight line, or in one column model."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from eqmodels.analysis.campaign.lines import Line, service_line, van_t_hoff
from eqmodels.analysis.campaign.settings import (
    grouped,
    has_no_sorbent,
    material_of,
    settings_of,
    varied,
)
from eqmodels.analysis.mechanisms.diagnosis import diagnose
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.analysis.mechanisms.trials import has_bed
from eqmodels.analysis.packing import quantities
from eqmodels.analysis.service import share_of_feed, threshold
from eqmodels.analysis.wording import amount, listed, quantity_name
from eqmodels.data.runs import conditions
from eqmodels.data.runs.run import Run
from eqmodels.report.findings import is_determined
from eqmodels.report.run_analysis import Analysis
from eqmodels.symbolic.errors import EqmodelsError
from eqmodels.symbolic.solutes import listed_value
from eqmodels.symbolic.symbols import join_name, split_name
from eqmodels.symbolic.units import Quantity, parse_quantity

_SIZES = ("length", "sorbent_mass")
_CHEMISTRY = ("pH", "temperature")


def _alike(analyses: Sequence[Analysis], apart_from: Sequence[str]) -> list[list[Analysis]]:
    """Groups of two or more that differ in no condition but these."""
    settings = settings_of([each.run for each in analyses])
    others = [name for name in varied(settings) if name not in apart_from]

    def key(each: Analysis) -> Any:
        return material_of(each.run), *(f"{settings.at[each.run.name, k]:.6g}" for k in others)

    return [group for group in grouped(analyses, key) if len(group) > 1]


def _where(
    group: Sequence[Analysis], everyone: Sequence[Analysis], apart_from: Sequence[str]
) -> str:
    """The conditions that tell a group from the rest, like ` at flow 5 mL/min`."""
    run = group[0].run
    names = [k for k in varied(settings_of([x.run for x in everyone])) if k not in apart_from]
    stated = [
        f"{quantity_name(k)} {amount(*parse_quantity(run.parameters[k]))}"
        for k in names
        if k in run.parameters
    ]
    material = f" of {material_of(run)}" if material_of(run) else ""
    return material + (f" at {listed(stated)}" if stated else "")


def service_lines(analyses: Sequence[Analysis], breakthrough: Any) -> Iterator[Line]:
    """The BDST line of each set of beds that differ only in their depth, or else in their mass."""
    curves = [each for each in analyses if each.measures]
    for group in _alike(curves, _SIZES) if curves else []:
        for solute in group[0].run.components or [None]:
            name = join_name("breakthrough_time", solute)
            timed = [
                (x.run, x.measures[name]) for x in group if x.measures and x.measures.get(name)
            ]
            for size in _SIZES:
                points = [(run, time) for run, time in timed if time and size in run.parameters]
                sizes = [parse_quantity(run.parameters[size]) for run, _ in points]
                if len({f"{each.to(sizes[0].unit):.6g}" for each in sizes}) > 1:
                    title = (
                        "BDST line"
                        + (f" of {solute}" if solute else "")
                        + _where(group, curves, _SIZES)
                    )
                    shared = _of_solute(quantities(points[0][0].parameters), solute)
                    times = {run.name: time for run, time in points}
                    yield service_line(
                        title, times, size, sizes, shared, _fraction(breakthrough, shared)
                    )
                    break


def _of_solute(values: dict[str, Quantity], solute: str | None) -> dict[str, Quantity]:
    own = {split_name(name)[0]: x for name, x in values.items() if split_name(name)[1] == solute}
    return {name: x for name, x in values.items() if "[" not in name} | own


def _fraction(breakthrough: Any, shared: dict[str, Quantity]) -> float | None:
    with suppress(EqmodelsError):
        return share_of_feed(threshold(breakthrough), shared)
    return None


def van_t_hoff_lines(analyses: Sequence[Analysis], caveats: list[str]) -> Iterator[Line]:
    """For each set of isotherms that differ only in their temperature."""
    isotherms = [
        x for x in analyses if x.run.kind == "isotherm" and "temperature" in x.run.parameters
    ]
    for group in _alike(isotherms, ["temperature"]) if isotherms else []:
        affinities, kelvins = {}, []
        for each in group:
            fit = each.rankings[""].fits.get("langmuir") if each.rankings else None
            if fit is None or not is_determined(fit):
                caveats.append(
                    f"{each.run.name} gives no Langmuir affinity for van 't Hoff's line."
                )
                continue
            affinities[each.run.name] = next(
                x for k, x in fit.values.items() if k.startswith("affinity")
            )
            kelvins.append(parse_quantity(each.run.parameters["temperature"]).to("K"))
        if len(set(kelvins)) > 1:
            title = "Van 't Hoff line" + _where(group, isotherms, ["temperature"])
            yield van_t_hoff(title, affinities, kelvins, _molar_mass(group[0].run))


def _molar_mass(run: Run) -> float | None:
    solute = next(iter(run.components), None)
    given = conditions.own_value(run.parameters, "molar_mass", solute)
    given = given or listed_value("molar_mass", solute)
    return parse_quantity(given).to("g/mol") if given else None


def bed_groups(runs: Sequence[Run], caveats: list[str]) -> list[list[Run]]:
    """The beds of each sorbent, pH and temperature, which one column model should describe."""
    beds = [run for run in runs if has_bed(run) and not has_no_sorbent(run)]
    weighed = [run for run in beds if conditions.sorbent_mass(run.parameters)] or beds
    curves = [run for run in runs if run.kind == "breakthrough" and not has_no_sorbent(run)]
    if beds and (others := [run.name for run in curves if not any(run is x for x in weighed)]):
        caveats.append(
            f"The column models leave out {listed(others)}, for want of a flow, feed, size or mass."
        )
    return grouped(weighed, lambda run: (material_of(run), run.components, *_chemistry(run)))


def _chemistry(run: Run) -> list[str | None]:
    stated = quantities({k: x for k, x in run.parameters.items() if k in _CHEMISTRY})
    units = {"pH": "", "temperature": "K"}
    return [f"{stated[k].to(units[k]):.4g}" if k in stated else None for k in _CHEMISTRY]


def companions(beds: Sequence[Run], runs: Sequence[Run]) -> tuple[list[Run], list[Run]]:
    """The batch runs that may be of the same sorbent and water, and the beds without sorbent."""
    batches = [run for run in runs if run.kind in ("isotherm", "kinetics")]
    wanted = [material_of(beds[0]) or None, *_chemistry(beds[0])]
    stated = [[material_of(run) or None, *_chemistry(run)] for run in batches]
    # Where the beds do not say which they are, batches join only if they all agree.
    is_open = [len({each[place] for each in stated}) < 2 for place in range(len(wanted))]
    joining = []
    for run, own in zip(batches, stated, strict=True):
        triples = zip(wanted, own, is_open, strict=True)
        if all(x is None or x == bed or (bed is None and is_one) for bed, x, is_one in triples):
            joining.append(run)
    return joining, [run for run in runs if has_bed(run) and has_no_sorbent(run)]


def mechanisms_of(
    runs: Sequence[Run], errors: str | None, caveats: list[str]
) -> Iterator[Mechanisms]:
    """For each group of beds. A group that fails leaves its reason among the `caveats`."""
    for beds in bed_groups(runs, caveats):
        try:
            yield diagnose(beds, *companions(beds, runs), errors)
        except EqmodelsError as error:
            caveats.append(
                f"No column model was fitted to {listed([x.name for x in beds])}. {error}"
            )
