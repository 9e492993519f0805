"""Writing one HDF5 file from all ranks, in a layout that does not depend on their number."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hpcinv.io.storage import sync, writing
from hpcinv.parallel.collective import together
from hpcinv.parallel.distribution import Redistribution
from hpcinv.parallel.world import Comm

Piece = tuple[tuple[Any, ...], np.ndarray]  # an index into a dataset, and the values there


def escape_name(name: str) -> str:
    """Make a name from a user's file into one component of an HDF5 path."""
    escaped = name.replace("%", "%25").replace("/", "%2F").replace("\0", "%00")
    return escaped.replace(".", "%2E") if escaped in (".", "..") else escaped


def unescape_name(component: str) -> str:
    """Undo `escape_name`."""
    return unquote(component)


class SharedFile:
    """An HDF5 file open for writing on all ranks. Every method is collective.

    With parallel h5py each rank writes its own part through MPI-IO. With serial h5py, rank 0 writes
    the other ranks' parts in turn.
    """

    def __init__(self, comm: Comm, path: Path, reopen: bool = False) -> None:
        self.comm = comm
        self.path = path
        self._parallel = comm.size > 1 and h5py.get_config().mpi
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._datasets: dict[str, Any] = {}
        self._plan: tuple[np.ndarray, int, Redistribution] | None = None
        self._file: Any = None
        driver = {"driver": "mpio", "comm": comm} if self._parallel else {}
        with together(comm), writing(path):
            if self._parallel or comm.rank == 0:
                self._file = h5py.File(path, "r+" if reopen else "w", **driver)

    def set_attributes(self, name: str, attributes: Mapping[str, Any]) -> None:
        """Attach numbers or strings to a dataset or group; "/" is the root."""
        attributes = self.comm.bcast(dict(attributes))
        with together(self.comm), writing(self.path):
            if self._file is not None:
                node = self._file[name] if name in self._file else self._file.create_group(name)
                node.attrs.update(attributes)

    def create(
        self, name: str, shape: tuple[int, ...], units: str, dtype: DTypeLike = np.float64
    ) -> None:
        """Declare a dataset, all of which the caller then writes. A reopened file keeps its own."""
        self._shapes[name] = shape = tuple(int(size) for size in shape)
        with together(self.comm), writing(self.path):
            if self._file is None:
                return
            if name not in self._file:
                self._file.create_dataset(name, shape, dtype).attrs["units"] = units
            self._datasets[name] = self._file[name]

    def write(self, name: str, values: ArrayLike | None, units: str) -> None:
        """Create a dataset from rank 0's numbers or strings; other ranks may pass None."""
        array = np.asarray(values if self.comm.rank == 0 else ())
        if array.dtype.kind in "UO":
            encoded = np.char.encode(array.astype(str), "utf-8")
            array = encoded.astype(h5py.string_dtype("utf-8", max(encoded.itemsize, 1)))
        shape, dtype = self.comm.bcast((array.shape, array.dtype))
        self.create(name, shape, units, dtype)
        self._put(name, [((...,), array)] if self.comm.rank == 0 else [])

    def write_rows(
        self, name: str, rows: slice | ArrayLike, values: ArrayLike, at: tuple[int, ...] = ()
    ) -> None:
        """Write this rank's `dataset[*at, rows] = values`, for a slice or for row numbers."""
        values = np.asarray(values)
        if isinstance(rows, slice):
            rows = np.arange(*rows.indices(self._shapes[name][len(at)]))
        rows = np.asarray(rows, dtype=np.int64)
        edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1), len(rows)] if len(rows) else []
        runs = zip(edges, edges[1:], strict=False)  # noqa: RUF007
        self._put(name, [((*at, slice(rows[a], rows[b - 1] + 1)), values[a:b]) for a, b in runs])

    def write_cells(
        self, name: str, cells: np.ndarray, values: ArrayLike, at: tuple[int, ...] = ()
    ) -> None:
        """Write all of `dataset[*at]` from each rank's cells, with NaN where nobody has one.

        `cells` are flat indices, `(k * ny + j) * nx + i`, in any order.
        """
        shape = self._shapes[name][len(at) :]
        plan = self._redistribution(cells, math.prod(shape))
        flat = plan.to_block(np.asarray(values))
        self._put(name, list(_boxes(at, shape, plan.block.start, flat)))

    def flush(self) -> None:
        """Put all that was written on the disk."""
        with together(self.comm), writing(self.path):
            if self._file is not None:
                self._file.flush()
                sync(self.path)

    def close(self) -> None:
        with together(self.comm), writing(self.path):
            if self._file is not None:
                self._file.close()
                self._file = None

    def _redistribution(self, cells: np.ndarray, count: int) -> Redistribution:
        plan = self._plan
        same = plan is not None and plan[1] == count and np.array_equal(plan[0], cells)
        if not self.comm.allreduce(same, op=min) or plan is None:
            plan = self._plan = (np.array(cells), count, Redistribution(self.comm, cells, count))
        return plan[2]

    def _put(self, name: str, pieces: list[Piece]) -> None:
        for turn in range(1 if self._parallel else self.comm.size):
            if turn and self.comm.rank == turn:
                self.comm.send(pieces, dest=0)
            elif turn and self.comm.rank == 0:
                pieces = self.comm.recv(source=turn)
            with together(self.comm), writing(self.path):
                if self._file is not None:
                    _write_pieces(self._datasets[name], pieces)


def _write_pieces(dataset: Any, pieces: list[Piece]) -> None:
    """Scattered traces and cells make many small boxes, and h5py is slow to index each."""
    space, dtype = dataset.id.get_space(), dataset.dtype
    shape = space.shape
    for index, values in (piece for piece in pieces if piece[1].size):
        *at, rows = index
        if isinstance(rows, slice) and values.dtype == dtype:
            rest = shape[len(index) :]
            size = (*(1 for _ in at), rows.stop - rows.start, *rest)
            space.select_hyperslab((*at, rows.start, *(0 for _ in rest)), size)
            box = np.ascontiguousarray(np.broadcast_to(values, size))
            dataset.id.write(h5py.h5s.create_simple(size), space, box)
        else:
            dataset[index] = values


def _boxes(
    at: tuple[int, ...], shape: tuple[int, ...], start: int, flat: np.ndarray
) -> Iterator[Piece]:
    """Cut a run of a flattened array, from `start`, into the few boxes that it fills."""
    plane = math.prod(shape[1:])
    while len(flat):
        first, offset = divmod(start, plane)
        if offset == 0 and (whole := len(flat) // plane):
            taken = whole * plane
            yield (*at, slice(first, first + whole)), flat[:taken].reshape(whole, *shape[1:])
        else:
            taken = min(plane - offset, len(flat))
            yield from _boxes((*at, first), shape[1:], offset, flat[:taken])
        start, flat = start + taken, flat[taken:]
