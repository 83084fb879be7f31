"""Timing, peak memory and tables for the benchmarks."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median seconds, and what the work gave."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        outcome = work()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[repeats // 2], outcome


def peak_memory_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts at the size of the parent process.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """What the work gave, and the peak memory of a process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """In Markdown, ready for the manual."""
    print()
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(figure, cells))} |", flush=True)


def figure(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def _with_peak(work: Callable[..., Any], arguments: Sequence[Any]) -> tuple[Any, float]:
    return work(*arguments), peak_memory_mb()
