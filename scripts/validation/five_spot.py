"""The EnKF on the five-spot of Dong (2005), section 6.5: correlations with several truths."""

import argparse
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import hpcinv
from scripts.harness import print_table

SAMPLING = {"plain": 1, "improved": 2}
DATA = {"wells and seismic": {}, "wells": {"surveys": []}}
FIELDS = ("porosity", "log_permx")
THESIS = {"porosity": 0.98, "log_permx": 0.57}


def scores(folder: Path, seed: int) -> dict[tuple[str, str], list[float]]:
    case, found = folder / "case.toml", {}
    hpcinv.twin(case, overrides={"seed": seed}, force=True, quiet=True)
    for data, sampling in product(DATA, SAMPLING):
        keys = {"seed": seed, "method.oversampling": SAMPLING[sampling]} | DATA[data]
        options = {"overrides": keys, "force": True, "quiet": True, "report": False}
        metrics = hpcinv.match(case, folder / "out", **options).metrics
        honesty = metrics["rms_error"]["log_permx"] / metrics["spread"]["log_permx"]
        correlations = [metrics["correlation"][name] for name in FIELDS]
        found[data, sampling] = [*correlations, honesty, metrics["misfit"]]
        print(f"truth {seed}, {data}, {sampling}:", np.round(found[data, sampling], 3), flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=int, default=4)
    truths = parser.parse_args().truths
    with tempfile.TemporaryDirectory() as scratch:
        hpcinv.example("five-spot", scratch, quiet=True)
        runs = [scores(Path(scratch), seed) for seed in range(1, truths + 1)]
    table = {key: np.array([run[key] for run in runs]).T for key in runs[0]}
    rows = [
        [*key, *(f"{v.mean():.2f} ({v.min():.2f} to {v.max():.2f})" for v in values)]
        for key, values in table.items()
    ]
    header = ["data", "sampling", "porosity", "ln k", "ln k error over spread", "rerun's misfit"]
    print_table(header, rows, f"Mean (and range) over {truths} truths")
    porosity, log_permx = table["wells and seismic", "improved"][:2].mean(axis=1)
    if porosity < THESIS["porosity"] - 0.03 or log_permx <= THESIS["log_permx"]:
        sys.exit(f"the correlations fall short of the thesis's, {THESIS}")


if __name__ == "__main__":
    main()
