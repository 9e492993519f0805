"""ES-MDA, the EnKF and RML on PUNQ-S3: the members' misfit, and the range of their forecast."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

from scripts.harness import cores, hpcinv, print_table, reference_data, timed

TRUE_OIL = 3.88e6  # sm3 by day 6025
METHODS = ("es-mda", "enkf", "rml")


def row(method: str, out: Path) -> list:
    metrics = json.loads((out / "run.json").read_text())["metrics"]
    with h5py.File(out / "result.h5") as result:
        oil = result["ensemble/summary/FOPT"][:, -1] / TRUE_OIL
    counts = [metrics[key] for key in ("members", "simulations", "gradients")]
    return [method, *counts, metrics["misfit"], *np.percentile(oil, [5, 50, 95]).tolist()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, from which they resume")
    arguments = parser.parse_args()
    case, rows = reference_data() / "flow/punq_s3/case.toml", {}
    with tempfile.TemporaryDirectory() as scratch:
        for method in arguments.methods:
            out = Path(arguments.keep or scratch, method)
            keys = ["--set", f"method.name={method}", "--set", f"seed={arguments.seed}"]
            timed(hpcinv("match", case, "-o", out, "--resume", *keys, ranks=cores()))
            rows[method] = row(method, out)
    header = ["method", "members", "simulations", "adjoints", "misfit", "P5", "P50", "P95"]
    print_table(header, rows.values(), "Oil by day 6025, over the truth")
    if "es-mda" in rows:
        misfit, low, _, high = rows["es-mda"][4:]
        if misfit > 1.2 or not low <= 1 <= high or high - low >= 0.08:
            sys.exit("ES-MDA must reach 1.2, with the truth inside a P5-P95 narrower than 8%")


if __name__ == "__main__":
    main()
