"""The calls that turn any result into a report file or a plot."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from coral_rs.atomic import PathLike, atomic_file
from coral_rs.errors import InputError, Problem
from coral_rs.extras import import_extra
from coral_rs.reports.document import Document, Reportable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXTRAS = {
    ".html": ("matplotlib", "plots"),
    ".htm": ("matplotlib", "plots"),
    ".xlsx": ("xlsxwriter", "excel"),
}


def report(result: Reportable, file: PathLike) -> Path:
    """Write `result` as one self-contained page (`.html`) or as a workbook (`.xlsx`)."""
    check_report_files([file])
    path, document = Path(file), _document(result)
    if path.suffix.lower() == ".xlsx":
        from coral_rs.reports.workbook import workbook

        content = workbook(document)
    else:
        from coral_rs.reports.page import page

        content = page(document).encode()
    with atomic_file(path) as scratch:
        scratch.write_bytes(content)
    return path


def plot(result: Reportable, name: str, *, event: int | None = None) -> "Figure":
    """One of the charts in the result's report. A wrong name lists the ones it has.

    `event` picks a row of a run's `worst_events` for the plots of one event.
    """
    from coral_rs.reports.figures import draw

    if event is None:
        charts = {chart.name: chart for chart in _document(result).charts()}
    else:
        from coral_rs.reports.run_events import event_charts
        from coral_rs.results.result import Result

        if not isinstance(result, Result):
            raise InputError("only the result of a run has events")
        charts = {chart.name: chart for chart in event_charts(result, event)}
    chart = charts.get(str(name).replace("-", "_"))
    if chart is None:
        raise InputError(f"this result has no plot {name!r}; it has: {', '.join(charts) or 'none'}")
    return draw(chart)


def check_report_files(files: Iterable[PathLike]) -> None:
    """Refuse, before a study starts, a report that could not be written when it ends."""
    problems = []
    for path in map(Path, files):
        if path.suffix.lower() not in _EXTRAS:
            problems.append(Problem("a report's name must end in .html or .xlsx", str(path)))
            continue
        import_extra(*_EXTRAS[path.suffix.lower()])
        if cause := _unwritable(path):
            problems.append(Problem(f"cannot be written: {cause}", str(path)))
    if problems:
        raise InputError(problems)


def _unwritable(path: Path) -> str | None:
    try:
        if path.is_dir():
            return "it is a folder"
        folder = next(parent for parent in path.absolute().parents if parent.exists())
    except OSError as error:
        return error.strerror
    if not folder.is_dir():
        return f"'{folder}' is not a folder"
    return None if os.access(folder, os.W_OK | os.X_OK) else f"no permission in '{folder}'"


def _document(result: Reportable) -> Document:
    if not hasattr(result, "_document"):
        raise InputError(f"expected the result of a study, not {type(result).__name__}")
    return result._document()
