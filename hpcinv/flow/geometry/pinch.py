"""Which cells of a column connect, across layers that have pinched out."""

from dataclasses import dataclass

import numpy as np

from hpcinv.flow.geometry.mesh import Mesh
from hpcinv.flow.model import Flags, Indices


@dataclass(frozen=True)
class Pinch:
    thickness: float  # inactive cells up to this thick are bridged
    bridges_small_cells: bool  # so are thicker ones that were removed for their small pore volume
    largest_gap: float  # no connection is made over a longer distance


def pinched_pairs(mesh: Mesh, pinch: Pinch, active: Flags, too_small: Flags) -> Indices:
    """Pairs of active cells, upper first, with only bridged cells between them."""
    nz, ny, nx = mesh.shape
    thickness, depth = mesh.cells.size[:, 2], mesh.cells.centre[:, 2]
    bridged = thickness <= pinch.thickness
    if pinch.bridges_small_cells:
        bridged |= too_small
    # The nearest cell at or above each one that is not bridged over.
    layers = np.arange(nz, dtype=np.int32)[:, None]
    solid = np.where((active | ~bridged).reshape(nz, -1), layers, -1)
    above = np.maximum.accumulate(solid, axis=0)[:-1]
    k, column = np.nonzero(active.reshape(nz, -1)[1:] & (above >= 0) & (above < layers[:-1]))
    upper, lower = above[k, column] * (ny * nx) + column, (k + 1) * (ny * nx) + column
    gap = depth[lower] - depth[upper] - (thickness[lower] + thickness[upper]) / 2
    keep = active[upper] & (gap <= pinch.largest_gap)
    return np.stack((upper[keep], lower[keep]), axis=1).astype(np.int32)
