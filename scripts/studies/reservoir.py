"""A heterogeneous three-phase waterflood of any size, as an Eclipse-format deck.

Cell size, well spacing and correlation lengths are fixed, so a larger model is more of the same
reservoir, as a weak-scaling study needs.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

_LAYERS = 10
_WELL_SPACING = 15  # cells

_DECK = """\
RUNSPEC
TITLE
 Heterogeneous waterflood
DIMENS
 {nx} {ny} {nz} /
OIL
WATER
GAS
DISGAS
METRIC
TABDIMS
/
EQLDIMS
/
WELLDIMS
 {wells} {nz} 1 {wells} /
START
 1 JAN 2020 /
UNIFOUT

GRID
DX
 {cells}*25 /
DY
 {cells}*25 /
DZ
 {cells}*3 /
TOPS
 {columns}*2000 /
INCLUDE
 'rock.grdecl' /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
MULTIPLY
 PERMZ 0.1 /
/

PROPS
SWOF
 0.15 0      1      0.8
 0.25 0.007  0.68   0.45
 0.35 0.036  0.42   0.28
 0.45 0.095  0.23   0.18
 0.55 0.19   0.1    0.11
 0.65 0.31   0.03   0.07
 0.8  0.58   0      0.03
 1    1      0      0 /
SGOF
 0    0      1      0
 0.04 0      0.84   0
 0.15 0.03   0.47   0
 0.3  0.15   0.16   0
 0.45 0.34   0.03   0
 0.65 0.68   0      0
 0.85 1      0      0 /
PVTO
 10  20  1.06 2.2 /
 45  80  1.16 1.5 /
 80  140 1.26 1.1 /
 100 175 1.32 0.98
     400 1.28 1.25 /
 150 260 1.46 0.75
     400 1.43 0.88 /
/
PVDG
 20  0.06   0.012
 50  0.0232 0.013
 80  0.014  0.014
 140 0.0077 0.017
 200 0.0054 0.02
 260 0.0043 0.024
 400 0.0032 0.032 /
PVTW
 200 1.02 4.5E-5 0.4 0 /
ROCK
 200 5E-5 /
DENSITY
 850 1020 0.9 /

SOLUTION
EQUIL
 2000 200 2060 0 1900 0 1 0 0 /
RSVD
 1900 100
 2100 100 /

SUMMARY
FOPR
FWPR
FGPR
FWIR
FOPT
FPR

SCHEDULE
WELSPECS
{heads}
/
COMPDAT
 '*' 2* 1 {nz} OPEN 2* 0.2 /
/
WCONPROD
 'P*' OPEN LRAT 3* 500 1* 140 /
/
WCONINJE
 'I*' WATER OPEN RATE 600 1* 300 /
/
TSTEP
 {months}*30 /
END
"""


def write_deck(folder: Path, cells: int, months: int = 6, seed: int = 0) -> Path:
    """Write a model of about `cells` cells, and return the path of its deck."""
    nx = max(2, round((cells / _LAYERS) ** 0.5))
    ny = max(2, round(cells / _LAYERS / nx))
    shape = (_LAYERS, ny, nx)
    noise = np.random.default_rng(seed).standard_normal(shape)
    field = gaussian_filter(noise, (0.7, 3, 5), mode="wrap")
    field = (field - field.mean()) / field.std()

    folder.mkdir(parents=True, exist_ok=True)
    rock = {"PORO": (0.2 + 0.03 * field).clip(0.05, 0.35), "PERMX": 100 * np.exp(1.2 * field)}
    with (folder / "rock.grdecl").open("w") as file:
        for keyword, values in rock.items():
            np.savetxt(file, values.reshape(-1, _LAYERS), "%.4g", header=keyword, comments="")
            file.write("/\n")

    heads = [  # injectors and producers alternate, which makes five-spots
        f" {'PI'[(row + column) % 2]}{row}_{column} G {i} {j} 1* OIL /"
        for row, j in enumerate(_well_lines(ny))
        for column, i in enumerate(_well_lines(nx))
    ]
    sizes = {"nx": nx, "ny": ny, "nz": _LAYERS, "cells": field.size, "columns": nx * ny}
    deck = folder / "WATERFLOOD.DATA"
    deck.write_text(_DECK.format(**sizes, wells=len(heads), heads="\n".join(heads), months=months))
    return deck


def _well_lines(cells: int) -> list[int]:
    count = max(2, round(cells / _WELL_SPACING))
    return [int((line + 0.5) * cells / count) + 1 for line in range(count)]
