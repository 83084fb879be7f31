"""Finding the header among titles and blank rows, and matching it to the columns wanted."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from coral_rs.errors import Problem
from coral_rs.tables.columns import Column
from coral_rs.tables.names import header_key, trim

ROWS_SEARCHED = 50
_UNIT = re.compile(r"(.{1,200}?)\s?(?:[(\[]([^()\[\]]*)[)\]]|(%))")
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?[0-9][0-9.,:/\-+ %eETZ]*")

Known = dict[str, Column]


@lru_cache(maxsize=64)
def known_columns(columns: tuple[Column, ...]) -> Known:
    return {
        header_key(name): column for column in columns for name in (*column.aliases, column.name)
    }


def match_column(label: str, known: Known) -> tuple[Column | None, bool]:
    """The column that a header names, and whether it says that the cells are percentages."""
    if column := known.get(header_key(label)):
        return column, False
    parts = _UNIT.fullmatch(trim(label))
    if parts and (column := known.get(header_key(parts[1]))):
        unit = header_key(parts[3] or parts[2])
        if unit == "%" and column.is_share:
            return column, True
        if unit == header_key(column.unit) or (unit == "pu" and column.is_share):
            return column, False
    return None, False


def is_comment(label: str) -> bool:
    return label.startswith("#") or header_key(label) in ("comment", "comments")


def filled(row: Iterable[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and (not isinstance(cell, str) or trim(cell))]


def looks_like_number(cell: object) -> bool:
    return not isinstance(cell, str) or bool(_STARTS_AS_NUMBER.fullmatch(cell.strip()))


def count_known(row: Sequence[Any], known: Known) -> int:
    labels = (cell for cell in row if isinstance(cell, str) and not cell[:1].isdigit())
    matches = (match_column(label, known)[0] for label in labels)
    return len({column.name for column in matches if column})


def find_header(rows: Sequence[Sequence[Any]], known: Known) -> int:
    """The row that names most of the known columns, else the last one before the numbers."""
    scores = [count_known(row, known) for row in rows]
    if max(scores):
        # A title may happen to be a column's name; the header proper is then wider, or below it.
        best = [index for index, score in enumerate(scores) if score == max(scores)]
        if len(filled(rows[best[0]])) > 1:
            return best[0]
        return max(best, key=lambda index: (len(filled(rows[index])), index))
    widths = [len(filled(row)) for row in rows]
    numeric = next((i for i, row in enumerate(rows) if any(map(looks_like_number, filled(row)))), 0)
    if numeric:
        return max(range(numeric), key=lambda index: (widths[index], index))
    return 0 if any(map(looks_like_number, filled(rows[0]))) else widths.index(max(widths))


def is_units_row(row: Sequence[Any], header: Sequence[Any], known: Known) -> bool:
    """Whether a row only repeats the units that its columns have anyway."""
    said = []
    for label, cell in zip(header, row, strict=False):
        if unit := header_key("" if cell is None else str(cell)):
            column = match_column(str(label), known)[0]
            said.append(column is not None and unit == header_key(column.unit))
    return bool(said) and all(said)


def stray_rows(
    above: Sequence[tuple[int, Sequence[Any]]], header: Sequence[Any], file: str
) -> list[Problem]:
    """The rows above the header that are too much like data to pass as a title."""
    problems = []
    for row, cells in ((row, filled(cells)) for row, cells in above):
        numbers = sum(map(looks_like_number, cells))
        is_wide = len(cells) >= min(3, len(filled(header))) and not str(cells[0]).startswith("#")
        if is_wide and numbers and (len(cells) > 2 or numbers == len(cells)):
            cause = "looks like data, but stands above the header; if it is a title, put # first"
            problems.append(Problem(cause, file, row))
    return problems
