"""Storage and demand response on one node, hour after hour in plain Python, with no foresight."""

import math
from dataclasses import dataclass, field

from simulation.snapshot import Moment, rows


@dataclass
class Store:
    row: dict
    mwh: float

    def lasts_h(self):
        return self.mwh * self.row["discharge_efficiency"] / self.row["power_mw"]

    def operate(self, moment, step_h, surplus_mw):
        """Returns the power that it injects."""
        row = self.row
        capacity = row["energy_mwh"] * moment.factor(row["energy_profile"])
        held = self.mwh * (1 - row["self_discharge"]) ** step_h
        lowest = max(0.0, held - step_h * (row["discharge_ramp_mwh"] or math.inf))
        highest = min(capacity, held + step_h * (row["charge_ramp_mwh"] or math.inf))
        held += row["inflow_mw"] * moment.factor(row["inflow_profile"]) * step_h
        if surplus_mw < 0:
            power = row["power_mw"] * moment.factor(row["power_profile"])
            mw = min(-surplus_mw, power, (held - lowest) * row["discharge_efficiency"] / step_h)
            held -= mw * step_h / row["discharge_efficiency"]
        else:
            power = row["charge_mw"] * moment.factor(row["charge_profile"])
            mw = -min(surplus_mw, power, max(0, highest - held) / row["charge_efficiency"] / step_h)
            held -= mw * step_h * row["charge_efficiency"]
        self.mwh = min(held, highest)
        return mw


@dataclass
class Provider:
    row: dict
    owed_mwh: float = 0.0
    due: int = field(default=0)

    def operate(self, moment, step_h, surplus_mw):
        row = self.row
        if surplus_mw >= 0:
            factor = row["payback_factor"]
            mw = min(surplus_mw, row["payback_mw"], self.owed_mwh * factor / step_h)
            self.owed_mwh -= mw * step_h / factor
            return -mw
        credit_mw = ((row["energy_mwh"] or math.inf) - self.owed_mwh) / step_h
        mw = min(-surplus_mw, row["mw"] * moment.factor(row["profile"]), credit_mw)
        if row["payback_h"]:
            if self.owed_mwh < 1e-9:
                self.due = min(
                    moment.step + row["payback_h"] // step_h, moment.case.timeline.steps - 1
                )
            self.owed_mwh += mw * step_h
        return mw

    def default_mwh(self, step):
        """What is owed falls due together, `payback_h` after the debt began or as the pass ends."""
        if step < self.due:
            return 0.0
        unpaid, self.owed_mwh = self.owed_mwh, 0.0
        return unpaid


def without_foresight(case):
    """An operating rule for `Enumeration.events`."""
    step_h, known = float(case.timeline.duration_h[0]), {}

    def operate(scenario, path):
        stores = [Store(row, row["initial_mwh"]) for row in rows(case, "storage")]
        providers = [Provider(row) for row in rows(case, "demand_response")]
        for key in ((step, scenario, down) for step, down in enumerate(path)):
            if key not in known:
                moment = Moment(case, *key)
                state = moment.snapshot(None, storage_mode=None)
                known[key] = moment, sum(state.supply.values()) - sum(state.demand.values())
            moment, surplus_mw = known[key]
            order = [*sorted(stores, key=Store.lasts_h, reverse=True), *providers]
            for device in order if surplus_mw < 0 else reversed(order):
                if moment.working(device.row):
                    surplus_mw += device.operate(moment, step_h, surplus_mw)
            shed_mw = max(0.0, -surplus_mw) + sum(p.default_mwh(key[0]) for p in providers) / step_h
            yield {("system",): shed_mw} if shed_mw > 1e-6 else {}

    return operate
