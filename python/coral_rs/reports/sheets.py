"""Cells of a workbook: numbers stay numbers at full precision, and text never turns formula."""

import math
import re
from datetime import date
from typing import Any

from coral_rs.reports.cells import cell_text, decimals_for, is_number, plain, printable

LONGEST_CELL = 32_767
_NAVY, _GREY = "#14365A", "#5A6672"
_WRAPPED = {"text_wrap": True, "valign": "top"}
_HEADER = {"bold": True, "bg_color": "#E9EEF4", "bottom": 1, "text_wrap": True}
_STYLES: dict[str, dict[str, Any]] = {
    "cell": {},
    "text": {"indent": 1},
    "title": {"bold": True, "font_size": 16, "font_color": _NAVY},
    "heading": {"bold": True, "font_size": 12, "font_color": _NAVY},
    "header": _HEADER,
    "text header": {**_HEADER, "indent": 1},
    "number header": {**_HEADER, "align": "right"},
    "remark": {"font_color": _GREY},
    "note": {**_WRAPPED, "font_color": _GREY},
    "plain": _WRAPPED,
    "good": {**_WRAPPED, "bg_color": "#EAF6F0", "bold": True},
    "bad": {**_WRAPPED, "bg_color": "#FCECE6", "bold": True},
    "warning": {**_WRAPPED, "bg_color": "#FDF6E3"},
}


class Book:
    """An xlsxwriter workbook with its formats and sheet names."""

    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self._formats: dict[tuple[str, str], Any] = {}
        self._names = {"history"}  # Excel keeps this one for itself

    def sheet(self, title: str) -> Any:
        stem = re.sub(r"[\[\]:*?/\\'\s]+", " ", printable(title)).strip() or "Sheet"
        name, repeat = stem[:31].strip(), 1
        while name.lower() in self._names:
            repeat += 1
            name = f"{stem[:27].strip()} {repeat}"
        self._names.add(name.lower())
        sheet = self.workbook.add_worksheet(name)
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def format(self, style: str, number_format: str = "General") -> Any:
        key = (style, number_format)
        if key not in self._formats:
            properties = {**_STYLES[style], "num_format": number_format}
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def write(
        self,
        sheet: Any,
        row: int,
        column: int,
        value: Any,
        style: str = "cell",
        decimals: int | None = None,
    ) -> None:
        value = plain(value)
        if value is None:
            return
        if is_number(value) and math.isfinite(value):
            look = self.format(style, _number_format(value, decimals))
            sheet.write_number(row, column, value, look)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self.format(style, "yyyy-mm-dd hh:mm"))
        else:
            text = cell_text(value)[:LONGEST_CELL]
            if text.startswith("<r>") and text.endswith("</r>"):
                # xlsxwriter takes such a string for its own rich-text XML.
                sheet.write_rich_string(row, column, "<", "r", text[2:], self.format(style))
            else:
                sheet.write_string(row, column, text, self.format(style))


def _number_format(value: float, decimals: int | None) -> str:
    if decimals is None:
        if isinstance(value, int) and abs(value) < 10_000:
            return "0"
        if decimals_for(value) is None:
            return "0.000E+00"
        decimals = len(cell_text(value).partition(".")[2])
    return "#,##0" + ("." + "0" * decimals if decimals else "")
