"""Studies with known answers, for counting how often the 95 % intervals hold them."""

import functools

import numpy as np
from scipy.stats import binom
from simulation.agreement import run
from simulation.enumeration import Enumeration
from simulation.reference_rows import case_named
from simulation.small_cases import meshed, two_failure_modes


def _two_failure_modes():
    units_down, cut_off = np.arange(21), 0.005**2
    spare_mw = 50 * (20 - units_down) - 720
    shed_mw = np.array([(40 - spare_mw).clip(0), 40 + (-spare_mw).clip(0)])
    chance = np.outer([1 - cut_off, cut_off], binom.pmf(units_down, 20, 0.02))
    exact = {
        "lole_h": 1000 * chance[shed_mw > 0].sum(),
        "eens_mwh": 1000 * (chance * shed_mw).sum(),
    }
    return two_failure_modes(), {}, exact


_STUDIES = {
    "rts79, load × 0.7": lambda: (
        case_named("rts79"),
        {"level": "generation", "load_scale": 0.7},
        {"lole_h": 0.00366727, "eens_mwh": 0.243820},
    ),
    "rbts, composite": lambda: (
        case_named("rbts"),
        {},
        {"lole_h": 11.085725, "eens_mwh": 132.6945},
    ),
    "rbts peak, generation": lambda: (
        case_named("rbts peak"),
        {"level": "generation"},
        {"lole_h": 72.87228, "eens_mwh": 821.0, "lolf": 2.801024, "lold_h": 72.87228 / 2.801024},
    ),
    "two failure modes": _two_failure_modes,
    "four strata": lambda: (meshed(), {}, Enumeration(meshed()).indices()["system",]),
}


@functools.cache
def study(name):
    """The case, its options and its exact indices."""
    return _STUDIES[name]()


def repeat(name, seeds, **options):
    """For each index: the exact value, and each seed's (value, error, low, high)."""
    case, fixed, exact = study(name)
    results = [run(case, seed=seed, **fixed, **options) for seed in range(seeds)]
    return {
        index: (value, np.array([result[index] for result in results]))
        for index, value in exact.items()
        if index in results[0].indices["index"].to_list()
    }


def covered(exact, estimates):
    return float(np.mean((estimates[:, 2] <= exact) & (exact <= estimates[:, 3])))
