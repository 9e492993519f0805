"""A small synthetic cube with a fold, a horizon and three wells, one of them blind."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import h5py
import pytest

import hpcinv

CASE = """
seed = 3
wells = [
    { file = "a.las", inline = 2, crossline = 2, shift = 0 },
    { file = "b.las", inline = 6, crossline = 9, shift = 0 },
    { file = "c.las", inline = 3, crossline = 7, shift = 0, blind = true },
]

[seismic]
file = "seismic.sgy"
window = [1000, 1316]
noise = 0.2
horizons = ["top.csv"]

[prior.covariance]
major = 300

[twin]
inlines = 7
crosslines = 11
relief = 10
truth = "truth.sgy"
"""


@dataclass
class Project:
    """A case in a folder of its own. Keyword arguments override it, with `__` for a dot."""

    folder: Path

    @property
    def case(self):
        return self.folder / "case.toml"

    def run(self, command, out="out", report=False, **keys):
        options = {"force": True, "quiet": True, "report": report}
        return command(self.case, self.folder / out, overrides=self._dotted(keys), **options)

    def twin(self, **keys):
        hpcinv.twin(self.case, overrides=self._dotted(keys), force=True, quiet=True)

    def read(self, name="estimate/impedance", out="out"):
        with h5py.File(self.folder / out / "result.h5") as result:
            return result[name][...]

    @staticmethod
    def _dotted(keys):
        return {key.replace("__", "."): value for key, value in keys.items()}


@pytest.fixture(scope="session")
def inverted(tmp_path_factory):
    """The cube, with its default inversion in `out`. Tests leave it as it is."""
    project = Project(tmp_path_factory.mktemp("cube"))
    project.case.write_text(CASE)
    project.twin()
    project.outcome = project.run(hpcinv.invert)
    return project


@pytest.fixture
def project(inverted, tmp_path):
    """A copy of the cube to change."""
    shutil.copytree(inverted.folder, tmp_path / "cube", ignore=shutil.ignore_patterns("out"))
    return Project(tmp_path / "cube")
