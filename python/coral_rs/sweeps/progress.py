"""How many variants are done, on standard error."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import Progress

_LINE_EVERY_S = 10


@contextmanager
def variants_bar(total: int) -> Iterator[Callable[[bool | None], None]]:
    """Gives a function to tell whether a variant that ended has failed; None if none ended."""
    console = Console(stderr=True, highlight=False)
    is_live = console.is_terminal or console.is_jupyter
    bar = Progress(console=console, transient=True, refresh_per_second=5, redirect_stdout=False)
    task = bar.add_task("starting", total=total)
    counts: Counter[bool | None] = Counter()
    lines = [time.monotonic()]

    def show(failed: bool | None) -> None:
        counts[failed] += 1
        done = counts[True] + counts[False]
        text = f"{done:,} of {total:,} variants" + f", {counts[True]:,} failed" * (counts[True] > 0)
        bar.update(task, completed=done, description=text)
        if not is_live and time.monotonic() - lines[0] > _LINE_EVERY_S:
            lines[0] = time.monotonic()
            console.print(text)

    with bar if is_live else nullcontext():
        yield show
