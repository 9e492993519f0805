"""Experimental variograms, and covariance models fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from hpcinv.geostat.covariance import Model, correlation

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Variogram:
    """Half the mean squared difference at each lag, and the number of pairs behind it."""

    lags: Array
    values: Array
    pairs: Array


@dataclass(frozen=True)
class Fit:
    """A nugget and nested models along one direction. `misfit` compares fits of one variogram."""

    models: tuple[Model, ...]
    ranges: tuple[float, ...]
    sills: tuple[float, ...]
    nugget: float
    misfit: float = 0.0

    @property
    def variance(self) -> float:
        """The total sill."""
        return self.nugget + sum(self.sills)

    def covariance(self, lags: Array) -> Array:
        """The covariance at these lags."""
        total = self.nugget * (lags == 0)
        for model, length, sill in zip(self.models, self.ranges, self.sills, strict=True):
            total = total + sill * correlation(model, lags / length)
        return np.asarray(total)


def series_variogram(series: Sequence[Array] | Array, step: float, count: int) -> Variogram:
    """The variogram of evenly sampled series with NaN in their gaps, at the first `count` lags."""
    total, pairs = np.zeros(count), np.zeros(count)
    for values, lag in product(series, range(1, count + 1)):
        squares = (values[lag:] - values[:-lag]) ** 2
        total[lag - 1] += np.nansum(squares)
        pairs[lag - 1] += np.isfinite(squares).sum()
    seen = pairs > 0
    return Variogram(
        step * (np.flatnonzero(seen) + 1.0), total[seen] / pairs[seen] / 2, pairs[seen]
    )


def pair_variogram(distances: Array, series: Array) -> Variogram:
    """The variogram across series `[place, sample]`: one point for each two places that overlap."""
    rows = []
    for first, second in combinations(range(len(series)), 2):
        squares = (series[first] - series[second]) ** 2
        if (pairs := np.isfinite(squares).sum()) and distances[first, second] > 0:
            rows.append((distances[first, second], np.nansum(squares) / pairs / 2, pairs))
    return Variogram(*np.array(sorted(rows), dtype=np.float64).reshape(-1, 3).T)


def fit_variogram(
    variogram: Variogram,
    models: Sequence[Model],
    nugget: bool = True,
    variance: float | None = None,
) -> Fit:
    """Weighted least squares: sills are linear and non-negative, and ranges are searched.

    Short lags weigh most, since they are the best known and decide what kriging does.
    With `variance`, the sills add up to it.
    """
    from scipy.optimize import minimize, nnls

    lags, scale = variogram.lags, float(variogram.values.max()) or 1.0
    weights = np.sqrt(variogram.pairs / variogram.pairs.max() * lags[0] / lags)
    target = variogram.values / scale * weights
    if variance is not None:
        target = np.append(target, 1e3 * variance / scale)

    def sills(log_ranges: Array) -> tuple[Array, float]:
        shapes = [
            1 - correlation(model, lags / length)
            for model, length in zip(models, np.exp(log_ranges), strict=True)
        ]
        design = np.column_stack([*shapes, np.full(len(lags), float(nugget))]) * weights[:, None]
        if variance is not None:
            design = np.vstack([design, 1e3 * np.append(np.ones(len(models)), float(nugget))])
        solution, norm = nnls(design, target)
        return solution * scale, float(norm)

    bounds = (np.log(0.5 * lags[0]), np.log((3 if variance is None else 30) * lags[-1]))
    grid = product(np.linspace(*bounds, max(24 // len(models), 4)), repeat=len(models))
    start = min((np.array(point) for point in grid), key=lambda point: sills(point)[1])
    best = minimize(
        lambda point: sills(point)[1], start, method="Nelder-Mead", bounds=[bounds] * len(models)
    ).x
    found, misfit = sills(best)
    ranges = tuple(np.exp(best).tolist())
    return Fit(tuple(models), ranges, tuple(found[:-1].tolist()), float(found[-1]), misfit)
