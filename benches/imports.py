"""How the importers' time and memory grow when a file is ten times as large.

The small size is that of RTS-GMLC: 73 buses, 80 series and a year of hours. Linear growth gives
ratios of 10 or less.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import coral_rs as coral
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from formats.pras_files import plant, write_pras
from formats.sddp_files import WEEKS, write_binary
from formats.text_samples import write_files

BUSES, PLANTS, WEEK_H = 73, 80, 168
HOURS = 52 * WEEK_H


def output_mw(scale):
    return np.random.default_rng(1).integers(0, 100, (HOURS, PLANTS * scale))


def names(scale):
    return [f"P{number}" for number in range(PLANTS * scale)]


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def rts_gmlc(folder, scale):
    buses = range(1, BUSES * scale + 1)
    days = (np.datetime64("2030-01-01") + np.arange(HOURS) // 24).tolist()
    series = zip(days, range(HOURS), output_mw(scale).tolist(), strict=True)
    files = {
        "bus.csv": lines("Bus ID,MW Load,Area", ((bus, 50, 1) for bus in buses)),
        "gen.csv": lines(
            "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTR Hr",
            ((name, 1, "WIND", 100, 0, 0) for name in names(scale)),
        ),
        "branch.csv": lines(
            "UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio",
            ((f"L{bus}", bus - 1, bus, 0.1, 500, 0.4, 10, 0) for bus in buses[1:]),
        ),
        "timeseries_pointers.csv": lines(
            "Simulation,Object,Parameter,Data File",
            (("DAY_AHEAD", name, "PMax MW", "wind.csv") for name in names(scale)),
        ),
        "wind.csv": lines(
            ",".join(["Year,Month,Day,Period", *names(scale)]),
            ((day.year, day.month, day.day, hour % 24 + 1, *mw) for day, hour, mw in series),
        ),
    }
    return write_files(folder, files)


def matpower(folder, scale):
    buses = range(1, 40 * BUSES * scale + 1)
    tables = {
        "bus": ((bus, 1, 50, 0, 0, 0, 1) for bus in buses),
        "gen": ((bus, 0, 0, 0, 0, 1, 100, 1, 300, 0) for bus in buses[::4]),
        "branch": ((bus - 1, bus, 0, 0.1, 0, 500, 0, 0, 0, 0, 1) for bus in buses[1:]),
    }
    text = "".join(lines(f"mpc.{name} = [", rows) + "];\n" for name, rows in tables.items())
    files = {
        "grid.m": "mpc.baseMVA = 100;\n" + text,
        "grid.outages.csv": "name,outage_rate\n*,1%\n",
    }
    return write_files(folder, files) / "grid.m"


def pras(folder, scale):
    series = zip(names(scale), output_mw(scale).T, strict=True)
    plants = [plant(name, "A", mw, 0.001, 0.02) for name, mw in series]
    return write_pras(folder / "system.pras", {"A": np.full(HOURS, 100)}, generators=plants)


def sddp(folder, scale):
    plants = lines("name,bus,kind,unit_mw", ((name, 1, "renewable", 100) for name in names(scale)))
    files = {"generators.csv": plants, "loads.csv": "name,bus,mw\nD,1,100\n"}
    return write_files(folder, files | {"case.toml": '[sddp]\nrenewable = "_wind"\n'})


def sddp_binary(folder, scale):
    stages = dict(enumerate(output_mw(scale).reshape(52, 1, WEEK_H, -1), 1))
    write_binary(folder / "_wind", stages, names(scale), stage_type=WEEKS, hourly=True)
    return sddp(folder, scale)


def sddp_csv(folder, scale):
    header = "Varies per block?,1,Unit,MW,1,1,2030\nVaries per sequence?,0\n"
    header += f"# of agents,{PLANTS * scale}\n"
    series = enumerate(output_mw(scale).tolist())
    rows = ((hour // WEEK_H + 1, 1, hour % WEEK_H + 1, *mw) for hour, mw in series)
    write_files(
        folder, {"_wind.csv": lines(header + ",".join(["Stag,Seq.,Blck", *names(scale)]), rows)}
    )
    return sddp(folder, scale)


def measure(write, scale):
    """CPU seconds and peak bytes of one load."""
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), scale)
        coral.load_case(path)
        start = time.process_time()
        coral.load_case(path)
        seconds = time.process_time() - start
        tracemalloc.start()
        coral.load_case(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    print(f"{'format':12} {'time ratio':>10} {'memory ratio':>13} {'large: s':>9} {'MB':>6}")
    for write in (rts_gmlc, matpower, pras, sddp_binary, sddp_csv):
        (small_s, small_bytes), (large_s, large_bytes) = (measure(write, n) for n in (1, 10))
        print(
            f"{write.__name__:12} {large_s / small_s:10.1f} {large_bytes / small_bytes:13.1f} "
            f"{large_s:9.2f} {large_bytes / 1e6:6.0f}"
        )
