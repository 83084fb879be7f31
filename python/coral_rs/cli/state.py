"""`coral state`."""

from typing import Annotated

import typer

import coral_rs
from coral_rs.cli import run_options as flags
from coral_rs.cli.case_options import CaseArgument, ReadOption, open_case
from coral_rs.cli.output import (
    JsonFlag,
    print_json,
)
from coral_rs.reports.console import print_document
from coral_rs.reports.terminal import state_summary


def state(
    case: CaseArgument,
    hour: Annotated[int | None, typer.Option(metavar="H", help="Default: the peak.")] = None,
    down: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME", help="What is out. Repeat a plant for each unit."),
    ] = None,
    scenario: Annotated[int | None, typer.Option(metavar="N")] = None,
    stage: Annotated[int | None, typer.Option(metavar="N", help="For a block-only case.")] = None,
    block: Annotated[int | None, typer.Option(metavar="N", help="For a block-only case.")] = None,
    level: flags.LevelFlag = None,
    network: flags.NetworkFlag = None,
    load_scale: flags.LoadScaleFlag = None,
    storage_mode: flags.StorageModeFlag = None,
    no_hydro_limits: flags.NoHydroLimitsFlag = False,
    no_screening: flags.NoScreeningFlag = False,
    as_json: JsonFlag = False,
    read: ReadOption = None,
) -> None:
    """Show the least shedding in one state, with its flows."""
    options = flags.option_keywords(locals())
    names = flags.names(",".join(down or []))
    found = coral_rs.evaluate(
        open_case(case, read), hour, names, scenario=scenario, stage=stage, block=block, **options
    )
    if as_json:
        print_json(found.to_dict())
    else:
        print_document(state_summary(found))
