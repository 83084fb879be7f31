from datetime import datetime

import coral_rs as coral
import numpy as np
import pytest
from formats.sddp_files import MONTHS, one_agent, write_binary, write_csv
from formats.text_samples import in_mw, write_files

PLANTS = "name,bus,kind,units,unit_mw,outage_rate,mttr_h\nGas,1,thermal,1,60,0.1,5\n"
BY_DAY = [[2] * 18 + [1] * 6] * 2


@pytest.fixture
def study(tmp_path):
    """Writes a case folder around the results that a test has put in it, and loads it."""

    def load(sddp, plants="", settings="", **tables):
        tables = {"generators": PLANTS + plants, "loads": "name,bus,mw\nCity,1,1\n"} | tables
        files = {f"{name}.csv": text for name, text in tables.items()}
        write_files(tmp_path, files | {"case.toml": f"{settings}\n[sddp]\n{sddp}"})
        return coral.load_case(tmp_path)

    return load


def test_demand_in_gwh_per_block_becomes_mw(tmp_path, study):
    write_csv(tmp_path / "_duraci", one_agent([6, 18], [4, 20]), ["System"], "hour")
    write_binary(tmp_path / "demand", one_agent([0.6, 0.9], [0.32, 0.8]), ["CITY"], "GWh")
    case = study('demand = "demand"\ndurations = "_duraci"')
    assert not case.timeline.hourly
    assert case.timeline.duration_h.tolist() == [6, 18, 4, 20]
    assert in_mw(case, "loads", "City", "mw") == [[100, 50, 80, 40]]
    assert "demand.hdr is read in GWh as demand, for 1 of the loads." in case.notes


def test_a_block_that_lasts_no_time_is_dropped(tmp_path, study):
    write_binary(tmp_path / "duraci", one_agent([0.25, 0.75], [0, 1]), ["System"], "pu")
    write_binary(tmp_path / "demand", one_agent([60, 90], [0, 48]), ["City"], "MWh")
    case = study('demand = "demand"\ndurations = "duraci"')
    assert in_mw(case, "loads", "City", "mw") == [[10, 5, 2]]


def test_hours_blocks_and_stages_meet_through_the_map_of_hours(tmp_path, study):
    wind = np.arange(96.0).reshape(2, 2, 24) / 2
    write_binary(tmp_path / "hblock", one_agent(*BY_DAY), ["System"], "", hourly=True)
    write_binary(tmp_path / "demand", one_agent([0.6, 0.9], [0.48, 0.72]), ["City"], "GWh")
    write_binary(tmp_path / "gergnd", one_agent(*wind / 1000), ["Wind farm no"], "GWh", hourly=True)
    write_binary(tmp_path / "pothid", one_agent([[30], [10]], [[40], [20]]), ["Río"])
    case = study(
        'demand = "DEMAND"\nhour_blocks = "hblock.bin"\nrenewable = "gergnd"\n'
        'hydro_capacity = "pothid"',
        "Wind farm north,1,renewable,1,50,,\nRío,1,hydro,2,20,,\n",
    )
    assert case.timeline.block.tolist() == BY_DAY[0] * 2
    assert (case.timeline.scenarios, case.timeline.start) == (2, datetime(2030, 1, 1))
    assert in_mw(case, "loads", "City", "mw") == [[50] * 18 + [100] * 6 + [40] * 18 + [80] * 6]
    assert in_mw(case, "generators", "Wind farm north", "unit_mw") == np.hstack(wind).tolist()
    per_unit = in_mw(case, "generators", "Río", "unit_mw")
    assert per_unit == [[15] * 24 + [20] * 24, [5] * 24 + [10] * 24]

    case.save(tmp_path / "converted")
    assert coral.load_case(tmp_path / "converted").fingerprint() == case.fingerprint()


def test_area_demand_is_shared_among_the_loads_in_service(tmp_path, study):
    write_binary(tmp_path / "demand", {1: [[[90, 7]]], 2: [[[120, 8]]]}, ["1", "2"])
    case = study(
        'demand = "demand"',
        buses="name,area\n1,1\n2,1\n3,2\n",
        loads="name,bus,mw,first_stage\nOld,1,10,\nNew,2,30,2\nFar,3,1,\n",
    )
    assert in_mw(case, "loads", "Old", "mw") == [[90, 30]]
    assert in_mw(case, "loads", "New", "mw")[0][1] == 90
    assert in_mw(case, "loads", "Far", "mw") == [[7, 8]]
    assert case.warnings == ()


