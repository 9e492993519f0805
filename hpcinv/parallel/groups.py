"""Groups of ranks that each work on one member at a time, and take the next when they are free.

A member is claimed by making a directory, which is atomic on local and on cluster file systems.
That needs no dispatching rank and, unlike a one-sided MPI counter on some networks, no attention
from a rank that is busy in a simulation.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from hpcinv.parallel.collective import on_root
from hpcinv.parallel.world import Comm

_CALLED_OFF = "called-off"


class Groups:
    """Equal groups of consecutive ranks. Collective over `world`.

    Ranks that are left over form no smaller group: it would round differently from the others,
    and results would depend on who ran what. Their `index` is `count`.
    """

    def __init__(self, world: Comm, size: int) -> None:
        self.size = min(size, world.size)
        self.count, self.spare = divmod(world.size, self.size)
        self.index = world.rank // self.size
        self.comm = world.Split(self.index, world.rank)

    @property
    def works(self) -> bool:
        return self.index < self.count

    def queue(self, members: Sequence[int], holder: Mapping[int, int]) -> list[int]:
        """The order in which this group tries members, given the rank that holds each.

        Its own come first. Those of the other groups follow from the end that their owners reach
        last, and each group begins with a different neighbour.
        """
        shares: list[list[int]] = [[] for _ in range(self.count)]
        for n, member in enumerate(members):
            group = holder[member] // self.size if member in holder else self.count
            shares[group if group < self.count else n % self.count].append(member)
        own, *others = shares[self.index :] + shares[: self.index]
        return own + [member for share in others for member in reversed(share)]


class Claims:
    """Who has taken which member, in an empty folder that all groups see."""

    def __init__(self, groups: Groups, folder: Path) -> None:
        self._groups, self._folder = groups, folder
        self._taken: set[str] = set()

    def take(self, queue: Sequence[int]) -> Iterator[int]:
        """Yield each member that this group wins, when it asks. Collective over the group."""
        remaining = iter(queue)
        while (member := on_root(self._groups.comm, self._claim_next, remaining)) is not None:
            yield member

    def call_off(self) -> None:
        """Let no group take another member. Any rank may call it alone."""
        with suppress(OSError):  # the others then merely finish their members first
            (self._folder / _CALLED_OFF).mkdir()

    def started(self) -> int:
        """How many members all groups have taken. Any rank may call it alone."""
        if self._groups.count > 1:
            self._look()
        return len(self._taken - {_CALLED_OFF})

    def _look(self) -> None:
        self._taken.update(entry.name for entry in self._folder.iterdir())

    def _claim_next(self, remaining: Iterator[int]) -> int | None:
        if (self._folder / _CALLED_OFF).exists():
            return None
        for member in remaining:
            if str(member) in self._taken:
                continue
            self._taken.add(str(member))
            try:
                if self._groups.count > 1:
                    (self._folder / str(member)).mkdir()
            except FileExistsError:
                self._look()  # one listing saves many lost races
            else:
                return member
        return None
