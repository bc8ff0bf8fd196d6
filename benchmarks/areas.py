"""Speed and memory of estimation by areas, beside the central estimate, and on Dask beside one process.

    python benchmarks/areas.py [--repeats N] [--only central|dask]

Every process runs on one thread. The sides take turns, and the best of the repeats counts. Nothing is timed
until its answer has been checked against its baseline's. The Dask table is in wall time, so it needs two
idle cores.
"""

from estimation import agree, duration, fresh, peak_mb, race, row, steady_recording  # isort: skip

import argparse
import logging
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import dask
import numpy as np
from distributed import Client, LocalCluster
from scipy.sparse.csgraph import depth_first_order

import dsie_teach as dt

AREAS = 8


def connected_areas(network):
    """Cut a feeder's tree into connected areas of nearly equal size. A tie joins its first bus's area."""
    buses = len(network.buses)
    tree = network.sparse_incidence()[: buses - 1]
    order, parent = depth_first_order(abs(tree.T @ tree), 0)
    fed, heads, left = np.ones(buses, dtype=int), [], buses
    for bus in order[:0:-1]:
        if len(heads) < AREAS - 1 and fed[bus] >= 0.8 * left / (AREAS - len(heads)):
            heads.append(bus)
            left -= fed[bus]
        else:
            fed[parent[bus]] += fed[bus]
    home = np.zeros(buses, dtype=int)
    for bus in order[1:]:
        home[bus] = heads.index(bus) + 1 if bus in heads else home[parent[bus]]
    areas = {}
    for name, area in zip(network.line_names, home[network.ends[:, 0]].tolist(), strict=True):
        areas.setdefault(area, []).append(name)
    if len(areas) != AREAS or any(network.subnetwork(lines).parts().any() for lines in areas.values()):
        raise SystemExit(f"The feeder did not divide into {AREAS} connected areas.")
    return areas


def case(buses, frames, loops=0, lost=0.0):
    """A feeder with every current measured and the voltage of one bus in ten, its readings and its areas."""
    network = dt.random_feeder(buses, seed=0, loops=loops)
    recording = steady_recording(network, dt.Sensors(network.line_names, network.buses[::10]), frames)
    if lost:
        z = recording.readings
        z[np.random.default_rng(1).random(z.shape) < lost] = np.nan
        recording = recording.with_readings(z)
    return network, recording, connected_areas(network)


def difference(results, baseline):
    """The largest difference between each area's result and `baseline(name)`. Their NaNs must match too."""
    gap = 0.0
    for name, result in results.items():
        other = baseline(name)
        for field, kind in ("voltages", "buses"), ("currents", "lines"):
            column = {label: i for i, label in enumerate(getattr(other, kind))}
            theirs = getattr(other, field)[:, [column[label] for label in getattr(result, kind)]]
            sides = (np.nan_to_num(side, nan=9) for side in (getattr(result, field), theirs))
            gap = max(gap, agree(f"The {field} of area {name} and of its baseline", *sides, 1e-7))
    return gap


def no_better_than(results, central):
    """With less to go on, no sigma may be below the central one, and no voltage six sigmas from it."""
    column = {bus: i for i, bus in enumerate(central.buses)}
    for name, result in results.items():
        at, sigma = [column[bus] for bus in result.buses], result.voltage_sigma[:-1]
        apart = np.abs(result.voltages - central.voltages[:, at])[:-1] / sigma
        if not (apart.max() < 6 and np.all(sigma > 0.999999 * central.voltage_sigma[:-1, at])):
            raise SystemExit(f"Area {name} is not consistent with the central estimate. Nothing was timed.")


def against_central(title, network, recording, areas, repeats, **options):
    def central():
        return dt.estimate(fresh(network), recording)

    def by_areas():
        return dt.estimate_distributed(fresh(network), recording, areas, **options)

    whole, results = central(), by_areas()
    if options:
        no_better_than(results, whole)
    gap = "" if options else f"{difference(results, lambda _: whole):.0e}"
    shared = np.unique([bus for area in results.values() for bus in area.buses], return_counts=True)[1] > 1
    ours, theirs = race(repeats, by_areas, central)
    memory = f"{peak_mb(by_areas):.0f} MB"
    row(title, f"{shared.sum()}", duration(ours), duration(theirs), f"{ours / theirs:.1f}", memory, gap)


