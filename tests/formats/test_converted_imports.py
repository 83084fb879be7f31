"""An imported case is the same after it is converted and read back."""

import coral_rs as coral
import pytest
from formats.text_samples import MATPOWER, RTS_GMLC, write_files


def matpower(folder):
    return write_files(folder, {"grid.m": MATPOWER}) / "grid.m"


def rts_gmlc(folder):
    return write_files(folder / "rts", RTS_GMLC)


def pras(folder):
    pytest.importorskip("h5py")
    from formats.pras_files import plant, store, write_pras

    grid = {"gridinjectioncapacity": [4, 3, 4], "gridwithdrawalcapacity": 0}
    return write_pras(
        folder / "system.pras",
        {"Zona Ñ": [5, 7, 3], "1.0": [0, 1, 0]},
        {"timestep_length": 20, "timestep_unit": "sec"},
        generators=[
            plant("=a, b", "Zona Ñ", [5, 6, 7], [0.1, 0.2, 0], [0.5, 0, 1]),
            plant("=A, B", "1.0", [7, 6, 1], 0.3, 0.9),
        ],
        generatorstorages=[store("x|y", "1.0", 2, 5, 9, inflow=3, failureprobability=0.1, **grid)],
    )


@pytest.mark.filterwarnings("ignore::coral_rs.CoralWarning")
@pytest.mark.parametrize("write", [matpower, rts_gmlc, pras])
@pytest.mark.parametrize(("target", "format"), [("c", "csv"), ("p", "parquet"), ("w.xlsx", None)])
def test_results_and_notes_survive(tmp_path, write, target, format):
    imported = coral.load_case(write(tmp_path))
    imported.save(tmp_path / target, format)
    again = coral.load_case(tmp_path / target)
    assert (again.fingerprint(), again.notes) == (imported.fingerprint(), imported.notes)
    study = {"method": "sequential", "samples": 20, "load_scale": 2, "workers": 1}
    assert coral.run(again, **study)["eens_mwh"] == coral.run(imported, **study)["eens_mwh"]


def test_the_command_line_takes_an_importers_options(tmp_path, cli):
    settings = ["--set", "generator_outage_rate=4%", "--set", "hours=24"]
    done = cli("convert", matpower(tmp_path), tmp_path / "case", *settings)
    assert "Default outage figures were used: generators outage_rate = 0.04." in done.stdout
    assert coral.load_case(tmp_path / "case").timeline.hours == 24
