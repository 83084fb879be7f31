"""Writing columns so that the reader gets back exactly the same values."""

import csv
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from coral_rs.tables.table import Array

_CELLS_AT_ONCE = 200_000


def write_csv(path: Path, columns: Mapping[str, Array]) -> None:
    # Excel takes a file for UTF-8 only if it is marked so.
    names = (name for values in columns.values() if values.dtype == object for name in values)
    encoding = "utf-8" if "".join([*columns, *filter(None, names)]).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(cell_rows(columns.values()))


def cell_rows(columns: Collection[Array]) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, with None for empty and whole numbers as int."""
    at_once = max(1, _CELLS_AT_ONCE // len(columns))
    for start in range(0, len(next(iter(columns))), at_once):
        yield from zip(
            *(_cells(values[start : start + at_once]) for values in columns), strict=True
        )


def _cells(values: Array) -> list[Any]:
    cells: list[Any] = values.tolist()
    if values.dtype.kind != "f":
        return cells
    return [int(cell) if cell.is_integer() else cell if cell == cell else None for cell in cells]
