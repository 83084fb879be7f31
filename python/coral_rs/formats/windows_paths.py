"""Paths that a file from another tool names, found as Windows would find them."""

import re
from pathlib import Path


def find_path(folder: Path, written: str) -> Path | None:
    """In any letter case and with either slash; None if nothing is there."""
    try:
        if (folder / written).exists():
            return folder / written
        if written.startswith("/"):
            folder = Path("/")
        for part in re.split(r"[\\/]+", written):
            if (folder / part).exists():
                folder /= part
            else:
                folder = min(p for p in folder.iterdir() if p.name.casefold() == part.casefold())
    except (OSError, ValueError):
        return None
    return folder
