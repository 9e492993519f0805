"""The jobs that a scaling study can run, each at any size."""

import math
from collections.abc import Callable
from pathlib import Path

from scripts.harness import hpcinv, timed
from scripts.studies.reservoir import write_deck

_WELL = '[[wells]]\nfile = "well-{0}.las"\ninline = {1}\ncrossline = {2}\nshift = 0\n\n'
_CUBE = """\
[seismic]
file = "seismic.sgy"
window = [20, 480]
wavelet = {{ ricker = 30 }}
noise = 0.1

{wells}[prior.covariance]
model = "exponential"
major = 500
vertical = 16

[twin]
inlines = {inlines}
crosslines = {crosslines}
"""


def flow(folder: Path, cells: int) -> list[str]:
    """simulate: a three-phase waterflood of SIZE cells"""
    return ["simulate", str(write_deck(folder, cells))]


def traces(folder: Path, count: int) -> list[str]:
    """invert: a cube of SIZE traces with four wells"""
    inlines = max(4, math.isqrt(count))
    crosslines = max(4, round(count / inlines))
    places = [(a * inlines // 4, b * crosslines // 4) for a in (1, 3) for b in (1, 3)]
    wells = "".join(_WELL.format(number, *place) for number, place in enumerate(places, 1))
    folder.mkdir(parents=True, exist_ok=True)
    case = folder / "case.toml"
    case.write_text(_CUBE.format(wells=wells, inlines=inlines, crosslines=crosslines))
    timed(hpcinv("twin", case, "--force"))
    return ["invert", str(case)]


def ensemble(folder: Path, members: int) -> list[str]:
    """match: ES-MDA on the five-spot example with SIZE members"""
    timed(hpcinv("example", "five-spot", folder, "--force"))
    method = f'method={{name="es-mda",members={members}}}'
    return ["match", str(folder / "case.toml"), "--set", method]


# Each writes its inputs into a folder, and returns the arguments of hpcinv that run them.
WORKLOADS: dict[str, Callable[[Path, int], list[str]]] = {
    "flow": flow,
    "traces": traces,
    "ensemble": ensemble,
}
DEFAULT_SIZES = {  # the whole of a strong study, and one rank's share of a weak one
    "flow": {"strong": 200_000, "weak": 20_000},
    "traces": {"strong": 10_000, "weak": 1000},
    "ensemble": {"strong": 128, "weak": 8},
}
