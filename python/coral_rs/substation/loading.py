"""Finding a study, and loading it with some of its keys changed."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coral_rs.atomic import PathLike
from coral_rs.study_changes import Changes, changed
from coral_rs.study_file import read_source, root_section
from coral_rs.substation.reading import read_study
from coral_rs.substation.study import Study

StudySource = PathLike | Mapping[str, Any] | Study

_DEMAND_KEYS = {"demand", "demand_column", "demand_sheet", "decimal", "encoding"}


def load_study(source: StudySource, changes: Changes | None = None) -> Study:
    changes = dict(changes or {})
    settings: Mapping[str, Any]
    lines: dict[str, int] = {}
    if isinstance(source, Study):
        if not changes:
            return source
        settings, file = source.settings, source.file
    else:
        settings, file, lines = read_source(source, "substation")
        named = changes.get("demand")
        if file and isinstance(named, str | Path) and os.path.isfile(named):  # noqa: PTH113
            changes["demand"] = Path(named).absolute()  # typed from here, not from the study
    settings = changed(settings, changes)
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
