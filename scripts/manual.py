"""The pages of the manual, and the commands that they show."""

import re
import shlex
from pathlib import Path

from scripts.harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def shell_script(page: Path) -> str:
    """Join a page's blocks of shell commands."""
    return "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S))


def commands(page: Path) -> list[tuple[int, list[str]]]:
    """Return the ranks and the arguments of each hpcinv command on a page."""
    pattern = r"^(?:\w+=(?:\"[^\"]*\"|\S+) )*(?:(?:mpirun|srun) .*?-n (\d+) )?hpcinv (.*)"
    found = re.findall(pattern, shell_script(page).replace("\\\n", " "), re.M)
    return [(int(ranks or 1), shlex.split(words, comments=True)) for ranks, words in found]
