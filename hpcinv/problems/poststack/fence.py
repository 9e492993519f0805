"""The traces of a section that shows a survey and its wells."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from hpcinv.problems.poststack.fronts import Traces, trace_spacing


def fence(xy: NDArray[np.float64], wells: Traces, most: int) -> Traces:
    """A whole line, or a path across a cube through every well; thinned to about `most` traces."""
    spacing = trace_spacing(xy)
    centred = xy - np.median(xy, axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = centred @ axis
    length = np.linalg.norm(np.diff(xy, axis=0), axis=1).sum()
    if len(xy) * spacing < 2.5 * np.ptp(along) + spacing:
        in_order = length < 3 * len(xy) * spacing
        traces = np.arange(len(xy)) if in_order else np.argsort(along, kind="stable")
    else:
        wells = wells[np.argsort(along[wells], kind="stable")]
        ends = xy[wells[[0, -1]]] + np.outer(
            [along.min(), along.max()] - along[wells[[0, -1]]], axis
        )
        corners = np.vstack([ends[0], xy[wells], ends[1]])
        run = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
        stops = np.union1d(np.linspace(0, run[-1], min(int(run[-1] / spacing) + 1, most)), run)
        points = np.column_stack([np.interp(stops, run, column) for column in corners.T])
        traces = cKDTree(xy, balanced_tree=False).query(points)[1]
        traces = traces[np.diff(traces, prepend=-1) != 0]
    keep = np.arange(len(traces)) % (len(traces) // most + 1) == 0
    return np.asarray(traces[keep | np.isin(traces, wells)], dtype=np.int64)
