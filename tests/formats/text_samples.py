"""A small MATPOWER case and a small RTS-GMLC folder."""

MATPOWER = """\
function mpc = triangle
%TRIANGLE  Three buses; it's a test.
mpc.version = '2';
mpc.baseMVA = 50;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [
    1 3   0 0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 -10 0 0 0 1 1 0 230 1 1.1 0.9;  % embedded generation; ] is only a comment
    7 1 150 9 2 0 2 1 0 230 1 1.1 0.9
    9 4  99 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1, 0, 0, 0, 0, 1, 100, 1, 200, 20;
    2 0 0 0 0 1 100 0 500 0;
    7 0 0 Inf -Inf 1 100 1 ... split
        4e1 0;
    7 0 0 0 0 1 100 1 0 -30;
    9 0 0 0 0 1 100 1 80 0;
];
mpc.branch = [
    1 2 0 0.05 0   0 0 0 0   0 1;
    2 7 0 0.10 0 100 0 0 0.5 3 1;
    1 7 0 0.05 0  60 0 0 0   0 1;
    1 7 0 0.01 0 900 0 0 0   0 0;
    7 9 0 0.01 0 900 0 0 0   0 1;
];
mpc.dcline = [1 7 1 0 0 0 0 1 1 -2 5 0 0 0 0 0 0];
mpc.bus_name = {'a; b'; '50% }'; 'it''s'; 'ñ'};
"""

_POINTERS = "".join(
    f"{simulation},{category},{name},{parameter},1,../series/{file}\n"
    for simulation, category, name, parameter, file in [
        ("DAY_AHEAD", "Area", "1", "MW Load", "LOAD/load.csv"),
        ("DAY_AHEAD", "Generator", "W", "PMax MW", "output.csv"),
        ("DAY_AHEAD", "Generator", "TANK", "Natural_Inflow", "output.csv"),
        ("DAY_AHEAD", "Reserve", "Spin", "Requirement", "absent.csv"),
        ("REAL_TIME", "Area", "1", "MW Load", "absent.csv"),
    ]
)
RTS_GMLC = {
    "SourceData/bus.csv": "Bus ID,Bus Name,MW Load,Area\n101,Añil,30,1\n102,B,10.5,1\n201,C,5,2\n",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTR Hr,HR_incr_4,Pump Load MW,"
        "Storage Roundtrip Efficiency\n"
        "T,101,STEAM,76,0.02,40,NA,0,0\nW,102,WIND,40,0,0,NA,0,0\nS,102,SYNC_COND,0,0,0,NA,0,0\n"
        "B,201,STORAGE,10,0,0,NA,8,81\nSUN,201,CSP,20,0.04,24,NA,0,0\n"
    ),
    "SourceData/branch.csv": (
        "UID,From Bus,To Bus,X,Cont Rating,LTE Rating,Perm OutRate,Duration,Tr Ratio\n"
        "A1,101,102,0.1,175,193,0.24,16,0\nA2,102,201,0.2,400,510,0.02,768,1.5\n"
    ),
    "SourceData/dc_branch.csv": (
        "UID,From Bus,To Bus,MW Load,Line FOR Perm,MTTR Line Hours\nDC1,101,201,100,0.22,10\n"
    ),
    "SourceData/storage.csv": (
        "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
        "B,B_HEAD,0.03,0.015,head\nB,B_TAIL,9,9,tail\nSUN,TANK,0.025,0,head\n"
    ),
    "SourceData/timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n" + _POINTERS
    ),
    "series/Load/load.csv": (
        "Year,Month,Day,Period,1\n"
        "2020,2,28,23,81\n2020,2,28,24,40.5\n2020,2,29,1,20.25\n2020,2,29,2,81\n"
    ),
    "series/output.csv": (
        "Year,Month,Day,Period,W,SUN\n"
        "2020,2,28,23,10,60\n2020,2,28,24,20.5,0\n2020,2,29,1,0,0\n2020,2,29,2,40,0\n"
    ),
}


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def row(case, table, name):
    columns = case.columns(table)
    index = columns["name"].tolist().index(name)
    return {column: values[index] for column, values in columns.items()}


def in_mw(case, table, name, figure, profile="profile"):
    """A figure times its profile, as (scenarios, steps) lists."""
    cells = row(case, table, name)
    if cells[profile] is None:
        return [[cells[figure]] * case.timeline.steps]
    return (cells[figure] * case.series(cells[profile])).round(4).tolist()
