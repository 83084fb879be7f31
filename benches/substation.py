"""Substation design against the whole scenario problem in HiGHS, and its memory at full size.

    python benches/substation.py [--full]

HiGHS is stopped after a minute on each case, which makes the ratio a lower bound; --full waits.
"""

import subprocess
import sys
import time
from pathlib import Path

import coral_rs as coral
import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests" / "substation"))
import scenario_problem
from reference_rows import INDEPENDENT, limit


def against_the_scenario_problem(limit_mw: float, patience_s: float) -> None:
    changes = INDEPENDENT | limit(limit_mw, 5e-7)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        result = coral.design_substation("substation", changes)
        seconds.append(time.perf_counter() - start)
    ours_s = float(np.median(seconds))

    study = {"demand": result.study.demand.readings_mw}
    for key, value in result.study.settings.items():
        kept = {k: v for k, v in value.items() if v is not None} if type(value) is dict else value
        study.setdefault(key, kept)
    start = time.perf_counter()
    try:
        cost = scenario_problem.solve(study, time_limit_s=patience_s)
        outcome, bound = f"costs differ by {abs(cost / result.total_cost - 1):.0e}", ""
    except TimeoutError:
        outcome, bound = "stopped", "at least "
    theirs_s = time.perf_counter() - start
    print(
        f"CVaR limit {limit_mw} MW: coral-rs {ours_s:.3f} s, scenario problem {theirs_s:.0f} s "
        f"({outcome}): {bound}{theirs_s / ours_s:,.0f} times faster"
    )


def full_size() -> None:
    """Nine elements, so 512 states, at 1,000 levels; with the frontier and every table."""
    import resource

    readings_mw = coral.design_substation("substation").study.demand.readings_mw
    distinct_mw = readings_mw + np.random.default_rng(1).uniform(0, 0.04, len(readings_mw))
    changes = {"demand": distinct_mw, "levels": 1000, "transformers.count": 3}
    start = time.perf_counter()
    result = coral.design_substation("substation", changes | INDEPENDENT | limit(15, 5e-7))
    seconds = time.perf_counter() - start
    rows = sum(map(len, (result.frontier(), result.dispatch, result.distribution)))
    unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(
        f"1,000 levels x 512 states: {seconds:.2f} s with clustering; "
        f"peak memory {peak_mb:.0f} MB with {rows:,} rows of tables"
    )


if __name__ == "__main__":
    if "--memory" in sys.argv:
        full_size()
    else:
        subprocess.run([sys.executable, __file__, "--memory"], check=True)
        for limit_mw in (30, 26):
            against_the_scenario_problem(limit_mw, np.inf if "--full" in sys.argv else 60)
