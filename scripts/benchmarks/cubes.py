"""`invert` on cubes of 10,000 and 100,000 traces: time, gain of a second rank, and memory."""

import tempfile
from pathlib import Path

from scripts.harness import hpcinv, print_table, timed

SAMPLES = 100
RUNS = [((100, 100), 2), ((250, 400), 2), ((250, 400), 1)]  # inlines and crosslines; ranks
CASE = """
wells = [
    {{ file = "a.las", inline = {0[0]}, crossline = {1[1]} }},
    {{ file = "b.las", inline = {0[3]}, crossline = {1[0]} }},
    {{ file = "c.las", inline = {0[2]}, crossline = {1[3]} }},
]
seismic = {{ file = "seismic.sgy", window = [0, {2}], noise = 0.3 }}
prior.covariance = {{ major = 1000, vertical = 20 }}
twin = {{ inlines = {0[4]}, crosslines = {1[4]}, samples = {3} }}
"""


def write_case(folder: Path, lines: tuple[int, int]) -> Path:
    case = folder / f"{lines[0]}" / "case.toml"
    if not case.exists():
        case.parent.mkdir()
        fifths = [[count * n // 5 for n in range(1, 6)] for count in lines]
        case.write_text(CASE.format(*fifths, 4 * (SAMPLES - 1), SAMPLES))
        timed(hpcinv("twin", case))
    return case


def main(folder: Path) -> None:
    rows = []
    for lines, ranks in RUNS:
        case, traces = write_case(folder, lines), lines[0] * lines[1]
        command = hpcinv(
            "invert", case, "-o", folder / "out", "--force", "--no-report", ranks=ranks
        )
        run = timed(command, repeats=1 if rows else 2)  # the first run may compile
        cube = 8e-6 * traces * SAMPLES
        rows.append([traces, ranks, run.seconds, 1e3 * run.seconds / traces, run.peak_mb, cube])
    header = ["traces", "ranks", "seconds", "ms a trace", "peak MB of a rank", "MB of the cube"]
    print_table(header, rows)
    small, large, serial = rows
    print(f"\nA second rank gains {serial[2] / large[2]:.2f}x.")
    print(f"Ten times the traces take {large[2] / small[2]:.1f}x the time,", end=" ")
    print(f"and {large[4] - small[4]:.0f} MB more on a rank.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
