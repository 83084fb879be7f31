"""`coral substation`."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from coral_rs.atomic import require_free_folder
from coral_rs.cli.report import ReportFiles
from coral_rs.errors import InputError
from coral_rs.reports.output import check_report_files, report
from coral_rs.substation.calls import design_substation


def substation(
    study: Annotated[
        Path, typer.Argument(help="A study file, or 'substation' for the built-in example.")
    ],
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key of the study, as in risk.tail=1e-5; 'none' removes it.",
        ),
    ] = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="KEY=A,B,...",
            help="Also solve for each of these values. Repeat it for a grid.",
        ),
    ] = None,
    frontier: Annotated[
        int | None,
        typer.Option(min=2, max=1000, metavar="POINTS", help="Also trace cost against CVaR."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the result in this new folder.")] = None,
    reports: ReportFiles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Find the cheapest mix of transformers, cables, demand response and backup."""
    check_report_files(reports or [])
    if out is not None:
        require_free_folder(out)
    changed = {key: _value(text) for key, text in map(_pair, changes or [])}
    if sweeps:
        changed["sweep"] = {key: _values(text) for key, text in map(_pair, sweeps)}
    result = design_substation(study, changed)
    traced = {"frontier": result._frontier(frontier)} if frontier else {}
    if as_json:
        print(json.dumps(result.to_dict() | traced, allow_nan=False))
    else:
        from coral_rs.reports.console import print_document
        from coral_rs.reports.substation import brief_document

        print_document(brief_document(result))
    if out is not None:
        result.save(out)
    for file in reports or []:
        report(result, file)


def _pair(argument: str) -> tuple[str, str]:
    key, equals, text = argument.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, not {argument!r}")
    return key.strip(), text.strip()


def _value(text: str) -> Any:
    """As TOML reads it; what it cannot read is text, whose quotes the shell has taken."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _values(text: str) -> list[Any]:
    values = _value(text if text.startswith("[") and text.count("[") == 1 else f"[{text}]")
    return values if isinstance(values, list) else [_value(v.strip()) for v in text.split(",")]
