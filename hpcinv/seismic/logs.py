"""Well logs on their way from depth to the seismic's time. NaN marks a gap throughout."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SUBSAMPLES = 8
_LOBES = 4


def despike(values: Array, depth: Array, thickness: float = 1.0, jump: float = 0.25) -> Array:
    """Replace readings that leave the median over `thickness` metres by more than `jump` in ln.

    A median keeps steps, and beds of half that thickness; coarse logs are left as they are.
    """
    known = np.flatnonzero(np.isfinite(values))
    half = int(thickness / (2 * np.median(np.diff(depth)))) if len(known) > 2 else 0
    if half < 1:
        return values
    padded = np.pad(values[known], half, mode="reflect")
    median = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1), axis=1)
    spikes = np.abs(np.log(values[known] / median)) > jump
    cleaned = values.copy()
    cleaned[known[spikes]] = median[spikes]
    return cleaned


def bridge(values: Array, axis: Array, longest: float = np.inf) -> Array:
    """Interpolate across the gaps that are no longer than `longest` on the rising `axis`."""
    known = np.isfinite(values)
    if not known.any():
        return values
    filled = np.interp(axis, axis[known], values[known], left=np.nan, right=np.nan)
    after = np.searchsorted(axis[known], axis).clip(1, max(known.sum() - 1, 1))
    gap = np.diff(axis[known], append=np.inf)[after - 1]
    return np.where(known | (gap <= longest), filled, np.nan)


def minimum_curvature(depth: Array, inclination: Array, azimuth: Array) -> Array:
    """`[station, (east, north, down)]` from the wellhead, for a survey with angles in radians."""
    sin = np.sin(inclination)
    heading = np.column_stack([sin * np.sin(azimuth), sin * np.cos(azimuth), np.cos(inclination)])
    heading = np.vstack([heading[:1] if depth[0] == 0 else [0.0, 0.0, 1.0], heading])
    half_dogleg = 0.5 * np.arccos(np.sum(heading[1:] * heading[:-1], axis=1).clip(-1, 1))
    stretch = np.sinc(half_dogleg / np.pi) / np.cos(half_dogleg)
    steps = 0.5 * (np.diff(depth, prepend=0.0) * stretch)[:, None] * (heading[1:] + heading[:-1])
    return np.asarray(np.cumsum(steps, axis=0))


def sonic_time(vertical_depth: Array, slowness: Array) -> Array:
    """Two-way time below the first sample; gaps take the slowness of their neighbours."""
    known = np.flatnonzero(np.isfinite(slowness))
    filled = np.interp(np.arange(len(slowness)), known, slowness[known])
    return np.concatenate([[0.0], np.cumsum((filled[1:] + filled[:-1]) * np.diff(vertical_depth))])


def calibrated_time(depth: Array, sonic: Array, table_depth: Array, table_time: Array) -> Array:
    """Time that honours a time-depth table, and follows the `sonic` time between its rows."""
    inside = (table_depth > depth[0]) & (table_depth < depth[-1])
    ends = np.clip(depth[[0, -1]], table_depth[0], table_depth[-1])
    knots = np.unique(np.concatenate([ends, table_depth[inside]]))
    drift = np.interp(knots, table_depth, table_time) - np.interp(knots, depth, sonic)
    return np.asarray(sonic + np.interp(depth, knots, drift))


def interval_means(axis: Array, values: Array, edges: Array) -> Array:
    """The mean of a log over each interval between `edges`; NaN where it covers under half.

    Each reading holds until halfway to the next.
    """
    bounds = np.concatenate([axis[:1], 0.5 * (axis[1:] + axis[:-1]), axis[-1:]])
    bounds[[0, -1]] += bounds[[0, -1]] - bounds[[1, -2]]
    known = np.isfinite(values)

    def integral(density: Array) -> Array:
        running = np.concatenate([[0.0], np.cumsum(density * np.diff(bounds))])
        return np.asarray(np.diff(np.interp(edges, bounds, running)))

    covered = integral(known.astype(np.float64))
    total = integral(np.where(known, values, 0.0))
    enough = covered > 0.5 * np.diff(edges)
    return np.divide(total, covered, out=np.full(len(total), np.nan), where=enough)


def upscale(axis: Array, values: Array, samples: Array) -> Array:
    """A log at the (possibly uneven) `samples`, without what lies above their Nyquist frequency."""
    count = len(samples)
    ends = 2 * samples[[0, -1]] - samples[[1, -2]]
    places = np.arange(count * _SUBSAMPLES + 1) / _SUBSAMPLES - 0.5
    edges = np.interp(places, np.arange(-1, count + 1), [ends[0], *samples, ends[1]])
    fine = interval_means(axis, values, edges)
    known = np.isfinite(fine)
    if not known.any():
        return np.full(count, np.nan)
    reach = _LOBES * _SUBSAMPLES
    filled = np.interp(np.arange(-reach, len(fine) + reach), np.flatnonzero(known), fine[known])
    lags = (np.arange(-reach, reach) + 0.5) / _SUBSAMPLES
    lanczos = np.sinc(lags) * np.sinc(lags / _LOBES)
    smooth = np.convolve(filled, lanczos / lanczos.sum(), "valid")
    coarse = smooth[_SUBSAMPLES // 2 :: _SUBSAMPLES][:count]
    return np.where(known.reshape(count, _SUBSAMPLES).mean(axis=1) >= 0.5, coarse, np.nan)
