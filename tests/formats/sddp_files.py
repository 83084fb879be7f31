"""Writers of small SDDP results. `stages` maps a stage to values as (scenarios, blocks, agents)."""

import struct

import numpy as np

WEEKS, MONTHS, DAYS = 1, 2, 5


def write_csv(path, stages, agents, unit="MW", stage_type=DAYS, start=(1, 2030)):
    by_block = int(any(np.shape(values)[1] > 1 for values in stages.values()))
    lines = [
        f"Varies per block?       ,{by_block:5},Unit    ,{unit:7},{stage_type:6},"
        f"{start[0]:6},{start[1]:6}  ",
        "Varies per sequence?    ,    1      ",
        f"# of agents             ,{len(agents):5}      ",
        "Stag,Seq.,Blck," + ",".join(f"{agent[:12]:12}" for agent in agents),
    ]
    for stage, values in stages.items():
        for scenario, block in np.ndindex(np.shape(values)[:2]):
            cells = ",".join(f"{value:12.8g}" for value in values[scenario][block])
            lines.append(f"{stage:4},{scenario + 1:4},{block + 1:4},{cells}")
    path.with_suffix(".csv").write_bytes("\r\n".join([*lines, ""]).encode("latin-1"))
    return path.with_suffix(".csv")


def write_binary(
    path,
    stages,
    agents,
    unit="MW",
    stage_type=DAYS,
    start=(1, 2030),
    *,
    hourly=False,
    version=2,
    julia=False,
    single=False,
    unvarying_scenarios=None,
):
    """`julia` writes as PSRGraf.jl does: no record lengths, and only the first block offset."""

    def record(content):
        length = struct.pack("<i", 0 if julia else len(content))
        return length + content + length

    arrays = [np.asarray(values, "<f4") for values in stages.values()]
    counts = [values.shape[1] for values in arrays]
    span = min(stages), max(stages), unvarying_scenarios or len(arrays[0])
    flags = int(not unvarying_scenarios), int(max(counts) > 1)
    sizes = (counts[0], len(agents), *flags) if version == 1 else (len(agents), *flags, hourly)
    fields = (*span, *sizes, stage_type, *start, unit.ljust(7).encode(), 12)
    header = record(struct.pack("<i", version)) + record(struct.pack("<10i7si", *fields))
    if version != 1:
        offsets = np.cumsum([0, *counts]).astype("<i4")
        offsets[2:] *= hourly or not julia
        header += record(offsets.tobytes())
    header += b"".join(record(agent[:12].ljust(12).encode("latin-1")) for agent in agents)
    values = b"".join(values.tobytes() for values in arrays)
    if single:
        path.with_suffix(".dat").write_bytes(header + values)
        return path.with_suffix(".dat")
    path.with_suffix(".hdr").write_bytes(header[:-4] if julia else header)
    path.with_suffix(".bin").write_bytes(values)
    return path.with_suffix(".hdr")


def one_agent(*stages):
    """From each stage's rows of blocks, one row for each scenario."""
    return {n: np.array(rows, float, ndmin=2)[:, :, None] for n, rows in enumerate(stages, 1)}
