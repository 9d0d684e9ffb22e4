"""The benchmark's results as Markdown."""

import math
from collections.abc import Mapping, Sequence
from statistics import geometric_mean

import click


def _cell(value: float) -> str:
    if math.isnan(value):
        return "–"  # a peer cannot express the case, or failed on it
    if value < 0.01:
        return f"{value:.1e}"
    return f"{float(f'{value:.3g}'):g}"


def print_table(title: str, header: Sequence[str], rows: Mapping[str, Sequence[float]]) -> None:
    """A table under its heading, with a row for each case."""
    lines = [["Case", *header], ["---"] * (1 + len(header))]
    for name, figures in rows.items():
        lines.append([name if " " in name else f"`{name}`", *map(_cell, figures)])
    click.echo(f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines))


def print_ratios(label: str, ratios: Sequence[float]) -> None:
    """A sentence on how many times as fast eqmodels is, in the cases that the peer solved."""
    known = [ratio for ratio in ratios if not math.isnan(ratio)]
    if known:
        click.echo(
            f"{label}: {geometric_mean(known):.1f} times as fast by geometric mean over "
            f"{len(known)} cases, from {min(known):.1f} to {max(known):.1f}.\n"
        )
