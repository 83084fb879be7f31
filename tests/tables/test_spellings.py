"""Tables as people save them give the clean table, or a message that names the cause."""

import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pytest
from coral_rs import CoralWarning, InputError
from coral_rs.tables import Column, ReadOptions, read_table

COLUMNS = (
    Column("name", required=True),
    Column("bus", required=True),
    Column("unit_mw", "number", unit="MW", required=True, minimum=0),
    Column("outage_rate", "probability"),
    Column("units", "integer", default=1),
)
HEADER = "name,bus,unit_mw,outage_rate,units\n"
CLEAN = HEADER + "Térmica,1,1250.5,0.04,2\nSão João,2,40,0.007,\n"
SPANISH = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = {
    "name": ["Térmica", "São João"],
    "bus": ["1", "2"],
    "unit_mw": [1250.5, 40],
    "outage_rate": [0.04, 0.007],
    "units": [2, 1],
}


@pytest.fixture
def read(tmp_path):
    def read(content, columns=COLUMNS, others=None, **options):
        path = tmp_path / "plants.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, others=others, options=ReadOptions(**options))

    return read


def values(table):
    return {name: column.tolist() for name, column in table.columns.items()}


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "excel's unicode text": SPANISH.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": SPANISH,
    "declared separator": "sep=;\n" + SPANISH,
    "semicolons and points": CLEAN.replace(",", ";"),
    "quoted decimal commas": HEADER + 'Térmica,1,"1250,5","0,04",2\nSão João,2,40,"0,007",\n',
    "thousands points": SPANISH.replace("1250,5", "1.250,50"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands spaces": SPANISH.replace("1250,5", "1\u202f250,5"),
    "exponents": SPANISH.replace("0,007", "7,00E-03"),
    "percent signs": CLEAN.replace("0.04", "4%").replace("0.007", "0.7 %"),
    "percent header": CLEAN.replace("rate", "rate (%)").replace("0.04", "4").replace("0.00", "0."),
    "header case": CLEAN.replace(HEADER, " NAME ,Bus,Unit (MW),Outage Rate,UNITS\n"),
    "header unit": CLEAN.replace("unit_mw", "unit_mw [MW]"),
    "units row": CLEAN.replace(HEADER, HEADER + ",,[MW],-,\n"),
    "unit in a cell": CLEAN.replace(",40,", ",40 MW,"),
    "title": "Plants of the system, 2030\nname\n\n" + CLEAN,
    "blank rows and columns": ",,,,,,\n" + "".join(f",{r},\n\n" for r in CLEAN.splitlines()),
    "padding": CLEAN.replace(",", " ,\u00a0").replace("São João", ' "São João"'),
    "bus as a number": CLEAN.replace(",1,", ",1.0,").replace(",2\n", ",2.0\n"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "comment line": CLEAN.replace("São", "# hydro, from here on\nSão"),
    "comment column": "".join(f"{row},# from\n" for row in CLEAN.splitlines()),
    "pandas index": "".join(
        f"{i},{r}\n" for i, r in zip(("", 0, 1), CLEAN.splitlines(), strict=True)
    ),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_spelling_gives_the_clean_table(read, content):
    assert values(read(content)) == EXPECTED


def test_windows_code_page_is_assumed_aloud(read):
    with pytest.warns(CoralWarning, match="row 2: .*Windows-1252.*Térmica"):
        assert values(read(SPANISH.encode("cp1252"))) == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("Братская", "cp1251"), ("三峡", "gbk")])
def test_other_code_pages_must_be_stated(read, name, encoding):
    content = f"{HEADER}{name},1,1,,\n".encode(encoding)
    with pytest.raises(InputError, match=r"row 2.*state its encoding"):
        read(content)
    assert read(content, encoding=encoding)["name"][0] == name


@pytest.mark.parametrize(
    "source",
    [
        pl.DataFrame(EXPECTED | {"bus": [1.0, 2.0], "units": [2, None]}),
        pl.LazyFrame(EXPECTED).with_columns(pl.col("name").cast(pl.Categorical)),
        pd.DataFrame(EXPECTED | {"bus": [1, 2], "units": [2, np.nan]}),
        pd.DataFrame(EXPECTED | {"units": [2, None]}).convert_dtypes().set_index("name"),
        {name: np.array(column) for name, column in EXPECTED.items()},
        EXPECTED | {"bus": range(1, 3), "outage_rate": ("4%", 0.007)},
        pl.DataFrame(EXPECTED).to_dicts(),
    ],
)
def test_tables_in_memory(source):
    assert values(read_table(source, COLUMNS)) == EXPECTED


