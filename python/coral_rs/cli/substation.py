"""`coral substation`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from coral_rs.atomic import require_free_folder
from coral_rs.cli.report import ReportFiles
from coral_rs.cli.study_options import SetOption, parse_changes, parse_grid
from coral_rs.reports.output import check_report_files, report
from coral_rs.substation.calls import design_substation


def substation(
    study: Annotated[
        Path, typer.Argument(help="A study file, or 'substation' for the built-in example.")
    ],
    changes: SetOption = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="KEY=A,B,...",
            help="Also solve for each of these values. Repeat it for a grid.",
        ),
    ] = None,
    frontier: Annotated[
        int | None,
        typer.Option(min=2, max=1000, metavar="POINTS", help="Also trace cost against CVaR."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the result in this new folder.")] = None,
    reports: ReportFiles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Find the cheapest mix of transformers, cables, demand response and backup."""
    check_report_files(reports or [])
    if out is not None:
        require_free_folder(out)
    changed = parse_changes(changes)
    if sweeps:
        changed["sweep"] = parse_grid(sweeps)
    result = design_substation(study, changed)
    traced = {"frontier": result._frontier(frontier)} if frontier else {}
    if as_json:
        print(json.dumps(result.to_dict() | traced, allow_nan=False))
    else:
        from coral_rs.reports.console import print_document
        from coral_rs.reports.substation import brief_document

        print_document(brief_document(result))
    if out is not None:
        result.save(out)
    for file in reports or []:
        report(result, file)
