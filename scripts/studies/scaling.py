"""Generate models of any size, and run and plot strong or weak scaling studies."""

import argparse
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

from scripts.harness import ENVIRONMENT, ROOT, cores, hpcinv, timed
from scripts.studies.workloads import DEFAULT_SIZES, WORKLOADS

_WARM_UP_SIZES = {"flow": 200, "traces": 16, "ensemble": 4}


def main() -> None:
    options = _parser().parse_args()
    folder = options.folder.absolute()
    if options.action == "model":
        print("hpcinv", shlex.join(WORKLOADS[options.kind](folder, options.size)), "-o OUT")
        return
    if options.action != "plot":
        _run_study(options, folder)
        if options.sbatch is not None:
            print(f"When the jobs have finished: scripts/scaling plot {options.folder}")
            return
    from scripts.studies.summary import summarise

    summarise(folder)


def _run_study(options: argparse.Namespace, folder: Path) -> None:
    """Run or submit each rank count. Counts that have finished before are kept."""
    size = options.size or DEFAULT_SIZES[options.kind][options.action]
    study = {"scaling": options.action, "kind": options.kind, "size": size}
    study["cores"] = None if options.sbatch is not None or options.launcher else cores()
    description = folder / "study.json"
    if description.exists() and json.loads(description.read_text()) != study:
        sys.exit(f"{folder} holds another study; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    description.write_text(json.dumps(study))

    print("Compiling on a small model, so that no run pays for it", flush=True)
    write = WORKLOADS[options.kind]
    small = write(folder / "warm-up", _WARM_UP_SIZES[options.kind])
    timed(hpcinv(*small, "-o", folder / "warm-up/out", "--force", "--no-report"))

    commands: dict[int, list[str]] = {}
    for ranks in options.ranks or _doublings(int(os.environ.get("SLURM_NTASKS", cores()))):
        out = folder / f"ranks-{ranks}"
        if (out / "run.json").exists():
            continue
        total = size * ranks if options.action == "weak" else size
        if total not in commands:
            commands[total] = write(folder / f"size-{total}", total)
        arguments = [*commands[total], "-o", str(out), "--force", "--no-report"]
        print(f"size {total:,}, ranks {ranks}", flush=True)
        if options.sbatch is not None:
            _submit(arguments, ranks, shlex.split(options.sbatch), folder)
        elif options.launcher:
            timed([*shlex.split(options.launcher), "-n", ranks, *hpcinv(*arguments)])
        else:
            timed(hpcinv(*arguments, ranks=ranks))


def _submit(arguments: list[str], ranks: int, flags: list[str], folder: Path) -> None:
    job = [f"--ntasks={ranks}", f"--output={folder}/ranks-{ranks}.log", *flags]
    environment = {"HPCINV": str(Path(sys.executable).with_name("hpcinv")), **ENVIRONMENT}
    script = str(ROOT / "slurm/run.sbatch")
    subprocess.run(["sbatch", *job, script, *arguments], env=environment, check=True)


def _doublings(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="scripts/scaling",
        description=__doc__,
        epilog="kinds:\n" + "\n".join(f"  {k:<10}{f.__doc__}" for k, f in WORKLOADS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    actions = parser.add_subparsers(dest="action", required=True)
    for name, summary in {
        "model": "write the inputs for one size",
        "strong": "run one size on each number of ranks",
        "weak": "run SIZE per rank on each number of ranks",
        "plot": "print the tables of a study, and draw scaling.png",
    }.items():
        action = actions.add_parser(name, help=summary, description=summary)
        action.add_argument("folder", type=Path, metavar="DIR")
        if name != "plot":
            action.add_argument("--kind", choices=WORKLOADS, default="flow")
            action.add_argument("--size", type=_count, required=name == "model")
        if name in ("strong", "weak"):
            action.add_argument(
                "--ranks", type=_count, nargs="+", help="default: 1, 2, 4... up to the cores"
            )
            how = action.add_mutually_exclusive_group()
            how.add_argument("--launcher", help='default: mpirun; or such as "srun --mpi=pmix"')
            how.add_argument(
                "--sbatch",
                nargs="?",
                const="",
                metavar="OPTIONS",
                help='submit each run as a job, as in --sbatch="--exclusive --time=30"',
            )
    return parser


def _count(text: str) -> int:
    if (count := int(float(text))) < 1:
        raise ValueError(text)
    return count


if __name__ == "__main__":
    main()
