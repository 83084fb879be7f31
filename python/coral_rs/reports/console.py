"""A document's brief sections as terminal text."""

import io
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text as Plain

from coral_rs.reports.cells import cell_text, fact_text, is_numeric, plain_values, printable
from coral_rs.reports.document import Document, Facts, Table, Text

MOST_ROWS = 60
_TONES = {"plain": "", "good": "bold green", "bad": "bold red", "warning": "yellow"}


def print_document(document: Document, file: IO[str] | None = None) -> None:
    """Write to `file`, by default standard output."""
    console = Console(file=file, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 120

    def show(text: str, style: str = "") -> None:
        console.print(_plain(console, text, style))

    show(document.title, "bold")
    if document.subtitle:
        show(document.subtitle, "dim")
    for block in (b for section in document.sections if section.brief for b in section.blocks):
        if isinstance(block, Text):
            console.print()
            show(block.text, _TONES[block.tone])
        elif isinstance(block, Facts) or (isinstance(block, Table) and not block.workbook_only):
            console.print()
            if block.title:
                show(block.title, "bold")
            if isinstance(block, Facts):
                console.print(_facts(console, block))
                continue
            _print_whole(console, _table(console, block))
            if block.height > MOST_ROWS:
                show(f"First {MOST_ROWS} of {block.height:,} rows.", "dim")
            if block.note:
                show(block.note, "dim")


def document_text(document: Document) -> str:
    """What `print_document` shows, for a result's `__str__`."""
    buffer = io.StringIO()
    print_document(document, buffer)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def _plain(console: Console, text: str, style: str = "") -> Plain:
    # A redirected Windows console cannot encode every sign.
    encoding = console.encoding
    text = printable(text) if encoding.startswith("utf") else printable(text).replace("−", "-")
    return Plain(text.encode(encoding, "replace").decode(encoding), style)


def _print_whole(console: Console, grid: Grid) -> None:
    """Let a wide table run over the edge rather than have its digits cut or folded."""
    width = console.width
    needed = console.measure(grid, options=console.options.update_width(10_000))
    if needed.minimum > width:
        console.width = needed.maximum
    console.print(grid)
    console.width = width


def _facts(console: Console, block: Facts) -> Grid:
    grid = Grid.grid(padding=(0, 2))
    for _ in range(3):
        grid.add_column(overflow="fold")
    for fact in block.facts:
        value = f"{fact_text(fact)} {fact.unit}".rstrip()
        cells = ((fact.label, ""), (value, "bold" if block.headline else ""), (fact.note, "dim"))
        grid.add_row(*(_plain(console, text, style) for text, style in cells))
    return grid


def _table(console: Console, table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = []
    for column in table.columns:
        texts = [cell_text(v, column.decimals) for v in plain_values(column.values[:MOST_ROWS])]
        words = (word for text in (column.header, *texts) for word in text.split())
        grid.add_column(
            _plain(console, column.header),
            justify="right" if is_numeric(column) else "left",
            overflow="fold",
            min_width=max(map(len, words), default=0),
        )
        cells.append([_plain(console, text) for text in texts])
    for row in zip(*cells, strict=True):
        grid.add_row(*row)
    return grid
