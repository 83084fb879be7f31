"""Tables that are already in memory. Their rows count from 1."""

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from coral_rs.errors import InputError, Problem
from coral_rs.tables.names import clean_name, quote
from coral_rs.tables.table import Array, Cells, RawTable, TableSource

if TYPE_CHECKING:
    import polars as pl


def read_frame(source: TableSource, name: str) -> RawTable:
    polars, pandas = sys.modules.get("polars"), sys.modules.get("pandas")
    if polars and isinstance(source, polars.LazyFrame):
        source = source.collect()
    if polars and isinstance(source, polars.DataFrame):
        labelled = [(series.name, series) for series in source.get_columns()]
    elif pandas and isinstance(source, pandas.DataFrame):
        levels = [level for level in source.index.names if level and level not in source.columns]
        labelled = [(level, source.index.get_level_values(level)) for level in levels]
        labelled += source.items()
    elif isinstance(source, Mapping):
        labelled = list(source.items())
    elif isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        labels = dict.fromkeys(label for row in source for label in row)
        labelled = [(label, [row.get(label) for row in source]) for label in labels]
    else:
        cause = (
            "must be a path, a Polars or pandas frame, a dict of columns or a list of rows, "
            f"not {type(source).__name__}"
        )
        raise InputError(Problem(cause, name))
    lengths = {label: len(column) for label, column in labelled if not _is_scalar(column)}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{quote(label)} has {count}" for label, count in lengths.items())
        raise InputError(Problem(f"its columns differ in length: {listed}", name))
    count = next(iter(lengths.values()), min(1, len(labelled)))
    return RawTable(
        name,
        [clean_name(label) for label, _ in labelled],
        lambda index: _cells(labelled[index][1], count),
        np.arange(1, count + 1),
        borrowed=True,
    )


def to_polars(columns: Mapping[str, Array], integers: Collection[str] = ()) -> "pl.DataFrame":
    """A frame with null for empty cells, built without Polars' threads, which a fork breaks."""
    import polars as pl

    def series(name: str, values: Array) -> pl.Series:
        if values.dtype == object:
            return pl.Series(name, values.tolist(), pl.String)
        if values.dtype.kind != "f":
            return pl.Series(name, values)
        if not np.isnan(values).any():
            return pl.Series(name, values.astype(np.int64) if name in integers else values)
        kind = int if name in integers else float
        cells = [kind(value) if value == value else None for value in values.tolist()]
        return pl.Series(name, cells, pl.Int64 if name in integers else pl.Float64)

    return pl.DataFrame([series(name, values) for name, values in columns.items()])


def polars_cells(series: "pl.Series") -> Cells:
    if series.dtype.is_float() or series.dtype.is_integer():
        values = series.to_numpy()
        # A NaN is a mistake and a null is an empty cell, but NumPy has NaN for both.
        nans = np.count_nonzero(np.isnan(values)) if values.dtype.kind == "f" else 0
        if nans == series.null_count():
            return values
    return series.to_list()


def _is_scalar(column: object) -> bool:
    if isinstance(column, np.ndarray):
        return column.ndim == 0
    return isinstance(column, str | bytes | Mapping | set) or not hasattr(column, "__len__")


def _cells(column: Any, count: int) -> Cells:
    if _is_scalar(column):
        return [column.item() if isinstance(column, np.ndarray) else column] * count
    if isinstance(column, Sequence):
        return column
    library = type(column).__module__.partition(".")[0]
    if library == "polars":
        return polars_cells(column)
    if library == "pandas" and not (
        isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu"
    ):
        return [None if gap else cell for cell, gap in zip(column, column.isna(), strict=True)]
    if isinstance(column, np.ma.MaskedArray) or not hasattr(column, "__array__"):
        return column.tolist() if hasattr(column, "tolist") else list(column)
    values = np.asarray(column)
    if values.ndim == 1 and values.dtype.kind in "fiu":
        return values
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    return [None if isinstance(cell, float) and cell != cell else cell for cell in values.tolist()]
