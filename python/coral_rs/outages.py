"""Arithmetic of the two-state outage model, shared by every kind of study."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

HOURS_PER_YEAR = 8760.0

Number = TypeVar("Number", float, NDArray[np.float64])


def unavailability(failures_per_year: Number, mttr_h: Number) -> Number:
    """λ / (λ + μ), where λ = failures_per_year / 8760 and μ = 1 / mttr_h."""
    down_h = failures_per_year * mttr_h
    return down_h / (down_h + HOURS_PER_YEAR)
