"""What further measurements would teach: the shrinking of the joint confidence region, in bits."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from eqmodels.solvers.estimation.fitted.covariance import Covariance
from eqmodels.solvers.estimation.prediction.evidence import Evidence
from eqmodels.solvers.estimation.search.directions import sizes_of
from eqmodels.symbolic.errors import ComputationError

_VAGUE = 10.0  # the relative uncertainty that stands for a direction the data leave open


def _root(evidence: Evidence) -> np.ndarray:
    covariance, x = evidence.covariance, evidence.estimates
    if covariance.freedom <= 0:
        raise ComputationError("The fit leaves the scatter of the data unknown. Add data first.")
    relative = np.abs(covariance.open_directions) / (sizes_of(x))[:, None]
    return np.hstack([covariance.root, _VAGUE * covariance.open_directions / relative.max(axis=0)])


def _updated(root: np.ndarray, weighted: np.ndarray) -> tuple[float, np.ndarray]:
    factor = np.linalg.qr(np.vstack([np.eye(root.shape[1]), weighted @ root]), mode="r")
    bits = float(np.log2(np.abs(np.diag(factor))).sum())
    return bits, linalg.solve_triangular(factor, root.T, trans="T").T


def after(evidence: Evidence, weighted: np.ndarray) -> tuple[float, Covariance]:
    """The gain from measurements with these weighted gradients, and the covariance after them."""
    before, root = evidence.covariance, _root(evidence)
    bits, updated = _updated(root, weighted)
    seen = weighted @ root[:, before.root.shape[1] :]
    _, strengths, rows = np.linalg.svd(np.vstack([seen, np.zeros((seen.shape[1],) * 2)]), False)
    still_open = before.open_directions @ rows[strengths < 1].T
    return bits, replace(before, root=updated, open_directions=still_open, doubts=None)


def best_points(
    evidence: Evidence, weighted: np.ndarray, count: int
) -> tuple[list[int], list[float]]:
    """Points chosen one by one, each adding most to those before, and what each adds."""
    root, chosen, gains = _root(evidence), [], []
    for _ in range(count):
        spreads = np.linalg.svd(weighted @ root, compute_uv=False)
        chosen.append(int(np.log1p(spreads**2).sum(axis=1).argmax()))
        bits, root = _updated(root, weighted[chosen[-1]])
        gains.append(bits)
    return chosen, gains
