"""One state: the fast path and HiGHS against the plain LP, on random networks."""

import dataclasses

import coral_rs as coral
import pytest
from hypothesis import given, settings
from simulation.kirchhoff import assert_feasible
from simulation.plain_lp import least_shedding, shedding_by_bus, shedding_by_cause
from simulation.random_cases import build, networks, outages
from simulation.small_cases import circuit, load, plant
from simulation.snapshot import Moment

pytestmark = pytest.mark.filterwarnings("ignore::coral_rs.CoralWarning")


def evaluate(case, down, network="dc", **options):
    level = "composite" if network else "generation"
    return coral.evaluate(case, 1, down, level=level, network=network, **options)


@pytest.mark.parametrize("network", ["dc", "areas", None])
@settings(max_examples=40)
@given(networks())
def test_shedding_and_its_split_equal_the_plain_lp(network, drawn):
    rng, tables = drawn
    case, down = build(tables, hours=1), outages(rng, tables)
    state = Moment(case, down=down).snapshot(network)
    total, split = least_shedding(state), shedding_by_bus(state)
    for screening in (True, False):
        found = evaluate(case, down, network, screening=screening)
        assert found.shed_mw == pytest.approx(total, abs=1e-5)
        assert found.to_dict()["by_bus"] == pytest.approx(split, abs=1e-3)
        assert found.by_bus["shed_mw"].sum() == pytest.approx(found.shed_mw, abs=1e-6)
        assert found.by_cause == pytest.approx(shedding_by_cause(state, total), abs=1e-5)


@settings(max_examples=60)
@given(networks(most_buses=60))
def test_reported_flows_are_possible_and_shed_least(drawn):
    rng, tables = drawn
    case, down = build(tables, hours=1), outages(rng, tables, rng.choice([0, 0.03, 0.15]))
    state = Moment(case, down=down).snapshot()
    total = least_shedding(state)
    for screening in (True, False):
        found = evaluate(case, down, screening=screening)
        assert_feasible(found, state)
        assert found.shed_mw == pytest.approx(total, abs=1e-5)


@settings(max_examples=50)
@given(networks())
def test_more_generation_never_raises_shedding(drawn):
    rng, tables = drawn
    case, down = build(tables, hours=1), outages(rng, tables)
    larger = case.add("generators", name="New", bus="N1", unit_mw=rng.uniform(1, 100))
    assert evaluate(larger, down).shed_mw <= evaluate(case, down).shed_mw + 1e-6


@settings(max_examples=50)
@given(networks())
def test_a_finer_network_never_sheds_less(drawn):
    rng, tables = drawn
    case, down = build(tables, hours=1), outages(rng, tables)
    dc, areas, node = (evaluate(case, down, network).shed_mw for network in ("dc", "areas", None))
    assert dc + 1e-6 >= areas >= node - 1e-6


@settings(max_examples=40)
@given(networks())
def test_names_and_row_order_do_not_move_the_shedding(drawn):
    rng, tables = drawn
    down = outages(rng, tables)
    # The engine sorts rows by name, so only new names truly reorder its problem.
    new = {row["name"]: f"{rng.random():.9f}x" for rows in tables.values() for row in rows}
    named = ("name", "bus", "from_bus", "to_bus")
    renamed = {
        table: [row | {k: new[row[k]] for k in named if k in row} for row in rows[::-1]]
        for table, rows in tables.items()
    }
    split = evaluate(build(tables, hours=1), down).to_dict()["by_bus"]
    again = evaluate(build(renamed, hours=1), [new[name] for name in down]).to_dict()["by_bus"]
    assert again == pytest.approx({new[bus]: mw for bus, mw in split.items()}, abs=1e-4)


