"""What many runs say together: a table, trends, the usual straight lines, and mechanisms."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from eqmodels.analysis.campaign.lines import Line
from eqmodels.analysis.campaign.settings import grouped, material_of
from eqmodels.analysis.campaign.trends import Trend, trends
from eqmodels.analysis.mechanisms.result import Mechanisms
from eqmodels.analysis.wording import listed, model_name, quantity_name, sentence, with_error
from eqmodels.data.runs.run import Run
from eqmodels.report import result_tables
from eqmodels.report.readable import as_text
from eqmodels.report.run_analysis import Analysis
from eqmodels.report.run_table import MEASURES, RunTable, extrapolated_capacities, span
from eqmodels.solvers.estimation.fitted.tables import plain
from eqmodels.symbolic.symbols import split_name

PLURALS = {
    "breakthrough": "breakthrough curves",
    "breakthrough_times": "sets of breakthrough times",
    "isotherm": "isotherms",
    "kinetics": "kinetic runs",
}


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    """What `analyze` finds in several runs.

    `analyses` has one for each of `runs`, and `table` their conditions, measures and constants.
    `trends` say how those follow each condition, and `lines` are the BDST and van 't Hoff lines.
    `mechanisms` has an entry for each sorbent whose beds have a known size.
    """

    runs: tuple[Run, ...]
    analyses: tuple[Analysis, ...]
    lines: tuple[Line, ...]
    mechanisms: tuple[Mechanisms, ...]
    caveats: tuple[str, ...]

    @cached_property
    def by_kind(self) -> list[RunTable]:
        """The results of each kind of run, side by side."""
        pairs = grouped(list(zip(self.analyses, self.runs, strict=True)), lambda x: x[1].kind)
        return [RunTable.of([x[0] for x in group], [x[1] for x in group]) for group in pairs]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run."""
        return pd.concat([each.table("Runs").frame for each in self.by_kind])

    @cached_property
    def trends(self) -> dict[str, list[Trend]]:
        """By the kind of run, and by sorbent where there are several."""
        found = {}
        for each in self.by_kind:
            runs = [analysis.run for analysis in each.analyses]
            for group in grouped(runs, material_of):
                names = [run.name for run in group]
                if own := trends(each.settings.loc[names], each.determined.loc[names]):
                    found[
                        " of ".join(filter(None, [PLURALS[each.kind], material_of(group[0])]))
                    ] = own
        return found

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the campaign, and each run's after its name."""
        own = [f"{each.run.name}: {text}" for each in self.analyses for text in each.warnings]
        return (*self.caveats, *own)

    @property
    def findings(self) -> list[str]:
        """The main results, as sentences."""
        found = [text for each in self.by_kind for text in _overview(each)]
        for label, own in self.trends.items():
            found += _trend_sentences(label if len(self.trends) > 1 else "", own)
        for line in self.lines:
            parts = [
                f"{quantity_name(name)} {with_error(value, error, unit)}"
                for name, value, error, unit in line.constants
                if name not in ("slope", "intercept")
            ]
            found.append(
                " ".join(
                    [
                        f"{line.title}: {'; '.join(parts)}." if parts else f"{line.title}.",
                        *line.notes,
                    ]
                )
            )
        for each in self.mechanisms:
            lead = f"For {mechanisms_label(each)}: " if len(self.mechanisms) > 1 else ""
            found += [lead + each.findings[0], *each.findings[1:]]
        return found

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, without the runs' own analyses and the mechanisms."""
        return plain(
            {
                "findings": self.findings,
                "table": self.table,
                "trends": [{"runs": k} | asdict(x) for k, own in self.trends.items() for x in own],
                "lines": [line.to_dict() for line in self.lines],
                "warnings": list(self.caveats),
            }
        )

    def __repr__(self) -> str:
        parts = ["\n".join(self.findings)]
        for each in self.by_kind:
            parts.append(f"{table_title(each)}\n{as_text(each.table(''))}")
        for found in self.mechanisms:
            parts += result_tables.mechanisms_text(found)
        return "\n\n".join(filter(None, parts))


def mechanisms_label(found: Mechanisms) -> str:
    """What sets a group of beds apart from the others."""
    run = found.trials.measured[0]
    stated = [f"{k} {run.parameters[k]}" for k in ("pH", "temperature") if k in run.parameters]
    return ", ".join(filter(None, [material_of(run), *stated, *run.components])) or run.name


def table_title(each: RunTable) -> str:
    """Like `Isotherms, with the constants of Langmuir`."""
    constants = f", with the constants of {model_name(each.model)}" if each.model else ""
    return PLURALS[each.kind].capitalize() + constants


def _overview(each: RunTable) -> list[str]:
    if len(each.analyses) == 1:
        (analysis,) = each.analyses
        own = [
            text
            for text in analysis.findings
            if not analysis.mechanisms or text not in analysis.mechanisms.findings
        ]
        return [f"{analysis.run.name}: {text}" for text in own]
    winners = Counter(
        model_name(ranking.table.index[0].partition(" = ")[0])
        for analysis in each.analyses
        for ranking in analysis.rankings.values()
    )
    found = []
    if winners:
        counts = listed([f"{name} in {count}" for name, count in winners.most_common()])
        found.append(
            f"Of the {len(each.analyses)} {PLURALS[each.kind]}, each fitted alone, the best "
            f"formula is {counts}."
        )
    spans = {name: text for name in each.values if (text := span(each, name))}
    measured = [text for name, text in spans.items() if split_name(name)[0] in MEASURES]
    fitted = [text for text in spans.values() if text not in measured]
    if measured:
        found.append(f"They range in {'; and in '.join(measured[:2])}.")
    if fitted and each.kind != "breakthrough":
        found.append(
            f"By {model_name(each.model or '')}, they range in {'; and in '.join(fitted[:2])}."
        )
    if beyond := extrapolated_capacities(each):
        found.append(
            f"The capacity of {listed(beyond)} is an extrapolation, far above the highest loading."
        )
    return found


def _trend_sentences(label: str, found: Sequence[Trend]) -> list[str]:
    """On the measures if there are any, and else on the constants."""
    results = list(dict.fromkeys(trend.result for trend in found))
    measured = [
        name for name in results if split_name(name)[0] in ("breakthrough_time", "final_uptake")
    ]
    sentences = []
    for result in measured or results:
        own = [trend for trend in found if trend.result == result]
        subject = f"the {quantity_name(result)}" + (f" in the {label}" if label else "")
        if all(math.isnan(trend.stderr) for trend in own):
            words = listed([trend.words for trend in own])
            sentences.append(
                sentence(f"{subject} goes with {words}, from too few runs to give an error")
            )
            continue
        clear = [trend.words for trend in own if trend.is_clear]
        unclear = [quantity_name(trend.condition) for trend in own if not trend.is_clear]
        parts = [f"goes with {listed(clear)}"] if clear else []
        parts += [f"shows no clear trend with {listed(unclear, 'or')}"] if unclear else []
        sentences.append(sentence(f"{subject} {', and '.join(parts)}"))
    return sentences
