"""The substation study as one mixed-integer problem over every state and demand level.

It shares no code with the package: it reads the study's dict itself and assumes no merit order.
"""

from collections import defaultdict
from itertools import product
from math import comb, prod

import highspy
import numpy as np


def down_share(per_year, hours):
    return per_year / 8760 / (per_year / 8760 + 1 / hours)


def element_states(section, count):
    """Every tuple of up (1) and down (0), with its probability."""
    q = down_share(section["failures_per_year"], section["mttr_h"])
    event = section.get("common_mode", {"per_year": 0, "duration_h": 1})
    p, share = down_share(event["per_year"], event["duration_h"]), event.get("all_fail_share", 1)
    for ups in product((1, 0), repeat=count):
        lost = count - sum(ups)
        together = float(lost == count)
        if count > 2:
            together = share * together + (1 - share) * (lost == 2) / comb(count, 2)
        yield ups, (1 - p) * prod(1 - q if up else q for up in ups) + p * together


def system_states(study, merged):
    """Rows of transformers up, providers up, backup up and each cable up; their probabilities."""
    nothing = [((), 1.0)]
    groups = [
        element_states(study["transformers"], study["transformers"]["count"]),
        element_states(study["dsr"], study["dsr"]["count"]) if "dsr" in study else nothing,
        element_states(study["backup"], 1) if "backup" in study else nothing,
        *(element_states(cable, 1) for cable in study.get("cables", [])),
    ]
    states = defaultdict(float)
    for number, parts in enumerate(product(*groups)):
        key = (0 if merged else number, *(sum(ups) for ups, _ in parts))
        states[key] += prod(p for _, p in parts)
    return np.array(list(states), float)[:, 1:], np.array(list(states.values()))


def solve(study, levels=None, merged=True, design=None, time_limit_s=np.inf):
    """The objective, or None if infeasible. `design` fixes (T, R, each cable's 0 or 1)."""
    readings = np.asarray(study["demand"], float)
    mw, hours = levels or np.unique(readings, return_counts=True)
    ups, chance = system_states(study, merged)
    weight = np.outer(chance, hours / np.sum(hours)).ravel()
    ups, demand, n = np.repeat(ups, len(mw), axis=0), np.tile(mw, len(chance)), len(weight)
    trafo, cables, risk = study["transformers"], study.get("cables", []), study.get("risk", {})
    dsr = study.get("dsr", {"count": 1, "max_total_mw": 0, "availability_fee": 0, "use_fee": 0})
    backup = study.get("backup", {"max_mw": 0, "use_fee": 0})
    beta, tail = risk.get("beta", 0), risk.get("tail", 1)
    on_cvar = beta * risk.get("cvar_price", 1) / (1 - beta)

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("time_limit", float(time_limit_s))

    def variables(cost, upper=np.inf):
        cost, first = np.atleast_1d(cost).astype(float), highs.getNumCol()
        columns = np.arange(first, first + len(cost), dtype=np.int32)
        highs.addVars(len(cost), np.zeros(len(cost)), np.zeros(len(cost)) + upper)
        highs.changeColsCost(len(cost), columns, cost)
        return columns

    def at_least(lower, *terms):
        size = len(lower)
        index = np.column_stack([np.broadcast_to(c, size) for c, _ in terms]).astype(np.int32)
        value = np.column_stack([np.broadcast_to(v, size) for _, v in terms]).astype(float)
        starts = np.arange(size, dtype=np.int32) * len(terms)
        upper = np.full(size, np.inf)
        highs.addRows(size, lower, upper, index.size, starts, index.ravel(), value.ravel())

    size = variables(trafo["count"] * trafo["cost_per_mw"])
    each = dsr["max_total_mw"] / dsr["count"]
    contract = variables(dsr["count"] * 8760 * dsr["availability_fee"], each)
    built = [variables(c["capacity_mw"] * c["length_km"] * c["cost_per_mw_km"], 1) for c in cables]
    for column in built:
        highs.changeColIntegrality(int(column[0]), highspy.HighsVarType.kInteger)
    called = variables(8760 * weight * dsr["use_fee"])
    rented = variables(8760 * weight * backup["use_fee"], backup["max_mw"] * ups[:, 2])
    shed = variables(8760 * weight * study["voll"])
    lines = list(zip(built, (cable["capacity_mw"] for cable in cables), strict=True))
    over_lines = [(y, mw * ups[:, 3 + j]) for j, (y, mw) in enumerate(lines)]
    at_least(demand, (size, ups[:, 0]), (called, 1), (rented, 1), (shed, 1), *over_lines)
    at_least(np.zeros(n), (contract, ups[:, 1]), (called, -1))
    if design is None:
        at_least(readings.max(keepdims=True), (size, trafo["count"]), *((y, -c) for y, c in lines))
    else:
        for column, value in zip((size, contract, *built), design, strict=True):
            highs.changeColBounds(int(column[0]), value, value)
    if beta or "cvar_limit_mw" in risk:
        z, beyond = variables(on_cvar), variables(on_cvar * weight / tail)
        at_least(np.zeros(n), (beyond, 1), (z, 1), (shed, -1))
        limit, row = risk.get("cvar_limit_mw", np.inf), np.append(z, beyond)
        highs.addRow(-np.inf, limit, n + 1, row, np.append(1, weight / tail))

    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status == highspy.HighsModelStatus.kTimeLimit:
        raise TimeoutError
    assert status == highspy.HighsModelStatus.kOptimal, status
    return highs.getObjectiveValue() + trafo["count"] * trafo["fixed_cost"]


def merit_order_shedding(study, design):
    """Shedding and its probability in every state and hour, with DSR and backup fully used."""
    ups, chance = system_states(study, merged=False)
    cables = [
        cable["capacity_mw"] * (f"Cable {number}" in design.cable_names)
        for number, cable in enumerate(study.get("cables", []), 1)
    ]
    backup_mw = study["backup"]["max_mw"] if design.backup else 0
    supply = ups @ [design.transformer_mw, design.dsr_mw, backup_mw, *cables]
    mw, hours = np.unique(study["demand"], return_counts=True)
    shed = np.maximum(0, mw - supply[:, None])
    return shed.ravel(), np.outer(chance, hours / hours.sum()).ravel()


def var_and_cvar(shed, probability, tail):
    """By sorting: the worst outcomes fill the tail, the last of them in part."""
    order = np.argsort(-shed)
    shed, probability = np.append(shed[order], 0), np.append(probability[order], 1)
    reached = np.cumsum(probability)
    inside = np.diff(np.minimum(reached, tail), prepend=0)
    return shed[np.argmax(reached > tail)], shed @ inside / tail
