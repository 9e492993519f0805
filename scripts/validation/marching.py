"""The synthetics of Kane, Rodi and Toksoz: the search against kriging and Haas-Dubrule."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import hpcinv
from scripts.harness import print_table

SEEDS = {"marching-2d": range(1, 9), "marching-3d": range(1, 4)}
METHODS = {
    "monte-carlo": {},
    "monte-carlo, plain": {"method.plain": True},
    "haas-dubrule": {"method.name": "haas-dubrule"},
    "kriging": {"method.name": "kriging"},
}


def scores(case: Path, seed: int) -> list[list[float]]:
    """Return each method's correlation, rms error and coverage on a new truth."""
    options = {"force": True, "quiet": True}
    hpcinv.twin(case, overrides={"seed": seed}, **options)
    runs = (
        hpcinv.invert(
            case, case.parent / "out", overrides={"seed": seed, **keys}, report=False, **options
        )
        for keys in METHODS.values()
    )
    return [list(run.metrics["truth"].values()) for run in runs]


def main(folder: Path) -> bool:
    passed = True
    for name, seeds in SEEDS.items():
        case = hpcinv.example(name, folder / name, quiet=True)
        found = np.array([scores(case, seed) for seed in seeds])
        errors = found[..., 1]
        wins = (errors < errors[:, 2:].min(axis=1, keepdims=True)).sum(axis=0)
        passed &= bool((wins[:2] == len(seeds)).all())
        rows = zip(METHODS, *found.mean(axis=0).T, [*wins[:2], "", ""], strict=True)
        header = ["method", "correlation", "rms error of ln", "within P10-P90", "beats both"]
        print_table(header, rows, f"{name}, mean of {len(seeds)} seeds")
    return passed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
