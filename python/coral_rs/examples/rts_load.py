"""The hourly load of the IEEE Reliability Test System, from its three published tables."""

from pathlib import Path
from typing import Any

import numpy as np

from coral_rs.tables import Column, Table, read_table


def rts_series() -> dict[str, Any]:
    weeks = _read("weekly", Column("percent_of_annual_peak", "number"), Column("season"))
    days = _read("daily", Column("percent_of_weekly_peak", "number"), Column("day_type"))
    shapes = {
        (season, day_type): f"{season}_{day_type}"
        for season in set(weeks["season"])
        for day_type in set(days["day_type"])
    }
    hours = _read("hourly", *(Column(name, "number") for name in shapes.values()))
    daily_shape = [
        [hours[shapes[season, day_type]] for day_type in days["day_type"]]
        for season in weeks["season"]
    ]
    daily_peak = np.outer(weeks["percent_of_annual_peak"], days["percent_of_weekly_peak"])
    # Three percentages, one with a decimal, multiply to seven decimals exactly.
    demand = np.round(daily_peak[:, :, None] * daily_shape / 1e6, 7)
    return {"profiles": {"demand": demand.ravel()}}


def _read(name: str, *columns: Column) -> Table:
    return read_table(Path(__file__).parent / "_rts-load" / f"{name}.csv", columns, others="ignore")
