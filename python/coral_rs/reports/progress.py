"""A progress bar with the running estimate, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from coral_rs.reports.cells import fact_text
from coral_rs.reports.document import Fact
from coral_rs.results.record import Record

# A log file gets a line this often instead of a bar.
_LINE_EVERY_S = 10


@contextmanager
def progress_bar(share_done: Callable[[Record], float]) -> Iterator[Callable[[Record], None]]:
    console = Console(stderr=True, highlight=False)
    is_live = console.is_terminal or console.is_jupyter
    columns = (
        BarColumn(20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}"),
    )
    bar = Progress(
        *columns, console=console, transient=True, refresh_per_second=5, redirect_stdout=False
    )
    task = bar.add_task("starting", total=1.0)
    last_line = time.monotonic()

    def show(record: Record) -> None:
        nonlocal last_line
        _, eens_mwh, error, *_ = record.history[-1]
        estimate = f"EENS {fact_text(Fact('', eens_mwh, std_error=error))} MWh"
        text = f"{record.samples:,} samples, {estimate if eens_mwh else 'no failure yet'}"
        bar.update(task, completed=share_done(record), description=text)
        if not is_live and time.monotonic() - last_line > _LINE_EVERY_S:
            last_line = time.monotonic()
            console.print(f"{share_done(record):4.0%}  {text}")

    if is_live:
        with bar:
            yield show
    else:
        yield show
