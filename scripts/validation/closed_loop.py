"""The closed-loop example over several truths: does seismic improve ln k and the forecast?

The truth's folder is deleted before the first step, so that the steps have only the data files.
"""

import argparse
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import hpcinv
from scripts.harness import ROOT, print_table

EXAMPLE = ROOT / "inputs" / "closed-loop"
QUIETLY = {"quiet": True, "report": False, "force": True}
MATCHES = {
    "production data alone": ("wells-only.toml", []),
    "and the porosity prior": ("case.toml", ["surveys=[]"]),
    "and the impedance change": ("case.toml", []),
}


def forecast(folder: Path, history: float) -> np.ndarray:
    """The oil rate of each producer after the history."""
    table = np.genfromtxt(folder / "summary.csv", delimiter=",", names=True, deletechars="")
    return np.array([table[f"WOPR:P{n}"][table["TIME"] > history] for n in "1234"])


def compare(folder: Path, seed: int) -> list[list[float]]:
    example = runpy.run_path(str(EXAMPLE / "generate.py"))
    shutil.copytree(EXAMPLE, folder)
    example["write_data"](folder, seed)
    true = forecast(folder / "truth/flow", example["HISTORY"])
    shutil.rmtree(folder / "truth")
    hpcinv.petro(folder / "petro.toml", folder / "porosity", **QUIETLY)
    hpcinv.timelapse(folder / "timelapse.toml", folder / "change", **QUIETLY)
    errors = []
    for name, overrides in MATCHES.values():
        outcome = hpcinv.match(folder / name, folder / "out", overrides=overrides, **QUIETLY)
        wrong = forecast(outcome.folder, example["HISTORY"]) - true
        rms = outcome.metrics["rms_error"]
        errors.append([rms["log_permx"], rms["porosity"], np.sqrt(np.mean(wrong**2))])
    return errors


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as scratch:
        errors = np.array([compare(Path(scratch, str(seed)), seed) for seed in seeds])
    for title, table in zip(("ln k", "porosity", "forecast oil rates"), errors.T, strict=True):
        rows = [[name, *row, row.mean()] for name, row in zip(MATCHES, table, strict=True)]
        print_table(["seed", *map(str, seeds), "mean"], rows, f"Root-mean-square error of {title}")
    sys.exit(not (errors[:, -1].mean(axis=0) < errors[:, 0].mean(axis=0)).all())
