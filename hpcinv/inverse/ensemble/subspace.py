"""The Kalman update in the span of the members.

With S the anomalies of the whitened predictions over sqrt(N - 1), and D the innovations over
sqrt(N - 1), a row x of members becomes x + x W, where W = (I + S'S)^-1 S'D. The columns of W sum
to zero, so x and its anomalies give the same increment.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

Floats = NDArray[np.float64]


def anomalies(values: Floats) -> Floats:
    """Each row less its mean over the members."""
    return np.asarray(values - values.mean(axis=-1, keepdims=True))


def solve_shifted(gram: Floats, right: Floats) -> Floats:
    """(I + gram)^-1 right, for a positive semi-definite `gram`."""
    # Next to almost exact data the identity would be lost in rounding.
    shift = max(1.0, 1e-13 * float(np.trace(gram)))
    factor = cho_factor(gram + shift * np.eye(len(gram)), overwrite_a=True, check_finite=False)
    return np.asarray(cho_solve(factor, right, check_finite=False))


def increment(sensitivity: Floats, innovation: Floats) -> Callable[[Floats], Floats]:
    """The map from rows of members to their increments, by the smaller of two equal solves."""
    data, members = sensitivity.shape
    if data < members:
        amounts = solve_shifted(sensitivity @ sensitivity.T, innovation)
        return lambda rows: (anomalies(rows) @ sensitivity.T) @ amounts
    weights = solve_shifted(sensitivity.T @ sensitivity, sensitivity.T @ innovation)
    return lambda rows: anomalies(rows) @ weights


def signal(gram: Floats) -> float:
    """Degrees of freedom for signal: how many of the ensemble's directions the data use up."""
    return float(np.trace(solve_shifted(gram, gram)))
