"""`coral report`, and the `--report` option that the study commands share."""

from pathlib import Path
from typing import Annotated

import typer

ReportFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--report", metavar="FILE", help="Write a report, .html or .xlsx. May be repeated."
    ),
]
