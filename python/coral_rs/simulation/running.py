"""`run`: a reliability study from start to finish."""

import dataclasses
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Unpack

from coral_rs.atomic import PathLike, require_free_folder
from coral_rs.case import Case
from coral_rs.errors import CoralWarning
from coral_rs.formats.detect import load_case
from coral_rs.results.cautions import with_cautions
from coral_rs.results.record import Record
from coral_rs.results.result import Result
from coral_rs.simulation.driver import Observer, drive
from coral_rs.simulation.executors import Threads
from coral_rs.simulation.options import OptionKeywords, Options
from coral_rs.simulation.study import Study


def run(
    case: Case | PathLike,
    *,
    workers: int | None = None,
    progress: bool = False,
    out: PathLike | None = None,
    **options: Unpack[OptionKeywords],
) -> Result:
    """Estimates how often, how long and how badly supply fails.

    `options` are the fields of `Options`. `workers` (all cores by default) changes the speed and
    never the result. `progress` shows a bar on standard error, and `out` saves into a new folder.
    """
    chosen, executor = Options.from_keywords(options), Threads(workers)
    if out is not None:
        require_free_folder(out)
    case = as_case(case)
    if chosen.method == "exact":
        from coral_rs.exact import run_exact

        result = run_exact(case, chosen.resolved(case))
        _warn(result.warnings)
    else:
        study = Study(case, chosen)
        _warn(study.system.warnings)
        with ExitStack() as stack:
            observers: list[Observer] = []
            if progress:
                from coral_rs.reports.progress import progress_bar

                observers.append(stack.enter_context(progress_bar(study.schedule.share_done)))
            result = finish(study, drive(study, executor, observers))
        _warn(result.warnings[len(study.system.warnings) :])
    if out is not None:
        result.save(out)
    return result


def finish(study: Study, record: Record) -> Result:
    record = dataclasses.replace(record, warnings=tuple(study.system.warnings), notes=())
    return Result(with_cautions(record), study.case)


def as_case(case: Case | PathLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, CoralWarning, stacklevel=3)
