"""`coral run`."""

import coral_rs
from coral_rs.cli import run_options as flags
from coral_rs.cli.case_options import CaseArgument, ReadOption, open_case
from coral_rs.cli.long_runs import OutFlag, SchedulerFlag, showing_what_is_left
from coral_rs.cli.output import (
    JsonFlag,
    ReportFiles,
    print_json,
)
from coral_rs.reports.console import print_document
from coral_rs.reports.output import check_report_files
from coral_rs.reports.terminal import run_summary
from coral_rs.results.result import Result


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
    scheduler: SchedulerFlag = None,
    out: OutFlag = None,
    reports: ReportFiles = None,
    as_json: JsonFlag = False,
    read: ReadOption = None,
) -> None:
    """Estimate how often, how long and how badly supply fails."""
    options = flags.option_keywords(locals())
    check_report_files(reports or [])
    opened = open_case(case, read)

    def show(result: Result | None) -> None:
        if as_json:
            print_json(result.to_dict() if result else {"interrupted": True, "samples": 0})
        elif result:
            print_document(run_summary(result, warnings=result.interrupted))

    with showing_what_is_left(show):
        result = coral_rs.run(
            opened, workers=workers, client=scheduler, progress=True, out=out, **options
        )
    show(result)
    for file in reports or []:
        coral_rs.report(result, file)
