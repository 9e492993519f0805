"""Taylor tests of the adjoint: Dong's two cases, PUNQ-S3 and Reek, on several numbers of ranks."""

import argparse
import re
import tempfile
from pathlib import Path

from scripts.harness import hpcinv, print_table, reference_data, timed

RANKS = {"waterflood": (1, 3), "solution-gas": (1, 3), "punq": (1, 3), "reek": (1,)}

# The data are Reek's own history. Faults, end-point scaling and SWATINIT are in the deck.
REEK = """
deck = "{deck}"
observations = "deck"
until = {days}

[errors]
WWCT = {{ minimum = 0.02 }}
WOPR = {{ relative = 0.1, minimum = 20 }}
WWIR = {{ relative = 0.1, minimum = 20 }}

[prior]
covariance = {{ major = 1500, vertical = 10 }}
porosity = {{ std = 0.02 }}
log_permx = {{ std = 0.7, correlation = {{ porosity = 0.6 }} }}
log_permz = {{ std = 0.7 }}
log_fault_multiplier = {{ F2 = {{ std = 1 }}, F3 = {{ std = 1 }}, F6 = {{ std = 1 }} }}
"""


def write_case(name: str, folder: Path, reek_days: float) -> Path:
    if name == "punq":
        return reference_data() / "flow/punq_s3/case.toml"
    if name == "reek":
        deck = reference_data() / "flow/reek/model/REEK.DATA"
        (folder / "case.toml").write_text(REEK.format(deck=deck, days=reek_days))
    else:
        timed(hpcinv("example", name, folder))
    return folder / "case.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(RANKS), help=", ".join(RANKS))
    parser.add_argument("--reek-days", type=float, default=1097, help="how much history to use")
    arguments = parser.parse_args()
    rows = []
    for name in arguments.cases:
        with tempfile.TemporaryDirectory() as folder:
            case = write_case(name, Path(folder), arguments.reek_days)
            for ranks in RANKS[name]:  # a failed test exits with 1, which ends this script
                printed = timed(hpcinv("check-gradient", case, "--quiet", ranks=ranks)).output
                *_, shortest, verdict = printed.splitlines()
                _, _, predicted, remainder, _ = map(float, shortest.split())
                order = re.findall(r"[\d.]+", verdict)[0]
                rows.append((name, ranks, order, f"{abs(remainder / predicted):.0e}"))
    print_table(["case", "ranks", "order", "last remainder / predicted change"], rows)


if __name__ == "__main__":
    main()
