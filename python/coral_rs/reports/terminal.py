"""The short view of a run or a state, for a terminal or a notebook."""

from collections.abc import Iterator

from coral_rs.reports.cells import fact_text
from coral_rs.reports.document import Block, Column, Document, Fact, Section, Table, Text
from coral_rs.result_tables import Row, rows_of
from coral_rs.results.result import Result
from coral_rs.results.state import State

_SHOWN = 5

INDEX_LABELS = {
    "lolp": "LOLP",
    "lole_h": "LOLE",
    "epns_mw": "EPNS",
    "eens_mwh": "EENS",
    "normalised_eens": "EENS / demand",
    "severity_min": "Severity",
    "lolf": "LOLF",
    "lold_h": "LOLD",
    "lole_days": "LOLE in days",
}


def run_summary(result: Result, warnings: bool = True) -> Document:
    blocks = [*_indices(result), *_places(result), *_reasons(result)]
    blocks += [Text(warning, "warning") for warning in result.warnings if warnings]
    blocks += map(Text, result.notes)
    section = Section("Summary", blocks, brief=True)
    return Document(result._record.subject.name, describe_run(result), [section])


def describe_run(result: Result) -> str:
    options = result.options
    parts = [options.method, f"{options.level} level"]
    if options.network:
        parts.append({"dc": "DC flow", "areas": "areas"}[options.network])
    if options.load_scale != 1:
        parts.append(f"load × {options.load_scale:g}")
    if options.importance_sampling:
        size = result.diagnostics["effective_sample_size"]
        parts.append(f"importance sampling (effective size {size:,.0f})")
    if options.method != "exact":
        noun = "passes" if options.method == "sequential" else "samples"
        parts += [f"{result.samples:,} {noun}", f"seed {result.seed}"]
    return ", ".join([*parts, f"{result.seconds:.3g} s"])


def state_summary(state: State) -> Document:
    when = f"hour {state.hour}" if state.hour else f"stage {state.stage}, block {state.block}"
    down = ", ".join(state.down) or "nothing"
    causes = ", ".join(f"{cause} {mw:,.3f}" for cause, mw in state.by_cause.items() if mw)
    verdict = f"Sheds {state.shed_mw:,.3f} MW ({causes})" if state.shed_mw else "Sheds nothing"
    sizes = f"demand is {state.demand_mw:,.1f} MW and {state.capacity_mw:,.1f} MW is available"
    blocks: list[Block] = [Text(f"{verdict}; {sizes}.", "bad" if state.shed_mw else "good")]
    buses = sorted((b for b in rows_of(state._buses) if b["shed_mw"]), key=lambda b: -b["shed_mw"])
    if buses:
        labels = {"demand_mw": "Demand", "shed_mw": "Shed"}
        numbers = [Column(labels[n], [bus[n] for bus in buses], "MW", 3) for n in labels]
        blocks.append(Table("Shedding by bus", [_names("Bus", buses, "bus"), *numbers]))

    def loading(flow: Row) -> float:
        return float(100 * abs(flow["flow_mw"]) / flow["limit_mw"]) if flow["limit_mw"] else 0.0

    flows = sorted(rows_of(state._flows), key=lambda flow: (flow["in_service"], -loading(flow)))
    if flows:
        columns = [
            *(_names(name.title(), flows, name) for name in ("branch", "from", "to")),
            Column("Flow", [f["flow_mw"] if f["in_service"] else "out" for f in flows], "MW", 1),
            Column("Limit", [flow["limit_mw"] for flow in flows], "MW", 1),
            Column("Loading", [loading(f) if f["in_service"] else None for f in flows], "%", 0),
        ]
        blocks.append(Table("Flows, the most loaded first", columns))
    subtitle = f"{when}, scenario {state.scenario}; down: {down}"
    return Document(state.case_name, subtitle, [Section("State", blocks, brief=True)])


