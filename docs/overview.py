"""Draw the README's picture. Usage: python docs/overview.py"""

from pathlib import Path

from matplotlib.figure import Figure

import dsie_teach as dt
from dsie_teach import display as show
from dsie_teach.display.figures import add_legend

scenario, sensors = dt.potsdam.scenario(), dt.potsdam.sensors()
truth = dt.simulate(scenario)
recording = dt.measure(truth, sensors, seed=0)
attacked = dt.stealth_attack(truth.network, recording, dt.potsdam.attack_bias(), start_s=1.25)

figure = Figure(figsize=(12, 3.4), layout="constrained")
grid, voltage, test = figure.subplots(1, 3, width_ratios=(1.15, 1, 1))
show.one_line(truth.network, grid, scenario=scenario, sensors=sensors)
grid.set_title("The Potsdam microgrid, simulated")

voltage.plot(truth.t, abs(recording.readings[:, sensors.index("V:3")]), **show.style("reading", label="PMU"))
voltage.plot(truth.t, abs(truth.voltage("3")), **show.style("truth"))
voltage.plot(truth.t, abs(dt.estimate(truth.network, recording).voltage("3")), **show.style("dsie"))
voltage.set(xlabel="time (s)", ylabel="bus 3 voltage (pu)", title="Noisy readings, and the estimate")

for method in ("dsie", "wls"):
    show.alarms(test, dt.estimate(truth.network, attacked, method), method)
test.set(xlabel="time (s)", ylabel="Mahalanobis distance", title="A stealth attack at 1.25 s")

for ax in figure.axes:
    add_legend(ax)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
