"""Loading cases: memory for long series, and growth with size. Prints ratios from one run.

Each measurement is made in a fresh process, so that its peak memory is its own.
"""

import tempfile
import time
from pathlib import Path

import coral_rs as coral
import numpy as np
import polars as pl
from measure import in_fresh_process, peak_memory_mb

HOURS = 8760
# The size of RTS-GMLC.
BUSES, PLANTS, CIRCUITS, PROFILES = 73, 158, 120, 85


def write_grid(folder: Path, scale: int, format: str) -> None:
    random = np.random.default_rng(1)
    buses, plants, circuits = BUSES * scale, PLANTS * scale, CIRCUITS * scale
    profiles = {f"p{i}": random.random(HOURS).round(4) for i in range(PROFILES * scale)}
    ends = np.arange(circuits) % buses
    coral.Case(
        generators={
            "name": [f"G{i}" for i in range(plants)],
            "bus": random.integers(buses, size=plants),
            "unit_mw": random.uniform(20, 400, plants).round(1),
            "profile": [*profiles, *[None] * (plants - len(profiles))],
            "outage_rate": 0.05,
            "mttr_h": 40,
        },
        loads={"name": np.arange(buses), "bus": np.arange(buses), "mw": 100, "profile": "p0"},
        circuits={
            "name": [f"L{i}" for i in range(circuits)],
            "from_bus": ends,
            "to_bus": (ends + 1 + np.arange(circuits) // buses) % buses,
            "reactance_pu": 0.05,
        },
        profiles=profiles,
    ).save(folder, format)


def write_long_series(folder: Path, scenarios: int, profiles: int) -> None:
    names = [f"p{i}" for i in range(profiles)]
    folder.mkdir()
    plants = {"name": names, "bus": "A", "unit_mw": 10, "profile": names, "outage_rate": 0.05}
    pl.DataFrame(plants).write_csv(folder / "generators.csv")
    pl.DataFrame({"name": ["D"], "bus": "A", "mw": 4.2 * profiles}).write_csv(folder / "loads.csv")
    random = np.random.default_rng(1)
    keys = {
        "hour": np.tile(np.arange(1, HOURS + 1), scenarios),
        "scenario": np.arange(1, scenarios + 1).repeat(HOURS),
    }
    series = {name: random.random(HOURS * scenarios).round(3) for name in names}
    pl.DataFrame(keys | series).write_parquet(folder / "profiles.parquet")


def load(folder: Path, then_run: bool) -> dict[str, float]:
    idle_mb, started = peak_memory_mb(), time.process_time()
    case = coral.load_case(folder)
    found = {"seconds": time.process_time() - started, "idle_mb": idle_mb, "mb": peak_memory_mb()}
    if then_run:
        coral.run(case, samples=1_000_000, seed=1, workers=1)
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print("Ten times the size of RTS-GMLC against its size (linear growth is 10)")
        for format in ("csv", "parquet"):
            runs = []
            for scale in (1, 10):
                write_grid(Path(scratch, f"{format}{scale}"), scale, format)
                runs.append(in_fresh_process(load, Path(scratch, f"{format}{scale}"), False)[0])
            seconds = [run["seconds"] for run in runs]
            mb = [run["mb"] - run["idle_mb"] for run in runs]
            print(
                f"  {format:8} CPU time × {seconds[1] / seconds[0]:.1f} ({seconds[1]:.2f} s), "
                f"memory × {mb[1] / mb[0]:.1f} ({mb[1]:.0f} MB)"
            )
        scenarios, profiles = 100, 200
        raw_mb = scenarios * HOURS * profiles * 8 / 2**20
        print(f"{scenarios} scenarios × {HOURS} h × {profiles} profiles, {raw_mb:.0f} MB raw")
        write_long_series(Path(scratch, "long"), scenarios, profiles)
        run, run_mb = in_fresh_process(load, Path(scratch, "long"), True)
        print(
            f"  parquet  peak memory × {run['mb'] / raw_mb:.2f} to load ({run['seconds']:.1f} s of "
            f"CPU), × {run_mb / raw_mb:.2f} to load and run (the goal is under 2)"
        )


if __name__ == "__main__":
    main()
