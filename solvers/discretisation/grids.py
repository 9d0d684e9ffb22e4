"""Nodes and linear operators on the unit interval.

Along a bed the method is local discontinuous Galerkin on Gauss nodes; degree 0 is finite volumes.
In a particle it is one Galerkin element in (r/R)². In both, the divergence is the negative adjoint
of the gradient, so every balance is conserved exactly.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import sparse

from eqmodels.solvers.discretisation.shells import shell_nodes, shell_operator

Matrix: TypeAlias = sparse.csr_array

_FINEST = 0.003  # the last element of a fine graded grid, against an equal one


@dataclass(frozen=True)
class Grid:
    """`elements` elements of one `degree`.

    They are equal, unless a `grading` of 1 or -1 makes them shrink towards the end or the start.
    A front that sharpens itself forgets how coarsely it was carried upstream, so that a grid needs
    to be fine only where it leaves.

    With a `curvature` (0 slab, 1 cylinder, 2 sphere) it is symmetric about 0, and is either one
    element or shells of degree 0.

    The elements are shared equally among so many `pieces`, each of which is graded on its own.
    """

    elements: int
    degree: int
    curvature: int | None = None
    grading: int = 0
    pieces: int = 1

    def in_pieces(self, count: int) -> "Grid":
        """This grid in each of so many pieces. The equations then supply any curvature."""
        if count == 1:
            return self
        return Grid(count * self.elements, self.degree, None, self.grading, count)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.elements * (self.degree + 1)

    @property
    def nodes(self) -> np.ndarray:
        """Their positions, between 0 and 1."""
        return shell_nodes(self.elements) if self.is_shells else _nodes_and_weights(self)[0].copy()

    @property
    def is_shells(self) -> bool:
        """Whether it is finite volumes in a particle."""
        return self.curvature is not None and self.elements > 1

    @property
    def is_limited(self) -> bool:
        """Whether it is finite volumes along a bed, where advection has a slope limiter."""
        return self.curvature is None and self.degree == 0

    def operator(self, stencil: tuple[tuple[str, float], ...]) -> Matrix:
        """The product of the named operators, the last applied first."""
        return _operator(self, stencil)


@lru_cache(maxsize=256)
def _element(degree: int, curvature: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Gauss nodes on [0, 1] in the polynomials' own variable, and weights that sum to one."""
    # They are those of Jacobi's polynomials for the weight (1 + x)^b: by Golub and Welsch, the
    # eigenvalues of the matrix of their recurrence. SciPy's take a fifth of a second to import.
    b = 0.0 if curvature is None else (curvature - 1) / 2
    n = np.arange(1, degree + 1)
    m = 2 * n + b
    diagonal = np.append(b / (b + 2), b * b / (m * (m + 2)))
    below = 2 * n * (n + b) / (m * np.sqrt(m * m - 1))
    points, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    weights = vectors[0] ** 2
    if curvature is None:  # symmetric to the last digit, so that a bed can be mirrored
        points, weights = (points - points[::-1]) / 2, weights + weights[::-1]
    return (points + 1) / 2, weights / weights.sum()


