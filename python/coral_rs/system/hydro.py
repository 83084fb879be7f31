"""The outage-free capacity of hydro plants that water limits."""

import numpy as np

from coral_rs.arrays import Floats
from coral_rs.case import Case
from coral_rs.result_tables import Row
from coral_rs.system.calendar import Calendar, rows_by_name


def capacity_factor(case: Case, calendar: Calendar, plant: Row, installed_mw: float) -> Floats:
    """Available over installed capacity, for a row of the `hydro` table."""
    modulation = plant["modulation"]
    if modulation > 0:
        factor = modulation * calendar.values(plant["generation_profile"]) + 1 - modulation
    else:
        curve = sorted(
            (point["volume_hm3"], point["mw_per_m3s"])
            for point in rows_by_name(case, "production_factors")
            if point["name"] == plant["name"]
        )
        volumes_hm3, factors = zip(*curve, strict=True)
        volume_hm3 = plant["volume_hm3"] * calendar.values(plant["volume_profile"])
        power_mw = plant["max_turbine_m3s"] * np.interp(volume_hm3, volumes_hm3, factors)
        factor = power_mw / installed_mw
    return np.asarray(np.clip(factor, 0.0, 1.0))
