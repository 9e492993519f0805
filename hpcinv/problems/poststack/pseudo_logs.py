"""Kriging from inverted traces, each with the uncertainty that its inversion left.

A pseudo-log holds what the seismic added to the wells' kriged model, as coefficients of vertical
modes. Modes are kriged one by one, so a well-resolved mode is not blurred by a poorly resolved one.
Its error has a rough part, the noise of its own trace, which averages out between neighbours, and a
smooth part, what no trace has seen, which does not.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_JITTER = 1e-3  # of the neighbours' variance: tames the weights of a Gaussian covariance
_LEAST_VARIANCE = 1e-9


def pack(coefficients: Array, rough: Array, smooth: Array) -> Array:
    """Records `[trace, mode, member + 2]`. Variances are shares of the prior's."""
    return np.concatenate([coefficients, rough[..., None], smooth[..., None]], axis=-1)


def krige(covariance: Array, coefficients: Array, errors: Array) -> tuple[Array, Array]:
    """The mean `[trace, mode, member]` and the variance `[trace, mode]` that neighbours give.

    `covariance[trace, 1 + neighbour, 1 + neighbour]` is the lateral one given the wells, with the
    trace itself first. `coefficients` are `[trace, neighbour, mode, member]`, and `errors` are
    `[trace, neighbour, mode, (rough, smooth)]`.
    """
    own, towards, among = covariance[:, 0, 0, None], covariance[:, 1:, 0], covariance[:, 1:, 1:]
    traces, neighbours, modes, members = coefficients.shape
    if not neighbours:
        return np.zeros((traces, modes, members)), np.maximum(own, _LEAST_VARIANCE) * np.ones(modes)
    rough, smooth = np.moveaxis(errors.mean(axis=1), -1, 0)
    values, vectors = np.linalg.eigh(among)
    values = np.maximum(values, 0.0)[:, None]
    typical = np.maximum(values.mean(axis=-1), _LEAST_VARIANCE)
    along = towards[:, None] @ vectors
    turned = along / (values + (rough + _JITTER * typical)[..., None])
    weights = turned @ np.swapaxes(vectors, 1, 2)

    carried = np.sum(values * turned**2, axis=-1)
    variance = own - 2 * np.sum(turned * along, axis=-1) + carried
    variance += rough * np.sum(turned**2, axis=-1) + smooth / typical * carried
    mean = (weights[:, :, None] @ np.swapaxes(coefficients, 1, 2))[:, :, 0]
    return mean, np.maximum(np.minimum(variance, own), _LEAST_VARIANCE)
