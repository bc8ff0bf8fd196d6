"""The layouts of PMU exports, and the ways in which people save them."""

import cmath
import math
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt

CLEAN = """time,V1 magnitude [V],V1 angle [deg]
2024-03-21 12:00:00.000,7620.5,-30.25
2024-03-21 12:00:00.033,7621.25,0
2024-03-21 12:00:00.067,7622,90
2024-03-21 12:00:00.100,7623.5,180
"""
VALUES = [cmath.rect(7620.5, math.radians(-30.25)), 7621.25, 7622j, -7623.5]
NOON = datetime(2024, 3, 21, 12, tzinfo=UTC)


def german(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "western code page": ("Süd\n" + CLEAN.replace("deg", "°")).encode("cp1252"),
    "cyrillic title": ("Подстанция\n" + CLEAN).encode("cp1251"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": german(CLEAN),
    "decimal commas with tabs": german(CLEAN).replace(";", "\t"),
    "quoted decimal commas": "".join(
        '"' + row.replace(";", '","') + '"\n' for row in german(CLEAN).splitlines()
    ),
    "thousands points": german(CLEAN).replace(";762", ";7.62"),
    "thousands spaces": german(CLEAN).replace(";762", ";7\xa062"),
    "thousands commas": re.sub(r",7(62[\d.]+)", r',"7,\1"', CLEAN),
    "typographic minus": CLEAN.replace("-30", "−30"),
    "title": "Feeder 7, March\nExported,2024-03-22 08:00\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "shouted header": CLEAN.replace(
        "time,V1 magnitude [V],V1 angle [deg]", " TIME , V1  MAGNITUDE (V), v1 ANGLE(DEG) "
    ),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty last column": each_line(lambda line: line + ","),
    "index column": each_line(lambda line: ("," if line[0] == "t" else "7,") + line),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "saved twice over": CLEAN + CLEAN,
    "totals": CLEAN + "Total,30487.25,239.75\n",
    "row of units": CLEAN.replace(" [V]", "").replace(" [deg]", "\n,V,deg"),
    "truncated times": CLEAN.replace(".067", ".066"),
    "iso times": re.sub(r" (12:[\d:.]+)", r"T\1Z", CLEAN),
    "another zone": re.sub(r" 12(:[\d:.]+)", r"T17:30\1+05:30", CLEAN).replace(":30:00:", ":30:"),
    "day first": CLEAN.replace("2024-03-21", "21/03/2024"),
    "month first": CLEAN.replace("2024-03-21", "3/21/24"),
    "dotted date": CLEAN.replace("2024-03-21", "21.03.2024"),
    "month name": CLEAN.replace("2024-03-21", "21-Mar-2024"),
    "twelve-hour clock": re.sub(r"(12:[\d:.]+)", r"\1 PM", CLEAN),
    "date beside time": CLEAN.replace("time", "Date,Time").replace("21 12", "21,12"),
    "unix seconds": CLEAN.replace("2024-03-21 12:00:00", "1711022400"),
    "unix milliseconds": CLEAN.replace("2024-03-21 12:00:00.", "1711022400"),
    "unix microseconds": re.sub(r"2024-03-21 12:00:00.(\d+)", r"1711022400\g<1>000", CLEAN),
    "dotnet ticks": re.sub(r"2024-03-21 12:00:00.(\d+)", r"63846619200\g<1>0000", CLEAN),
    "soc and fracsec": re.sub(r"2024-03-21 12:00:00.(\d+)", r"1711022400,\g<1>000", CLEAN).replace(
        "time", "SOC,FRACSEC"
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_is_saved(saved, way):
    table = dt.read_phasors(saved(SAVED[way]))
    assert list(table.channels) == ["V1"]
    assert_allclose(table.channels["V1"], VALUES, atol=1e-9)
    assert (table.start, table.rate_hz) == (NOON, 30)
    assert_allclose(table.t - NOON.timestamp(), np.arange(4) / 30, atol=3e-7)


@pytest.mark.parametrize(
    ("headings", "cells", "name", "value"),
    [
        ("V1-Ang [Deg],V1-Mag [Vrms]", "90,120", "V1", 120j),
        ("v1_mag_kV,v1_ang_deg", "7.6,180", "v1", -7600),
        ("v1_re_kV,v1_im_kV", "3,-4", "v1", 3000 - 4000j),
        ("Re(I2) [kA],Im(I2) [A]", "3,-4", "(I2)", 3000 - 4j),
        ("I2 Real Part,I2 Imaginary Part", "3,-4", "I2", 3 - 4j),
        ("VaMag,VaAng", "120,90", "Va", 120j),
        ("Mag_VA1 [V],Phase_VA1 [rad]", f"120,{math.pi}", "VA1", -120),
        ("Phase A Voltage Magnitude,Phase A Voltage Phase Angle", "120,90", "Phase A Voltage", 120j),
        ("V1 [kV],V1 [deg]", "2,90", "V1", 2000j),
        ("V1 (Vpk),V1 angle", "2,90", "V1", 2**0.5 * 1j),
        ("Magnitude of bus 13 kV,Angle of bus 13 kV", "120,90", "of bus 13 kV", 120j),
        ("Angle Road magnitude,Angle Road angle", "120,90", "Angle Road", 120j),
        ("PAVM,PAVA", "120,90", "PAV", 120j),
        ("SUB-BUS1:ABBV,SUB-BUS1:ABBVH", "120,90", "SUB-BUS1:ABBV", 120j),
        ("Magnitude,Angle,Real Power", "120,90,5", "phasor", 120j),
        ("V1 mag,V1 ang,V1 real,V1 imag", "120,90,0,120", "V1", 120j),
    ],
)
def test_headings_pair_up(saved, headings, cells, name, value):
    table = dt.read_phasors(saved([f"t,{headings}", f"0,{cells}", f"0.1,{cells}"]))
    assert list(table.channels) == [name]
    assert_allclose(table.channels[name], value, atol=1e-9)


def test_a_last_letter_a_is_a_phase_where_there_is_a_phase_b(saved):
    table = dt.read_phasors(saved(["t,V mag (A),V ang (A),V mag (B),V ang (B)", "0,1,90,2,180"]))
    assert {name: source.unit for name, source in table.sources.items()} == {"V (A)": "", "V (B)": ""}


def test_headings_under_the_names_of_their_groups(saved):
    table = dt.read_phasors(saved([",North,,South,", "t,Mag,Ang,Mag,Ang", "0,1,90,2,180"]))
    assert_allclose([table.channels["North"][0], table.channels["South"][0]], [1j, -2], atol=1e-12)


def test_open_historian(saved):
    rows = [
        '"Timestamp","[5] GPA_SUB-PM1:V","[9] GPA_SUB:FREQ","[6] GPA_SUB-PA1:VH"',
        '"","Sub 500 kV Bus 1 Voltage Magnitude","Sub Frequency","Sub 500 kV Bus 1 Voltage Phase Angle"',
        "2024-03-21 12:00:00.000,7620,60,90",
        "2024-03-21 12:00:00.033,NaN,60,90",
        "2024-03-21 12:00:00.066,7620,60,",
        "2024-03-21 12:00:00.133,7621,60,180",
    ]
    table = dt.read_phasors(saved(rows))
    assert_allclose(table.channels["GPA_SUB-1:V"], [7620j, np.nan, np.nan, np.nan, -7621], atol=1e-9)
    assert table.rate_hz == 30


def test_connection_tester_and_its_status_word(saved):
    rows = [
        "Timestamp,Sub Status,Sub Voltage0 Angle Bus 1,Sub Voltage0 Magnitude Bus 1,Sub Frequency,EOF",
        "2024-03-21 12:00:00.000,0000,90,7620,60.01,EOF",
        "2024-03-21 12:00:00.017,E000,0,0,60.01,EOF",
        "2024-03-21 12:00:00.033,0A00,180,7621,60.01",
    ]
    with pytest.warns(dt.InputWarning, match="marks 1 frames invalid"):
        table = dt.read_phasors(saved(rows))
    assert_allclose(table.channels["Sub Voltage0 Bus 1"], [7620j, np.nan, -7621], atol=1e-9)


@pytest.mark.parametrize("time", ["0", "03/04/24 12:00:00"])
@pytest.mark.parametrize("names", ["SUB.VPM,SUB.VPA", "SUB.V,SUB.V", "SUB.V,P0042"])
def test_jsis(saved, time, names):
    rows = [
        f"Time,{names},SUB.F",
        "T,VPM,VPA,F",
        "sec,KV,DEG,Hz",
        "Time,Sub voltage,Sub voltage angle,Frequency",
    ]
    rows += [f"{time}.{k},{cell},2,60" for k, cell in enumerate(["7.62", ".", "NA", "N/A", "#VALUE!"])]
    table = dt.read_phasors(saved(rows))
    assert_allclose(table.channels["SUB.V"], [cmath.rect(7620, math.radians(2)), *[np.nan] * 4])
    assert table.start == (None if time == "0" else datetime(2024, 3, 4, 12, tzinfo=UTC))


@pytest.mark.parametrize("units", ["", "[column_data_units]\ts\ts" + "\tV\trad" * 3])
def test_epfl_with_radians_stated_or_shown_by_its_three_phases(saved, units):
    headings = "\t".join(f"phase{p}.voltage.magnitude\tphase{p}.voltage.angle" for p in "ABC") + "\n" + units
    rows = ["-----BEGIN PGP SIGNED MESSAGE-----", f"[column_data_names]\tarrival time\ttimestamp\t{headings}"]
    rows += [f"[data]\t7.7\t1407174254.{k:02}\t11547\t0.5\t11547\t-1.594\t11547\t2.594\t" for k in (0, 2, 4)]
    table = dt.read_phasors(saved([*rows, "-----BEGIN PGP SIGNATURE-----", "iQEcBAEBAgAG"]))
    assert table.rate_hz == 50
    assert_allclose(table.channels["phaseA.voltage"], cmath.rect(11547, 0.5))


def test_columns_can_be_paired_by_name(saved):
    path = saved(["t,Betrag [kV],Winkel", "0,2,90"])
    with pytest.raises(dt.DsieError, match="no phasors were found among 't', 'Betrag.*--pair"):
        dt.read_phasors(path)
    assert_allclose(
        dt.read_phasors(path, pairs={"U": ("betrag [kV]", "Winkel")}).channels["U"], 2000j, atol=1e-9
    )


def test_a_code_page_is_never_guessed_unseen(saved):
    with pytest.warns(dt.InputWarning, match="Süd.*--encoding"):
        assert list(dt.read_phasors(saved(CLEAN.replace("V1", "Süd"), encoding="cp1252")).channels) == ["Süd"]
    path = saved(CLEAN.replace("V1", "Шина"), encoding="cp1251")
    with pytest.raises(dt.DsieError, match="not UTF-8.*--encoding"):
        dt.read_phasors(path)
    assert list(dt.read_phasors(path, encoding="cp1251").channels) == ["Шина"]
