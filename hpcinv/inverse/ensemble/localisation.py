"""Local analysis: data count for less with distance, and each region is solved on its own.

Places are grid indices [point, axis]. An infinite radius switches an axis off, and a datum whose
place is NaN counts in full everywhere.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_NODES_PER_RADIUS = 3


def gaspari_cohn(distance: Floats) -> Floats:
    """A bell that falls from 1 to exactly 0 at a distance of 1 (Gaspari and Cohn, 1999)."""
    z = np.minimum(2 * distance, 2.0)
    inner = 1 + z**2 * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4)))
    outer = (2 - z) ** 4 * (z**2 + 2 * z - 0.5) / (12 * np.maximum(z, 1))
    return np.where(z <= 1, inner, outer)


def scaled(places: Floats, radius: Floats) -> Floats:
    """Places in units of the radius; 0 along the axes that are switched off."""
    return np.where(np.isfinite(radius), places / radius, 0.0)


def taper(places: Floats, centre: Floats, radius: Floats) -> Floats:
    """The weight at `centre` of the data at `places`."""
    distance = np.linalg.norm(scaled(places - centre, radius), axis=1)
    return gaspari_cohn(np.nan_to_num(distance))


def within_reach(places: Floats, targets: Floats, radius: Floats) -> Indices:
    """The data that can have weight at a node around any of the targets."""
    if len(targets) == 0:
        return np.empty(0, dtype=np.intp)
    places, targets = scaled(places, radius), scaled(targets, radius)
    margin = 1 + 1 / _NODES_PER_RADIUS
    outside = (places < targets.min(axis=0) - margin) | (places > targets.max(axis=0) + margin)
    return np.flatnonzero(~outside.any(axis=1) | np.isnan(places).any(axis=1))


class Neighbourhoods:
    """Finds the data near a place without looking at the others."""

    def __init__(self, places: Floats, radius: Floats) -> None:
        self._places, self._radius = places, radius
        points = scaled(places, radius)
        placeless = np.isnan(points).any(axis=1)
        self._everywhere, self._placed = np.flatnonzero(placeless), np.flatnonzero(~placeless)
        self._tree = KDTree(points[self._placed])

    def around(self, centre: Floats) -> tuple[Indices, Floats]:
        """The data with any weight at `centre`, and their weights."""
        found = self._tree.query_ball_point(
            scaled(centre, self._radius), 1 - 1e-9, return_sorted=True
        )
        data = np.concatenate([self._everywhere, self._placed[found]])
        return data, taper(self._places[data], centre, self._radius)


def nodes(places: Floats, radius: Floats) -> Iterator[tuple[Floats, Indices, Floats]]:
    """Each node at which to solve: its place, the points that it serves, and its share of each.

    The solution varies on the scale of the radius, so it is found on a coarser lattice and
    interpolated linearly. The lattice depends on the radius alone, not on the points of a rank.
    """
    if len(places) == 0:
        return
    local = np.isfinite(radius)
    stride = np.where(local, np.maximum(1.0, np.floor(radius / _NODES_PER_RADIUS)), 1.0)
    position = np.where(local, places / stride, 0.0)
    below = np.floor(position).astype(np.intp)
    fraction = position - below
    extent = tuple(below.max(axis=0) + 2)
    keys, points, shares = [], [], []
    for corner in product((0, 1), repeat=len(radius)):
        share = np.where(corner, fraction, 1 - fraction).prod(axis=1)
        served = np.flatnonzero(share)
        keys.append(np.ravel_multi_index(tuple((below[served] + corner).T), extent))
        points.append(served)
        shares.append(share[served])
    key, point, share = map(np.concatenate, (keys, points, shares))
    order = np.argsort(key, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        node = np.array(np.unravel_index(key[entries[0]], extent)) * stride
        yield node, point[entries], share[entries]
