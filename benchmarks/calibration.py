"""The table of estimators.md on calibration: alarms and claimed errors, on simulated data.

Run `python benchmarks/calibration.py`. It needs pandapower, and takes about a minute.
"""

from dataclasses import replace

import numpy as np

import dsie_teach as dt

HEALTHY = 30  # frames


def power_flows(case: str) -> dt.Truth:
    """A pandapower network that rests at its own load, then at 110% of it, then at 85%."""
    import pandapower
    import pandapower.networks

    net = getattr(pandapower.networks, case)()
    network, states = dt.from_pandapower(net, transformers=True), []
    for scaling in (1.0, 1.1, 0.85):
        net.load["scaling"] = net.gen["scaling"] = scaling
        pandapower.runpp(net, numba=False, calculate_voltage_angles=True)
        bus = net.res_bus.loc[list(map(int, network.buses))]
        states += [(bus.vm_pu * np.exp(1j * np.radians(bus.va_degree))).to_numpy()] * HEALTHY
    u, t = np.array(states), np.arange(len(states)) / 60
    currents, hz = u @ network.drops().T / network.impedance, np.full(len(t), network.frequency_hz)
    return dt.Truth(network, t, currents, u, hz, (), u[:, :0], 0 * u, 0 * u)


def row(name: str, truth: dt.Truth, sensors: dt.Sensors, seeds: int) -> str:
    """Calibrate on the first frames, and judge WLS on the rest."""
    figures = []
    for seed in range(seeds):
        ratio, phase = 0.003 * np.random.default_rng(1000 + seed).normal(size=(2, len(sensors.labels)))
        r = dt.measure(truth, sensors, seed, gains=(1 + ratio) * np.exp(1j * phase))
        healthy, later = r.between(end_s=r.t[HEALTHY]), r.between(r.t[HEALTHY])
        mend = dt.calibrate(truth.network, healthy).apply
        faulty = dt.ratio_error(later, f"V:{sensors.voltages[2]}", 1.005)
        raw, good, bad = (dt.estimate(truth.network, z, "wls") for z in (later, mend(later), mend(faulty)))
        voltage = np.abs(good.voltages - truth.voltages[HEALTHY:]) / good.voltage_sigma
        current = np.abs(good.currents - truth.currents[HEALTHY:]) / good.current_sigma
        alarms = [result.alarms().mean() for result in (raw, good, bad)]
        figures.append([*alarms, np.mean(voltage**2) / 2, np.mean(current**2) / 2])
    before, after, fault, voltages, currents = np.mean(figures, axis=0)
    alarm_cells = f"{before:.0%} | {after:.1%} | {np.max(figures, axis=0)[1]:.1%} | {fault:.0%}"
    return f"| {name} | {seeds} | {alarm_cells} | {voltages:.2f}, {currents:.2f} |"


def main() -> None:
    terminals = replace(dt.potsdam.sensors(), at_terminals=True)
    print(row("Potsdam, P class", dt.simulate_pmu(dt.potsdam.scenario()), terminals, 200))
    for name, case, seeds in (
        ("CIGRE MV", "create_cigre_network_mv", 30),
        ("IEEE 14", "case14", 60),
        ("IEEE 39", "case39", 30),
        ("IEEE 118", "case118", 6),
    ):
        truth = power_flows(case)
        sensors = dt.Sensors(truth.network.line_names, truth.network.buses, at_terminals=True)
        print(row(name, truth, sensors, seeds))


if __name__ == "__main__":
    main()
