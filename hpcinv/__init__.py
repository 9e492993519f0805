"""Reservoir characterisation from seismic surveys, well logs and production history.

Each command is also a function, such as ``hpcinv.match("case.toml", "out")``. Under ``mpirun``,
every rank makes the same call.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hpcinv.errors import (
    HpcinvError,
    InputError,
    InputWarning,
    Interrupted,
    NumericalError,
    StorageError,
)

__version__ = "0.1.0"
__all__ = [
    "HpcinvError",
    "InputError",
    "InputWarning",
    "Interrupted",
    "NumericalError",
    "Outcome",
    "StorageError",
    "check_gradient",
    "doctor",
    "example",
    "examples",
    "inspect",
    "invert",
    "match",
    "petro",
    "prestack",
    "redraw_report",
    "sensitivity",
    "simulate",
    "tie",
    "timelapse",
    "twin",
]

if TYPE_CHECKING:
    from hpcinv.workflows.check_gradient import check_gradient
    from hpcinv.workflows.doctor import doctor
    from hpcinv.workflows.example import example, examples
    from hpcinv.workflows.inspect import inspect
    from hpcinv.workflows.invert import invert
    from hpcinv.workflows.match import match
    from hpcinv.workflows.petro import petro
    from hpcinv.workflows.prestack import prestack
    from hpcinv.workflows.report import redraw_report
    from hpcinv.workflows.run import Outcome
    from hpcinv.workflows.sensitivity import sensitivity
    from hpcinv.workflows.simulate import simulate
    from hpcinv.workflows.tie import tie
    from hpcinv.workflows.timelapse import timelapse
    from hpcinv.workflows.twin import twin
else:

    def __getattr__(name: str) -> object:
        """Import a command on first use, since each takes up to a second."""
        if name not in __all__:
            raise AttributeError(f"module 'hpcinv' has no attribute {name!r}")
        module = {"Outcome": "run", "examples": "example", "redraw_report": "report"}.get(
            name, name
        )
        import_module("hpcinv.parallel.world").world()
        return getattr(import_module(f"hpcinv.workflows.{module}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
