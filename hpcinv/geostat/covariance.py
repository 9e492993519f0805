"""Stationary covariance models, with anisotropy, nesting and a nugget."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Model = Literal["gaussian", "exponential", "spherical"]
MODELS: tuple[Model, ...] = get_args(Model)


def correlation(model: Model, distance: ArrayLike) -> NDArray[np.float64]:
    """Correlation at a distance in practical ranges: at 1 it has fallen to exp(-3), or to 0."""
    h = np.abs(np.asarray(distance, dtype=np.float64))
    if model == "gaussian":
        return np.asarray(np.exp(-3.0 * h * h))
    if model == "exponential":
        return np.asarray(np.exp(-3.0 * h))
    h = np.minimum(h, 1.0)
    return np.asarray(1.0 - h * (1.5 - 0.5 * h * h))


def _in_ranges(lag: ArrayLike, practical_range: float) -> NDArray[np.float64]:
    lag = np.asarray(lag, dtype=np.float64)
    if practical_range == 0.0:
        return np.where(np.abs(lag) < 1e-9, 0.0, 1e3)
    return lag / practical_range


@dataclass(frozen=True)
class Structure:
    """One anisotropic model. A range of 0 means no correlation, and infinity no variation.

    The azimuth of the major axis is in degrees from +y toward +x.
    """

    model: Model
    major: float
    minor: float | None = None
    vertical: float = np.inf
    azimuth: float = 0.0
    sill: float = 1.0

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(f"unknown covariance model {self.model!r}")
        if not all(x >= 0 for x in (self.major, self.minor or 0.0, self.vertical, self.sill)):
            raise ValueError("ranges and sills cannot be negative")

    def along_axes(self, dx: ArrayLike, dy: ArrayLike) -> tuple[NDArray[np.float64], ...]:
        """A lateral lag along the major and the minor axis, each in its own range."""
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        x, y = np.asarray(dx), np.asarray(dy)
        minor = self.major if self.minor is None else self.minor
        return _in_ranges(x * sin + y * cos, self.major), _in_ranges(x * cos - y * sin, minor)

    def __call__(
        self, dx: ArrayLike = 0.0, dy: ArrayLike = 0.0, dz: ArrayLike = 0.0
    ) -> NDArray[np.float64]:
        """Covariance at the lags, which broadcast against each other."""
        u, v = self.along_axes(dx, dy)
        w = _in_ranges(dz, self.vertical)
        return self.sill * correlation(self.model, np.sqrt(u * u + v * v + w * w))


@dataclass(frozen=True)
class Covariance:
    """A sum of structures and a nugget."""

    structures: tuple[Structure, ...]
    nugget: float = 0.0

    @property
    def variance(self) -> float:
        """Covariance at lag zero."""
        return self.nugget + sum(structure.sill for structure in self.structures)

    def __call__(
        self, dx: ArrayLike = 0.0, dy: ArrayLike = 0.0, dz: ArrayLike = 0.0
    ) -> NDArray[np.float64]:
        """Covariance at the lags, which broadcast against each other."""
        total = self.nugget * (np.equal(dx, 0) & np.equal(dy, 0) & np.equal(dz, 0))
        for structure in self.structures:
            total = total + structure(dx, dy, dz)
        return np.asarray(total, dtype=np.float64)


Stationary = Structure | Covariance


def between(
    covariance: Stationary, points: NDArray[np.float64], others: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The covariance matrix of two sets of points, given as rows (x), (x, y) or (x, y, z)."""
    lags = points[..., :, None, :] - others[..., None, :, :]
    return covariance(*np.moveaxis(lags, -1, 0))
