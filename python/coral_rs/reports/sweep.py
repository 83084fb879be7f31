"""The short view of a sweep's table."""

from coral_rs.reports.cells import fact_text
from coral_rs.reports.document import Block, Column, Document, Fact, Section, Table
from coral_rs.result_tables import Row
from coral_rs.sweeps.grid import Grid

_SHOWN = {"lole_h": "LOLE (h)", "eens_mwh": "EENS (MWh)"}


def sweep_summary(grid: Grid, rows: list[Row]) -> Document:
    by_index = {index: [row for row in rows if row["index"] == index] for index in _SHOWN}
    variants = by_index["eens_mwh"]
    columns = [Column("#", [row["variant"] for row in variants])]
    for axis in grid.axes:
        columns.append(Column(axis.name, [row[axis.name] for row in variants], exact=True))
    for index, label in _SHOWN.items():
        columns.append(
            Column(label, [_shown(row, "value", "std_error") for row in by_index[index]])
        )
    changes = [
        "" if row["baseline"] == row["variant"] else _shown(row, "difference", "difference_se")
        for row in variants
    ]
    columns.append(Column("Change in EENS (MWh)", changes))
    columns.append(Column("From #", [row["baseline"] for row in variants]))
    if any(row["status"] != "done" for row in variants):
        columns.append(Column("Status", [row["status"] for row in variants]))
    blocks: list[Block] = [Table("Estimates ± standard errors", columns)]
    if failed := [row for row in variants if row["value"] is None and row["message"]]:
        reasons = [Column(h, [row[k] for row in failed]) for h, k in _REASONS]
        blocks.append(Table("Variants that failed", reasons))
    section = Section("Summary", blocks, brief=True)
    return Document(grid.case.name, f"{len(grid):,} variants", [section])


_REASONS = (("#", "variant"), ("Why", "message"))


def _shown(row: Row, value: str, error: str) -> str:
    return "" if row[value] is None else fact_text(Fact("", row[value], std_error=row[error]))
