"""Which combinations of the parameters a Jacobian determines."""

import numpy as np
from scipy import linalg


def lengths(vectors: np.ndarray, axis: int) -> np.ndarray:
    """Euclidean, without the squares that overflow or vanish for a parameter that ran far off."""
    return np.hypot.reduce(vectors, axis=axis, initial=0.0)


def sizes_of(x: np.ndarray) -> np.ndarray:
    """The magnitude of each value, and 1 for a zero."""
    return np.abs(x) + (x == 0)


def decompose(
    jacobian: np.ndarray, tolerance: float, equalities: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `root`, `open_directions` and `sizes` for residuals of unit variance.

    Singular values below `tolerance` of the largest are numerical error. The rows of
    `equalities` are the gradients of constraints that hold exactly.
    """
    norms = lengths(jacobian, 0)
    seen = (norms * scales > 1e-100) & (norms > 1e-280)
    sizes = np.divide(1.0, norms, np.maximum(scales, 1.0), where=seen)
    allowed = linalg.null_space(equalities * sizes) if len(equalities) else np.eye(len(sizes))
    scaled = (jacobian * sizes * seen) @ allowed
    padded = np.vstack([scaled, np.zeros((allowed.shape[1],) * 2)])
    _, singular, rows = np.linalg.svd(padded, full_matrices=False)
    directions = sizes[:, None] * (allowed @ rows.T)
    kept = singular > tolerance * max(singular.max(initial=0), 1)
    return directions[:, kept] / singular[kept], directions[:, ~kept], sizes
