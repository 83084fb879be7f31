"""Power-system reliability, generation expansion and substation design."""

from coral_rs._core import __version__
from coral_rs.errors import CoralError, CoralWarning, InputError, SolveError

__all__ = [
    "CoralError",
    "CoralWarning",
    "InputError",
    "SolveError",
    "__version__",
]
