import csv

import pytest

import dsie_teach as dt

HEADER = "from_bus,to_bus,r_ohm,x_ohm"
CLEAN = f"{HEADER}\n1,2,0.5,1.25\n2,3,0.125,2\n"
LINES = (dt.Line(1, 2, 0.5, 1.25), dt.Line(2, 3, 0.125, 2))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("x_ohm", "x_ohm\n,,-,-"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(HEADER, " From Bus ,TO,R [Ω],X (Ohms)"),
        ("Câbles, 2024\n\n" + CLEAN.replace("\n", ",\r\n,,\r\n")).encode("cp1252"),
        CLEAN.replace("x_ohm", "x_ohm\n,,ohm,ohm") + "Total,,0.625,3.25\n",
        CLEAN.replace("\n1,2,", "\n1.0,2.0,") + "# end of the feeder, for now\n",
        f"{HEADER},name,b_us,in_service,owner\n1,2,0.5,1.25,,,TRUE,us\n1,3,0,0,,,FALSE\n2,3,0.125,2,2-3,0\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(saved, content):
    assert dt.read_lines(saved(content), 20, frequency_hz=50) == dt.Network(LINES, 20, frequency_hz=50)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADER, "1,2,1,1", "2,3,0,0"], "row 3: Line 2-3 has the impedance"),
        ([HEADER, "1,2,-1,1"], "row 2: Line 1-2 has the impedance"),
        ([HEADER, "1,2,1,inf"], "x_ohm of line 1-2"),
        ([HEADER, "1,2,1,1", "1,2,2,2"], "row 3: line 1-2 is already in row 2"),
        ([HEADER, "1,2,1,1", "8,9,1,1", "2,3,1,1"], "row 3: .*island.*8-9.*--allow-islands"),
        ([HEADER, "1,2,,1"], "column 'r_ohm': line 1-2 has no value"),
        ([HEADER, "1,2,low,1"], "column 'r_ohm': 'low' is not a number"),
        ([HEADER, "1,,1,1"], "column 'to_bus'"),
        ([HEADER, "1,2,0,5,1,25"], "row 2: it has 6 cells"),
        ([HEADER + ",b_us", "1,2,0,5,1,25"], "row 2: it has 6 cells"),
        ([HEADER, '1,2,"1,250",1'], "column 'r_ohm'.*--decimal"),
        ([HEADER, ",,pu,pu", "1,2,1,1"], "'pu' contradicts"),
        ([HEADER + ",R (ohm)", "1,2,1,1,2"], "two columns mean r_ohm"),
        (["from_bus,to_bus,r_ohm_per_km,x_ohm_per_km", "1,2,1,1"], "no column is headed r_ohm or x_ohm"),
        ([HEADER, "1,\x1b[31m2,1,1"], "control character"),
        ([HEADER], "no rows"),
    ],
)
def test_a_fault_is_named_with_its_row(saved, rows, message):
    with pytest.raises(dt.DsieError, match=f"lines.csv.*{message}"):
        dt.read_lines(saved(rows, "lines.csv"), 13.2)


def test_islands_can_be_allowed(saved):
    assert len(dt.read_lines(saved([HEADER, "1,2,1,1", "8,9,1,1"]), 13.2, allow_islands=True).buses) == 4


def test_two_spellings_of_a_bus_are_pointed_out(saved):
    with pytest.warns(dt.InputWarning, match="'Mill' and 'mill'"):
        dt.read_lines(saved([HEADER, "Sub,Mill,1,1", "Sub,mill,1,1"]), 13.2)


def test_names_that_look_like_numbers_are_kept(saved):
    assert dt.read_lines(saved([HEADER, "1.0,1.10,1,1", "1.10,007,1,1"]), 13.2).buses == (
        "1.0",
        "1.10",
        "007",
    )


def test_a_written_table_reads_back_exactly(tmp_path):
    network = dt.random_feeder(300, loops=5)
    dt.write_lines(tmp_path / "lines.csv", network)
    assert dt.read_lines(tmp_path / "lines.csv", 13.2) == network


def test_odd_names_stay_text_and_come_back(tmp_path):
    names = ["=1+1", "@sum", "'-x", 'a, "b"; c', "Шина", "# 4", "nan", "Total"]
    network = dt.Network([dt.Line(a, b, 1, 1) for a, b in zip(names, names[1:], strict=False)], 13.2)
    dt.write_lines(tmp_path / "lines.csv", network)
    assert dt.read_lines(tmp_path / "lines.csv", 13.2) == network
    with open(tmp_path / "lines.csv", encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@"]
