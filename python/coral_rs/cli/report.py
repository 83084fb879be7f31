"""`coral report`."""

from pathlib import Path
from typing import Annotated

import typer

from coral_rs.reports import output
from coral_rs.saved import load_result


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
