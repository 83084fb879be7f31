"""Power-system reliability, generation expansion and substation design."""

from coral_rs._core import __version__
from coral_rs.errors import CoralError, CoralWarning, InputError, SolveError
from coral_rs.reports.output import plot, report

__all__ = [
    "CoralError",
    "CoralWarning",
    "InputError",
    "SolveError",
    "__version__",
    "plot",
    "report",
]
