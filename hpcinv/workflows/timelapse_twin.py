"""Twins of `timelapse` and `prestack` cases: surveys modelled from a known reservoir."""

import shutil
from pathlib import Path

from hpcinv.errors import InputError
from hpcinv.io.case import load_case, read_toml
from hpcinv.io.prestack_case import PrestackCase
from hpcinv.io.storage import atomic
from hpcinv.io.text import FilePath
from hpcinv.io.timelapse_case import DifferenceCase, ModellingCase
from hpcinv.parallel.collective import on_root
from hpcinv.workflows.run import Run
from hpcinv.workflows.timelapse import timelapse


def write_twin(run: Run, case: FilePath) -> None:
    """Run the modelling case, and copy its surveys to the files that this case names.

    A case that says what its `seismic.gathers` are gets gathers; any other gets stacks.
    """
    keys = on_root(run.comm, read_toml, case, run.overrides)
    gathers = isinstance(keys.get("seismic"), dict) and "gathers" in keys["seismic"]
    config = run.load_case(case, PrestackCase) if gathers else run.load_case(case, DifferenceCase)
    assert config.twin is not None
    model = on_root(run.comm, load_case, config.twin.model, ModellingCase)
    recorded = {survey.name: model.recording(survey) for survey in model.surveys}
    for survey in config.surveys:
        if survey.name not in recorded or (gathers and recorded[survey.name].offsets is None):
            raise InputError(
                f"{config.twin.model}: no survey {'with offsets ' * gathers}is called {survey.name}"
            )
    run.claim(config.twin.folder / "run.json", *(survey.file for survey in config.surveys))
    timelapse(
        config.twin.model, config.twin.folder, force=True, quiet=True, report=False, comm=run.comm
    )
    for survey in config.surveys:
        made = config.twin.folder / f"{survey.name}{'_gathers' * gathers}.sgy"
        on_root(run.comm, _copy, made, survey.file)
        run.say(f"Wrote {survey.file}")


def _copy(source: Path, target: Path) -> None:
    with atomic(target) as draft:
        shutil.copyfile(source, draft)
