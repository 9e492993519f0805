"""The simulator's start-up, gain from a second rank, and growth with size."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from scripts.harness import ENVIRONMENT, hpcinv, print_table, reference_data, timed
from scripts.studies.reservoir import write_deck
from scripts.validation.public_decks import DECKS

_SOLVING = ("properties", "assembly", "linear_solver")


def simulate(deck: Path, scratch: Path, ranks: int = 1) -> dict[str, Any]:
    """run.json, with the time of the whole process."""
    out = scratch / "out"
    timing = timed(hpcinv("simulate", deck, "-o", out, "--force", "--no-report", ranks=ranks))
    return json.loads((out / "run.json").read_text()) | {"process": timing.seconds}


def start_up(scratch: Path) -> None:
    deck = reference_data() / "flow" / DECKS["SPE1-1"]
    command, waits = hpcinv("simulate", deck, "-o", scratch / "out", "--force", "--no-report"), []
    for _ in range(4):
        started = time.perf_counter()
        with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            waits.append(time.perf_counter() - started)
            process.stdout.read()
    rows = [["`--help`", timed(hpcinv("--help"), 3).seconds], ["SPE1's first report", min(waits)]]
    print_table(["from the launch to", "seconds"], rows)


def two_ranks(scratch: Path) -> None:
    """Runs on one and two ranks alternate, and the fastest of each counts."""
    decks = {"Egg": (reference_data() / "flow" / DECKS["Egg"], 7)}
    decks["200,000 cells"] = write_deck(scratch / "model", 200_000, months=24), 2
    rows = []
    for name, (deck, repeats) in decks.items():
        pairs = [[simulate(deck, scratch, ranks) for ranks in (1, 2)] for _ in range(repeats)]
        one, two = np.min([[_times(run) for run in pair] for pair in pairs], axis=0)
        rows.append([name, one[0], two[0], *(one / two)])
    gains = "gain of the process", "without start-up", "of the solver"
    print_table(["model", "one rank (s)", "two ranks (s)", *gains], rows)


def _times(run: dict[str, Any]) -> tuple[float, float, float]:
    seconds = run["seconds"]
    return run["process"], seconds["total"], sum(seconds[phase] for phase in _SOLVING)


def size(scratch: Path) -> None:
    interpreter = simulate(write_deck(scratch / "model", 100), scratch)["peak_memory_mb"][0]
    rows = []
    for cells in 20_000, 200_000, 1_000_000:
        deck = write_deck(scratch / "model", cells, months=1)
        run = simulate(deck, scratch)
        metrics, peak = run["metrics"], run["peak_memory_mb"][0]
        work = metrics["active_cells"] * metrics["newton_iterations"]
        pace = 1e6 * sum(run["seconds"][phase] for phase in _SOLVING) / work
        rows.append([f"{cells:,}", pace, 1024**2 * (peak - interpreter) / 1e3 / cells])
    print_table(["cells", "µs a cell and Newton iteration", "kB a cell"], rows)
    share = max(simulate(deck, scratch, 2)["peak_memory_mb"]) / peak
    print(f"\nAt the largest size, the larger of two ranks peaks at {share:.0%} of one rank's.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start_up, two_ranks, size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    for chosen in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[chosen](Path(folder))
            sys.stdout.flush()
