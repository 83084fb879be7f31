"""The list of subcommands, and how errors and warnings reach the terminal."""

import sys
import warnings
from typing import Annotated

import typer

import coral_rs
from coral_rs.cli import cases, credit, plan, report, run, state, substation, sweep
from coral_rs.errors import CoralError, InputError

app = typer.Typer(
    help="Power-system reliability, generation expansion and substation design.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

app.command()(run.run)
app.command()(sweep.sweep)
app.command()(state.state)
app.command()(cases.check)
app.command()(cases.example)
app.command()(cases.convert)
app.command()(plan.plan)
app.command()(credit.credit)
app.command()(substation.substation)
app.command()(report.report)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(coral_rs.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _print_warning
    try:
        app(prog_name="coral")
    except CoralError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
