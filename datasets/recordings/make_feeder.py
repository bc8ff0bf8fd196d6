"""Simulate a six-bus feeder and write it as a vendor's export. Usage: python make_feeder.py FOLDER"""

import sys
from pathlib import Path

import numpy as np
from dsie_teach.files.own_layout import write_truth
from dsie_teach.files.three_phase import write_map, write_three_phase

import dsie_teach as dt

NOTE = "Simulated 12.47 kV feeder. Made by make_feeder.py of dsie-teach."

network = dt.Network(
    [
        dt.Line("Sub", "Mill", r_ohm=0.48, x_ohm=0.39, b_us=345),
        dt.Line("Mill", "School", r_ohm=0.40, x_ohm=0.30, b_us=290),
        dt.Line("School", "Farm", r_ohm=0.96, x_ohm=0.42, b_us=270),
        dt.Line("Mill", "Depot", r_ohm=0.64, x_ohm=0.26, b_us=180),
        dt.Line("School", "Clinic", r_ohm=0.38, x_ohm=0.16, b_us=110),
    ],
    base_kv=12.47,
)
scenario = dt.Scenario(
    network,
    loads=[
        dt.Load("Mill", 1200, 500),
        dt.Load("School", 600, 200),
        dt.Load("Farm", 500, 250),
        dt.Load("Depot", 800, 300),
        dt.Load("Clinic", 400, 120),
    ],
    generators=[dt.Generator("Sub", rating_mva=12, r_ohm=0.1, l_mh=2)],
    events=[
        dt.LoadStep(0.62, "Farm", 700, 400),
        dt.LoadStep(1.14, "Mill", 900, 100),
        dt.LoadStep(1.67, "Clinic", 500, 350),
        dt.LoadStep(2.21, "Farm", -1000, -550),
        dt.LoadStep(2.77, "Depot", 600, 450),
        dt.LoadStep(3.32, "Mill", -1500, -400),
    ],
    start_s=0,
    end_s=4,
)
sensors = dt.Sensors(network.line_names, ["Sub", "Mill", "School", "Farm"], 5e-4, 2e-4)

# Each recorder's sensors, the frames from when to when it ran, and the frames that it lost.
RECORDERS = {
    "substation": (["V:Sub", "V:Mill", "I:Sub-Mill", "I:Mill-Depot", "I:Mill-School"], (0, 229), [95]),
    "field": (["V:School", "V:Farm", "I:School-Farm", "I:School-Clinic"], (15, 241), [52, 150, 151, 152]),
}


def main(folder: Path) -> None:
    truth = dt.simulate(scenario, rate_hz=60)
    recording = dt.measure(truth, sensors, seed=0)
    for seed, (name, (own, (first, end), lost)) in enumerate(RECORDERS.items()):
        part = recording.only(*own)
        readings = part.readings
        readings[:first] = readings[end:] = readings[lost] = np.nan
        write_three_phase(folder / f"feeder_{name}.csv", network, part.with_readings(readings), NOTE, seed)
    write_map(folder / "feeder_map.csv", network, recording)
    dt.write_lines(folder / "feeder_lines.csv", network)
    write_truth(folder / "feeder_truth.csv", network, truth.t, truth.currents, truth.voltages, NOTE)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
