"""The order of the traces. A front depends only on earlier ones, and never on the ranks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from hpcinv.parallel.distribution import block_edges

Array = NDArray[np.float64]
Traces = NDArray[np.int64]

NEIGHBOURS = 8
_REMEMBERED_FRONTS = 3
_LARGEST_FRONT = 4096
_LARGEST_BATCH = 32
_SPACING_SAMPLES = 2000


@dataclass(frozen=True)
class Fronts:
    """Traces in the order of their inversion; a front may look back on `memory` fronts."""

    order: Traces
    edges: NDArray[np.int64]
    memory: int

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __getitem__(self, front: int) -> Traces:
        return self.order[self.edges[front] : self.edges[front + 1]]

    def before(self, front: int) -> Traces:
        """The traces whose pseudo-logs this front may use."""
        return self.order[self.edges[max(front - self.memory, 0)] : self.edges[front]]

    def holding(self, traces: Traces) -> int:
        """The last front that has one of these traces."""
        last = np.flatnonzero(np.isin(self.order, traces)).max()
        return int(np.searchsorted(self.edges, last, side="right")) - 1


def outward(xy: Array, sources: Traces) -> Fronts:
    """Rings, one trace thick, around the `sources`; each runs round its source in order."""
    if not len(sources):
        sources = np.array([np.argmin(np.linalg.norm(xy - np.median(xy, axis=0), axis=1))])
    distance, nearest = cKDTree(xy[sources]).query(xy)
    ring = np.rint(distance / trace_spacing(xy))
    angle = np.arctan2(*(xy - xy[sources[nearest]]).T)
    order = np.lexsort((angle, nearest, ring))
    starts = np.flatnonzero(np.diff(ring[order], prepend=-1))
    return Fronts(order, np.append(starts, len(xy)), _REMEMBERED_FRONTS)


def scattered(traces: int, random: np.random.Generator) -> Fronts:
    """Haas and Dubrule's random path, in fronts too sparse for their traces to be neighbours."""
    edges = [0]
    while edges[-1] < traces:
        edges.append(min(edges[-1] + min(edges[-1] // 8 + 1, _LARGEST_FRONT), traces))
    return Fronts(random.permutation(traces), np.array(edges), len(edges))


def in_file_order(traces: int) -> Fronts:
    """Blocks of traces that do not depend on each other."""
    return Fronts(np.arange(traces), np.append(np.arange(0, traces, _LARGEST_FRONT), traces), 0)


def trace_spacing(xy: Array) -> float:
    """The usual distance from a trace to the next."""
    if len(xy) < 2:
        return 1.0
    tree = cKDTree(xy, balanced_tree=False, compact_nodes=False)
    distance = tree.query(xy[:: len(xy) // _SPACING_SAMPLES + 1], k=min(len(xy), 4))[0]
    apart = np.where(distance > 0, distance, np.inf).min(axis=1)
    return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else 1.0


def batches(size: int) -> list[slice]:
    """The units of work in a front of this size: a power of two of them, to share out evenly.

    Matrix products round differently for different shapes, so the cut must not depend on the ranks.
    """
    count = 1
    while 2 * count <= size and (4 * count * count <= size or size > count * _LARGEST_BATCH):
        count *= 2
    return [slice(*ends) for ends in pairwise(block_edges(size, count).tolist())]


def nearest_earlier(scaled_xy: Array, traces: Traces, earlier: Traces) -> Traces:
    """`[trace, neighbour]`: the nearest of the `earlier` traces."""
    count = min(NEIGHBOURS, len(earlier))
    if not count or not len(traces):
        return np.empty((len(traces), 0), np.int64)
    found = cKDTree(scaled_xy[earlier]).query(scaled_xy[traces], k=list(range(1, count + 1)))[1]
    return np.asarray(earlier[found])
