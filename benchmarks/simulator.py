"""The simulator's speed against real time and against SciPy's solve_ivp. Prints Markdown tables.

Run it with `python benchmarks/simulator.py`.
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.integrate import solve_ivp

import dsie_teach as dt
from dsie_teach.simulation.circuit import Plant, damping, per_bus
from dsie_teach.simulation.controls import ClosedLoop
from dsie_teach.simulation.steady_state import steady_state


def best_time(run: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(run: Callable[[], object]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def feeder(buses: int) -> dt.Scenario:
    """A branching feeder with a generator at every tenth bus, and three load steps."""
    network = dt.Network([dt.Line(k // 2, k, 0.1, 0.12, b_us=150) for k in range(1, buses)], base_kv=13.2)
    return dt.Scenario(
        network,
        [dt.Load(k, 100, 50) for k in range(buses)],
        [dt.Generator(k, 1.5, 0.8, 20) for k in range(0, buses, 10)],
        [dt.LoadStep(0.8 + 0.3 * k, 3 + k, 200, 100) for k in range(3)],
    )


def against_real_time() -> None:
    potsdam = dt.potsdam.scenario()
    cases = {
        "Potsdam, 100 Hz": lambda: dt.simulate(potsdam),
        "Potsdam, 10 kHz": lambda: dt.simulate(potsdam, 10_000),
        "Potsdam, 100 Hz, integrated from 0 s": lambda: dt.simulate(
            replace(potsdam, events=[dt.LoadStep(0, 1, 100, 50), *potsdam.events])
        ),
        "100 buses, 100 Hz": lambda: dt.simulate(feeder(100)),
    }
    print("| 1.75 s of simulation | Seconds | Times faster than real time | Peak MB |\n|---|--:|--:|--:|")
    for name, run in cases.items():
        seconds = best_time(run)
        print(f"| {name} | {seconds:.3f} | {potsdam.end_s / seconds:.1f} | {peak_megabytes(run):.0f} |")


def peer_voltages(scenario: dt.Scenario, t: np.ndarray) -> np.ndarray:
    """The same equations, after one load step at time zero, left to Radau: RK45 and BDF are far slower."""
    plant = Plant.at_rest(scenario)
    x, control, _ = steady_state(plant)
    S = plant.S + per_bus(plant.network, scenario.events[0])
    G, (_, _, c, v) = damping(S, plant.rating), plant.layout
    x[c] -= (G - plant.G) * x[v]
    loop = ClosedLoop(replace(plant, S=S, G=G))

    def derivative(_: float, y: np.ndarray) -> np.ndarray:
        z = np.ascontiguousarray(y).view(complex)
        return (loop.poles * z + loop.forcing(z)).view(float)

    start = loop.state(x, control).view(float)
    y = solve_ivp(derivative, (0, t[-1]), start, "Radau", t, rtol=1e-5, atol=1e-6).y
    return loop.outputs(np.ascontiguousarray(y.T).view(complex))[0][:, v]


def against_solve_ivp() -> None:
    scenario = replace(dt.potsdam.scenario(), events=[dt.LoadStep(0, 1, 500, 310)], start_s=0, end_s=0.1)
    exact = dt.simulate(scenario, 1000, step_s=1e-5)
    solvers = {
        "simulate": lambda: dt.simulate(scenario, 1000).voltages,
        "solve_ivp, Radau": lambda: peer_voltages(scenario, exact.t),
    }
    seconds = {name: best_time(run, repeats=2) for name, run in solvers.items()}
    print("| 0.1 s after a load step | Seconds | Ratio | Largest voltage error, pu |\n|---|--:|--:|--:|")
    for name, run in solvers.items():
        error = np.abs(run() - exact.voltages).max()
        print(f"| {name} | {seconds[name]:.3f} | {seconds[name] / seconds['simulate']:.1f} | {error:.0e} |")


if __name__ == "__main__":
    against_real_time()
    print()
    against_solve_ivp()
