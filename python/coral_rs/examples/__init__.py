"""The built-in examples: each folder here, described by the first comment in its TOML file."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from coral_rs.atomic import PathLike, atomic_folder
from coral_rs.case import Case, export
from coral_rs.case.schema import TABLES
from coral_rs.errors import InputError
from coral_rs.examples.hydro_wind import hydro_wind_series
from coral_rs.examples.rts_load import rts_series
from coral_rs.formats.folder import read_folder
from coral_rs.tables import read_table
from coral_rs.tables.names import quote, suggest
from coral_rs.tables.writing import write_csv

_HOME = Path(__file__).parent

# Each case, and what computes its long series.
CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "rts79": rts_series,
    "rbts": rts_series,
    "one-battery": dict,
    "hydro-wind": hydro_wind_series,
}


@cache
def load_example(name: str) -> Case:
    # Messages name `rts79/loads.csv`, not the place where the package is installed.
    tables = {
        file.stem: replace(read_table(file, TABLES[file.stem].columns), file=f"{name}/{file.name}")
        for file in (_HOME / name).glob("*.csv")
    }
    return read_folder(_HOME / name, {}, tables | CASES[name]())


def list_examples() -> dict[str, str]:
    """Each example's name and what it shows, cases first."""
    studies = sorted(f.name for f in _HOME.iterdir() if f.is_dir() and f.name[0] not in "_.")
    return {name: _description(_HOME / name) for name in (*CASES, *studies)}


def write_example(name: str, folder: PathLike) -> None:
    names = list_examples()
    if name not in names:
        hint = suggest(name, names) or f"; choose from {', '.join(names)}"
        raise InputError(f"{quote(name)} is not an example{hint}")
    with atomic_folder(folder) as scratch:
        # Not copytree, which would also copy the modes of a read-only installation.
        for file in (_HOME / name).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                copy = scratch / file.relative_to(_HOME / name)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        if name in CASES:
            for table, columns in export.stated_tables(load_example(name)._contents).items():
                if not (scratch / f"{table}.csv").exists():
                    write_csv(scratch / f"{table}.csv", columns)


def _description(folder: Path) -> str:
    files = sorted(folder.glob("*.toml"), key=lambda file: file.stem not in ("study", folder.name))
    first_line = files[0].read_text(encoding="utf-8").partition("\n")[0] if files else ""
    return first_line.lstrip("# ") if first_line.startswith("#") else ""
