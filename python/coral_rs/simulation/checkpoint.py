"""A run's folder: the checkpoint while it runs, and the result once it stops."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from coral_rs.atomic import PathLike, atomic_file
from coral_rs.case import Case
from coral_rs.results import store
from coral_rs.results.record import Record
from coral_rs.results.result import Result
from coral_rs.saved import MANIFEST
from coral_rs.simulation import checkpoint_changes as changes
from coral_rs.simulation.checkpoint_folder import Pace, claimed, holds_finished, publish
from coral_rs.system.options import Options

CHECKPOINT = "checkpoint.npz"


@contextmanager
def open_run_folder(path: PathLike, case: Case, options: Options) -> Iterator["RunFolder"]:
    with claimed(path, "run", CHECKPOINT) as folder:
        yield RunFolder(folder, case, options)


class RunFolder:
    """`earlier` is the record to carry on from; `finished` is set if that is a whole result."""

    def __init__(self, folder: Path, case: Case, options: Options) -> None:
        self._folder, self._case, self._pace = folder, case, Pace()
        self.earlier: Record | None = None
        self.finished: Result | None = None
        file = folder / CHECKPOINT
        if not file.exists():
            if not (folder / MANIFEST).exists():
                return
            file = folder / store.SUMS
        try:
            record, about = store.read_record(file)
        except (LookupError, OSError, TypeError, ValueError) as error:
            raise changes.unreadable(file, error) from error
        rounds, stages = record.tally.rounds, len(record.subject.stages)
        changes.refuse(
            folder,
            [
                *changes.changed_options(record.options, options),
                *changes.changed_case(about, case),
                *changes.changed_count(rounds, record.samples_per_round, options, stages),
            ],
        )
        self.earlier = dataclasses.replace(record, options=options, stop="running")
        if file.name == store.SUMS and holds_finished(folder):
            self.finished = Result(record, case, about)

    def observe(self, record: Record) -> None:
        self._pace.now_and_then(lambda: self._write(record))

    def checkpoint(self, record: Record) -> None:
        self._pace.now(lambda: self._write(record))

    def save(self, result: Result) -> None:
        """A partial result never takes the place of a finished one."""
        # First, so that a crash among the result's files leaves something to resume from.
        self._write(result._record)
        if not (result.interrupted and holds_finished(self._folder)):
            publish(self._folder, lambda scratch: store.write_files(result, scratch))
            with suppress(OSError):
                (self._folder / CHECKPOINT).unlink()

    @cached_property
    def _about(self) -> dict[str, Any]:
        return changes.about_case(self._case)

    def _write(self, record: Record) -> None:
        with atomic_file(self._folder / CHECKPOINT) as scratch:
            store.write_record(scratch, record, self._about)
