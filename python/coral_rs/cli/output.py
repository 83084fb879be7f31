"""How a command hands over its result: on the terminal, as JSON, in a folder and as reports."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coral_rs
from coral_rs.atomic import require_free_folder
from coral_rs.reports.output import check_report_files

if TYPE_CHECKING:
    from coral_rs.planning.credit_result import CreditResult
    from coral_rs.planning.result import PlanResult
    from coral_rs.substation.result import SubstationResult

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
SaveFlag = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save the result in this new folder.")
]
ReportFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--report", metavar="FILE", help="Write a report, .html or .xlsx. May be repeated."
    ),
]


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def check_targets(out: Path | None, reports: list[Path] | None) -> None:
    """Before the study starts, so that its result has somewhere to go."""
    check_report_files(reports or [])
    if out is not None:
        require_free_folder(out)


def hand_over(
    result: "CreditResult | PlanResult | SubstationResult",
    out: Path | None,
    reports: list[Path] | None,
    as_json: bool,
    **more: Any,
) -> None:
    """A result that cannot be saved is still printed. `more` is added to the JSON."""
    try:
        if out is not None:
            result.save(out)
    finally:
        if as_json:
            print_json(result.to_dict() | more)
        else:
            from coral_rs.reports.console import print_document

            print_document(result._brief())
    for file in reports or []:
        coral_rs.report(result, file)
