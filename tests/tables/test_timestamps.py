from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest
from coral_rs import InputError
from coral_rs.tables import Column, ReadOptions, read_table


def read(cells, **options):
    columns = [Column("time", "timestamp", unique=True)]
    return read_table({"time": cells}, columns, options=ReadOptions(**options))["time"].tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2030-03-25 19:30",
        "2030-03-25T19:30:00.000Z",
        "2030-03-25 19:30:00-03:00",
        "2030/3/25 19:30",
        "25/03/2030 19:30",
        "25.03.30 19:30:00",
        "3/25/2030 7:30 PM",
        "25-03-2030 7:30 p. m.",
        "25-Mar-2030 19:30",
        "Monday, March 25th, 2030 at 7:30pm",
        "25 de marzo de 2030, 19:30",
        "25 de março de 2030 19h30",
        "20300325T1930",
        "203003251930",
        "47567,8125",
        47567.8125,
        datetime(2030, 3, 25, 19, 29, 59, 999000),
        np.datetime64("2030-03-25T19:30", "ns"),
    ],
)
def test_spellings(cell):
    assert read([cell]) == [datetime(2030, 3, 25, 19, 30)]


def test_midnight():
    cells = ["2030-01-01 24:00", "2030-01-03 12:00 AM", date(2030, 1, 4), "5 ene 2030"]
    assert read(cells) == [datetime(2030, 1, day) for day in (2, 3, 4, 5)]


@pytest.mark.parametrize("cell", ["2030-02-30", "2030-01-01 25:00", "19:30", 8760, "soon", True])
def test_what_is_no_date(cell):
    with pytest.raises(InputError, match=r"row 1, column 'time': .* is not a date"):
        read([cell])


def test_day_or_month_first():
    cells = ["01/01/2030", "01/02/2030"]
    with pytest.raises(InputError, match=r"row 2.*'01/02/2030' is ambiguous.*day_first"):
        read(cells)
    assert read(cells, day_first=True)[1] == read([*cells, "13/02/2030"])[1] == datetime(2030, 2, 1)
    assert (
        read(cells, day_first=False)[1] == read([*cells, "02/13/2030"])[1] == datetime(2030, 1, 2)
    )
    with pytest.raises(InputError, match="is not a date"):
        read(["13/02/2030", "02/13/2030"])


def test_clock_changes_give_an_even_series():
    first = datetime(2021, 1, 1, tzinfo=ZoneInfo("UTC"))
    local = [
        (first + timedelta(hours=h)).astimezone(ZoneInfo("Europe/Madrid")) for h in range(8760)
    ]
    even = [datetime(2021, 1, 1, 1) + timedelta(hours=h) for h in range(8760)]
    wall_clock = [time.strftime("%d/%m/%Y %H:%M") for time in local]
    with pytest.raises(InputError, match=r"2021-10-31 02:00.* is also in row .*timezone"):
        read(wall_clock)
    assert read(wall_clock, timezone="Europe/Madrid") == even
    assert read([time.isoformat() for time in local]) == even
    assert read(pl.Series(local)) == read(pd.Series(local)) == even
    with pytest.raises(InputError, match="skipped by a clock change"):
        read(even, timezone="Europe/Madrid")
