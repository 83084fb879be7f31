"""Loading a study with some of its keys changed, as `--set` and sweeps do."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coral_rs.atomic import PathLike
from coral_rs.errors import InputError
from coral_rs.study_file import read_toml, root_section
from coral_rs.substation.reading import read_study
from coral_rs.substation.study import Study

StudySource = PathLike | Mapping[str, Any] | Study
Changes = Mapping[str, Any]

EXAMPLE = Path(__file__).parents[1] / "examples" / "substation" / "study.toml"
_DEMAND_KEYS = {"demand", "demand_column", "demand_sheet", "decimal", "encoding"}


def load_study(source: StudySource, changes: Changes | None = None) -> Study:
    """`changes` maps dotted keys to values. None, or the text "none", removes a key."""
    changes = dict(changes or {})
    lines: dict[str, int] = {}
    if isinstance(source, Study):
        if not changes:
            return source
        settings, file = _copied(source.settings), source.file
    elif isinstance(source, Mapping):
        settings, file = _copied(source), None
    elif isinstance(source, str | os.PathLike):
        file = _locate(source)
        settings, lines = read_toml(file)
    else:
        raise InputError(f"a study is a file or a dict, not {type(source).__name__}")
    for key, value in changes.items():
        removal = value is None or (isinstance(value, str) and value == "none")
        _change(settings, str(key).split("."), None if removal else _copied(value), key)
    lines |= dict.fromkeys(changes, 0)
    known = settings
    if isinstance(source, Study) and _DEMAND_KEYS.isdisjoint(changes):
        known = with_readings(settings, source.demand.readings_mw)
    root = root_section(known, file, lines)
    root.raw("sweep")  # checked when it is run
    return read_study(root, settings, file)


def with_readings(settings: Mapping[str, Any], readings_mw: Any) -> dict[str, Any]:
    """The same study, no longer in need of its demand file."""
    kept = {key: value for key, value in settings.items() if key not in _DEMAND_KEYS}
    return kept | {"demand": readings_mw}


def _locate(source: PathLike) -> Path:
    path = Path(source)
    if os.path.isfile(path / "study.toml"):  # noqa: PTH113, as Path.is_file may raise
        return path / "study.toml"
    return EXAMPLE if str(source) == "substation" and not path.is_file() else path


def _copied(value: Any) -> Any:
    """Tables and lists anew, with Python's own numbers, so the caller's dict is never changed."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_copied(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _change(table: Any, path: list[str], value: Any, key: str) -> None:
    first, *rest = path
    if isinstance(table, list) and not first.isdecimal():
        for item in table:
            _change(item, path, value, key)
        return
    place: str | int = first
    if isinstance(table, list):
        if not 1 <= int(first) <= len(table):
            raise InputError(f"cannot set '{key}': there are {len(table)}, counted from 1")
        place = int(first) - 1
    elif not isinstance(table, dict):
        raise InputError(f"cannot set '{key}': what stands before '{first}' is not a table")
    elif table.get(first) is None:
        if value is None:
            table[first] = None  # left for the reader, which refuses a mistyped key
            return
        table[first] = {}
    if rest:
        _change(table[place], rest, value, key)
    elif value is None and isinstance(table, list):
        del table[int(place)]
    else:
        table[place] = value
