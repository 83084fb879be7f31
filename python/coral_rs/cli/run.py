"""`coral run`."""

from pathlib import Path
from typing import Annotated

import typer

import coral_rs
from coral_rs.cli import run_options as flags
from coral_rs.cli.case_options import CaseArgument, ReadOption, open_case
from coral_rs.cli.report import ReportFiles
from coral_rs.reports.console import print_document
from coral_rs.reports.output import check_report_files
from coral_rs.reports.terminal import run_summary


def run(
    case: CaseArgument,
    method: flags.MethodFlag = None,
    level: flags.LevelFlag = None,
    network: flags.NetworkFlag = None,
    fails: flags.FailsFlag = None,
    contingencies: flags.ContingenciesFlag = None,
    stages: flags.StagesFlag = None,
    blocks: flags.BlocksFlag = None,
    load_scale: flags.LoadScaleFlag = None,
    load_uncertainty: flags.UncertaintyFlag = None,
    storage_mode: flags.StorageModeFlag = None,
    no_hydro_limits: flags.NoHydroLimitsFlag = False,
    max_window_h: flags.MaxWindowFlag = None,
    rounding_mw: flags.RoundingFlag = None,
    samples: flags.SamplesFlag = None,
    samples_per_stage: flags.PerStageFlag = None,
    cov: flags.CovFlag = None,
    max_samples: flags.MaxSamplesFlag = None,
    importance_sampling: flags.ImportanceFlag = False,
    seed: flags.SeedFlag = None,
    workers: flags.WorkersFlag = None,
    no_screening: flags.NoScreeningFlag = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save the result here.")] = None,
    reports: ReportFiles = None,
    as_json: flags.JsonFlag = False,
    read: ReadOption = None,
) -> None:
    """Estimate how often, how long and how badly supply fails."""
    options = flags.option_keywords(locals())
    check_report_files(reports or [])
    result = coral_rs.run(open_case(case, read), workers=workers, progress=True, out=out, **options)
    if as_json:
        flags.print_json(result.to_dict())
    else:
        print_document(run_summary(result, warnings=False))
    for file in reports or []:
        coral_rs.report(result, file)
