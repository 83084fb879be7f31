"""The exact method against enumeration, closed forms and the sampling engine."""

import pickle
from fractions import Fraction
from itertools import product
from math import comb

import coral_rs as coral
import numpy as np
import pytest
from coral_rs.exact import layout

pytestmark = pytest.mark.filterwarnings("ignore::coral_rs.CoralWarning")


def exact(case, **options):
    return coral.run(case, method="exact", **options)


def random_parts(seed, hours=48):
    rng = np.random.default_rng(seed)
    profiles = {
        "load": rng.uniform(0.4, 1, (2, hours)),
        "wind": rng.uniform(0, 1, (2, hours)),
        "tenths": rng.integers(0, 11, hours) / 10,
        "cold": rng.choice([1.0, 3.0], hours),
    }
    generators = [
        {
            "name": f"G{i}",
            "bus": "1",
            "units": int(rng.integers(1, 3)),
            "unit_mw": float(rng.choice([20, 35, 12.5, 100 / 3])),
            "outage_rate": float(rng.choice([0, 0.05, 0.2, 1 / 3], p=[0.1, 0.4, 0.4, 0.1])),
            "profile": rng.choice([None, None, "wind", "tenths"]),
            "outage_profile": rng.choice([None, "cold"]) if i else None,
        }
        for i in range(4)
    ]
    generators[0] |= {"derated_rate": 0.15, "derated_mw": 10.0}
    return {
        "generators": generators,
        "loads": [{"name": "L", "bus": "1", "mw": 90.0, "profile": "load"}],
        "profiles": profiles,
        "maintenance": [{"name": "G1", "units": 1, "first_hour": 5, "last_hour": 20}],
        "common_modes": [
            {"name": "Fuel", "members": "G1|G2", "outage_rate": 0.03},
            {"name": "Flood", "members": "G2|G3", "outage_rate": 0.1},
        ][: seed % 3]
        or None,
    }


