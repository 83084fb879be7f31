"""`coral plan`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from coral_rs.atomic import require_free_folder
from coral_rs.cli.report import ReportFiles
from coral_rs.cli.study_options import SetOption, parse_changes
from coral_rs.errors import SolveError
from coral_rs.planning import planner
from coral_rs.reports.output import check_report_files, report


def plan(
    study: Annotated[
        Path, typer.Argument(help="A study file, or 'plan' for the built-in example.")
    ],
    changes: SetOption = None,
    out: Annotated[Path | None, typer.Option(help="Save the result in this new folder.")] = None,
    reports: ReportFiles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Check generation against a reliability criterion, and find what to build."""
    check_report_files(reports or [])
    if out is not None:
        require_free_folder(out)
    result = planner.plan(study, parse_changes(changes))
    if out is not None:
        result.save(out)
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        from coral_rs.reports.console import print_document

        print_document(result._document())
    for file in reports or []:
        report(result, file)
    if result.expansion and result.expansion["status"] == "infeasible":
        raise SolveError("no plan can meet the criterion; allow more candidates, or earlier ones")
