"""The exact method against gen-adequacy, and a 20-year expansion plan for 300 units.

python benches/planning.py
"""

from datetime import date, timedelta
from typing import Any

import coral_rs as coral
import numpy as np
from measure import in_fresh_process, timed

# Name, MW, forced outage rate, maintenance hours a year, and yearly cost of one MW.
CANDIDATES = (
    ("Coal", 600, 0.08, 800, 86_000),
    ("Combined cycle", 400, 0.05, 600, 88_000),
    ("Small combined cycle", 250, 0.05, 500, 97_000),
    ("Large turbine", 180, 0.06, 400, 99_000),
    ("Small turbine", 100, 0.06, 300, 108_000),
    ("Engine", 50, 0.04, 350, 121_000),
)


def large_study(seed: int = 1, dated_maintenance: bool = False) -> dict[str, Any]:
    """300 unlike units, a fifth of which retire, under 2 % growth on the RTS load shape."""
    rng = np.random.default_rng(seed)
    mw = np.round(rng.lognormal(4.8, 0.8, 300).clip(10, 800))
    names = [f"U{number}" for number in range(300)]
    units = {
        "name": names,
        "unit_mw": mw,
        "outage_rate": rng.uniform(0.02, 0.1, 300),
        "maintenance_h": rng.uniform(200, 700, 300),
        "last_year": np.where(rng.random(300) < 0.2, rng.integers(2028, 2046, 300), np.nan),
    }
    keys = ("name", "unit_mw", "outage_rate", "maintenance_h", "yearly_cost")
    study = {
        "first_year": 2027,
        "years": 20,
        "voll": 5000,
        "discount_rate": 0.08,
        "units": units,
        "load": {
            "file": coral.load_case("rts79").series("demand")[0],
            "peak_mw": 0.86 * mw.sum(),
            "growth": 0.02,
        },
        "candidates": [dict(zip(keys, (*c[:4], c[1] * c[4]), strict=True)) for c in CANDIDATES],
    }
    if dated_maintenance:
        first = [date(2027, 1, 4) + timedelta(weeks=int(w)) for w in rng.integers(5, 42, 300)]
        last = [day + timedelta(days=20) for day in first]
        study["maintenance"] = {"name": names, "first_day": first, "last_day": last}
        study["maintenance"]["repeat"] = "yearly"
    return study


def timed_plan(dated_maintenance: bool) -> str:
    study = large_study(dated_maintenance=dated_maintenance)
    seconds, result = timed(lambda: coral.plan(study))
    found, units = result.expansion, result.builds["units"].sum()
    return f"{units} units built, {found['status']}, gap {found['gap']:.4%}, {seconds:.1f} s"


def exact_against_peer() -> None:
    try:
        import gen_adequacy
    except ImportError:
        print("exact rts79: skipped, as gen-adequacy is not installed")
        return
    case, theirs = coral.load_case("rts79"), gen_adequacy.ieee_rts()

    def ours() -> tuple[float, float]:
        result = coral.run(case, method="exact")
        return result["lole_h"].value, result["eens_mwh"].value

    def peer() -> tuple[float, float]:
        # A new system each time, as it keeps its outage table.
        system = gen_adequacy.SingleNodeSystem(theirs.gen_list, theirs.load_profile)
        return system.lole(), system.epns() * len(theirs.load_profile)

    timings = {"coral-rs": timed(ours, 31), "gen-adequacy": timed(peer, 31)}
    for name, (seconds, (lole_h, eens_mwh)) in timings.items():
        print(f"exact rts79, {name}: {1000 * seconds:.2f} ms, {lole_h:.6f} h, {eens_mwh:.3f} MWh")
    ratio = timings["gen-adequacy"][0] / timings["coral-rs"][0]
    print(f"exact rts79: {ratio:.1f} times as fast as gen-adequacy")


def main() -> None:
    exact_against_peer()
    for label, dated in (("undated", False), ("dated", True)):
        outcome, peak_mb = in_fresh_process(timed_plan, dated)
        print(
            f"20 years, 300 units, 6 candidates, {label} maintenance: {outcome}, {peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
