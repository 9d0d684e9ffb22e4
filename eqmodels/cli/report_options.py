"""The options that `analyze` and `report` share: where results go, and the design to add."""

import functools
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from eqmodels.cli.options import FILE, table_option
from eqmodels.cli.targets import check_target

_OPTIONS = {
    "out": click.option("--out", type=FILE, help="The report; by default NAME-report.html here."),
    "tables": click.option(
        "--tables",
        type=FILE,
        multiple=True,
        help="Also write the tables: .xlsx, .docx, .tex or .csv.",
    ),
    "figures": click.option(
        "--figures",
        type=click.Path(file_okay=False, path_type=Path),
        help="Also write each figure, into this folder.",
    ),
    "figure_width": click.option("--figure-width", default="90 mm", show_default=True),
    "figure_format": click.option(
        "--figure-format",
        type=click.Choice(["pdf", "png", "svg", "tif"]),
        default="pdf",
        show_default=True,
    ),
    "title": click.option("--title", help="The report's title."),
    "service_time": click.option("--service-time", help="Size a bed for this, like '30 day'."),
    "find": click.option("--find", help="What to size: length, sorbent_mass, diameter or flow."),
    "limit": click.option("--limit", help="The design's effluent limit, like '0.1 mg/L' or '5 %'."),
    "design": table_option("--design", "NAME=VALUE", "A design condition, like 'flow=2 m^3/h'."),
}


@dataclass(frozen=True)
class Request:
    """What the shared options ask for."""

    out: Path | None
    tables: tuple[Path, ...]
    figures: Path | None
    figure_width: str
    figure_format: str
    title: str | None
    service_time: str | None
    find: str | None
    limit: str | None
    design: dict[str, Any]

    @property
    def wants_design(self) -> bool:
        """Whether any option of the design is given."""
        return bool(self.service_time or self.find or self.limit or self.design)

    def report_path(self, source: Path) -> Path:
        """In the current folder, unless `--out` says otherwise."""
        return self.out or Path(f"{source.stem}-report.html")

    def check(self, source: Path, inputs: Sequence[Path]) -> None:
        """Before any work is done."""
        from eqmodels.analysis.design_search import positive_time
        from eqmodels.analysis.service import threshold
        from eqmodels.report.export import FORMATS
        from eqmodels.report.figures import inches

        inches(self.figure_width)
        check_target(self.report_path(source), inputs, "--out", (".html", ".htm", ""))
        for path in self.tables:
            check_target(path, [*inputs, self.report_path(source)], "--tables", FORMATS)
        if self.find not in (None, "service_time") and not self.service_time:
            raise click.BadParameter("Give the --service-time to reach.", param_hint="--find")
        threshold(self.limit or "5 %")
        positive_time(self.service_time or "1 h")

    def designed(self, source: Any, values: dict[str, Any], has_length: bool, limit: str) -> Any:
        """The design for a fit, or for a model with its `values`."""
        from eqmodels.analysis.design import design

        size = "length" if has_length else "sorbent_mass"
        find = self.find or (size if self.service_time else "service_time")
        return design(
            source, values, limit=self.limit or limit, find=find, service_time=self.service_time
        )

    def write(
        self, source: Path, inputs: Sequence[Path], results: Sequence[Any], title: str
    ) -> None:
        """The report and the tables, with their names on standard error."""
        from eqmodels.report.document import write_report
        from eqmodels.report.export import table_files
        from eqmodels.report.figures import figure_files
        from eqmodels.report.saving import write_together

        files = {k: x for path in self.tables for k, x in table_files(path, results).items()}
        for path in files:
            check_target(path, inputs, "--tables")
        write_report(self.report_path(source), *results, title=self.title or title)
        write_together(files)
        written = [self.report_path(source), *files]
        if self.figures:
            pictures = figure_files(self.figures, results, self.figure_width, self.figure_format)
            write_together(pictures, makes_folders=True)
            written.append(self.figures)
        click.echo(f"Wrote {', '.join(map(str, written))}", err=True)


def report_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which receives them as `request`."""

    @functools.wraps(function)
    def gathered(**arguments: Any) -> Any:
        request = Request(**{name: arguments.pop(name) for name in _OPTIONS})
        return function(request=request, **arguments)

    for option in reversed(_OPTIONS.values()):
        gathered = option(gathered)
    return gathered


def with_warnings(work: Callable[[], Any]) -> tuple[Any, list[str]]:
    """A result, and the warnings on the way to it, which are still shown."""
    with warnings.catch_warnings(record=True) as caught:
        result = work()
    for each in caught:
        warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    return result, [str(each.message) for each in caught]


def unlisted(caveats: Iterable[str], results: Sequence[Any]) -> list[Any]:
    """A section for the caveats that no result carries itself."""
    from eqmodels.report.blocks import Section

    known = {text for each in results for text in getattr(each, "warnings", ())}
    others = [text for text in caveats if text not in known]
    return [Section("", [], others)] if others else []
