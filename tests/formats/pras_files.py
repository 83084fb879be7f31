"""A writer of small PRAS systems. A figure is one value, or one for each step."""

import h5py
import numpy as np

_OUTAGE = {"failureprobability": 0.0, "repairprobability": 1.0}
_STORE = {"chargeefficiency": 1.0, "dischargeefficiency": 1.0, "carryoverefficiency": 1.0}
_DEFAULTS = {
    "generators": _OUTAGE,
    "lines": _OUTAGE,
    "storages": _OUTAGE | _STORE,
    "generatorstorages": _OUTAGE | _STORE,
    "demandresponses": _OUTAGE
    | {"borrowefficiency": 1.0, "paybackefficiency": 1.0, "borrowedenergyinterest": 0.0},
}
_TEXT = ("name", "category", "region", "region_from", "region_to")


def write_pras(path, loads, attributes=None, **groups):
    steps = max(np.size(load) for load in loads.values())
    groups["regions"] = [{"name": name, "load": load} for name, load in loads.items()]
    with h5py.File(path, "w") as file:
        stated = {
            "pras_dataversion": "v0.8.0",
            "start_timestamp": "2030-01-01T00:00:00-07:00",
            "timestep_count": steps,
            "timestep_length": 1,
            "timestep_unit": "h",
            "power_unit": "MW",
            "energy_unit": "MWh",
        }
        for key, value in (stated | (attributes or {})).items():
            file.attrs[key] = np.bytes_(value) if isinstance(value, str) else value
        for group, things in groups.items():
            category = {"category": "-"} if group in _DEFAULTS else {}
            things = [category | _DEFAULTS.get(group, {}) | thing for thing in things]
            fields = [field for field in _TEXT if field in things[0]]
            core = [tuple(thing[field].encode() for field in fields) for thing in things]
            file[f"{group}/_core"] = np.array(core, [(field, "S64") for field in fields])
            for key in sorted(things[0].keys() - set(fields)):
                shape = () if key.startswith("initial") else (steps,)
                columns = [np.broadcast_to(thing[key], shape) for thing in things]
                file.create_dataset(f"{group}/{key}", data=np.array(columns).T, compression="gzip")
    return path


def plant(name, region, capacity, failure=0.0, repair=1.0):
    figures = {"failureprobability": failure, "repairprobability": repair}
    return {"name": name, "region": region, "capacity": capacity, **figures}


def store(name, region, charge, discharge, energy, **more):
    ratings = {"chargecapacity": charge, "dischargecapacity": discharge, "energycapacity": energy}
    return {"name": name, "region": region, **ratings, **more}


def corridor(start, end, forward, backward, **more):
    ends = {"region_from": start, "region_to": end}
    return {**ends, "forwardcapacity": forward, "backwardcapacity": backward, **more}
