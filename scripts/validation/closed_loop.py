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
QUIETLY = {"quiet": True, "report": False}


def forecast(folder: Path, history: float) -> np.ndarray:
    """The oil rate of each producer after the history."""
    table = np.genfromtxt(folder / "summary.csv", delimiter=",", names=True, deletechars="")
    return np.array([table[f"WOPR:P{n}"][table["TIME"] > history] for n in "1234"])


def compare(folder: Path, seed: int) -> list[float]:
    example = runpy.run_path(str(EXAMPLE / "generate.py"))
    shutil.copytree(EXAMPLE, folder)
    example["write_data"](folder, seed)
    true = forecast(folder / "truth/flow", example["HISTORY"])
    shutil.rmtree(folder / "truth")
    hpcinv.petro(folder / "petro.toml", folder / "porosity", **QUIETLY)
    hpcinv.timelapse(folder / "timelapse.toml", folder / "change", **QUIETLY)
    errors = []
    for name in ("wells-only", "case"):
        outcome = hpcinv.match(folder / f"{name}.toml", folder / name, **QUIETLY)
        wrong = forecast(outcome.folder, example["HISTORY"]) - true
        rms = outcome.metrics["rms_error"]
        errors.append([rms["log_permx"], rms["porosity"], np.sqrt(np.mean(wrong**2))])
    return np.transpose(errors).ravel().tolist()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    with tempfile.TemporaryDirectory() as scratch:
        rows = np.array(
            [compare(Path(scratch, str(n)), n) for n in range(parser.parse_args().seeds)]
        )
    quantities = ("ln k", "porosity", "oil rates (sm3/day)")
    print_table(
        ["seed", *(f"{name}, {data}" for name in quantities for data in ("wells", "all"))],
        [[seed, *row] for seed, row in [*enumerate(rows), ("mean", rows.mean(axis=0))]],
        "Root-mean-square error against the truth, with production data alone and with all data",
    )
    sys.exit(not (rows[:, 1::2].mean(axis=0) < rows[:, ::2].mean(axis=0)).all())
