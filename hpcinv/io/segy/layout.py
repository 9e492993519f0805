"""Where the bytes of a SEG-Y file lie. Byte positions count from 1, as in the standard."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hpcinv.errors import InputError

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_BYTES = 240
MAX_TRACES = 50_000_000

IBM_FLOAT, IEEE_FLOAT = 1, 5
SAMPLE_FORMATS = {
    1: ("u4", "IBM float"),
    2: ("i4", "32-bit integer"),
    3: ("i2", "16-bit integer"),
    5: ("f4", "IEEE float"),
    6: ("f8", "IEEE double"),
    8: ("i1", "8-bit integer"),
    9: ("i8", "64-bit integer"),
    10: ("u4", "unsigned 32-bit integer"),
    11: ("u2", "unsigned 16-bit integer"),
    12: ("u8", "unsigned 64-bit integer"),
    16: ("u1", "unsigned 8-bit integer"),
}

ByteOrder = Literal["<", ">"]
Headers = NDArray[np.uint8]


def get_field(headers: Headers, order: ByteOrder, byte: int, kind: str = "i4") -> NDArray[np.int64]:
    """One integer from each header `[..., bytes]`."""
    raw = np.ascontiguousarray(headers[..., byte - 1 : byte - 1 + int(kind[1])])
    return raw.view(order + kind)[..., 0].astype(np.int64)


def set_field(headers: Headers, order: ByteOrder, byte: int, kind: str, values: object) -> None:
    """Store one integer in each header `[..., bytes]`."""
    raw = np.asarray(values).astype(order + kind)[..., None].view(np.uint8)
    headers[..., byte - 1 : byte - 1 + int(kind[1])] = raw


@dataclass(frozen=True)
class Layout:
    """A file of fixed-length traces, any of which can be read without the others."""

    path: Path
    order: ByteOrder
    sample_format: int
    samples: int
    interval_us: int
    in_feet: bool
    first_trace_at: int
    traces: int

    @property
    def sample_type(self) -> np.dtype[np.generic]:
        """The samples as stored; IBM floats are given as their bit patterns."""
        return np.dtype(self.order + SAMPLE_FORMATS[self.sample_format][0])

    @property
    def trace_bytes(self) -> int:
        """The length of one trace with its header."""
        return TRACE_HEADER_BYTES + self.samples * self.sample_type.itemsize

    def read_bytes(self, traces: NDArray[np.int64], start: int, length: int) -> Headers:
        """The same stretch of each of these traces, `start` bytes into its header."""
        offsets = self.first_trace_at + start + self.trace_bytes * np.asarray(traces, np.int64)
        with self.path.open("rb", buffering=0) as file:
            descriptor = file.fileno()
            raw = bytearray().join([os.pread(descriptor, length, at) for at in offsets.tolist()])
        if len(raw) != len(offsets) * length:
            raise InputError(f"{self.path}: the file became shorter while it was being read")
        return np.frombuffer(raw, np.uint8).reshape(len(offsets), length)

    def headers(self, traces: NDArray[np.int64]) -> Headers:
        """The headers of these traces."""
        return self.read_bytes(traces, 0, TRACE_HEADER_BYTES)


def read_layout(path: Path) -> Layout:
    """Read the file header, and check it against the size of the file."""
    try:
        size = path.stat().st_size
        head = np.fromfile(path, np.uint8, FILE_HEADER_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if size < FILE_HEADER_BYTES + TRACE_HEADER_BYTES:
        raise InputError(f"{path}: {size} bytes hold no SEG-Y trace; the file is truncated")
    order = _byte_order(path, head)
    sample_format = int(get_field(head, order, 3225, "i2"))
    start = _first_trace_at(path, int(get_field(head, order, 3505, "i2")), size)
    first = np.fromfile(path, np.uint8, TRACE_HEADER_BYTES, offset=start)

    # The file header is believed first; a trace header stands in where it is empty or cannot be.
    counts = [int(get_field(h, order, byte, "u2")) for h, byte in ((head, 3221), (first, 115))]
    if not any(counts):
        raise InputError(f"{path}: no header gives the number of samples (bytes 3221 and 115)")
    width = int(SAMPLE_FORMATS[sample_format][0][1])
    lengths = {count: TRACE_HEADER_BYTES + count * width for count in counts if count}
    fitting = [count for count, length in lengths.items() if (size - start) % length == 0]
    if not fitting or _repeats_another_count(path, order, start, lengths, fitting[0]):
        count, length = next(iter(lengths.items()))
        raise InputError(
            f"{path}: the file ends inside trace {(size - start) // length + 1} of {count} "
            "samples: it is truncated, or its traces differ in length"
        )
    traces = (size - start) // lengths[fitting[0]]
    if traces > MAX_TRACES:
        raise InputError(f"{path}: {traces:,} traces exceed the limit of {MAX_TRACES:,}")
    interval = int(get_field(head, order, 3217, "u2")) or int(get_field(first, order, 117, "u2"))
    if not interval:
        raise InputError(f"{path}: no header gives the sample interval (bytes 3217 and 117)")
    in_feet = int(get_field(head, order, 3255, "i2")) == 2
    return Layout(path, order, sample_format, fitting[0], interval, in_feet, start, traces)


def _repeats_another_count(
    path: Path, order: ByteOrder, start: int, lengths: dict[int, int], count: int
) -> bool:
    """Whether a length taken from the first trace header fits the file's size only by chance."""
    if count == next(iter(lengths)):
        return False
    second = np.fromfile(path, np.uint8, TRACE_HEADER_BYTES, offset=start + lengths[count])
    return len(second) > 0 and int(get_field(second, order, 115, "u2")) != count


def _byte_order(path: Path, head: Headers) -> ByteOrder:
    orders: tuple[ByteOrder, ...] = (">", "<")
    for order in orders:
        if int(get_field(head, order, 3225, "i2")) in SAMPLE_FORMATS:
            return order
    raise InputError(
        f"{path}: not a SEG-Y file that hpcinv reads: byte 3225 gives the sample format "
        f"{int(get_field(head, '>', 3225, 'i2'))}, not one of {sorted(SAMPLE_FORMATS)}"
    )


def _first_trace_at(path: Path, extended: int, size: int) -> int:
    """Skip the extended text headers; a count of -1 means that a closing stanza ends them."""
    start = FILE_HEADER_BYTES + TEXT_BYTES * max(extended, 0)
    if extended == -1:
        with path.open("rb") as file:
            file.seek(start)
            while text := file.read(TEXT_BYTES):
                start += TEXT_BYTES
                if any("endtext" in text.decode(code).lower() for code in ("cp037", "latin-1")):
                    break
    if start + TRACE_HEADER_BYTES > size:
        raise InputError(
            f"{path}: no trace follows the {extended} extended headers that byte 3505 announces"
        )
    return start
