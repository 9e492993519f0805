"""Decoding text files, however they were saved."""

import codecs
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from hpcinv.errors import InputError

FilePath: TypeAlias = str | PathLike[str]

_BYTE_ORDER_MARKS = (  # UTF-32 comes first because its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: FilePath, limit: int = -1) -> bytes:
    """Return a file's content, or its first `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name") from None


def read_text(path: FilePath) -> str:
    """Return a file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        text = _decode(read_bytes(path))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: the {error.encoding} text is damaged or cut short") from None
    text = text.rstrip("\x1a\0")  # DOS end-of-file mark, and padding
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    # Joining files leaves byte-order marks in the middle.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark: in mostly ASCII text, every other byte is zero.
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
