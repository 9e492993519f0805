"""Tables with named, typed columns."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcinv.errors import InputError
from hpcinv.io.storage import atomic
from hpcinv.io.text import FilePath, read_text


@dataclass(frozen=True)
class Table:
    """Columns as arrays, with the line of the file that each row came from."""

    path: Path
    columns: dict[str, np.ndarray]
    lines: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str) -> InputError:
        """Return an error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def require(self, valid: np.ndarray, cause: str) -> None:
        """Refuse the first row that is not valid. `cause` may name columns: "std is {std}"."""
        if not np.all(valid):
            row = int(np.argmin(valid))
            raise self.error(row, cause.format(**{k: v[row] for k, v in self.columns.items()}))


def read_table(
    path: FilePath, required: Mapping[str, type], optional: Mapping[str, type] | None = None
) -> Table:
    """Read the named columns, each of type float, int or str."""
    header, *rows = csv.reader(read_text(path).splitlines())
    header = [name.strip().lower() for name in header]
    if missing := [name for name in required if name not in header]:
        raise InputError(f"{path}: no column {', '.join(missing)}")
    kinds = {k: v for k, v in {**required, **(optional or {})}.items() if k in header}
    columns = {k: np.array([t(row[header.index(k)]) for row in rows]) for k, t in kinds.items()}
    return Table(Path(path), columns, np.arange(len(rows)) + 2)


def write_table(path: FilePath, columns: Mapping[str, Iterable[Any]], digits: int = 10) -> None:
    """Write a CSV file atomically. A spreadsheet will not take any text in it for a formula."""

    def cells(values: Iterable[Any]) -> Sequence[str]:
        return [
            _as_text(value) if isinstance(value, str) else f"{value:.{digits}g}"
            for value in (values.tolist() if isinstance(values, np.ndarray) else values)
        ]

    with atomic(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(cells(columns))
        writer.writerows(zip(*map(cells, columns.values()), strict=True))


def _as_text(text: str) -> str:
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
