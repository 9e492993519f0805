"""The prior that the logs give: a trend, and a covariance that is lateral times vertical."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from hpcinv.errors import InputError
from hpcinv.geostat.covariance import MODELS, Model, Structure, correlation
from hpcinv.geostat.variogram import Fit, Variogram, fit_variogram, pair_variogram, series_variogram

Array = NDArray[np.float64]

_LEAST_NUGGET = 1e-3  # of the variance: keeps a Gaussian model's matrix invertible
_LONGEST_LAG = 30  # samples; longer lags are poorly known, and kriging hardly feels them
_TREND_WIDTH = 0.016  # seconds: this Gaussian passes what lies below the seismic band
_FEWEST_LOG_SAMPLES = 6
_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Ranges:
    """What the case says about the covariance; None is fitted. `vertical` is in seconds."""

    model: Model | None = None
    major: float | None = None
    minor: float | None = None
    vertical: float | None = None
    azimuth: float = 0.0


@dataclass(frozen=True)
class LogPrior:
    """A Gaussian field on stratigraphic times `layers`, and the wells' `logs[well, layer]`."""

    layers: Array
    logs: Array
    trend: Array
    vertical: Fit
    vertical_variogram: Variogram
    lateral: Structure
    lateral_variogram: Variogram  # as a share of the variance
    lateral_source: str  # "case", "logs" or "seismic"

    def vertical_covariance(self, samples: int) -> Array:
        """The covariance matrix of this many consecutive layers."""
        step = self.layers[1] - self.layers[0]
        return np.asarray(toeplitz(self.vertical.covariance(step * np.arange(samples))))


def fit_prior(
    layers: Array,
    logs: Array,
    xy: Array,
    ranges: Ranges,
    follows_horizons: bool,
    seismic_variogram: Callable[[], Variogram],
) -> LogPrior:
    """Fit to `logs[well, layer]` of wells at `xy`, none of them blind."""
    if np.isfinite(logs).sum(axis=1).max() < _FEWEST_LOG_SAMPLES:
        raise InputError("the wells have too little log within seismic.window to give a prior")
    line = _straight_trend(layers, logs)
    residuals = logs - line
    if np.nanstd(residuals) < 1e-6:
        raise InputError("the logs do not vary within seismic.window, so they give no variance")
    step = float(layers[1] - layers[0])
    vertical, variogram = fit_vertical(residuals, step, ranges)
    lateral, across, source = fit_lateral(residuals, xy, ranges, seismic_variogram)
    trend = line + _layering(residuals, step, follows_horizons)
    return LogPrior(layers, logs, trend, vertical, variogram, lateral, across, source)


def _straight_trend(layers: Array, logs: Array) -> Array:
    """The least-squares line, held level beyond the logs."""
    wells, samples = np.nonzero(np.isfinite(logs))
    logged = layers[samples]
    line = np.polynomial.Polynomial.fit(logged, logs[wells, samples], 1)
    return np.asarray(line(layers.clip(logged.min(), logged.max())))


def _layering(residuals: Array, step: float, follows_horizons: bool) -> Array:
    """The part of the wells' slow variation that is common to the whole survey.

    Its share is that with which the other wells best predict each one. One well cannot tell, but
    horizons are the interpreter's word that its layers persist.
    """
    lags = step * np.arange(residuals.shape[1])
    smoothing = toeplitz(np.exp(-0.5 * (lags / _TREND_WIDTH) ** 2))
    sums, counts = np.nan_to_num(residuals) @ smoothing, np.isfinite(residuals) @ smoothing
    fade = 0.05 * smoothing.sum(axis=1).max()
    others = (sums.sum(axis=0) - sums) / (counts.sum(axis=0) - counts + fade)
    others[~np.isfinite(residuals)] = 0.0
    share = 1.0 if follows_horizons else 0.0
    if (power := np.sum(others**2)) > 0.01 * np.nansum(residuals**2):
        share = float(np.clip(np.nansum(others * residuals) / power, 0.0, 1.0))
    return np.asarray(share * sums.sum(axis=0) / (counts.sum(axis=0) + fade))


def fit_vertical(residuals: Array, step: float, ranges: Ranges) -> tuple[Fit, Variogram]:
    """The vertical covariance of detrended logs `[well, sample]`, and their variogram."""
    variance = float(np.nanmean(residuals**2))
    longest = int(np.isfinite(residuals).sum(axis=1).max()) // 2
    variogram = series_variogram(residuals, step, min(longest, _LONGEST_LAG))
    if ranges.vertical is None:
        models: list[Model] = [ranges.model] if ranges.model else ["gaussian", "exponential"]
        fit = fit_variogram(variogram, models, variance=variance)
    else:
        model = ranges.model or "exponential"
        # What the logs vary from one sample to the next, beyond the model, is the nugget.
        near = float(correlation(model, variogram.lags[0] / ranges.vertical))
        excess = (variogram.values[0] / variance - 1 + near) / max(near, 1e-9)
        nugget = variance * float(np.clip(excess, 0.0, 0.5))
        fit = Fit((model,), (ranges.vertical,), (variance - nugget,), nugget)
    return replace(fit, nugget=max(fit.nugget, _LEAST_NUGGET * variance)), variogram


def fit_lateral(
    residuals: Array, xy: Array, ranges: Ranges, seismic_variogram: Callable[[], Variogram]
) -> tuple[Structure, Variogram, str]:
    """The lateral correlation, the variogram to show with it, and where its range came from.

    Wells decide the range only if they are enough, and some are close enough to be alike.
    """
    model = ranges.model or MODELS[1]
    distances = np.linalg.norm(xy[:, None] - xy, axis=-1)
    variogram = pair_variogram(distances, residuals / np.sqrt(np.nanmean(residuals**2)))
    major, source = ranges.major, "case"
    if major is None:
        source = "logs"
        if len(variogram.lags) < _FEWEST_PAIRS or variogram.values[:_FEWEST_PAIRS].mean() > 0.7:
            variogram, source = seismic_variogram(), "seismic"
        major = 1.0
        if len(variogram.lags):
            major = fit_variogram(variogram, [model], source == "seismic", variance=1.0).ranges[0]
    return Structure(model, major, ranges.minor, azimuth=ranges.azimuth), variogram, source


def variogram_of_traces(xy: Array, traces: Array, bins: int = 12) -> Variogram:
    """One less the correlation of flattened traces, against their distance."""
    unit = traces / np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), 1e-300)
    first, second = np.triu_indices(len(xy), 1)
    distance = np.linalg.norm(xy[first] - xy[second], axis=1)
    apart = distance > 0
    if not apart.any():
        return Variogram(*np.empty((3, 0)))
    distance, values = distance[apart], 1.0 - (unit @ unit.T)[first, second][apart]
    edges = np.geomspace(distance.min(), max(distance.max() / 2, distance.min()) * 1.001, bins + 1)
    place = np.digitize(distance, edges[1:])
    pairs, lags, sums = (np.bincount(place, w, bins)[:bins] for w in (None, distance, values))
    seen = pairs > 0
    return Variogram(lags[seen] / pairs[seen], sums[seen] / pairs[seen], np.sqrt(pairs[seen]))