@settings(max_examples=25)
@given(networks(most_buses=8))
def test_a_branch_value_lies_between_the_slopes_on_either_side(drawn):
    rng, tables = drawn
    case, down = build(tables, hours=1), outages(rng, tables)
    state, step_mw = Moment(case, down=down).snapshot(), 0.01
    found = evaluate(case, down)
    value = dict(found.flows.select("branch", "value").iter_rows())

    def shed_with(n, more_mw):
        circuits = list(state.circuits)
        circuits[n] = (*circuits[n][:4], circuits[n][4] + more_mw)
        return least_shedding(dataclasses.replace(state, circuits=circuits))

    for n, (name, *_, limit_mw) in enumerate(state.circuits[:4]):
        assert value[name] >= (found.shed_mw - shed_with(n, step_mw)) / step_mw - 1e-3
        if limit_mw > step_mw:
            assert value[name] <= (shed_with(n, -step_mw) - found.shed_mw) / step_mw + 1e-3


@pytest.mark.parametrize("screening", [True, False])
@pytest.mark.parametrize(
    ("circuits", "shed_mw"),
    [
        ([circuit("AB", 30), circuit("BA", 100, reactance_pu=0.2)], 55),
        ([circuit("AB", 0), circuit("BA", 100)], 100),
        ([circuit("AB", None), circuit("BA", 20)], 60),
        ([circuit("AB", 120), circuit("BA", 120, reactance_pu=-0.2)], 40),
        ([circuit("AB", 500), circuit("BA", 500, reactance_pu=-0.1)], 100),
        ([circuit("AC", 70, reactance_pu=0.1), circuit("CB", 80, reactance_pu=-0.1)], 30),
    ],
    ids=["parallel", "zero limit", "no limit", "negative", "resonant", "fully compensated"],
)
def test_two_paths_worked_by_hand(circuits, shed_mw, screening):
    tables = {"generators": [plant("G", "A", 200)], "loads": [load("B", 100)]}
    case = build(tables, circuits=circuits, hours=1)
    found = evaluate(case, [], screening=screening)
    assert found.shed_mw == pytest.approx(shed_mw)
    assert_feasible(found, Moment(case).snapshot())


def test_priorities_never_cost_energy():
    """A MW for C loads the weak circuit twice as much as a MW for B, so C waits though it ranks."""
    tables = {
        "generators": [plant("G", "A", 500)],
        "loads": [load("B", 30), load("C", 60)],
        "buses": {"name": ["C"], "priority": [9]},
        "circuits": [circuit("AB", None), circuit("BC", None), circuit("AC", 20)],
    }
    split = evaluate(build(tables, hours=1), []).to_dict()["by_bus"]
    assert split == pytest.approx({"A": 0, "B": 0, "C": 45})


@pytest.mark.parametrize("screening", [True, False])
def test_a_link_may_carry_far_more_than_the_demand(screening):
    """Beside a stiff circuit it shifts the phase, which takes sixty times the load."""
    tables = {
        "generators": [plant("G", "A", 100)],
        "loads": [load("C", 10)],
        "circuits": [
            circuit("AB", None, reactance_pu=0.001),
            circuit("BC", None),
            circuit("AC", 2),
        ],
        "links": {"name": "K", "from_bus": "A", "to_bus": "B", "max_mw": 1000},
    }
    case = build(tables, hours=1)
    found = evaluate(case, [], screening=screening)
    assert found.shed_mw == 0
    assert_feasible(found, Moment(case).snapshot())


@pytest.mark.parametrize("screening", [True, False])
def test_rounding_is_not_a_cause(screening):
    """The island has what it needs, but 0.1 + 0.2 exceeds 0.3 in binary."""
    tables = {
        "generators": [plant("G", "A", 100), plant("H", "C", 0.3)],
        "loads": [load("B", 50), load("C", 0.1), load("D", 0.2)],
        "circuits": [circuit("AB", 20), circuit("CD", None)],
    }
    result = coral.run(build(tables, hours=1), samples=10, screening=screening)
    assert result.by_cause["lole_h"].to_list() == [0, 0, 1]
