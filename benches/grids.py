"""Synthetic transmission grids of any size, with three plants to ten buses."""

import coral_rs as coral
import numpy as np


def synthetic_grid(buses: int, seed: int = 1, tight: bool = False) -> coral.Case:
    """A sparse lattice under a stronger, coarser one.

    A circuit's limit is a multiple of the most that it carries at the peak in a few states with
    plants out. That gives the loadings of the IEEE 300 and PEGASE grids: half the circuits below
    15 %, and a tenth above 45 %. In a `tight` grid, outages congest whole meshes.
    """
    rng = np.random.default_rng(seed)
    ends, reactance_pu = _circuits(buses, rng)
    loaded = np.flatnonzero(rng.random(buses) < 0.5)
    load_mw = rng.lognormal(3.2, 0.8, len(loaded))
    plants = buses * 3 // 10
    unit_mw = rng.lognormal(3.6, 1.0, plants)
    unit_mw *= 1.25 * load_mw.sum() / unit_mw.sum()
    names = np.array([f"G{number}" for number in range(plants)])
    circuits = {
        "name": [f"L{number}" for number in range(len(ends))],
        "from_bus": ends[:, 0],
        "to_bus": ends[:, 1],
        "reactance_pu": reactance_pu,
        "failures_per_year": 0.4,
        "mttr_h": 10,
    }
    case = coral.Case(
        name=f"Synthetic grid of {buses:,} buses",
        generators={
            "name": names.tolist(),
            "bus": rng.integers(buses, size=plants),
            "unit_mw": unit_mw,
            "outage_rate": 0.06,
            "mttr_h": 50,
        },
        loads={"name": loaded, "bus": loaded, "mw": load_mw, "profile": "demand"},
        circuits=circuits,
        profiles={"demand": coral.load_case("rts79").series("demand")[0]},
    )
    carried_mw = np.zeros(len(ends))
    for _ in range(3):
        flows = coral.evaluate(case, down=names[rng.random(plants) < 0.06].tolist()).flows
        flow_mw = dict(zip(flows["branch"], flows["flow_mw"], strict=True))
        carried_mw = np.maximum(carried_mw, np.abs([flow_mw[n] for n in circuits["name"]]))
    headroom, least_mw = (1.25, 60) if tight else (1.6, 150)
    limit_mw = np.maximum(headroom * carried_mw, least_mw)
    return case.replace(circuits=circuits | {"limit_mw": limit_mw})


def _circuits(buses: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    width = int(buses**0.5)
    ends = []
    for bus in range(1, buses):
        # One tie to an earlier neighbour keeps the grid whole; a second closes a mesh.
        earlier = [bus - 1] * (bus % width > 0) + [bus - width] * (bus >= width)
        ends += [(other, bus) for other in rng.permutation(earlier)[: 1 + (rng.random() < 0.5)]]
    local = len(ends)
    hubs = {bus for bus in range(buses) if bus % width % 6 == 2 and bus // width % 6 == 2}
    ends += [
        (hub, hub + gap) for hub in sorted(hubs) for gap in (6, 6 * width) if hub + gap in hubs
    ]
    reactance_pu = rng.lognormal(-3.2, 0.6, len(ends))
    reactance_pu[local:] /= 3
    return np.array(ends), reactance_pu
