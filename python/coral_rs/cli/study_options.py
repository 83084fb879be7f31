"""Changes to a study file from the command line."""

import tomllib
from typing import Annotated, Any

import typer

from coral_rs.cli.key_values import key_values

SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study file, named with dots; 'none' removes it. May be repeated.",
    ),
]


def parse_changes(arguments: list[str] | None) -> dict[str, Any]:
    return {key: _value(text) for key, text in key_values(arguments).items()}


def parse_grid(arguments: list[str]) -> dict[str, list[Any]]:
    return {key: _values(text) for key, text in key_values(arguments).items()}


def _value(text: str) -> Any:
    """As TOML reads it; what it cannot read is text, whose quotes the shell has taken."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _values(text: str) -> list[Any]:
    values = _value(text if text.startswith("[") and text.count("[") == 1 else f"[{text}]")
    return values if isinstance(values, list) else [_value(v.strip()) for v in text.split(",")]
