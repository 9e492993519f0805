"""Small tables of a post-stack case, whose headers may carry a unit: `MD_ft`, `TWT (s)`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hpcinv.errors import InputError
from hpcinv.io.las import read_las
from hpcinv.io.segy.geometry import FOOT
from hpcinv.io.tables import Table, read_table
from hpcinv.io.well_curves import CurveFinder
from hpcinv.seismic.logs import minimum_curvature
from hpcinv.seismic.wavelets import Wavelet

Array = NDArray[np.float64]
Column = tuple[Sequence[str], Mapping[str, float]]  # its names; its units, the default first

_METRES = {"m": 1.0, "ft": FOOT, "feet": FOOT}
_MS = {"ms": 1e-3, "s": 1.0, "sec": 1.0}
_DEGREES = {"deg": np.pi / 180, "rad": 1.0}
COLUMNS: dict[str, Column] = {
    "md": (("md", "depth", "dept"), _METRES),
    "tvdss": (("tvdss", "tvd"), _METRES),
    "time": (("time", "twt"), _MS),
    "owt": (("owt",), _MS),
    "inclination": (("inclination", "incl", "inc", "dev"), _DEGREES),
    "azimuth": (("azimuth", "azim", "azi"), _DEGREES),
    "amplitude": (("amplitude", "amp"), {}),
    "cdp": (("cdp", "cmp"), {}),
    "inline": (("inline", "iline", "il"), {}),
    "crossline": (("crossline", "xline", "xl"), {}),
    "x": (("x", "easting"), _METRES),
    "y": (("y", "northing"), _METRES),
}


def read_columns(path: Path, wanted: Sequence[str]) -> Table:
    """Those of the wanted columns that the file has, in SI, with NaN for empty cells."""
    spellings = {}
    for key in wanted:
        names, units = COLUMNS[key]
        for name in names:
            spellings[name] = key, next(iter(units.values()), 1.0)
            spellings |= {f"{name}_{unit}": (key, factor) for unit, factor in units.items()}
    table = read_table(path, {}, dict.fromkeys(spellings, float))
    columns: dict[str, Array] = {}
    for spelling, (key, factor) in spellings.items():
        if spelling in table and key not in columns:
            values = table[spelling]
            columns[key] = np.where(np.isin(values, (-999.25, -9999)), np.nan, values) * factor
    return Table(table.path, columns, table.lines)


def choose(table: Table, *choices: tuple[str, ...]) -> tuple[str, ...]:
    """The first set of columns that the table has."""
    for names in choices:
        if all(name in table for name in names):
            return names
    wanted = "; or ".join(", ".join(names) for names in choices)
    raise InputError(f"{table.path}: the table needs the columns {wanted}")


def complete_rows(table: Table, names: Sequence[str], fewest: int = 2) -> Table:
    """The rows that have all these columns, in order of the first."""
    rows = np.flatnonzero(np.all([np.isfinite(table[name]) for name in names], axis=0))
    if len(rows) < fewest:
        raise InputError(f"{table.path}: fewer than {fewest} rows have {' and '.join(names)}")
    rows = rows[np.argsort(table[names[0]][rows], kind="stable")]
    return Table(table.path, {name: table[name][rows] for name in names}, table.lines[rows])


def read_time_depth(path: Path) -> tuple[str, Array, Array]:
    """Which depth the table gives ("md" or "tvdss"), that depth, and two-way time."""
    if path.suffix.lower() == ".las":
        curves = CurveFinder(read_las(path))
        if (time := curves.find("twt")) is None:
            raise InputError(f"{path}: a time-depth file needs a TWT or TIME curve")
        return "md", curves.depth()[np.isfinite(time)], time[np.isfinite(time)]
    table = read_columns(path, ("md", "tvdss", "time", "owt"))
    kind, clock = choose(table, ("md", "time"), ("md", "owt"), ("tvdss", "time"), ("tvdss", "owt"))
    for name in (kind, clock):  # some programs count both upward
        if np.nansum(table[name]) < 0:
            table.columns[name] = -table[name]
    table = complete_rows(table, (kind, clock))
    depth, time = table[kind], table[clock] * (2.0 if clock == "owt" else 1.0)
    table.require(np.diff(time, prepend=-np.inf) >= 0, "time falls as depth rises")
    velocity = 2 * np.ptp(depth) / max(np.ptp(time), 1e-12)
    if not 300 < velocity < 9000:
        raise InputError(
            f"{path}: read as metres and ms, the table gives {velocity:.0f} m/s; "
            "state other units in the header, as in md_ft or twt_s"
        )
    return kind, depth, time


def read_deviation(path: Path) -> tuple[Array, Array]:
    """Measured depths from 0, and the offsets (east, north, down) from the wellhead there."""
    table = read_columns(path, ("md", "inclination", "azimuth"))
    table = complete_rows(table, choose(table, ("md", "inclination", "azimuth")))
    inclination = table["inclination"]
    table.require((inclination >= 0) & (inclination < np.pi), "inclination is not 0 to 180 degrees")
    offsets = minimum_curvature(table["md"], inclination, table["azimuth"])
    return np.append(0.0, table["md"]), np.vstack([np.zeros(3), offsets])


def read_wavelet(path: Path) -> Wavelet:
    """A table `time,amplitude` whose time zero is the time of the reflection."""
    table = read_columns(path, ("time", "amplitude"))
    table = complete_rows(table, choose(table, ("time", "amplitude")), fewest=3)
    times, amplitudes = table["time"], table["amplitude"]
    dt = float(times[-1] - times[0]) / (len(times) - 1)
    even = np.abs(times - times[0] - dt * np.arange(len(times))) <= 0.02 * dt
    table.require(even, "the wavelet's times are not evenly spaced")
    if not 2e-5 < dt < 0.05 or len(times) > 4001:
        raise InputError(
            f"{path}: {len(times)} samples {dt * 1e3:g} ms apart are no wavelet; "
            "times are in ms unless the header says time_s"
        )
    if not amplitudes.any():
        raise InputError(f"{path}: every amplitude is zero")
    return Wavelet(amplitudes, dt, float(times[0]))