def _indices(result: Result) -> Iterator[Block]:
    rows = rows_of(result._columns("indices"))
    columns = [Column("Index", [INDEX_LABELS[row["index"]] for row in rows])]
    if result.options.method == "exact":
        columns.append(Column("Value", [f"{row['value']:,.7g}" for row in rows]))
    else:
        texts = [
            f"below {row['high_95']:.2g}"
            if row["value"] == 0 and row["high_95"]
            else _estimate(row)
            for row in rows
        ]
        columns.append(Column("Estimate ± standard error", texts))
    if "redispatch" in result.tables:
        before = rows_of(result._columns("redispatch"))
        columns.append(_estimates("Before redispatch", before, "before"))
    columns.append(Column("Unit", [row["unit"] for row in rows]))
    hours = result._record.subject.extent("system").hours[0]
    yield Table(f"Indices over {hours:,.10g} h", columns)
    if "tail_risk" in result.tables:
        rows = rows_of(result._columns("tail_risk"))
        columns = [
            Column("Level", [f"{100 * row['level']:g} %" for row in rows]),
            Column("VaR", [row["var_mwh"] for row in rows], "MWh", 1),
            _estimates("CVaR (MWh)", rows, "cvar_mwh"),
        ]
        yield Table("Unserved energy in one pass", columns)


def _places(result: Result) -> Iterator[Block]:
    subject = result._record.subject
    for key in ("stage", "area", "bus"):
        if f"by_{key}" not in result.tables or (
            key == "area" and subject.bus_areas == subject.bus_names
        ):
            continue
        rows = [row for row in rows_of(result._columns(f"by_{key}")) if row["peak_mw"]]
        if len(rows) > 1 and (key == "stage" or result.options.network):
            columns = {"LOLE (h)": "lole_h", "EENS (MWh)": "eens_mwh"}
            yield from _largest(f"By {key}", rows, key, columns)


def _reasons(result: Result) -> Iterator[Block]:
    if result.options.network:
        rows = rows_of(result._columns("by_cause"))
        yield from _largest("By cause", rows, "cause", {"EENS (MWh)": "eens_mwh"})
    columns = {
        "EENS saved by one more MW (MWh)": "value_mwh_per_mw",
        "EENS while it is down (MWh)": "eens_while_down_mwh",
    }
    for table, key in (("plants", "plant"), ("branches", "branch")):
        if table in result.tables:
            rows = rows_of(result._columns(table))
            yield from _largest(table.title(), rows, key, columns, either=True)
    if "worst_states" in result.tables and (rows := rows_of(result._columns("worst_states"))[:3]):
        keys = ["hour"] if "hour" in rows[0] else ["stage", "block"]
        keys += ["scenario"] * (result._record.subject.scenarios > 1)
        down = [", ".join(row["down"][:12]) + ", …" * (len(row["down"]) > 12) for row in rows]
        yield Table(
            "Worst states found",
            [
                Column("Shed", [row["shed_mw"] for row in rows], "MW", 1),
                *(Column(key.title(), [row[key] for row in rows]) for key in keys),
                Column("Down", down),
            ],
        )


def _largest(
    title: str, rows: list[Row], key: str, columns: dict[str, str], either: bool = False
) -> Iterator[Table]:
    """The rows that lead in the last column or, with `either`, in any."""
    names = list(columns.values())
    leading: dict[str, Row] = {}
    for name in names if either else names[-1:]:
        ranked = sorted((row for row in rows if row[name]), key=lambda row: -row[name])
        leading |= {row[key]: row for row in ranked[: 3 if either else _SHOWN]}
    shown = list(leading.values())
    if shown:
        if len(shown) < sum(any(row[name] for name in names) for row in rows):
            title += f", the {len(shown)} that matter most"
        figures = [_estimates(label, shown, name) for label, name in columns.items()]
        yield Table(title, [_names(key.title(), shown, key), *figures])


def _names(label: str, rows: list[Row], key: str) -> Column:
    return Column(label, [str(row[key]) for row in rows])


def _estimates(label: str, rows: list[Row], name: str) -> Column:
    return Column(
        label, [_estimate({"value": row[name], "std_error": row[f"{name}_se"]}) for row in rows]
    )


def _estimate(row: Row) -> str:
    return fact_text(Fact("", row["value"], std_error=row["std_error"]))
