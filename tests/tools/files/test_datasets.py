"""The shipped recordings are what their commands make."""

import re
import runpy
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_tools.cli import main

FOLDER = dt.course_folder("datasets") / "recordings"
README = (FOLDER.parent / "README.md").read_text(encoding="utf-8")
TABLE = {
    command: re.findall("`(.*?)`", files)
    for files, command in re.findall(r"(?m)^\| (`.*?) \|.*\| `(.*)` \|$", README)
}
NUMBER = re.compile(r"(?<=,)-?\d[\d.]*(?:e[-+]\d+)?(?=,|\n)")


def test_every_shipped_file_has_a_command():
    assert sorted(sum(TABLE.values(), [])) == sorted(path.name for path in FOLDER.glob("*.csv"))


@pytest.mark.parametrize("command", TABLE)
def test_the_command_still_makes_its_files(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program, *words = command.split()
    if program == "python":
        monkeypatch.setattr(sys, "argv", words)
        runpy.run_path(str(FOLDER / words[0]), run_name="__main__")
    else:
        assert main(words) == 0
    for name in TABLE[command]:
        made, shipped = ((folder / name).read_text(encoding="utf-8") for folder in (tmp_path, FOLDER))
        assert NUMBER.sub("", made) == NUMBER.sub("", shipped)
        # The tolerance is the last digit of an export's currents, which may round either way.
        assert_allclose(*(np.array(NUMBER.findall(text), float) for text in (made, shipped)), atol=1.1e-3)
        assert "Simulated" in shipped[:100] or name.endswith(("_lines.csv", "_map.csv"))


def test_the_feeders_exports_align_with_its_truth_and_reveal_an_impedance():
    network = dt.read_lines(FOLDER / "feeder_lines.csv", 12.47)
    table = dt.read_phasors([FOLDER / "feeder_field.csv", FOLDER / "feeder_substation.csv"])
    recording = dt.to_recording(table, network, FOLDER / "feeder_map.csv")
    truth = dt.read_recording(FOLDER / "feeder_truth.csv", network)
    exact = truth.readings[:, [truth.sensors.index(label) for label in recording.sensors.labels]]
    errors = (recording.readings - exact) / recording.sensors.sigmas
    assert np.nanmean(np.abs(errors) ** 2) / 2 == pytest.approx(1, abs=0.1)
    z = recording.only("I:Mill-School", "V:Mill", "V:School").readings
    current, sending, receiving = z[np.isfinite(z).all(axis=1)].T
    ohms = np.mean((sending - receiving) / current) * network.base_ohm
    assert ohms == pytest.approx(0.40 + 0.30j, abs=0.01)
