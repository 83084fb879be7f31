"""`coral report`, and the `--report` option that the study commands share."""

from pathlib import Path
from typing import Annotated

import typer

from coral_rs.reports import output
from coral_rs.saved import load_result

ReportFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--report", metavar="FILE", help="Write a report, .html or .xlsx. May be repeated."
    ),
]


def report(
    folder: Annotated[Path, typer.Argument(help="A result that --out saved.")],
    files: Annotated[list[Path], typer.Argument(help="Reports to write: .html or .xlsx.")],
) -> None:
    """Write an HTML page or an Excel workbook from a saved result."""
    output.check_report_files(files)
    result = load_result(folder)
    for file in files:
        output.report(result, file)
        typer.echo(f"Wrote {file}")
