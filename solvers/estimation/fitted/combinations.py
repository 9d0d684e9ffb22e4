"""Naming what the data determine, when that is a combination of parameters."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

_NEGLIGIBLE = 0.02


def groups_in(directions: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The sets of parameters that orthonormal `directions` tie together, each with its own."""
    projector = directions @ directions.T
    involved = np.diag(projector) > 1e-6
    _, labels = csgraph.connected_components(np.abs(projector) > 1e-3, directed=False)
    groups = []
    for label in dict.fromkeys(labels[involved]):
        members = np.flatnonzero(labels == label)
        strengths, vectors = np.linalg.eigh(projector[np.ix_(members, members)])
        if (strengths > 0.5).any():
            groups.append((members, vectors[:, strengths > 0.5]))
    return groups


def describe(
    names: Sequence[str],
    x: np.ndarray,
    directions: np.ndarray,
    change_at: Callable[[np.ndarray], float],
) -> str:
    """In words, what stays the same when the values `x` move along `directions`.

    A sum and a product look alike at one point, so `change_at` is asked how much the fit
    changes at other values.
    """
    if not x.all():
        return _sums(names, directions)
    relative = directions / x[:, None]
    first = relative[:, 0] / np.abs(relative[:, 0]).max() / 3
    if change_at(x * (1 + first)) < change_at(x * np.exp(first)) / 10:
        return _sums(names, directions)
    rows = _simplest(linalg.null_space(relative.T).T)
    products = [_product(names, row) for row in rows]
    kinds = {(1.0, -1.0): "their ratio ", (1.0, 1.0): "their product "}
    return kinds.get(tuple(rows.ravel()), "") + " and ".join(products)


def _simplest(rows: np.ndarray) -> np.ndarray:
    """The reduced echelon form, with what is nearly whole or half made so."""
    rows, done = rows.copy(), 0
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-3:
            pivot = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, pivot]] = rows[[pivot, done]]
            rows[done] /= rows[done, column]
            others = np.arange(len(rows)) != done
            rows[others] -= np.outer(rows[others, column], rows[done])
            done += 1
    halves = np.round(2 * rows) / 2
    return np.where(np.abs(rows - halves) < _NEGLIGIBLE, halves, rows)


def _product(names: Sequence[str], powers: np.ndarray) -> str:
    factors = [
        (name if abs(power) == 1 else f"{name}^{abs(power):.2g}", power)
        for name, power in zip(names, powers, strict=True)
        if power
    ]
    above = "*".join(factor for factor, power in factors if power > 0) or "1"
    return "/".join([above, *(factor for factor, power in factors if power < 0)])


def _sums(names: Sequence[str], directions: np.ndarray) -> str:
    sums = []
    for row in _simplest(linalg.null_space(directions.T).T):
        terms = [
            ("- " if weight < 0 else "+ ") + f"{abs(weight):.3g}*{name}".removeprefix("1*")
            for name, weight in zip(names, row, strict=True)
            if weight
        ]
        sums.append(" ".join(terms).removeprefix("+ "))
    return " and ".join(sums)
