"""MATPOWER case files, written here in the ways in which real ones are."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.cli import main

FROM_OHMS = """
[F_BUS, T_BUS, BR_R, BR_X, ...  the other names are not needed
    BR_B] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  Sbase = mpc.baseMVA * 1e6;  % in volts; it's in VA
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
FEEDER = [(10, 20, 0.7, 0.3), (20, 5, 0.2, 0.6)]


def case(branches=FEEDER, kv=11, code=FROM_OHMS, mva=100):
    """A branch is (from, to, r, x), and then perhaps b, ratio, shift and status."""
    buses = sorted({bus for branch in branches for bus in branch[:2]})
    text = f"function mpc = made_up\n%MADE_UP  mpc.baseMVA = 7;\nmpc.version = '2';\nmpc.baseMVA = {mva};\n"
    text += "mpc.bus = [  %% loads [kW]\n"
    for bus in buses:
        text += (
            f"\t{bus}\t1\t50\t20\t0\t0\t1\t1\t0\t{kv[bus] if isinstance(kv, dict) else kv}\t1\t1.1\t0.9;\n"
        )
    text += "];\nmpc.gen = [1 0 0 Inf -Inf 1 100 1 10 0];\nmpc.branch = [\n"
    for branch in branches:
        start, end, r, x, b, ratio, shift, status = (*branch, *(0, 0, 0, 1)[len(branch) - 4 :])
        text += f"  {start} {end}, {r} {x} {b} 0 0 0 ...\n {ratio} {shift} {status} -360 360\n"
    return text + "];\nmpc.bus_name = {\n  'Mill ]; 50% ''old''';\n};\n" + code


@pytest.mark.parametrize(
    "code",
    [
        FROM_OHMS,
        "mpc.branch(:,3:4) = mpc.branch(:,3:4) / 1.21;",
        "z = 11^2/mpc.baseMVA; mpc.branch(:,3) = mpc.branch(:, 3)./z, mpc.branch(:,4) = mpc.branch(:,4)/z",
        FROM_OHMS + "%{\nmpc.branch(:, 3) = 0;\n%}\nmpc.branch(:, RATE_A) = 5;\nend",
        FROM_OHMS + "pf = 0.9;\nif pf == 1\n mpc.gen(1, 2) = 0;\nend\nmpc.bus(:, QD) = sin(acos(pf));",
    ],
)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_case_in_ohms_keeps_its_ohms_and_its_bus_numbers(saved, code, encoding, newline):
    network = dt.read_lines(saved(case(code=code).replace("\n", newline), "case.m", encoding))
    assert (network.buses, network.line_names, network.base_kv) == (("5", "10", "20"), ("10-20", "20-5"), 11)
    assert_allclose([(line.r_ohm, line.x_ohm) for line in network.lines], [row[2:] for row in FEEDER])


def test_the_33_bus_feeder_equals_pandapowers(saved):
    net = pytest.importorskip("pandapower.networks").case33bw()
    branches = [
        (row.from_bus + 1, row.to_bus + 1, row.r_ohm_per_km, row.x_ohm_per_km, 0, 0, 0, int(row.in_service))
        for row in net.line.itertuples()
    ]
    network = dt.read_lines(saved(case(branches, 12.66), "case.m"), base_kv=12.66)
    with pytest.warns(dt.InputWarning, match="out of service"):
        theirs = dt.from_pandapower(net, base_mva=10)
    assert_allclose(network.impedance, theirs.impedance)
    assert network.buses == tuple(str(bus) for bus in range(1, 34)) and (network.ends == theirs.ends).all()


