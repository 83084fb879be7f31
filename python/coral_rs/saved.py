"""The manifest that every saved result has, and loading a result of any kind."""

import importlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coral_rs._core import __version__
from coral_rs.atomic import PathLike
from coral_rs.errors import InputError, Problem

MANIFEST = "result.json"
FORMAT = 1

# Each takes the folder and its manifest. They are imported when needed, as they import this.
_LOADERS = {
    "credit": "coral_rs.planning.credit_result:load_saved",
    "run": "coral_rs.results.store:load_saved",
    "plan": "coral_rs.planning.result:load_saved",
    "substation": "coral_rs.substation.result:load_saved",
    "sweep": "coral_rs.sweeps.table:load_saved",
}


def write_manifest(folder: Path, kind: str, content: Mapping[str, Any]) -> None:
    """Write into the scratch folder of `atomic_folder`. NaN is refused: use None."""
    manifest = {"format": FORMAT, "kind": kind, "coral_rs": __version__, **content}
    text = json.dumps(manifest, indent=1, allow_nan=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def read_manifest(folder: PathLike) -> dict[str, Any]:
    path = Path(folder) / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        cause = f"is not a saved result: it has no {MANIFEST}"
        raise InputError(
            Problem(cause if Path(folder).exists() else "does not exist", str(folder))
        ) from None
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(path))) from None
    except ValueError as error:
        raise InputError(Problem(f"is damaged: {error}", str(path))) from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise InputError(Problem("is not a result of coral-rs: it names no format", str(path)))
    if manifest["format"] > FORMAT:
        cause = f"has format {manifest['format']}, but this coral-rs reads {FORMAT}; upgrade it"
        raise InputError(Problem(cause, str(path)))
    return manifest


def load_result(folder: PathLike) -> Any:
    """The result of any kind that `result.save(folder)` or `--out` left there."""
    manifest = read_manifest(folder)
    file = str(Path(folder) / MANIFEST)
    kind = str(manifest.get("kind"))
    if kind not in _LOADERS:
        raise InputError(Problem(f"holds a result of an unknown kind, {kind!r}", file))
    module, _, function = _LOADERS[kind].partition(":")
    loader = getattr(importlib.import_module(module), function)
    try:
        return loader(Path(folder), manifest)
    except InputError:
        raise
    except (AttributeError, LookupError, OSError, TypeError, ValueError) as error:
        cause = f"is damaged ({type(error).__name__}: {error})"
        raise InputError(Problem(cause, str(folder))) from error
