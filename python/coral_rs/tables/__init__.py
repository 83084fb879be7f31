"""The one reader of tables: CSV, Parquet, Excel and data frames, as people really save them."""

from coral_rs.tables.columns import Column, ReadOptions
from coral_rs.tables.reader import read_table, scan_table
from coral_rs.tables.table import Table, TableSource

__all__ = ["Column", "ReadOptions", "Table", "TableSource", "read_table", "scan_table"]
