"""Properties of storage dispatch, read from events hour by hour."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulation.agreement import assert_same_figures, run
from simulation.plain_lp import window_shedding
from simulation.random_cases import build, networks, with_maintenance, with_storage
from simulation.small_cases import battery, one_node, plant
from simulation.snapshot import Moment, rows

DISPATCHING = ["pseudo-interval", "sequential"]
HOURS = 8
pytestmark = pytest.mark.filterwarnings("ignore::coral_rs.CoralWarning")


@st.composite
def studies(draw, devices=None):
    """A case with storage and dated outages, and the options of a network model."""
    rng, tables = draw(networks(most_buses=6))
    tables = with_maintenance(rng, with_storage(rng, tables, HOURS, devices=devices), HOURS)
    network = draw(st.sampled_from(["dc", None, "areas"]))
    return build(tables), {"network": network, "level": "composite" if network else "generation"}


def events(result, most=2):
    """Each one's scenario, counted from 0, and its table."""
    scenarios = result.worst_events["scenario"][:most]
    return [(scenario - 1, result.event(rank)) for rank, scenario in enumerate(scenarios)]


@settings(max_examples=50)
@given(studies())
def test_windows_equal_the_brute_force_problem(study):
    case, model = study
    result = run(case, method="pseudo-interval", fails="nothing", samples=30, **model)
    for scenario, event in events(result, most=1):
        window = [Moment(case, hour - 1, scenario) for hour in event["hour"]]
        expected = window_shedding(window, network=model["network"])
        assert event["shed_mw"].to_list() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", DISPATCHING)
@settings(max_examples=30)
@given(studies())
def test_energy_is_conserved_within_every_limit(method, study):
    case, model = study
    for scenario, event in events(run(case, method=method, samples=20, **model)):
        supplied = event["capacity_mw"] + event["injection_mw"] + event["shed_mw"]
        assert (supplied >= event["demand_mw"] - 1e-5).all()
        for device in rows(case, "storage"):
            columns = (
                f"{device['name']}.{c}" for c in ("injection_mw", "opening_mwh", "closing_mwh")
            )
            mw, opening, closing = event.select(columns).to_numpy().T
            np.testing.assert_allclose(opening[1:], closing[:-1], atol=1e-5)
            assert np.all((closing >= -1e-5) & (closing <= device["energy_mwh"] + 1e-5))
            assert np.all((mw <= device["power_mw"] + 1e-5) & (-mw <= device["charge_mw"] + 1e-5))
            rise = closing - opening
            assert np.all(rise <= (device["charge_ramp_mwh"] or np.inf) + 1e-5)
            assert np.all(-rise <= (device["discharge_ramp_mwh"] or np.inf) + 1e-5)
            drawn = np.where(
                mw > 0, mw / device["discharge_efficiency"], mw * device["charge_efficiency"]
            )
            inflow = rise + drawn
            # With foresight it may charge while it discharges, as a load that relieves a circuit.
            both_mw = np.minimum(
                device["power_mw"] - mw.clip(0), device["charge_mw"] + mw.clip(max=0)
            )
            loss = 1 / device["discharge_efficiency"] - device["charge_efficiency"]
            burnt = both_mw * loss * (method == "pseudo-interval" and model["network"] == "dc")
            assert np.all((inflow >= -burnt - 1e-5) & (inflow <= device["inflow_mw"] + 1e-5))
            idle = [not Moment(case, hour - 1, scenario).working(device) for hour in event["hour"]]
            assert np.abs([mw, rise])[:, idle].max(initial=0) < 1e-6


@settings(max_examples=30)
@given(studies())
def test_redispatch_never_raises_unserved_energy(study):
    case, model = study
    result = run(case, method="pseudo-interval", samples=20, **model)
    for _, event in events(result):
        assert event["shed_mw"].sum() <= event["shed_before_mw"].sum() + 1e-5
    energy = next(row for row in result.redispatch.to_dicts() if row["index"] == "eens_mwh")
    assert energy["after"] <= energy["before"] + 1e-5
    assert energy["saved"] == pytest.approx(energy["before"] - energy["after"], abs=1e-6)


@settings(max_examples=40)
@given(studies(), st.sampled_from(["power_mw", "energy_mwh"]), st.integers(0, 1000))
def test_a_larger_battery_never_raises_a_windows_unserved_energy(study, rating, seed):
    case, model = study
    device = rows(case, "storage")[0]
    more = {rating: 1.5 * device[rating]}
    if rating == "energy_mwh":
        more["initial_mwh"] = 1.5 * device["initial_mwh"]
    small, large = (
        run(variant, method="pseudo-interval", samples=1, seed=seed, **model)["eens_mwh"].value
        for variant in (case, case.update(device["name"], **more))
    )
    assert large <= small + 1e-4


@pytest.mark.parametrize("method", DISPATCHING)
@settings(max_examples=15)
@given(studies(devices=1))
def test_a_failed_device_does_nothing(method, study):
    case, model = study
    failed, absent = (
        run(variant, method=method, samples=20, **model)
        for variant in (case.update("S0", outage_rate=1), case.remove("S0"))
    )
    assert_same_figures(absent, failed, ("by_bus",))


def test_ties_go_to_the_earliest_hours():
    case = one_node(
        [plant("G", "A", 60)], [0.5, 0.8, 1, 0.9, 0.5], storage=[battery("S", "A", 50, 45)]
    )
    for screening in (True, False):
        result = run(case, method="pseudo-interval", samples=100, screening=screening)
        event = result.event()
        assert event["hour"].to_list() == [2, 3, 4]
        assert event["shed_before_mw"].to_list() == pytest.approx([20, 40, 30])
        assert event["shed_mw"].to_list() == pytest.approx([0, 15, 30])
        assert event["stored_mwh"].to_list() == pytest.approx([25, 0, 0])