def test_stored_energy_moves_from_the_end_of_an_hour_to_the_start_of_the_next(tmp_path, study):
    ends = np.arange(1.0, 49).reshape(2, 24)
    write_binary(tmp_path / "batstg", one_agent(*ends), ["B"], "MWh", hourly=True)
    write_binary(tmp_path / "gerbat", one_agent(*[[-5.001, 10] * 12] * 2), ["B"], hourly=True)
    storage = "name,bus,power_mw,charge_mw,energy_mwh,initial_mwh\nB,1,10,5,50,7\n"
    keys = 'battery_energy = "batstg"\nbattery_injection = "gerbat"\n'

    def stored(more):
        case = study(keys + more, storage=storage)
        assert in_mw(case, "storage", "B", "power_mw", "injection_profile")[0][:2] == [-5, 10]
        return in_mw(case, "storage", "B", "energy_mwh", "stored_profile")[0]

    assert stored("") == [7, *range(1, 48)]
    assert stored("first_stage = 2") == list(range(24, 48))
    assert stored('battery_energy_at = "start"') == list(range(1, 49))
    with pytest.raises(coral.InputError, match="comes to 41, which is above 40"):
        study(keys, storage=storage.replace(",50,", ",40,"))


def test_volume_and_generation_go_to_the_hydro_table(tmp_path, study):
    write_binary(tmp_path / "volini", one_agent([[100], [300]]), ["Dam"], "hm3")
    write_binary(tmp_path / "gerhid", one_agent([[0.24], [0.48]]), ["Weir"], "GWh")
    case = study(
        'volume = "volini"\nhydro_generation = "gerhid"',
        "Dam,1,hydro,1,90,,\nWeir,1,hydro,2,20,,\n",
        hydro="name,max_turbine_m3s,modulation\nDam,100,\nWeir,,0.5\n",
        production_factors="name,volume_hm3,mw_per_m3s\nDam,0,0.4\nDam,400,0.8\n",
    )
    assert in_mw(case, "hydro", "Dam", "volume_hm3", "volume_profile") == [[100], [300]]
    assert case.series("hydro_generation Weir").round(6).tolist() == [[0.25], [0.5]]


def test_stages_and_scenarios_can_be_chosen(tmp_path, study):
    stages = {
        s: np.reshape([10 * s + 21, 10 * s + 22, 10 * s + 23], (3, 1, 1)) for s in range(-1, 4)
    }
    write_binary(tmp_path / "demand", stages, ["City"], "MW", MONTHS, (12, 2023))
    whole = study('demand = "demand"')
    assert whole.timeline.duration_h.tolist() == [744, 744, 672]
    part = study('demand = "demand"\nfirst_stage = 2\nscenarios = [3, 1]')
    assert in_mw(part, "loads", "City", "mw") == [[43, 53], [41, 51]]
    assert part.timeline.start == datetime(2024, 1, 1)


def test_sub_hourly_results_keep_their_steps_or_are_averaged(tmp_path, study):
    halves = one_agent([0.01, 0.03] * 24)
    write_binary(tmp_path / "demand", halves, ["City"], "GWh", hourly=True, version=4)
    fine = study('demand = "demand"')
    assert (fine.timeline.hours, in_mw(fine, "loads", "City", "mw")) == (24, [[20, 60] * 24])
    coarse = study('demand = "demand"', settings="step_minutes = 60")
    assert in_mw(coarse, "loads", "City", "mw") == [[40] * 24]


def test_the_cases_own_blocks_and_profiles_are_kept(tmp_path, study):
    write_binary(tmp_path / "demand", one_agent([1, 3]), ["City"], "GWh")
    case = study(
        'demand = "demand"',
        blocks="stage,block,hours\n1,1,10\n1,2,60\n",
        loads="name,bus,mw,profile\nCity,1,1,\nMine,1,8,shift\n",
        block_profiles="stage,block,shift\n1,1,1\n1,2,0.5\n",
    )
    assert in_mw(case, "loads", "City", "mw") == [[100, 50]]
    assert in_mw(case, "loads", "Mine", "mw") == [[8, 4]]


