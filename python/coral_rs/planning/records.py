"""Forced outage rates from operating records, as IEEE Std 762 defines them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from coral_rs.errors import Problem
from coral_rs.tables import Table


class Rates(NamedTuple):
    service_h: float
    forced_outage_h: float
    equivalent_derated_h: float

    @property
    def forced_outage_rate(self) -> float:
        return self.forced_outage_h / (self.forced_outage_h + self.service_h)

    @property
    def equivalent_rate(self) -> float:
        lost_h = self.forced_outage_h + self.equivalent_derated_h
        return lost_h / (self.forced_outage_h + self.service_h)


def outage_rates(
    records: Table, unit_mw: Mapping[str, float], problems: list[Problem]
) -> dict[str, Rates]:
    """Each plant's rows pooled. Hours are summed before dividing, so long records weigh more."""
    size = np.array([unit_mw.get(name, np.nan) for name in records["name"]])
    hours, lost, stated = (records[c] for c in ("derated_h", "lost_mw", "equivalent_derated_h"))
    equivalent = np.nan_to_num(np.where(np.isnan(stated), hours * lost / size, stated))
    too_long = "exceeds service_h, which includes the derated hours"
    for wrong, column, cause in (
        ((hours > 0) & np.isnan(lost) & np.isnan(stated), "lost_mw", "is needed with derated_h"),
        ((lost > 0) & np.isnan(hours), "derated_h", "is needed with lost_mw"),
        ((lost > 0) & (stated >= 0), "equivalent_derated_h", "give either this or lost_mw"),
        (lost > size, "lost_mw", "exceeds the capacity of the unit"),
        (hours > records["service_h"], "derated_h", too_long),
        (stated > records["service_h"], "equivalent_derated_h", too_long),
    ):
        problems += records.flag(wrong, column, cause)
    rates = {}
    for name in dict.fromkeys(records["name"]):
        own = records["name"] == name
        columns = records["service_h"], records["forced_outage_h"], equivalent
        pooled = Rates(*(float(column[own].sum()) for column in columns))
        if pooled.service_h + pooled.forced_outage_h == 0:
            cause = f"'{name}' was neither in service nor on forced outage, so it has no rate"
            problems.append(records.problem(int(own.argmax()), "service_h", cause))
            pooled = Rates(1.0, 0.0, 0.0)
        rates[name] = pooled
    return rates
