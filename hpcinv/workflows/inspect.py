"""The `inspect` command."""

from importlib import import_module
from pathlib import Path
from typing import Any

from hpcinv.io.text import FilePath
from hpcinv.parallel.collective import on_root
from hpcinv.parallel.world import Comm, world

# File suffix -> the module of hpcinv.io whose `describe(path)` serves it.
_READERS = {
    ".data": "deck.describe",
    ".las": "well_curves",
    ".segy": "segy.reader",
    ".sgy": "segy.reader",
}


def inspect(file: FilePath, *, comm: Comm | None = None) -> dict[str, Any]:
    """Say how a deck, a SEG-Y or LAS file, or a table is understood. Collective."""
    return on_root(world() if comm is None else comm, _describe, Path(file))


def _describe(path: Path) -> dict[str, Any]:
    reader = _READERS.get(path.suffix.lower(), "series")
    return import_module(f"hpcinv.io.{reader}").describe(path)
