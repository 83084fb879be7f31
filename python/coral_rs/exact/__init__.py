"""Generation-level reliability by convolution."""

from coral_rs.exact.running import run_exact

__all__ = ["run_exact"]
