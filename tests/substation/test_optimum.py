import re
from itertools import combinations, pairwise

import coral_rs as coral
import numpy as np
import pytest
from coral_rs.substation.master import Master
from substation import scenario_problem
from substation.random_studies import random_study, with_risk
from substation.reference_rows import INDEPENDENT, ROWS, floods, limit


def cvar_range(study):
    """The lowest CVaR, and the risk-neutral design's."""
    with pytest.raises(coral.SolveError) as refusal:
        coral.design_substation(with_risk(study, cvar_limit_mw=0))
    return refusal.value.lowest_cvar_mw, coral.design_substation(study).cvar_mw


@pytest.mark.parametrize(("changes", "size_mw", "dsr_mw", "cables", "cost", "eens_mwh"), ROWS)
def test_reference_rows(changes, size_mw, dsr_mw, cables, cost, eens_mwh):
    result = coral.design_substation("substation", changes)
    assert result.total_cost == pytest.approx(cost, rel=1e-6)
    assert result.eens_mwh == pytest.approx(eens_mwh, abs=1e-4)
    assert result.design.transformer_mw == pytest.approx(size_mw, abs=1e-3)
    assert result.design.dsr_mw == pytest.approx(dsr_mw, abs=1e-3)
    assert result.design.cables == cables
    assert result.cvar_mw <= changes.get("risk.cvar_limit_mw", np.inf)
    assert result.gap < 1e-8


def test_a_limit_that_cannot_be_met_names_one_that_can():
    with pytest.raises(coral.SolveError, match="lowest CVaR") as refusal:
        coral.design_substation("substation", floods(50, 1) | limit(1, 5.8e-5))
    shown = float(re.search(r"is ([\d.]+) MW", str(refusal.value))[1])
    assert coral.design_substation("substation", floods(50, 1) | limit(shown, 5.8e-5)).gap < 1e-8
    with pytest.raises(coral.SolveError):
        coral.design_substation("substation", floods(50, 1) | limit(shown - 1e-4, 5.8e-5))


@pytest.mark.parametrize("seed", range(40))
def test_equals_the_scenario_problem(seed):
    study = random_study(seed)
    neutral = coral.design_substation(study)
    assert neutral.total_cost == pytest.approx(scenario_problem.solve(study), rel=1e-6)

    weighted = with_risk(study, beta=0.8, cvar_price=10 ** (3 + seed % 3))
    result, price = coral.design_substation(weighted), 4 * weighted["risk"]["cvar_price"]
    objective = result.total_cost + price * result.cvar_mw
    assert objective == pytest.approx(scenario_problem.solve(weighted), rel=1e-6)

    lowest_mw, neutral_mw = cvar_range(study)
    limit_mw = 0.7 * lowest_mw + 0.3 * neutral_mw + 1e-5
    expected = scenario_problem.solve(with_risk(study, cvar_limit_mw=limit_mw))
    # HiGHS meets the scenario problem's limit only to within its tolerance.
    tighter, looser = (
        coral.design_substation(with_risk(study, cvar_limit_mw=limit_mw + shift)).total_cost
        for shift in (-2e-6, 2e-6)
    )
    assert looser * (1 - 1e-7) <= expected <= tighter * (1 + 1e-7)
    if lowest_mw > 0.01:
        assert scenario_problem.solve(with_risk(study, cvar_limit_mw=lowest_mw - 0.01)) is None


def test_a_backup_dearer_than_shedding_runs_only_to_meet_the_limit():
    never = {"failures_per_year": 0, "mttr_h": 1}
    study = {
        "demand": [10],
        "voll": 100,
        "transformers": {"count": 1, "fixed_cost": 0, "cost_per_mw": 1, "outage_rate": 0.01},
        "backup": {"max_mw": 8, "use_fee": 300, **never},
        "risk": {"tail": 0.001},
    }
    assert coral.design_substation(study).costs["backup"] == 0
    result = coral.design_substation(with_risk(study, cvar_limit_mw=7))
    assert result.costs["backup"] == pytest.approx(87.6 * 3 * 300)
    assert result.eens_mwh == pytest.approx(87.6 * 7)
    again = coral.design_substation(with_risk(study, cvar_limit_mw=7), design=result.design)
    assert again.total_cost == pytest.approx(result.total_cost)


