"""Substation design against the whole scenario problem in HiGHS, and its memory at full size.

    python benches/substation.py [--full]

HiGHS is stopped after a minute on each case, which makes the ratio a lower bound; --full waits.
"""

import sys
import time
from pathlib import Path

import coral_rs as coral
import numpy as np
from measure import in_fresh_process, timed

sys.path.append(str(Path(__file__).parents[1] / "tests" / "substation"))
import scenario_problem
from reference_rows import INDEPENDENT, limit


def against_the_scenario_problem(limit_mw: float, patience_s: float) -> None:
    changes = INDEPENDENT | limit(limit_mw, 5e-7)
    ours_s, result = timed(lambda: coral.design_substation("substation", changes), 5)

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


def full_size() -> tuple[float, int]:
    """Nine elements, so 512 states, at 1,000 levels; with the frontier and every table."""
    readings_mw = coral.design_substation("substation").study.demand.readings_mw
    distinct_mw = readings_mw + np.random.default_rng(1).uniform(0, 0.04, len(readings_mw))
    changes = {"demand": distinct_mw, "levels": 1000, "transformers.count": 3}
    changes |= INDEPENDENT | limit(15, 5e-7)
    seconds, result = timed(lambda: coral.design_substation("substation", changes))
    return seconds, sum(map(len, (result.frontier(), result.dispatch, result.distribution)))


if __name__ == "__main__":
    (seconds, rows), peak_mb = in_fresh_process(full_size)
    print(
        f"1,000 levels x 512 states: {seconds:.2f} s with clustering; "
        f"peak memory {peak_mb:.0f} MB with {rows:,} rows of tables"
    )
    for limit_mw in (30, 26):
        against_the_scenario_problem(limit_mw, np.inf if "--full" in sys.argv else 60)
