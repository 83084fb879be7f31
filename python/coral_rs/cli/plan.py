"""`coral plan`."""

from pathlib import Path
from typing import Annotated

import typer

from coral_rs.cli.output import JsonFlag, ReportFiles, SaveFlag, check_targets, hand_over
from coral_rs.cli.study_options import SetOption, parse_changes
from coral_rs.errors import SolveError
from coral_rs.planning import planner


def plan(
    study: Annotated[
        Path, typer.Argument(help="A study file, or 'plan' for the built-in example.")
    ],
    changes: SetOption = None,
    out: SaveFlag = None,
    reports: ReportFiles = None,
    as_json: JsonFlag = False,
) -> None:
    """Check generation against a reliability criterion, and find what to build."""
    check_targets(out, reports)
    result = planner.plan(study, parse_changes(changes))
    hand_over(result, out, reports, as_json)
    if result.expansion and result.expansion["status"] == "infeasible":
        raise SolveError("no plan can meet the criterion; allow more candidates, or earlier ones")
