"""Linear transport in the Laplace domain, and the way back to time."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import binom, ive, kve

Transform = Callable[[np.ndarray], np.ndarray]

# The Fourier series with Euler summation, after Abate and Whitt. Its aliasing error is exp(-18).
_DAMPING, _TERMS, _AVERAGED = 18.0, 48, 14
_SHARES = binom(_AVERAGED, np.arange(_AVERAGED + 1)) / 2**_AVERAGED
_WEIGHTS = np.concatenate([[0.5], np.ones(_TERMS - 1), 1 - np.cumsum(_SHARES) + _SHARES])
_WEIGHTS *= (-1.0) ** np.arange(len(_WEIGHTS))


def invert(transform: Transform, times: np.ndarray) -> np.ndarray:
    """Rows of transforms, each at every time. Before time 0 they are 0."""
    is_after = times > 0
    after = times[is_after] if is_after.any() else np.ones(1)
    s = (_DAMPING / 2 + 1j * np.pi * np.arange(len(_WEIGHTS))) / after[:, None]
    terms = transform(s.ravel()).real.reshape(-1, *s.shape)
    curves = np.zeros((len(terms), len(times)))
    if is_after.any():
        curves[:, is_after] = np.exp(_DAMPING / 2) / after * (terms @ _WEIGHTS)
    return curves


class Layers:
    """Solves `flow c' = (conductance c')' - loss c` for a feed of 1, exactly in each layer.

    `conductance` has a row for each layer, and `loss` a column for each value of s too. The
    outlet has no slope, and the inlet is Danckwerts' unless it `is_fixed`.
    """

    def __init__(
        self,
        widths: np.ndarray,
        flow: float,
        conductance: np.ndarray,
        loss: np.ndarray,
        is_fixed: bool = False,
    ) -> None:
        self._widths = widths[:, None]
        root = np.sqrt(flow**2 + 4 * conductance * loss)
        falling, rising = (flow - root) / 2, (flow + root) / 2
        self._decay, self._gap = falling / conductance, root / conductance
        fading = np.exp(-self._gap * self._widths)

        # From the outlet up: the share of each layer's solution that rises towards its end.
        self._reflected = np.empty_like(root)
        slope = np.zeros(root.shape[1], complex)  # conductance c' / c, which is continuous
        for i in reversed(range(len(widths))):
            self._reflected[i] = (slope - falling[i]) / (rising[i] - slope)
            at_start = self._reflected[i] * fading[i]
            slope = (falling[i] + at_start * rising[i]) / (1 + at_start)

        self._start = 1 + self._reflected * fading
        passed = np.cumprod(self._relative(1.0), axis=0)
        inlet = 1.0 if is_fixed else flow / (flow - slope)
        self.at_edges = inlet * np.vstack([np.ones_like(slope), passed])

    def _relative(self, share: float) -> np.ndarray:
        reflected = self._reflected * np.exp(-self._gap * self._widths * (1 - share))
        return np.exp(self._decay * self._widths * share) * (1 + reflected) / self._start

    def inside(self, share: float) -> np.ndarray:
        """The concentration at this share of the way through each layer."""
        return self.at_edges[:-1] * self._relative(share)


def admittance(shape: int, shells: Sequence[tuple[float, float, np.ndarray]]) -> np.ndarray:
    """A particle's inward flux over its surface concentration.

    `shape` is 1 for a slab, 2 for a cylinder and 3 for a sphere. Each shell, from the centre
    out, has its outer radius, its diffusivity and its loss per volume.
    """
    order, inner = shape / 2 - 1, 0.0
    found = np.zeros_like(shells[0][2])
    for radius, diffusivity, loss in shells:
        q = np.sqrt(loss / diffusivity)
        outside, singular = q * radius, 0.0
        if inner:
            inside, ratio = q * inner, found / (diffusivity * q)
            singular = (ive(order + 1, inside) - ratio * ive(order, inside)) / (
                kve(order + 1, inside) + ratio * kve(order, inside)
            )
            singular *= np.exp(-(q + q.real) * (radius - inner))  # undoes the functions' scaling
        slope = ive(order + 1, outside) - singular * kve(order + 1, outside)
        found = diffusivity * q * slope / (ive(order, outside) + singular * kve(order, outside))
        inner = radius
    return found
