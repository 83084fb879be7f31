"""`coral sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coral_rs.cli import run_options as flags
from coral_rs.cli.long_runs import OutFlag, SchedulerFlag, showing_what_is_left
from coral_rs.cli.output import (
    JsonFlag,
    print_json,
)
from coral_rs.cli.study_options import SetOption, parse_changes
from coral_rs.reports.console import print_document
from coral_rs.reports.sweep import sweep_summary
from coral_rs.sweeps.reading import grid_from_file
from coral_rs.sweeps.running import sweep_grid

if TYPE_CHECKING:
    import polars as pl


def sweep(
    study: Annotated[
        Path, typer.Argument(help="A study file, or 'sweep' for the built-in example.")
    ],
    changes: SetOption = None,
    samples: flags.SamplesFlag = None,
    cov: flags.CovFlag = None,
    max_samples: flags.MaxSamplesFlag = None,
    seed: flags.SeedFlag = None,
    workers: flags.WorkersFlag = None,
    scheduler: SchedulerFlag = None,
    out: OutFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a grid of variants of a case, and compare them."""
    grid = grid_from_file(study, None, flags.option_keywords(locals()), parse_changes(changes))

    def show(table: "pl.DataFrame") -> None:
        rows = table.to_dicts()
        if as_json:
            cut_short = any(row["status"] in ("interrupted", "not run") for row in rows)
            print_json({"case": grid.case.name, "interrupted": cut_short, "rows": rows})
        else:
            print_document(sweep_summary(grid, rows))

    with showing_what_is_left(show):
        table = sweep_grid(grid, workers, scheduler, True, out)
    show(table)
    statuses = set(table["status"].to_list())
    raise typer.Exit(2 if "bad input" in statuses else 1 if "failed" in statuses else 0)
