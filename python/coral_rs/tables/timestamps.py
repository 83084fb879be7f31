"""Dates and times in their usual spellings. Day or month first is settled per column."""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from coral_rs.tables.columns import WHERE_TO_STATE, ReadOptions
from coral_rs.tables.names import clean_name, quote
from coral_rs.tables.table import Array, Cells, Mistake

# English, Spanish and Portuguese, without accents.
_MONTH_NAMES = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?)(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|h"
    r"|(?= ?[ap]\.? ?m))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d{4})?)?")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119; smaller numbers are more likely hours or years


def read_timestamps(cells: Cells, options: ReadOptions) -> tuple[Array, list[Mistake]]:
    """Times on one clock that never changes: with offsets or a timezone, standard time."""
    listed = cells.tolist() if isinstance(cells, np.ndarray) else cells
    orders = (True, False) if options.day_first is None else (options.day_first,)
    readings = [_read_all(listed, day_first) for day_first in orders]
    times, mistakes = min(readings, key=lambda reading: len(reading[1]))
    other, other_mistakes = readings[-1]
    if other is not times and len(other_mistakes) == len(mistakes) and other != times:
        index = next(i for i, time in enumerate(times) if time != other[i])
        cause = (
            f"{quote(listed[index])} is ambiguous, and no date in the column settles it: state "
            f"day_first = true if the day comes before the month, else false{WHERE_TO_STATE}"
        )
        mistakes.append((index, cause))
    if options.timezone:
        _place_in_zone(times, ZoneInfo(options.timezone), mistakes)
    _to_standard_time(times, mistakes)
    seconds = (np.array(times, "datetime64[us]") + np.timedelta64(500, "ms")).astype("M8[s]")
    return seconds, mistakes


def _read_all(cells: Cells, day_first: bool) -> tuple[list[datetime | None], list[Mistake]]:
    times: list[datetime | None] = []
    mistakes = []
    for index, cell in enumerate(cells):
        try:
            time = _read_one(cell, day_first)
            if time and not 1000 <= time.year <= 9000:
                raise ValueError(cell)
            times.append(time)
        except (ValueError, LookupError, OverflowError):
            times.append(None)
            cause = f"{quote(cell)} is not a date and time; write it like 2030-01-31 18:00"
            mistakes.append((index, cause))
    return times, mistakes


def _read_one(cell: object, day_first: bool) -> datetime | None:
    if cell is None or cell != cell:
        return None
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.timetz())
    if isinstance(cell, date):
        return datetime(cell.year, cell.month, cell.day)
    text = " ".join(clean_name(cell).lower().split())
    if not text:
        return None
    if len(text) > 80:
        raise ValueError(text)
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
        days = float(text.replace(",", "."))
        if not _EXCEL_DAYS[0] <= days <= _EXCEL_DAYS[1]:
            raise ValueError(text)
        # Spreadsheets save few decimals of a day.
        return _EXCEL_EPOCH + timedelta(minutes=round(days * 1440))
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")
    clock = _CLOCK.search(text)
    midnight = _read_date(text[: clock.start()] if clock else text, day_first)
    return _add_clock(midnight, clock) if clock else midnight


@lru_cache(maxsize=1024)
def _read_date(text: str, day_first: bool) -> datetime:
    text = unicodedata.normalize("NFD", text).replace("\u0327", "")
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    if re.search(r"[^a-z0-9 .,/\-]", text):
        raise ValueError(text)
    words = re.findall(r"[0-9]+|[a-z]+", _ORDINAL.sub("", text))
    first, second, third = (word for word in words if word not in ("de", "del", "of"))
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or not (day_first or second.isalpha()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    century = {4: 0, 2: 2000 if int(year) < 70 else 1900}[len(year)]
    return datetime(century + int(year), _MONTHS.get(month) or int(month), int(day))


def _add_clock(midnight: datetime, clock: re.Match[str]) -> datetime:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(clock[0])
    if clock["half"]:
        if hour > 12:
            raise ValueError(clock[0])
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    time = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    if not (clock["utc"] or clock["sign"]):
        return time
    offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    return time.replace(tzinfo=timezone(-offset if clock["sign"] == "-" else offset))


def _place_in_zone(times: list[datetime | None], zone: ZoneInfo, mistakes: list[Mistake]) -> None:
    seen: set[datetime] = set()
    for index, time in enumerate(times):
        if time is None:
            continue
        if time.tzinfo:
            times[index] = time.astimezone(zone)
            continue
        # When the clocks go back, every second reading of a time is the later one.
        local = times[index] = time.replace(tzinfo=zone, fold=int(time in seen))
        seen ^= {time}
        if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != time:
            cause = f"{time} was skipped by a clock change in {zone}; is the timezone right?"
            mistakes.append((index, cause))


def _to_standard_time(times: list[datetime | None], mistakes: list[Mistake]) -> None:
    offsets = [time.utcoffset() if time else None for time in times]
    standard = min((offset for offset in offsets if offset is not None), default=None)
    if standard is None:
        return
    for index, (time, offset) in enumerate(zip(times, offsets, strict=True)):
        if time and offset is None:
            cause = "has no offset from UTC, though other rows do; add it, or state the timezone"
            mistakes.append((index, cause))
        elif time and offset is not None:
            times[index] = time.replace(tzinfo=None) - offset + standard
