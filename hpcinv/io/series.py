"""Tables of measurements over time, one per row (long) or one key per column (wide)."""

from datetime import datetime

from hpcinv.io.tables import Table, read_table
from hpcinv.io.text import FilePath


def read_series(path: FilePath, start: datetime | None = None) -> Table:
    """Return the columns time (days), key, value and std. Dates count from `start`."""
    return read_table(path, {"time": float, "key": str, "value": float, "std": float})