def test_names_that_are_cut_alike_must_be_paired(tmp_path, study):
    write_binary(tmp_path / "gergnd", {1: [[[1, 2]]]}, ["Parque Solar I", "Parque Solar II"])
    plants = "Parque Solar I,1,renewable,1,4,,\nParque Solar II,1,renewable,1,4,,\n"
    with pytest.raises(coral.InputError, match="is the name of agents 1 and 2"):
        study('renewable = "gergnd"', plants)
    pairs = '[sddp.agents]\n"Parque Solar I" = 1\n"Parque Solar II" = 2'
    case = study(f'renewable = "gergnd"\n{pairs}', plants)
    assert in_mw(case, "generators", "Parque Solar II", "unit_mw") == [[2]]


def test_what_finds_no_partner_is_reported(tmp_path, study):
    write_binary(tmp_path / "gergnd", {1: [[[1, 2]]]}, ["Sun", "Wnd"])
    with pytest.warns(coral.CoralWarning, match="no agent for these renewable plants: Wind"):
        case = study('renewable = "gergnd"', "Sun,1,renewable,1,4,,\nWind,1,renewable,1,4,,\n")
    assert "gergnd.hdr has agents that are left out: Wnd." in case.notes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('demnd = "blocks2"', "case.toml: key 'sddp.demnd' is not known; did you mean 'demand'"),
        ('demand = "absent"', "which is no file"),
        ('demand = "blocks2"', "name the file of durations or hour_blocks"),
        (
            'demand = "blocks3"\ndurations = "duraci"',
            "has 3 blocks in stage 1, where the case has 2",
        ),
        ('demand = "duraci"\ndurations = "duraci"', "is in 'hour', but demand must be in MW"),
        ('demand = "later"\ndurations = "duraci"', "are they from the same study"),
        ('demand = "longer"\ndurations = "duraci"', "has stages 1 to 1, and the case needs 1 to 2"),
        ('demand = "gap"', "column 'City': is nan in stage 1, scenario 1, block 1"),
        ('demand = "negative"', "comes to -3, which is below 0"),
        ('durations = "duraci"\nhour_blocks = "hblock"', "gives them 6, 18"),
        ('renewable = "longer"', "has no agent for any of the renewable plants"),
        ('demand = "longer"\nscenarios = [2]', "from 1 to 1"),
        ('demand = "longer"\n[sddp.agents]\nCty = "City"', "pairs 'Cty' with 'City'"),
    ],
)
def test_mistakes_are_named(tmp_path, study, keys, message):
    for name, stages in {
        "blocks2": [[1, 2]],
        "blocks3": [[1, 2, 3]],
        "longer": [[1], [2]],
        "gap": [[np.nan]],
        "negative": [[-3]],
    }.items():
        write_binary(tmp_path / name, one_agent(*stages), ["City"])
    write_binary(tmp_path / "later", one_agent([1, 2]), ["City"], start=(2, 2030))
    write_binary(tmp_path / "duraci", one_agent([12, 12]), ["City"], "hour")
    write_binary(tmp_path / "hblock", one_agent(BY_DAY[0]), ["City"], "", hourly=True)
    with pytest.raises(coral.InputError, match=message):
        study(keys)


def test_a_published_result_as_the_series_of_a_case(shared, study):
    folder = shared / "public/PSRGraf.jl/test/data/case4"
    keys = f'folder = "{folder.as_posix()}"\ndemand = "subhourly_STAGE_MONTH_4"'
    case = study(keys, loads="name,bus,mw\nX,1,1\nY,1,1\nZ,1,1\n")
    stored = np.fromfile(folder / "subhourly_STAGE_MONTH_4.bin", "<f4")
    assert (case.timeline.hours, case.timeline.start) == (672 + 744, datetime(2006, 2, 1))
    assert in_mw(case, "loads", "Z", "mw")[-1][-1] == stored[-1]
