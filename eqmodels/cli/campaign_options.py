"""The arguments that `analyze` and `init` share: data files, and a table of their conditions."""

import glob
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from eqmodels.cli.options import FILE


def _expanded(_: click.Context, __: click.Parameter, given: Sequence[Path]) -> list[Path]:
    """A shell on Windows leaves a pattern such as `data/*.csv` to the program."""
    found: list[Path] = []
    for path in given:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        found += [Path(each) for each in matches if Path(each).is_file()] or [path]
    return list(dict.fromkeys(found))


def campaign_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add `files` and `conditions` to a command."""
    text = "A table with a row for each file, sheet or group, and its flow, mass and so on."
    function = click.option("--conditions", type=FILE, help=text)(function)
    return click.argument("files", nargs=-1, required=True, type=FILE, callback=_expanded)(function)


def namesake(files: Sequence[Path]) -> Path:
    """What results are named after: the only file, or else the folder of the first."""
    if len(files) == 1:
        return files[0]
    return files[0].with_name(f"{files[0].resolve().parent.name or 'campaign'}.csv")


def path_from(folder: Path, file: Path) -> str:
    """A file's path as a study in `folder` writes it."""
    target = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()