def central_table(repeats):
    row(
        "10,000 buses, 100 frames",
        "Shared buses",
        "Areas",
        "Central",
        "Ratio",
        "Peak memory",
        "Difference (pu)",
    )
    row(*["---"] * 7)
    radial = case(10_000, 100)
    against_central("`exact`", *radial, repeats)
    against_central("`paper`", *radial, 1, fusion="paper")
    against_central("`none`", *radial, 1, fusion="none")
    against_central("`exact`, 20% of messages lost", *radial, 1, channel=dt.Channel(loss=0.2))
    against_central("`exact`, 1% of readings lost", *case(10_000, 100, lost=0.01), 1)
    for loops in 100, 500:
        against_central(f"`exact`, {loops} tie lines", *case(10_000, 100, loops), 1)
    print("\nPeak memory of `exact` on 2,000 buses with 1% of readings lost:", end="")
    for frames in 300, 600, 1200:
        print(f" {peak_mb(partial(dt.estimate_distributed, *case(2000, frames, lost=0.01))):.0f} MB", end="")
        print(f" for {frames} frames.", end="")
    print("\n")


def against_one_process(client, buses, frames, lost, repeats):
    network, recording, areas = case(buses, frames, lost=lost)

    def busy():
        """The processor time of this process, which holds the scheduler, and of each worker."""
        return np.array([time.process_time(), *client.run(time.process_time).values()])

    def timed(client):
        used, start = busy(), time.perf_counter()
        results = dt.estimate_distributed(fresh(network), recording, areas, client=client)
        return (time.perf_counter() - start, *(busy() - used)), results

    (one, here), (two, there) = timed(None), timed(client)
    difference(there, here.get)
    del here, there
    for _ in range(repeats - 1):
        one, two = min(one, timed(None)[0]), min(two, timed(client)[0])
    cpu = f"{one[1]:.2f}", " + ".join(f"{seconds:.2f}" for seconds in two[1:])
    times = duration(one[0]), duration(two[0]), f"{one[0] / two[0]:.2f}"
    row(f"{buses:,}", f"{frames:,}", f"{lost:.0%}", *times, *cpu)


def bare_arithmetic(_):
    """The seconds for some passes over a large array, with nothing to send."""
    array, start = np.ones(2_000_000, complex), time.perf_counter()
    for _ in range(40):
        array * array + array
    return time.perf_counter() - start


def dask_table(repeats):
    cpu = "Processor s, one process", "Caller + each worker"
    row("Buses", "Frames", "Readings lost", "One process", "Two workers", "Times faster", *cpu)
    row(*["---"] * 8)
    with (
        dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}),
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=dict(dashboard_address="127.0.0.1:0", dashboard=False),
            local_directory=folder,
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        dt.estimate_distributed(*case(2000, 2), client=client)  # the workers import the package
        for frames, lost in (100, 0), (500, 0), (2000, 0), (100, 0.01), (500, 0.01):
            against_one_process(client, 10_000, frames, lost, repeats)
    with ProcessPoolExecutor(2) as pool:
        alone, together = (max(pool.map(bare_arithmetic, range(count))) for count in (1, 2))
    print(
        f"\nOn bare array arithmetic, two processes are {2 * alone / together:.2f} times as fast as one here."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=2, help="how often a side is timed (default 2)")
    parser.add_argument("--only", choices=["central", "dask"], help="print one of the two tables")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dt.MissingDataWarning)
    print(f"Random feeders in {AREAS} connected areas. The readings are simulated.\n")
    for name, table in ("central", central_table), ("dask", dask_table):
        if arguments.only in (None, name):
            table(max(arguments.repeats, 1))


if __name__ == "__main__":
    main()
