"""A run as a folder: CSV tables for people, and the sums from which it loads again exactly."""

import dataclasses
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from coral_rs.atomic import PathLike, atomic_folder
from coral_rs.result_tables import save_csv
from coral_rs.results.record import Record
from coral_rs.results.result import Result
from coral_rs.results.subject import Subject
from coral_rs.results.tally import Tally
from coral_rs.saved import FORMAT, write_manifest
from coral_rs.system.options import Options

SUMS = "sums.npz"
_PLAIN_FIELDS = ("stop", "seconds", "pilot_samples", "largest_weight", "warnings", "notes")


def save(result: Result, folder: PathLike) -> None:
    with atomic_folder(folder) as scratch:
        write_files(result, scratch)


def write_files(result: Result, folder: Path) -> None:
    for name in result.tables:
        columns = result._columns(name)
        if "down" in columns:
            columns["down"] = [",".join(names) for names in columns["down"]]
        save_csv(folder / f"{name}.csv", columns)
    write_record(folder / SUMS, result._record, result._about())
    summary = {
        key: value for key, value in result.to_dict().items() if key not in result.tables[1:]
    }
    write_manifest(folder, "run", summary | {"fingerprint": result._about()["fingerprint"]})


def load_saved(folder: Path, _: dict[str, Any]) -> Result:
    record, about = read_record(folder / SUMS)
    return Result(record, kept=about)


def write_record(path: Path, record: Record, about: dict[str, Any]) -> None:
    """One file that holds the whole record, and no code."""
    tally, subject = record.tally, vars(record.subject)
    arrays = {f"subject.{k}": v for k, v in subject.items() if isinstance(v, np.ndarray)}
    arrays |= {f"tally.{name}": sums for name, sums in tally.tables.items()}
    plain = {
        "format": FORMAT,
        "options": dataclasses.asdict(record.options),
        "subject": {k: v for k, v in subject.items() if not isinstance(v, np.ndarray)},
        "tally": {k: v for k, v in vars(tally).items() if k != "tables"},
        **{name: getattr(record, name) for name in (*_PLAIN_FIELDS, "history")},
        "about": about,
    }
    arrays["plain"] = np.frombuffer(json.dumps(plain).encode(), dtype=np.uint8)
    with path.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def read_record(path: Path) -> tuple[Record, dict[str, Any]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{path.name}: {error}") from error
    plain = json.loads(arrays["plain"].tobytes())
    if plain["format"] > FORMAT:
        raise ValueError(f"{path.name} has format {plain['format']}; upgrade coral-rs")

    def part(prefix: str) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

    fields = {k: tuple(plain[k]) if isinstance(plain[k], list) else plain[k] for k in _PLAIN_FIELDS}
    record = Record(
        options=Options(**plain["options"]),
        subject=Subject(**plain["subject"], **part("subject.")),
        tally=Tally.of(plain["tally"]["rounds"], plain["tally"] | {"tables": part("tally.")}),
        history=tuple(map(tuple, plain["history"])),
        **fields,  # type: ignore[arg-type]
    )
    return record, plain["about"]
