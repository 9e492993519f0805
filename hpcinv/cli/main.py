"""The entry point: run a command, and end every rank cleanly however it fails."""

import gc
import os
import sys
import time
import traceback
from contextlib import nullcontext, suppress
from typing import NoReturn

from hpcinv.cli.arguments import RUNS, build_parser
from hpcinv.cli.commands import execute
from hpcinv.errors import HpcinvError, InputError
from hpcinv.parallel.signals import deferred_stop
from hpcinv.parallel.world import Comm, world

_PATIENCE_SECONDS = 3.0


def main() -> NoReturn:
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    try:
        arguments = vars(build_parser().parse_args())
    except InputError as error:
        _fail(error, world())
    # A stop signal during start-up must not kill a job that could have been requeued.
    with deferred_stop() if arguments["command"] in RUNS else nullcontext():
        comm = world().Dup()  # for failures alone, so that they meet no pending message
        try:
            text, code = execute(**arguments)
        except (Exception, KeyboardInterrupt) as error:
            _fail(error, comm)
        if text and comm.rank == 0:
            with suppress(BrokenPipeError):
                print(text, flush=True)
        _exit(code, comm)


def _fail(error: BaseException, comm: Comm) -> NoReturn:
    """Report an error once. If other ranks do not fail too, they are waiting: abort them."""
    if isinstance(error, HpcinvError):
        message, code = f"hpcinv: {error}", error.exit_code
    elif isinstance(error, MemoryError):
        message, code = f"hpcinv: out of memory; use more nodes or a smaller case. {error}", 2
    elif isinstance(error, KeyboardInterrupt):
        message, code = "hpcinv: interrupted", 130
    else:
        message, code = "".join(traceback.format_exception(error)).rstrip(), 1

    everyone = comm.Ibarrier()
    deadline = time.monotonic() + _PATIENCE_SECONDS + comm.rank / comm.size
    while not everyone.Test():
        if time.monotonic() > deadline:
            print(f"{message} (on rank {comm.rank})", file=sys.stderr, flush=True)
            comm.Abort(code)
        time.sleep(0.005)
    if comm.rank == 0:
        print(message, file=sys.stderr, flush=True)
    _exit(code, comm)


def _exit(code: int, comm: Comm) -> NoReturn:
    if code == 0:
        gc.freeze()  # spares the interpreter a last search for garbage
        sys.exit(0)
    # Destructors of PETSc objects and HDF5 files are collective, and after a failure the ranks
    # may hold different ones, so none is run.
    sys.stdout.flush()
    comm.Barrier()
    os._exit(code)