def enumerated(parts):
    """LOLP and EPNS by scenario and hour, from every state of every unit and common mode."""
    profile = parts["profiles"] | {None: 1.0}
    load, hour = 90 * profile["load"], np.arange(1, profile["load"].shape[1] + 1)
    units = []
    for plant in parts["generators"]:
        for unit in range(plant["units"]):
            mw = plant["unit_mw"] * profile[plant["profile"]]
            if (plant["name"], unit) == ("G1", 0):
                mw = mw * ((hour < 5) | (hour > 20))
            down = plant["outage_rate"] * profile[plant["outage_profile"]]
            derated = plant.get("derated_rate", 0)
            states = [(mw, 1 - down - derated), (0, down)]
            states += [(mw * 10 / plant["unit_mw"], derated)] if derated else []
            units.append([(plant["name"], *state) for state in states])
    modes = [
        [(mode["members"].split("|"), mode["outage_rate"]), ([], 1 - mode["outage_rate"])]
        for mode in parts["common_modes"] or []
    ]
    lolp, epns = np.zeros_like(load), np.zeros_like(load)
    for struck, state in product(product(*modes), product(*units)):
        out, chance = [n for names, _ in struck for n in names], np.prod([p for _, p in struck])
        short = load
        for name, mw, own in state:
            short, chance = short - (0 if name in out else mw), chance * own
        lolp += chance * (short > 1e-6)
        epns += chance * short * (short > 1e-6)
    return lolp, epns


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("hours", [48, 600])
def test_equals_enumeration(seed, hours):
    parts = random_parts(seed, hours)
    result, (lolp, epns) = exact(coral.Case(**parts)), enumerated(parts)
    assert result.notes == ("No capacity was rounded.",)
    assert result.by_hour["lolp"].to_numpy() == pytest.approx(lolp.mean(axis=0), rel=1e-9)
    assert result.by_hour["epns_mw"].to_numpy() == pytest.approx(epns.mean(axis=0), rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_hourly_tables_approach_enumeration(seed, monkeypatch):
    monkeypatch.setattr(layout, "_MAX_STATES", 1)
    parts = random_parts(seed, 600)
    result, (lolp, epns) = exact(coral.Case(**parts), rounding_mw=0.1), enumerated(parts)
    assert result["eens_mwh"].value == pytest.approx(epns.sum() / 2, rel=1e-5)
    assert result["lole_h"].value == pytest.approx(lolp.sum() / 2, rel=2e-3)


def one_plant(units, outage_rate, load_mw, **more):
    plant = {"name": "G", "bus": "1", "units": units, "unit_mw": 1, "outage_rate": outage_rate}
    loads = [{"name": "L", "bus": "1", "mw": load_mw}]
    return coral.Case(generators=[plant | more], loads=loads, hours=1)


@pytest.mark.parametrize(
    ("units", "outage_rate", "load_mw"),
    [(3, "1e-12", 1), (40, "0.05", 10), (2000, "0.125", 1600), (5, "0", 6), (5, "1", 1)],
)
def test_small_tails_keep_their_digits(units, outage_rate, load_mw):
    down, whole = Fraction(outage_rate).as_integer_ratio()
    ways = [
        comb(units, up) * (whole - down) ** up * down ** (units - up)
        for up in range(min(load_mw, units + 1))
    ]
    result = exact(one_plant(units, float(outage_rate), load_mw))
    short = sum(count * (load_mw - up) for up, count in enumerate(ways))
    assert result["lolp"].value == pytest.approx(sum(ways) / whole**units, rel=1e-9, abs=0)
    assert result["epns_mw"].value == pytest.approx(short / whole**units, rel=1e-9, abs=0)


def test_a_large_plant_with_derated_states():
    halves = np.ones(1)
    for _ in range(100):
        halves = np.convolve(halves, [0.05, 0.2, 0.75])
    result = exact(one_plant(100, 0.05, 78, derated_rate=0.2, derated_mw=0.5))
    assert result["lolp"].value == pytest.approx(halves[:156].sum(), rel=1e-10)


@pytest.mark.parametrize(("load_mw", "lolp"), [(1 + 5e-7, 0.1), (1 + 2e-6, 1.0)])
def test_a_state_fails_above_a_millionth_of_a_megawatt(load_mw, lolp):
    assert exact(one_plant(1, 0.1, load_mw))["lolp"].value == pytest.approx(lolp)


def test_rounding_is_stated_and_its_error_shrinks_with_the_step():
    case = coral.load_case("rts79")
    truth = exact(case)["eens_mwh"].value
    errors = []
    for step_mw in (50, 10, 2):
        result = exact(case, rounding_mw=step_mw)
        assert f"steps of {step_mw} MW" in result.notes[0]
        errors.append(result["eens_mwh"].value / truth - 1)
    # Spreading a loss over two cells can only raise EENS, which is convex in it.
    assert 0 < errors[2] < 1e-4 and errors[2] < errors[1] < errors[0] < 0.05
    assert exact(case, rounding_mw=0.25).notes == ("No capacity was rounded.",)


def test_many_odd_sizes_are_rounded_finely():
    mw = np.random.default_rng(1).uniform(20, 100, 20)
    generators = {"name": [f"G{i}" for i in range(20)], "bus": "1", "unit_mw": mw}
    load = {"name": "L", "bus": "1", "mw": 0.8 * mw.sum()}
    result = exact(coral.Case(generators=generators | {"outage_rate": 0.1}, loads=[load]))
    capacity, chance = np.zeros(1), np.ones(1)
    for size in mw:
        capacity, chance = (
            np.append(capacity, capacity + size),
            np.append(chance / 10, chance * 0.9),
        )
    assert "rounded to steps" in result.notes[0]
    assert result["epns_mw"].value == pytest.approx((load["mw"] - capacity).clip(0) @ chance, 1e-6)
    assert result["lolp"].value == pytest.approx((load["mw"] > capacity) @ chance, rel=2e-3)


def test_days_are_counted_at_the_peak_of_the_load_net_of_renewables():
    load, sun = np.full(48, 0.1), np.zeros(48)
    load[[12, 19, 36]], sun[12] = (1.0, 0.8, 0.3), 1.0
    generators = [
        {"name": "G", "bus": "1", "units": 2, "unit_mw": 50, "outage_rate": 0.1},
        {"name": "Sun", "bus": "1", "unit_mw": 70, "profile": "sun"},
    ]
    loads = [{"name": "L", "bus": "1", "mw": 100, "profile": "load"}]
    case = coral.Case(generators=generators, loads=loads, profiles={"load": load, "sun": sun})
    assert exact(case)["lole_days"].value == pytest.approx(0.19 + 0.01)


def with_priorities():
    case = coral.load_case("rbts").add("profiles", nights=np.arange(8736) % 24 < 12)
    case = case.add("loads", name="Pumps", bus="1", mw=30, profile="nights")
    buses = {"name": list("123456"), "area": list("NNSSEE"), "priority": [0, 0, 2, 1, 1, 0]}
    return case.replace(buses=buses)


def with_scheduled_storage():
    case = coral.load_case("rbts").add("profiles", plan=np.cos(np.arange(8736) / 3.8))
    battery = {"power_mw": 30, "energy_mwh": 100, "outage_rate": 0.3, "injection_profile": "plan"}
    return case.add("storage", name="B", bus="1", **battery)


@pytest.mark.parametrize(
    ("case", "options", "tables"),
    [
        (with_priorities, {"load_uncertainty": 0.05}, ["by_bus", "by_area"]),
        (with_scheduled_storage, {"load_scale": 1.2}, ["by_stage"]),
        (with_scheduled_storage, {"load_scale": 1.4, "storage_mode": "capacity"}, ["by_bus"]),
        (lambda: coral.load_case("hydro-wind"), {"load_scale": 1.4}, ["by_block", "by_area"]),
        (
            lambda: coral.load_case("hydro-wind"),
            {"load_scale": 1.4, "stages": [2, 3], "blocks": [1], "hydro_limits": False},
            ["by_block"],
        ),
    ],
)
def test_tables_agree_with_sampling(case, options, tables):
    case = case()
    truth = exact(case, **options)
    sampled = coral.run(case, level="generation", samples=4_000_000, seed=2, **options)
    for table, index in product(tables, ("lole_h", "eens_mwh")):
        rows = getattr(sampled, table)
        expected, error = getattr(truth, table)[index].to_numpy(), rows[f"{index}_se"].to_numpy()
        assert np.all(abs(rows[index].to_numpy() - expected) <= 4.5 * error + 1e-9)
        assert error[expected.argmax()] < 0.03 * expected.max()
        if index == "eens_mwh":
            assert expected.sum() == pytest.approx(truth[index].value)


def test_blocks_weigh_by_their_hours_and_have_no_days():
    case = coral.Case(
        generators=[{"name": "G", "bus": "1", "units": 2, "unit_mw": 50, "outage_rate": 0.1}],
        loads=[{"name": "L", "bus": "1", "mw": 100, "profile": "p"}],
        blocks={"stage": [1, 1], "block": [1, 2], "hours": [10, 700]},
        block_profiles={"stage": [1, 1], "block": [1, 2], "p": [0.9, 0.4]},
    )
    result = exact(case)
    assert result["lole_h"].value == pytest.approx(10 * 0.19 + 700 * 0.01)
    assert "lole_days" not in result.indices["index"].to_list()


def test_what_convolution_cannot_represent_is_refused():
    case = coral.load_case("rts79")
    with pytest.raises(coral.InputError, match="generation level only"):
        exact(case, level="composite")
    with pytest.raises(coral.InputError, match="set rounding_mw to"):
        exact(case.update("U12_15", unit_mw=100 / 7), rounding_mw=1e-5)
    names = case.columns("generators")["name"]
    chain = [
        {"name": f"M{i}", "members": f"{names[i]}|{names[i + 1]}", "outage_rate": 0.01}
        for i in range(11)
    ]
    with pytest.raises(coral.InputError, match="common modes that share members"):
        exact(case.replace(common_modes=chain))


def test_result_saves_and_pickles(tmp_path):
    result = exact(coral.load_case("rbts"), out=tmp_path / "run")
    for again in (coral.load_result(tmp_path / "run"), pickle.loads(pickle.dumps(result))):
        assert again.to_dict() == result.to_dict()