def test_transformers_give_the_admittance_matrix_of_matpowers_branch_model(saved):
    make_Ybus = pytest.importorskip("pandapower.pypower.makeYbus").makeYbus
    branches = [
        (1, 2, 0.01, 0.08, 0.2, 0, 0, 1),
        (2, 3, 0.002, 0.1, -0.01, 0.95, 30, 1),
        (3, 2, 0.003, 0.12, 0, 0, 0, 1),
        (3, 4, 0.05, 0.07, 0.01, 0, 0, 1),
        (4, 5, 0.01, 0.05, 0.02, 1.03, -2, 1),
        (1, 5, 0.01, 0.05, 0, 0, 0, 0),
    ]
    kv = {1: 132, 2: 132, 3: "33*sqrt(4)/2", 4: 33, 5: 33}
    network = dt.read_lines(saved(case(branches, kv, "", "50/3"), "case.m"), base_mva=50 / 3)
    assert network.line_names == ("1-2", "2-3/2", "3-2/3", "3-4", "4-5")
    assert network.bus_kv.tolist() == [132, 132, 33, 33, 33] and network.base_kv == 132
    bus, branch = np.zeros((5, 30)), np.zeros((6, 40))
    bus[:, 0], branch[:, [0, 1, 2, 3, 4, 8, 9, 10]] = range(5), branches
    branch[:, :2] -= 1
    drawn = dt.sensor_model(network, dt.Sensors(network.buses)).static().dense()
    assert_allclose(-drawn, make_Ybus(50 / 3, bus, branch)[0].toarray(), atol=1e-12)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.branch(:, BR_X) = mpc.branch(:, BR_X) * 1.1",
        "mpc.branch(:, BR_X) = mpc.branch(:, BR_R) / 1.21",
        "mpc.branch(:, 3) = mpc.branch(:, 3) / unknown",
        "mpc.branch(2, BR_STATUS) = 0",
        "mpc.branch(2, :) = []",
        "mpc.branch(:, RATE_A) = []",
        "mpc.branch = [mpc.branch; 10 5 1 1 0 0 0 0 0 0 1 0 0]",
        "mpc.bus(:, BASE_KV) = 20",
        "mpc.('branch')(1, 3) = 0",
        "mpc = add_lines(mpc)",
        "eval('mpc.branch(1, 3) = 0')",
        "my_script",
    ],
)
def test_any_other_change_of_the_network_is_refused_by_name(saved, statement):
    line = case().count("\n") + 1
    with pytest.raises(dt.DsieError, match=f"case.m, line {line}: .*{re.escape(statement[:25])}"):
        dt.read_lines(saved(case() + statement + ";\n", "case.m"))


@pytest.mark.parametrize(
    ("text", "base_kv", "message"),
    [
        (case(code=f"if ohms\n{FROM_OHMS}\nend"), None, "never run"),
        (case(kv=0, code=""), None, "baseKV of 0"),
        (case(), 13.2, "buses at 11 kV"),
        (case([(1, 2, 0.1, 0.2), (2, 3, 0, -0.1)]), None, "row 2 of mpc.branch: Line 2-3.*series capacitor"),
        (case([(1, 2, 0.1, 0.2), (3, 4, 0.1, 0.2)]), None, "island.*3-4"),
        (case().replace(" 20 5,", " 20 6,"), None, "20-6 ends at a bus"),
        (case().replace("0.6 0", "0.6"), None, "row 2 has 12 numbers"),
        (case().replace("0.6", "O.6"), None, "'O.6' is not a number"),
        (case().partition("0.6")[0], None, "between"),
        ("function mpc = empty\nmpc.baseMVA = 1;", None, "does not set mpc.bus"),
        ("from_bus,to_bus,r_ohm,x_ohm\n1,2,1,1", None, "base_kv="),
    ],
)
def test_a_case_that_cannot_be_read_says_why(saved, text, base_kv, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.read_lines(saved(text, "case.m"), base_kv)


def test_a_case_of_version_1_without_voltages(saved):
    text = case(kv=0, code="").replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch] =")
    assert dt.read_lines(saved(text, "case.m"), 20).lines[0].r_ohm == pytest.approx(0.7 * 20**2 / 100)


def test_the_command_takes_a_case_and_its_voltage(saved, tmp_path, capsys):
    network = dt.Network([dt.Line(*row) for row in FEEDER], 11)
    u = np.array([0.97, 1, 0.99])
    currents = network.incidence() @ u / network.impedance
    recording = dt.Recording(
        [0, 0.01, 0.02], [currents] * 3, [u] * 3, dt.Sensors(network.lines, network.buses)
    )
    dt.write_recording(run := tmp_path / "run.csv", network, recording)
    assert not main(["estimate", str(run), "--lines", str(saved(case(), "c.m")), "--out", f"{run}.out"])
    assert re.search("(?s)11 kV.*Alarms +0 in", capsys.readouterr().out)
