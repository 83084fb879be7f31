import io
import pickle
from datetime import datetime

import coral_rs as coral
import numpy as np
import openpyxl
import pytest

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

UNIT = {"name": ["G"], "bus": ["A"], "unit_mw": [100], "outage_rate": [0.1], "mttr_h": [5]}
LOAD = {"name": ["L"], "bus": ["A"], "mw": [50]}


@pytest.fixture(scope="module")
def with_storage():
    battery = {"name": ["<b>"], "bus": ["A"], "power_mw": [30], "energy_mwh": [90]}
    case = coral.Case(generators=UNIT | {"name": ["=1+1"]}, loads=LOAD, storage=battery, hours=300)
    return coral.run(case, method="sequential", samples=200, seed=1)


def cells(figure):
    return figure.axes[0].collections[0].get_array()


def test_a_saved_run_gives_the_same_page_and_a_workbook_of_its_numbers(cli, with_storage, tmp_path):
    with_storage.save(tmp_path / "saved")
    assert cli("report", "saved", "x.html", "x.xlsx", cwd=tmp_path).returncode == 0
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    # Both in this process, where another test may have loaded pandapower, which patches matplotlib.
    loaded = coral.report(coral.load_result(tmp_path / "saved"), tmp_path / "y.html")
    assert loaded.read_bytes() == coral.report(with_storage, tmp_path / "z.html").read_bytes()
    assert "energy held by &lt;b&gt;" in page
    book = openpyxl.load_workbook(tmp_path / "x.xlsx")
    eens = [row[1:3] for row in book["Summary"].values if row[0] == "EENS"]
    assert eens == [pytest.approx(with_storage["eens_mwh"][:2])] * 2
    every_cell = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in every_cell if cell.value == "=1+1"} == {"s"}
    assert "EPNS (MW)" in next(book["By hour"].values)
    assert book["Events"]._charts


def test_the_plots_add_up_to_the_indices(with_storage):
    result = with_storage
    assert cells(coral.plot(result, "risk_by_month_and_hour")).sum() == pytest.approx(
        result["lole_h"].value
    )
    for name in ("eens_by_bus", "eens_by_cause"):
        bars = coral.plot(result, name).axes[0].patches
        assert sum(bar.get_width() for bar in bars) == pytest.approx(result["eens_mwh"].value)
    bars = coral.plot(result, "event_durations").axes[0].patches
    assert 0.995 <= sum(bar.get_height() for bar in bars) / result["lolf"].value <= 1 + 1e-9
    axes = coral.plot(result, "convergence").axes[0]
    band = axes.collections[0].get_paths()[0].vertices
    at_end = band[band[:, 0] == result.samples, 1]
    value, error = result["eens_mwh"][:2]
    expected = (value - 1.96 * error, value + 1.96 * error)
    assert (at_end.min(), at_end.max()) == pytest.approx(expected, rel=1e-5)


def test_any_kept_event_can_be_plotted(with_storage):
    for rank in (0, 3):
        bars = coral.plot(with_storage, "event_dispatch", event=rank).axes[0].containers[1]
        shed_mw = with_storage.event(rank)["shed_mw"].to_list()
        assert [bar.get_height() for bar in bars] == pytest.approx(shed_mw)
    copy = pickle.loads(pickle.dumps(with_storage))
    assert coral.plot(copy, "event_storage").axes[0].lines[0].get_ydata().min() == 0
    with pytest.raises(coral.InputError, match="only its worst event"):
        coral.plot(copy, "event_storage", event=3)


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_risk_falls_in_the_month_and_hour_of_the_calendar(step_minutes):
    per_hour = 60 // step_minutes
    shape = np.zeros(48 * per_hour)
    shape[30 * per_hour] = 1  # 30 hours after the start: 1 March, 18:00, past a leap day
    case = coral.Case(
        generators=UNIT,
        loads=LOAD | {"profile": ["p"]},
        profiles={"p": shape},
        start=datetime(2028, 2, 29, 12),
        step_minutes=step_minutes,
    )
    figure = coral.plot(coral.run(case, samples=20_000), "risk_by_month_and_hour")
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["Feb", "Mar"]
    assert np.argwhere(cells(figure).filled(0)).tolist() == [[1, 18]]


def test_a_case_of_blocks_has_its_risk_by_stage_and_block():
    blocks = {"stage": [1, 1, 2, 2], "block": [1, 2, 1, 2], "hours": [100, 600, 100, 640]}
    result = coral.run(coral.Case(generators=UNIT, loads=LOAD, blocks=blocks), samples=4000)
    lole_h = cells(coral.plot(result, "risk_by_stage_and_block"))
    assert lole_h.T.ravel().tolist() == pytest.approx(result.by_block["lole_h"].to_list())
    coral.plot(result, "load_duration").savefig(io.BytesIO())


@pytest.mark.parametrize("method", ["non-sequential", "pseudo-interval", "exact"])
def test_a_run_without_failures_gives_a_bound_unless_it_is_exact(method, tmp_path):
    case = coral.Case(generators=UNIT | {"outage_rate": [0]}, loads=LOAD, hours=24)
    result = coral.run(case, method=method, **({} if method == "exact" else {"samples": 100}))
    page = coral.report(result, tmp_path / "x.html").read_text(encoding="utf-8")
    assert ("no failure was seen" in page) == (method != "exact")
    assert "Summary" in openpyxl.load_workbook(coral.report(result, tmp_path / "x.xlsx"))