def test_the_callers_array_is_neither_shared_nor_frozen():
    mw = np.array([1.0, 2.0])
    table = read_table(EXPECTED | {"unit_mw": mw}, COLUMNS)
    mw[0] = 9
    assert table["unit_mw"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "decimal", "mw"),
    [
        ('A,1,"1,234",,', None, None),
        ('A,1,"1,234",0.05,', None, None),
        ('A,1,"1,234",0.05,', ".", 1234),
        ('A,1,"1,234",0.05,', ",", None),
        ('A,1,"1,234",,', ",", 1.234),
        ('A,1,"1,234",,\nB,1,"2,000.5",,', None, 1234),
        ("A,1,1.234,,", None, 1.234),
        ("A,1,1.234,,", ",", None),
        ("A,1,1.234,0.05,", ",", 1.234),
        ("A;1;1.234;;", None, None),
        ("A;1;1,234;;", None, None),
        ("A;1;1.234;;", ",", 1234),
        ("A;1;1.234;;", ".", 1.234),
        ("A;1;1,234;0,05;", None, 1.234),
        ("A;1;1.234;0,05;", None, None),
        ("A;1;1.234;0.05;", None, 1.234),
    ],
)
def test_three_digits_after_a_mark(read, content, decimal, mw):
    content = (HEADER.replace(",", ";") if ";" in content else HEADER) + content
    if mw is None:
        with pytest.raises(InputError, match=r"row 2, column 'unit_mw': '1[.,]234' is ambiguous"):
            read(content, decimal=decimal)
    else:
        assert read(content, decimal=decimal)["unit_mw"][0] == mw


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "0.04",
            "4",
            "row 2, column 'outage_rate': 4 is above 1; for a percentage write 4% or 0.04",
        ),
        ("0.04", "NaN", "row 2, column 'outage_rate': 'NaN' is not a number"),
        ("0.04", "1e999", "row 2, column 'outage_rate': inf is not a finite number"),
        ("0.04", "0,04", "row 2: has 6 cell(s) where the header has 5"),
        ("0.04", '"0,04"', "row 2, column 'outage_rate': '0,04' goes with a decimal comma"),
        (",40,", ",40%,", "row 3, column 'unit_mw': '40%' is a percentage"),
        (",40,", ",40 kW,", "row 3, column 'unit_mw': '40 kW' is not a number in MW"),
        (",40,", ",4_0,", "row 3, column 'unit_mw': '4_0' is not a number"),
        (",40,", ",-40,", "row 3, column 'unit_mw': -40 is negative"),
        (",40,", ",,", "row 3, column 'unit_mw': is empty"),
        (",2\n", ",2.5\n", "row 2, column 'units': 2.5 is not a whole number"),
        (",1,", ",#REF!,", "row 2, column 'bus': holds the spreadsheet error"),
        (",0.007,\n", "", "row 3: has 3 cell(s) where the header has 5"),
        ("São", '"São', "row 3: a quotation mark"),
        ("outage_rate", "outage_rte", "did you mean 'outage_rate'?"),
        ("unit_mw", "unit_mw (kW)", "row 1, column 'unit_mw': is missing"),
        ("units", "Bus", "row 1, column 'bus': appears twice"),
        ("outage_rate", "", "row 1: column number 4 holds values but has no name"),
        (HEADER, "X,1,5,0.1,1\n" + HEADER, "row 1: looks like data, but stands above the header"),
        (",\n", ",\nTotal,3,1290.5,,\n", "row 4: adds up the rows above it"),
        (CLEAN, "\n", "is empty"),
    ],
)
def test_mistake_is_named(read, old, new, message):
    with pytest.raises(InputError) as error:
        read(CLEAN.replace(old, new))
    assert message in str(error.value)
    assert "plants.csv" in str(error.value)


@pytest.mark.parametrize("wrap", [dict, pl.DataFrame])
def test_nan_in_memory_is_not_an_empty_cell(wrap):
    with pytest.raises(InputError, match="plants, row 2, column 'outage_rate': NaN"):
        read_table(wrap(EXPECTED | {"outage_rate": [0.1, np.nan]}), COLUMNS, name="plants")


def test_rows_are_numbered_as_an_editor_shows_them(read):
    content = 'Title\n\nname,bus,unit_mw,comment\nA,1,1,"two\nlines"\n\nB,1,2,\n'
    assert read(content).rows.tolist() == [4, 7]


def test_a_row_with_a_hash_is_never_dropped_or_read_in_silence(read):
    with pytest.warns(CoralWarning, match="row 2: '#Térmica' was read as data"):
        assert len(read(CLEAN.replace("Tér", "#Tér"))) == 2
    with pytest.raises(InputError, match="row 3, column 'mw': '#N/A'"):
        read("mw\n1\n#N/A\n2\n", [Column("mw", "number")])


def test_one_column_of_decimal_commas_under_an_unknown_name(read):
    table = read("Subestación Sur\n\nDemanda\n12,5\n13,25\n", [], Column("", "number"))
    assert table.others["Demanda"].tolist() == [12.5, 13.25]


def test_one_column_gives_no_hint_of_the_decimal_mark(read):
    columns = [Column("mw", "number")]
    with pytest.raises(InputError, match="is ambiguous"):
        read("mw\n980\n1.020\n", columns)
    assert read("mw\n980\n1.020\n", columns, decimal=",")["mw"].tolist() == [980, 1020]


def test_a_flood_of_one_mistake_is_cut_short(read):
    with pytest.raises(InputError) as error:
        read(HEADER + "A,1,x,,\n" * 500)
    assert len(error.value.problems) == 21
    assert "and 479 more" in str(error.value)
