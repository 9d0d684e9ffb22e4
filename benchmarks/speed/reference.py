"""The reference curves of other programs' cases."""

from pathlib import Path

import numpy as np


def read_curve(path: Path) -> np.ndarray:
    """The times, and then a column for each component. The source and the header are skipped."""
    return np.loadtxt(path, delimiter=",", skiprows=2, encoding="utf-8")


def difference(outlet: np.ndarray, path: Path) -> float:
    """The largest from the curve in this file, as a share of each component's peak.

    The first time is left out, since programs differ in what a fresh bed holds.
    """
    reference = read_curve(path)[:, 1:]
    return float((abs(outlet - reference)[1:] / reference.max(axis=0)).max())
