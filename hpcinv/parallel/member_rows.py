"""A matrix with one column per member, moved between whole columns and whole rows."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from hpcinv.parallel.world import Comm

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# Columns that a rank sends or receives at a time, which bounds the message buffers.
_BATCH = 16


def bisect(places: Floats, parts: int) -> Indices:
    """The part of each point: compact boxes with equal numbers of points. NaN counts as 0."""
    places = np.nan_to_num(places)
    part = np.zeros(len(places), dtype=np.intp)
    pending = [(np.arange(len(places)), 0, parts)]
    while pending:
        points, first, count = pending.pop()
        if count == 1 or len(points) == 0:
            part[points] = first
            continue
        longest = np.ptp(places[points], axis=0).argmax()
        points = points[np.argsort(places[points, longest], kind="stable")]
        lower = count // 2
        cut = len(points) * lower // count
        pending += [(points[:cut], first, lower), (points[cut:], first + lower, count - lower)]
    return part


class MemberRows:
    """The rows that this rank owns, as `values[row, member]`. Every method is collective.

    `owner[row]` is the rank of each row, and `columns` the members whose whole column is on this
    rank. Columns are ordered by member, wherever they came from.
    """

    def __init__(self, comm: Comm, owner: Indices, columns: Mapping[int, Floats]) -> None:
        self.comm, self.size = comm, len(owner)
        self._owner = owner
        self._order = np.argsort(owner, kind="stable")
        self._counts = np.bincount(owner, minlength=comm.size)
        self._held: list[list[int]] = comm.allgather(sorted(columns))
        self.owned: Indices = np.flatnonzero(owner == comm.rank)
        self.members: list[int] = sorted(member for held in self._held for member in held)
        self.values: Floats = np.empty((len(self.owned), len(self.members)))
        for batch in self._batches(self._held):
            mine = batch[comm.rank]
            packed = np.empty(len(mine) * len(owner))
            blocks = self._blocks(packed, len(mine))
            for n, member in enumerate(mine):
                column = columns[member]
                for rows, block in blocks:
                    block[n] = column[rows]
            sizes = [len(members) * len(self.owned) for members in batch]
            received = self._exchange(packed, self._counts * len(mine), sizes)
            positions = self._positions(batch)
            self.values[:, positions] = received.reshape(len(positions), len(self.owned)).T

    def columns(self, size: int, held: Sequence[list[int]] | None = None) -> dict[int, Floats]:
        """The first `size` rows of the members `held[rank]`; by default those that it gave."""
        counts = np.bincount(self._owner[:size], minlength=self.comm.size)
        order = self._order[self._order < size]
        values = self.values[: counts[self.comm.rank]]
        ends = np.cumsum(counts)
        columns = {}
        for batch in self._batches(self._held if held is None else held):
            mine = batch[self.comm.rank]
            packed = np.ascontiguousarray(values[:, self._positions(batch)].T)
            sizes = [len(members) * len(values) for members in batch]
            received = self._exchange(packed, sizes, counts * len(mine))
            blocks = np.split(received, ends[:-1] * len(mine))
            for n, member in enumerate(mine):
                columns[member] = np.empty(size)
                columns[member][order] = np.concatenate(
                    [block.reshape(len(mine), -1)[n] for block in blocks]
                )
        return columns

    def fetch(self, rows: Indices) -> Floats:
        """A copy of the given rows, whoever owns them. Each rank asks for its own choice."""
        owners = self._owner[rows]
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=self.comm.size)
        asked = self.comm.alltoall(np.split(rows[order], np.cumsum(counts)[:-1]))
        width = len(self.members)
        packed = self.values[np.searchsorted(self.owned, np.concatenate(asked))]
        received = self._exchange(packed, [len(some) * width for some in asked], counts * width)
        del packed
        return received.reshape(len(rows), width)[np.argsort(order)]

    def span(self, start: int, stop: int) -> slice:
        """Where the rows `start:stop` of the whole matrix are in `values`. Not collective."""
        return slice(*np.searchsorted(self.owned, [start, stop]))

    def total(self, partial: Floats) -> Floats:
        """The sum over ranks, with the same bits on each, so that all take the same branches."""
        total = np.empty_like(partial, order="C")
        self.comm.Reduce(np.ascontiguousarray(partial), total)
        self.comm.Bcast(total)
        return total

    @staticmethod
    def _batches(held: Sequence[list[int]]) -> list[list[list[int]]]:
        starts = range(0, max(map(len, held)), _BATCH)
        return [[members[start : start + _BATCH] for members in held] for start in starts]

    def _positions(self, batch: list[list[int]]) -> Indices:
        return np.searchsorted(self.members, [member for members in batch for member in members])

    def _blocks(self, packed: Floats, width: int) -> list[tuple[Indices, Floats]]:
        """For each rank, its rows and the `[member, row]` part of `packed` that is meant for it."""
        cuts = np.cumsum(self._counts)[:-1]
        pairs = zip(np.split(self._order, cuts), np.split(packed, cuts * width), strict=True)
        return [(rows, block.reshape(width, len(rows))) for rows, block in pairs]

    def _exchange(
        self, packed: Floats, sent: Sequence[int] | Indices, expected: Sequence[int] | Indices
    ) -> Floats:
        received = np.empty(int(np.sum(expected)))
        self.comm.Alltoallv([packed, np.asarray(sent)], [received, np.asarray(expected)])
        return received
