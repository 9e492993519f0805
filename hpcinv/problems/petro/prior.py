"""The prior of the three fields at any trace, kriged from the wells along the horizons.

The covariance is lateral times vertical. With complete logs, cokriging from every log sample then
comes down to kriging each layer from the same layer in the wells. Where logs have gaps, a layer is
kriged from the wells that have it, and the covariance is that of the errors which this makes.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from hpcinv.geostat.covariance import Structure, between
from hpcinv.inverse.latent.problem import Array
from hpcinv.problems.petro.calibration import Field
from hpcinv.seismic.horizons import Stratigraphy

NEAREST_WELLS = 16
# The share of the variance by which a log may differ from the rock at its own trace.
LOG_ERROR = 0.005


class Cokriging:
    """Fields on the model's `times`, whose residuals were logged on the same times at `wells`.

    `wells` are trace numbers. With none, every trace has the trends and the whole variance.
    """

    def __init__(
        self,
        fields: Sequence[Field],
        lateral: Structure,
        stratigraphy: Stratigraphy,
        xy: Array,
        wells: NDArray[np.int64],
        times: Array,
    ) -> None:
        self._fields, self._lateral, self._stratigraphy = fields, lateral, stratigraphy
        self._xy, self._wells, self._times = xy, wells, times
        self._vertical = [toeplitz(f.vertical.covariance(times - times[0])) for f in fields]

    def at(self, trace: int) -> tuple[Array, Array]:
        """Return the mean `[field, sample]` and the covariance `[field, sample, sample]`."""
        layers = self._stratigraphy.flatten([trace], self._times)[0]
        to_trace = self._lateral(*(self._xy[self._wells] - self._xy[trace]).T)
        near = np.argsort(-to_trace, kind="stable")[:NEAREST_WELLS]
        wells, to_trace = self._wells[near], to_trace[near]
        among = between(self._lateral, self._xy[wells], self._xy[wells])
        among += LOG_ERROR * np.eye(len(wells))
        well_times = self._stratigraphy.unflatten(wells, layers)

        mean = np.array([field.trend(layers) for field in self._fields])
        covariance = np.empty((*mean.shape, len(layers)))
        joint = np.block([[1.0, to_trace], [to_trace[:, None], among]])
        for index, field in enumerate(self._fields):
            logs = self._sample(field.residuals[near], well_times)
            weights = _weights(among, to_trace, np.isfinite(logs))
            mean[index] += np.sum(weights * np.nan_to_num(logs), axis=1)
            # The error is the field at the trace less the weighted fields at the wells.
            error = np.column_stack([np.ones(len(layers)), -weights])
            doubt = weights * np.nan_to_num(self._sample(field.doubt[near], well_times))
            left, right = np.hstack([error @ joint, doubt]), np.hstack([error, doubt])
            np.dot(left, right.T, out=covariance[index])
            covariance[index] *= self._vertical[index]
        return mean, covariance

    def _sample(self, logs: Array, times: Array) -> Array:
        """`[sample, well]`: each log at its own times; NaN in its gaps and beyond its ends."""
        places = (times - self._times[0]) / (self._times[1] - self._times[0])
        places = places.round(6)  # a time on a sample must not feel the gap beside it
        samples = np.arange(logs.shape[1])
        found = [
            np.interp(p, samples, v, np.nan, np.nan) for p, v in zip(places, logs, strict=True)
        ]
        return np.reshape(found, times.shape).T


def _weights(among: Array, to_trace: Array, known: NDArray[np.bool_]) -> Array:
    """Kriging weights `[sample, well]`, solved once for each run of samples with the same wells."""
    starts = np.append(True, (known[1:] != known[:-1]).any(axis=1))
    used = known[starts]
    systems = np.where(used[:, :, None] & used[:, None, :], among, np.eye(len(among)))
    solved = np.linalg.solve(systems, (used * to_trace)[..., None])[..., 0]
    return np.asarray(solved[np.cumsum(starts) - 1])