def _edges(grid: Grid) -> np.ndarray:
    even = np.linspace(0, 1, grid.elements // grid.pieces + 1)
    graded = _FINEST * even + (1 - _FINEST) * even**3
    own = {0: even, 1: 1 - graded[::-1], -1: graded}[grid.grading]
    return np.append(np.add.outer(np.arange(grid.pieces), own[:-1]) / grid.pieces, 1)


def _widths(grid: Grid) -> np.ndarray:
    """Equal ones are so to the last digit, which lets the compiled integrator share them."""
    return np.diff(_edges(grid)) if grid.grading else np.full(grid.elements, 1 / grid.elements)


@lru_cache(maxsize=256)
def _nodes_and_weights(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    points, weights = _element(grid.degree, grid.curvature)
    if grid.curvature is not None:
        return np.sqrt(points), weights / (grid.curvature + 1)
    widths = _widths(grid)[:, None]
    return (_edges(grid)[:-1, None] + widths * points).ravel(), (widths * weights).ravel()


def _barycentric_weights(points: np.ndarray) -> np.ndarray:
    return 1 / np.prod(4 * (points[:, None] - points) + np.eye(len(points)), axis=1)


def _interpolation(points: np.ndarray, x: float) -> np.ndarray:
    if x in points:
        return (points == x).astype(float)
    terms = _barycentric_weights(points) / (x - points)
    return terms / terms.sum()


def _differentiation(points: np.ndarray) -> np.ndarray:
    weights, identity = _barycentric_weights(points), np.eye(len(points))
    matrix = weights / weights[:, None] / (points[:, None] - points + identity) - identity
    return matrix - np.diag(matrix.sum(axis=1))


def _value(grid: Grid, x: float) -> Matrix:
    points, _ = _element(grid.degree, grid.curvature)
    local = x * x
    if grid.curvature is None:
        local = float(np.interp(x, _edges(grid), np.arange(grid.elements + 1)))
    element = min(int(local), grid.elements - 1)
    if grid.pieces > 1:  # a point lies on an edge, and is read from the element before that
        local = round(local)
        element = max(local - 1, 0)
    row = np.zeros((1, grid.size))
    row[0, element * len(points) :][: len(points)] = _interpolation(points, local - element)
    return Matrix(row)


def _slope(grid: Grid, x: float) -> Matrix:
    """The value of a gradient, which in a particle is odd in r."""
    if grid.curvature is None:
        return _value(grid, x)
    return Matrix(_value(grid, x).toarray() * x / grid.nodes)


def _gradient(grid: Grid, direction: float) -> Matrix:
    """Between elements, the value is taken from upstream."""
    points, weights = _element(grid.degree, grid.curvature)
    inner = _differentiation(points)
    if grid.curvature is not None:
        return Matrix(2 * grid.nodes[:, None] * inner)
    own, other = (_interpolation(points, x) for x in ((0, 1) if direction > 0 else (1, 0)))
    neighbours = sparse.eye_array(grid.elements, k=-int(direction))
    has_neighbour = sparse.diags_array(np.ravel(neighbours.sum(axis=1)))
    lift = direction * own / weights
    matrix = (
        sparse.kron(sparse.eye_array(grid.elements), inner)
        + sparse.kron(has_neighbour, np.outer(lift, own))
        - sparse.kron(neighbours, np.outer(lift, other))
    )
    return Matrix(sparse.diags_array(np.repeat(1 / _widths(grid), len(points))) @ matrix)


def _divergence(grid: Grid, direction: float) -> Matrix:
    weights = _nodes_and_weights(grid)[1]
    if grid.is_limited:  # a difference spans half of each of two cells, not one whole
        weights = 2 * weights**2 / (weights + np.roll(weights, int(direction)))
    return -_over_weights(grid, _gradient(grid, direction).T @ sparse.diags_array(weights))


def _over_weights(grid: Grid, matrix: Matrix) -> Matrix:
    return Matrix(sparse.diags_array(1 / _nodes_and_weights(grid)[1]) @ matrix)


def _integral(grid: Grid, _: float) -> Matrix:
    """Of a function that lacks the particle's volume weight."""
    if not grid.curvature:
        return Matrix(_nodes_and_weights(grid)[1][None, :])
    points, weights = _element(grid.degree, 0)
    own, _weights = _element(grid.degree, grid.curvature)
    return Matrix((weights @ np.array([_interpolation(own, x) for x in points]))[None, :])


def _shift(grid: Grid, offset: float) -> Matrix:
    """A neighbour's gradient, as the same difference would be across the own cell."""
    weights = sparse.diags_array(_nodes_and_weights(grid)[1])
    return _over_weights(grid, sparse.eye_array(grid.size, k=int(offset)) @ weights)


_OPERATORS = {
    "value": _value,
    "slope": _slope,
    "gradient": _gradient,
    "divergence": _divergence,
    # How a flux through an end, and a jump in the value there, act on the nodes.
    "flux": lambda grid, end: (2 * end - 1) * _over_weights(grid, _value(grid, end).T),
    "jump": lambda grid, end: (2 * end - 1) * _over_weights(grid, _slope(grid, end).T),
    "volume": lambda grid, _: Matrix(_nodes_and_weights(grid)[1][None, :]),
    "integral": _integral,
    "shift": _shift,
}


@lru_cache(maxsize=512)
def _operator(grid: Grid, stencil: tuple[tuple[str, float], ...]) -> Matrix:
    (name, argument), *rest = stencil
    if grid.is_shells:
        matrix = shell_operator(grid.elements, grid.curvature or 0, name, argument)
    else:
        matrix = _OPERATORS[name](grid, argument)
    matrix = Matrix(matrix @ _operator(grid, tuple(rest)) if rest else matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix
