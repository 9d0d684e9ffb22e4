"""A report's figures as files of their own, at the size at which a journal prints them."""

import io
import re
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from eqmodels.report.blocks import Picture
from eqmodels.report.drawing import SIZED_BY_PLOT
from eqmodels.report.saving import write_together
from eqmodels.report.sections import sections_of
from eqmodels.solvers.estimation.jobs.quiet import held_warnings
from eqmodels.symbolic.errors import InputError
from eqmodels.symbolic.units import parse_quantity

FORMATS = ("pdf", "png", "svg", "tif")
_DOTS_PER_INCH = 600
# Type 42 embeds TrueType fonts, which publishers ask for.
_PRINT: Any = {"font.size": 8, "pdf.fonttype": 42, "svg.fonttype": "none"}


def write_figures(
    folder: str | Path, *results: Any, width: Any = "90 mm", format: str = "pdf"
) -> list[Path]:
    """Write each figure that `write_report` would show, with 8 pt text at the printed width.

    Parameters
    ----------
    folder : path
        It is made if need be. Files are named like `01-the-fit-of-thomas.pdf`.
    *results
        As for `write_report`.
    width : quantity, optional
        Of each figure. A journal's column is about 90 mm wide, and its page about 190 mm.
    format : {"pdf", "png", "svg", "tif"}, optional
        Bitmaps have 600 dots per inch.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If the results have no figure, or a file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [x.name for x in eq.write_figures(folder, eq.read("examples/data/isotherm.csv"))]
    ['01-the-measurements.pdf']
    """
    if not isinstance(folder, str | PathLike):
        raise InputError("Give a folder and then results, like eq.write_figures('figures', fit).")
    files = figure_files(Path(folder), results, width, format)
    write_together(files, makes_folders=True)
    return list(files)


def inches(width: Any) -> float:
    """A figure's width, once it is known to be printable."""
    value = parse_quantity(width).to("mm")
    if not 60 <= value <= 400:
        raise InputError(f"A figure's width must be from 60 to 400 mm, not {width}.")
    return value / 25.4


def figure_files(
    folder: Path, results: Sequence[Any], width: Any, format: str
) -> dict[Path, bytes]:
    """The content of each file, before any is written."""
    if format not in FORMATS:
        raise InputError(f"A figure's format is one of {', '.join(FORMATS)}, not {format!r}.")
    pictures = [x for each in sections_of(results) for x in each.blocks if isinstance(x, Picture)]
    if not pictures:
        raise InputError("These results have no figures to write.")
    files, extra = {}, {"pil_kwargs": {"compression": "tiff_lzw"}} if format == "tif" else {}
    for number, picture in enumerate(pictures, 1):
        name = "-".join([f"{number:02}", *re.findall(r"[^\W_]+", picture.caption.lower())[:5]])
        with matplotlib.rc_context(_PRINT):
            files[folder / f"{name}.{format}"] = rendered(
                picture, inches(width), format=format, dpi=_DOTS_PER_INCH, **extra
            )
    return files


def rendered(picture: Picture, width: float, **options: Any) -> bytes:
    """A picture, so many inches wide, as `savefig` writes it with these options."""
    figure = Figure(figsize=(width, 4), layout="constrained")
    figure.set_label(SIZED_BY_PLOT)
    with held_warnings():  # the report lists them already
        drawn = picture.draw(figure)
    drawn = drawn.flat[0] if isinstance(drawn, np.ndarray) else drawn
    buffer = io.BytesIO()
    warnings.filterwarnings("ignore", "Glyph .* missing", module="eqmodels|matplotlib")
    drawn.figure.figure.savefig(buffer, **options)
    return buffer.getvalue()
