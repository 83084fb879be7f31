"""A case as one Excel workbook: a sheet for each table, and the sheet `case` for `case.toml`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from coral_rs import limits
from coral_rs.atomic import atomic_file
from coral_rs.case import Case, export
from coral_rs.case.contents import Builder, Contents
from coral_rs.case.schema import FORMAT
from coral_rs.case.settings import SETTINGS
from coral_rs.errors import InputError, Problem
from coral_rs.extras import import_extra
from coral_rs.formats.sources import READ_OPTIONS, assign_tables, read_options
from coral_rs.tables.excel import Sheet
from coral_rs.tables.header import filled
from coral_rs.tables.names import clean_name, header_key, quote, suggest
from coral_rs.tables.writing import cell_rows

_KEYS = {header_key(key): key for key in ("format", *SETTINGS, *READ_OPTIONS)}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767


def read_workbook(path: Path, options: Mapping[str, Any]) -> Case:
    sheets = [sheet for sheet in Sheet.every(path) if not sheet.is_empty()]
    own = next((sheet for sheet in sheets if header_key(sheet.name) == "case"), None)
    tables, problems, warnings = assign_tables((s.name, s) for s in sheets if s is not own)
    if not tables and not problems:
        cause = "holds no case: it needs sheets named generators and loads"
        raise InputError([Problem(cause, str(path)), *warnings])
    stated = _read_settings(own, problems) if own else {}
    builder = Builder(None, read_options(stated, options, str(path)), problems, warnings)
    settings = {key: stated[key] for key in SETTINGS if key in stated}
    builder.set({"name": " ".join(path.stem.split()), **tables, **settings}, str(own or path))
    return Case._build(builder)


def _read_settings(sheet: Sheet, problems: list[Problem]) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for row, cells in enumerate(map(filled, sheet.grid()), 1):
        label = clean_name(cells[0]) if cells else "#"
        key = _KEYS.get(header_key(label))
        if (
            label.startswith("#")
            or header_key(label) == "key"
            or (len(cells) == 1 and (key or not stated))
        ):
            continue
        if key is None:
            cause = f"{quote(label)} is not a key of a case{suggest(label, _KEYS.values())}"
        elif len(cells) > 2 and not str(cells[2]).startswith("#"):
            cause = f"has more than one value for {key}"
        elif key == "notes":
            stated.setdefault(key, []).append(str(cells[1]))
            continue
        elif key in stated:
            cause = f"gives {key} a second time"
        elif key == "format" and clean_name(cells[1]) != str(FORMAT):
            cause = f"has format {quote(clean_name(cells[1]))}, but only format {FORMAT} is known"
        else:
            stated[key] = clean_name(cells[1]) if key == "name" else cells[1]
            continue
        problems.append(Problem(cause, str(sheet), row))
    return stated


class _Exact(float):
    """XlsxWriter keeps 16 digits of a number, and it takes 17 to get the same one back."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def write_workbook(contents: Contents, path: Path) -> None:
    xlsxwriter = import_extra("xlsxwriter", "excel")
    if os.path.exists(path):  # noqa: PTH110, as Path.exists may raise
        raise InputError(Problem("exists already and is left as it is; name a new file", str(path)))
    tables = export.stated_tables(contents)
    for name, columns in tables.items():
        rows, advice = len(next(iter(columns.values()))), "too many for a sheet (use Parquet),"
        limits.require(rows, _EXCEL_ROWS - 1, f"rows of {name}, {advice}", str(path))
        limits.require(len(columns), _EXCEL_COLUMNS, f"columns of {name}, {advice}", str(path))
        # At about 50 bytes a cell, a larger workbook would be refused when it is read.
        limits.require(
            rows * len(columns), limits.SHEET_BYTES // 64, f"cells of {name}, {advice}", str(path)
        )
    settings = export.stated_settings(contents)
    notes = [("notes", note) for note in settings.pop("notes", [])]
    if "start" in settings:
        settings["start"] = str(settings["start"])
    with atomic_file(path) as scratch:
        scratch.touch()  # XlsxWriter would find a bad path only after writing every sheet
        try:
            with xlsxwriter.Workbook(str(scratch), {"constant_memory": True}) as book:
                _write_sheet(book, "case", ["key", "value"], [*settings.items(), *notes])
                for name, columns in tables.items():
                    _write_sheet(book, name, list(columns), cell_rows(columns.values()))
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


def _write_sheet(book: Any, name: str, header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    sheet.freeze_panes(1, 1)
    for column, label in enumerate(header):
        sheet.set_column(column, column, max(14, len(label) + 2))
        sheet.write_string(0, column, label, bold)
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                limits.require(len(cell), _EXCEL_CHARACTERS, f"characters in a cell of {name}")
                if cell.startswith("<r>"):  # which XlsxWriter would take for its own markup
                    sheet.write_rich_string(row, column, cell[0], book.add_format(), cell[1:])
                else:
                    sheet.write_string(row, column, cell)
            elif cell is not None:
                sheet.write_number(row, column, _Exact(cell))
