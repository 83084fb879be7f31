"""The validated model of a power system."""

from coral_rs.case.model import Case
from coral_rs.case.timeline import Timeline

__all__ = ["Case", "Timeline"]