@pytest.mark.parametrize("seed", range(30))
def test_tighter_limits_cost_more_and_are_met_in_thin_tails(seed):
    study = with_risk(random_study(seed, reliable=True, dear=False), tail=10.0 ** -(5 + seed % 4))
    neutral = coral.design_substation(study)
    costs = [neutral.total_cost]
    for limit_mw in neutral.frontier(5)["cvar_limit_mw"]:
        result = coral.design_substation(with_risk(study, cvar_limit_mw=limit_mw))
        outcomes = scenario_problem.merit_order_shedding(study, result.design)
        var_mw, cvar_mw = scenario_problem.var_and_cvar(*outcomes, study["risk"]["tail"])
        assert cvar_mw <= limit_mw + 1e-6
        assert (result.var_mw, result.cvar_mw) == pytest.approx((var_mw, cvar_mw), abs=1e-7)
        costs.append(result.total_cost)
    assert all(looser <= tighter * (1 + 1e-8) for looser, tighter in pairwise(costs))
    assert neutral.frontier(5)["total_cost"].to_list() == pytest.approx(costs[1:], rel=1e-3)


def test_many_unlike_cables_give_the_best_subset():
    rng = np.random.default_rng(3)
    cables = [
        {"capacity_mw": mw, "length_km": rng.uniform(2, 9), "cost_per_mw_km": 5000}
        | {"failures_per_year": rng.uniform(0.1, 9), "mttr_h": 240, "name": f"c{number}"}
        for number, mw in enumerate([4, 4, 4, 6.5, 9, 12])
    ]
    changes = {"demand": rng.uniform(10, 40, 30), "cables": cables, "dsr": None}
    result = coral.design_substation("substation", changes)

    def cost_with(subset):
        free = [cable | {"length_km": 0} for cable in subset]
        cost = coral.design_substation(result.study, {"cables": free}).total_cost
        return cost + sum(c["capacity_mw"] * c["length_km"] * 5000 for c in subset)

    best = min((s for n in range(7) for s in combinations(cables, n)), key=cost_with)
    assert 0 < len(best) < 6
    assert result.design.cable_names == tuple(cable["name"] for cable in best)
    assert result.total_cost == pytest.approx(cost_with(best))


def test_the_number_of_transformers_can_be_left_open():
    changes = INDEPENDENT | limit(20, 5e-7)
    costs = coral.sweep_substation("substation", {"transformers.count": range(1, 9)}, changes)
    assert costs["status"][0] == "limit cannot be met"
    result = coral.design_substation("substation", changes | {"transformers.count": "auto"})
    assert result.design.transformers == costs["total_cost"].arg_min() + 1
    assert result.total_cost == pytest.approx(costs["total_cost"].min())


def test_beta_of_one_gives_the_cheapest_design_of_the_lowest_cvar():
    study = coral.design_substation("substation", INDEPENDENT | {"risk.tail": 1e-7}).study
    study = study.settings | {"demand": study.demand.readings_mw}
    lowest_mw, neutral_mw = cvar_range(study)
    result = coral.design_substation(with_risk(study, beta=1))
    assert result.cvar_mw == pytest.approx(lowest_mw, abs=1e-7)
    assert result.cvar_mw < neutral_mw
    limited = coral.design_substation(with_risk(study, cvar_limit_mw=lowest_mw))
    assert result.total_cost == pytest.approx(limited.total_cost)


@pytest.mark.parametrize("factor", [1e-3, 1e4])
def test_units_of_power_and_money_do_not_change_the_design(factor):
    study = coral.design_substation("substation", INDEPENDENT | limit(30, 5e-7)).study
    changes = {"demand_scale": factor, "transformers.fixed_cost": 9000 * factor}
    changes |= {"cables.capacity_mw": 10 * factor, "dsr.max_total_mw": 10 * factor}
    changes |= {"backup.max_mw": 5 * factor, "risk.cvar_limit_mw": 30 * factor}
    result = coral.design_substation(study, changes)
    assert result.total_cost == pytest.approx(267_278.9 * factor, rel=1e-6)
    assert result.design.dsr_mw == pytest.approx(0.504 * factor, rel=1e-3)


def test_an_answer_that_the_direct_evaluation_contradicts_is_refused(monkeypatch):
    monkeypatch.setattr(Master, "underestimate_cost", lambda *_: None)
    with pytest.raises(coral.SolveError, match="could not be proved"):
        coral.design_substation("substation")
