"""The signals by which a batch system asks a job to checkpoint and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1)
_received: list[int] = []


def stop_requested() -> bool:
    """Say whether this rank has received a stop signal."""
    return bool(_received)


def _note(number: int, _frame: object) -> None:
    _received.append(number)


@contextmanager
def deferred_stop() -> Iterator[None]:
    """Note stop signals instead of dying of them, for the length of the block."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGUSR1) is _note:
        yield
        return
    previous = {number: signal.signal(number, _note) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        _received.clear()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
