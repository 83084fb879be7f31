"""How every command takes a case: `def run(case: CaseArgument, read: ReadOption = None)`."""

from typing import Annotated

import typer

from coral_rs.case import Case
from coral_rs.errors import InputError
from coral_rs.formats.detect import load_case
from coral_rs.tables.names import quote

CaseArgument = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A built-in case (rts79, rbts, one-battery, hydro-wind), a case folder, an RTS-GMLC "
        "folder, or an .xlsx, .pras or MATPOWER .m file.",
        show_default=False,
    ),
]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="How to read the case; may be repeated. Tables take decimal=, (or .), day_first=true, "
        "encoding=cp1250 and timezone=America/Santiago. Importers take their own, such as "
        "outages=FILE for MATPOWER.",
        show_default=False,
    ),
]


def open_case(case: str, read: list[str] | None) -> Case:
    options: dict[str, str] = {}
    for setting in read or ():
        key, equals, value = setting.partition("=")
        key = key.strip().replace("-", "_")
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, not {quote(setting)}")
        if key in options:
            raise InputError(f"--set gives {quote(key)} twice")
        options[key] = value.strip().strip("\"'")
    return load_case(case, **options)
