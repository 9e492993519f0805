"""ES-MDA on PUNQ-S3 on one and two ranks, against the same simulations in OPM Flow.

Flow runs a few of the matched members, to the last datum and over the whole schedule, and its mean
times are multiplied by the number of simulations of each length.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from scripts.harness import hpcinv, print_table, reference_data, timed
from scripts.validation import opm_flow

UPDATES, SAMPLES = 4, 2
LAST_DATUM = ("15", "'JAN'", "1975", "/")
SIMULATING = ("simulation", "forecast")


def match(case: Path, out: Path, members: int, ranks: int, updates: int = UPDATES) -> dict:
    keys = {"name": "es-mda", "members": members, "iterations": updates, "write_members": "true"}
    sets = [word for key, value in keys.items() for word in ("--set", f"method.{key}={value}")]
    timing = timed(hpcinv("match", case, "-o", out, "--no-report", *sets, ranks=ranks))
    record = json.loads((out / "run.json").read_text())
    print(f"{members} members on {ranks} rank(s): misfit {record['metrics']['misfit']:.3g}")
    simulating = sum(record["seconds"][name] for name in SIMULATING)
    return {"wall": timing.seconds, "simulating": simulating}


def flow_seconds(source: Path, members: Path, scratch: Path) -> tuple[float, float]:
    """The mean time of a history and of a whole schedule, on one core."""
    lines = (source / "PUNQ_S3.DATA").read_text().splitlines()
    flow = opm_flow.command("\n".join(lines))
    cut = next(n for n, line in enumerate(lines) if tuple(line.split()[:4]) == LAST_DATUM)
    decks = {"HISTORY.DATA": [*lines[: cut + 1], "/", "END"], "WHOLE.DATA": lines}
    shutil.copyfile(source / "PUNQ_S3.GEO", scratch / "PUNQ_S3.GEO")
    seconds = []
    for member in sorted(members.iterdir())[:SAMPLES]:
        shutil.copyfile(member, scratch / "PUNQS3.PRP")
        for name, text in decks.items():
            (scratch / name).write_text("\n".join(text) + "\n")
            command = [*flow, name]
            seconds.append(timed(command, cwd=scratch, env=opm_flow.ALONE).seconds)
    return tuple(np.reshape(seconds, (-1, 2)).mean(axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100)
    members = parser.parse_args().members
    source = reference_data() / "flow/punq_s3"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        match(source / "case.toml", scratch / "compile", 2, 1, updates=0)
        runs = {n: match(source / "case.toml", scratch / str(n), members, n) for n in (1, 2)}
        history, whole = flow_seconds(source, scratch / "1/members", scratch)
    flow = members * ((UPDATES - 1) * history + 2 * whole)
    rows = [["OPM Flow, simulations only", 1, flow, 1.0, "", ""]]
    for ranks, run in runs.items():
        ratios = run["wall"] * ranks / flow, runs[1]["wall"] / run["wall"]
        rows.append(["hpcinv", ranks, run["wall"], *ratios, 1 - run["simulating"] / run["wall"]])
    header = ["program", "cores", "seconds", "core time over Flow's", "speed-up", "not simulating"]
    print_table(header, rows, f"{members} members, {UPDATES} updates")
    share, gain, overhead = rows[-1][3:]
    if share > 1 / 3 or gain < 1.85 or overhead > 0.1:
        sys.exit("the targets are 1/3 of Flow's time, 1.85 on two ranks and 0.1 not simulating")


if __name__ == "__main__":
    main()
