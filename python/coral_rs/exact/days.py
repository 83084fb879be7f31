"""LOLE in days counts each day once, at its peak."""

import numpy as np

from coral_rs.case.timeline import Timeline
from coral_rs.exact.plants import Floats, Integers


def day_of_row(timeline: Timeline, rows: Integers) -> Integers:
    """A number for each day of each scenario, rising with the rows of an hourly case."""
    start = timeline.start
    first_h = 0.0 if start is None else start.hour + start.minute / 60
    if np.isclose(first_h, timeline.duration_h[0]):  # readings are stamped at their end
        first_h = 0.0
    day = ((first_h + np.arange(timeline.steps) * timeline.duration_h[0]) / 24 + 1e-9).astype(int)
    scenario, step = np.divmod(rows, timeline.steps)
    days: Integers = scenario * (day[-1] + 1) + day[step]
    return days


def daily_peaks(net_load_mw: Floats, day: Integers) -> Integers:
    """The position of each day's highest load net of capacity; `day` must not fall."""
    starts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    highest = np.repeat(np.maximum.reduceat(net_load_mw, starts), np.diff(starts, append=len(day)))
    peaks = np.flatnonzero(net_load_mw == highest)
    return peaks[np.searchsorted(peaks, starts)]
