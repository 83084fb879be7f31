"""A case as plain columns again, to be shown, saved or hashed."""

import hashlib
import json
from typing import Any

import numpy as np

from coral_rs.case.contents import Contents
from coral_rs.case.schema import EQUIPMENT, FORMAT, SERIES, TABLES
from coral_rs.case.timeline import Timeline
from coral_rs.tables.table import Array, is_empty

Columns = dict[str, Array]


def integer_columns(table: str) -> set[str]:
    return {c.name for c in (TABLES | SERIES)[table].columns if c.kind == "integer"}


def stated_tables(contents: Contents) -> dict[str, Columns]:
    """The tables that have rows, without the columns that say nothing."""
    tables = {}
    for name, table in contents.given.items():
        if table:
            said = (c for c in table.columns if c in table.given and not is_empty(table[c]).all())
            tables[name] = {column: table[column] for column in said}
    return tables | {name: found for name in SERIES if (found := profile_table(contents, name))}


def stated_settings(contents: Contents) -> dict[str, Any]:
    timeline = contents.timeline
    step_minutes = contents.settings.step_minutes or round(timeline.duration_h[0] * 60, 9)
    has_horizon = bool(contents.given["calendar"] or contents.given["blocks"])
    has_horizon |= any(p.table == "profiles" for p in contents.draft.profiles.values())
    settings = {
        "format": FORMAT,
        "name": contents.settings.name,
        "hours": None if has_horizon else timeline.hours,
        "start": timeline.start,
        "step_minutes": step_minutes if timeline.hourly and step_minutes != 60 else None,
        "notes": list(contents.settings.notes) or None,
    }
    return {key: value for key, value in settings.items() if value is not None}


def profile_table(contents: Contents, table: str) -> Columns:
    """The long table of one kind of profile, or nothing if the case has none."""
    profiles = [profile for profile in contents.draft.profiles.values() if profile.table == table]
    if not profiles:
        return {}
    timeline = contents.timeline
    scenarios = max(profile.axis.scenarios for profile in profiles)
    keys, steps = _keys(timeline, table)
    columns = {name: np.tile(values, scenarios) for name, values in keys.items()}
    if scenarios > 1:
        columns["scenario"] = np.arange(1, scenarios + 1).repeat(len(steps))
    for profile in profiles:
        values = profile.values if table == "profiles" else timeline.expand(profile)[:, steps]
        columns[profile.name] = np.broadcast_to(values, (scenarios, len(steps))).reshape(-1)
    return columns


def _keys(timeline: Timeline, table: str) -> tuple[Columns, Array]:
    """The key columns for one scenario, and a time step that stands for each row."""
    if table == "profiles":
        return {"hour": np.arange(1, timeline.steps + 1)}, np.arange(timeline.steps)
    steps = np.unique(timeline.codes(table), return_index=True)[1]
    keys = {"stage": timeline.stage[steps], "block": timeline.block[steps]}
    return {name: keys[name] for name in SERIES[table].names if name in keys}, steps


def fingerprint(contents: Contents) -> str:
    digest = hashlib.sha256()

    def absorb(label: object, values: Array) -> None:
        digest.update(json.dumps([label, values.shape]).encode())
        if values.dtype == object:
            digest.update(json.dumps(values.tolist()).encode())
        else:
            # One bit pattern for every empty cell, and for both zeros.
            digest.update(np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").data)

    timeline = contents.timeline
    absorb([timeline.hourly, timeline.scenarios, str(timeline.start)], timeline.duration_h)
    absorb("stages and blocks", timeline.codes("block_profiles"))
    for name, table in contents.draft.present(EQUIPMENT):
        for column, values in table.columns.items():
            if not is_empty(values).all():
                absorb([name, column], values)
    for name in sorted(contents.draft.profiles):
        values = timeline.expand(contents.draft.profiles[name])
        absorb(name, values[:1] if (values == values[0]).all() else values)
    return digest.hexdigest()
