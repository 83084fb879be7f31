"""Where batches run."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from numbers import Integral
from typing import Protocol, TypeVar

from coral_rs._core import Cancel
from coral_rs.errors import InputError
from coral_rs.results.tally import Tally
from coral_rs.simulation.study import Study

Outcome = TypeVar("Outcome")
_MOST_WORKERS = 1024


class Executor(Protocol):
    def tune(self, study: Study) -> None:
        """Leaves the study tuned."""

    def tallies(self, study: Study, batches: Iterable[range]) -> Generator[Tally]:
        """In the order of `batches`. Closing the generator stops the work in hand."""


class Threads:
    """Work always runs off the calling thread, which stays free to take a Ctrl-C."""

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and not (
            isinstance(workers, Integral) and 1 <= workers <= _MOST_WORKERS
        ):
            raise InputError(f"workers must be a whole number from 1 to 1024, not {workers!r}")
        self._workers = int(workers or _cores())

    def tune(self, study: Study) -> None:
        if not study.is_tuned:
            list(self._in_order([study.tune]))

    def tallies(self, study: Study, batches: Iterable[range]) -> Generator[Tally]:
        def job(rounds: range) -> Callable[[Cancel], Tally]:
            return lambda cancel: study.run_batch(rounds, cancel)

        return self._in_order(map(job, batches))

    def _in_order(self, jobs: Iterable[Callable[[Cancel], Outcome]]) -> Generator[Outcome]:
        cancel = Cancel()
        pending: deque[Future[Outcome]] = deque()
        pool = ThreadPoolExecutor(self._workers, thread_name_prefix="coral")
        try:
            for job in jobs:
                pending.append(pool.submit(job, cancel))
                if len(pending) > 2 * self._workers:
                    yield _outcome(pending.popleft())
            while pending:
                yield _outcome(pending.popleft())
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)


def _outcome(future: Future[Outcome]) -> Outcome:
    # On Windows an endless wait does not see Ctrl-C.
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
