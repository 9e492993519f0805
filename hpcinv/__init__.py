"""Reservoir characterisation from seismic surveys, well logs and production history.

Each command is also a function, such as ``hpcinv.match("case.toml", "out")``. Under ``mpirun``,
every rank makes the same call.
"""

from importlib import import_module
from typing import Any

from hpcinv.errors import HpcinvError, InputError, Interrupted, NumericalError, StorageError

__version__ = "0.1.0"

# Public name -> its module in hpcinv.workflows, which is imported on first use.
_LAZY = {
    "Outcome": "run",
    "check_gradient": "check_gradient",
    "doctor": "doctor",
    "example": "example",
    "examples": "example",
    "inspect": "inspect",
    "invert": "invert",
    "match": "match",
    "petro": "petro",
    "prestack": "prestack",
    "redraw_report": "report",
    "sensitivity": "sensitivity",
    "simulate": "simulate",
    "tie": "tie",
    "timelapse": "timelapse",
    "twin": "twin",
}

__all__ = ["HpcinvError", "InputError", "Interrupted", "NumericalError", "StorageError"]
__all__.extend(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'hpcinv' has no attribute {name!r}")
    import_module("hpcinv.parallel.world").world()
    return getattr(import_module(f"hpcinv.workflows.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
