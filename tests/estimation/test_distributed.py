"""Algorithm 2, exact fusion and the channel."""

import os
import tracemalloc
from itertools import product
from unittest import mock

import numpy as np
import pytest
from estimation_cases import (
    FIELDS,
    assert_honest,
    assert_rate,
    close,
    drawn,
    gaps_allowed,
    parts,
    phasors,
    printed_update,
    printed_wls,
    random_areas,
    random_case,
    random_network,
    real,
    real_batch,
    real_model,
    same_estimates,
    sigmas_of,
    with_gaps,
)
from scipy.linalg import block_diag

import dsie_teach as dt
from dsie_teach.estimation.areas.area import Area
from dsie_teach.estimation.areas.messages import Carrier
from dsie_teach.estimation.sparse import elimination
from dsie_teach.grid.model import line_coefficients

AREAS = dt.potsdam.areas()
STAR = [(1, 0), (2, 0), (3, 0)]
RING = [(1, 2), (2, 3), (3, 4), (4, 1)]


def small(pairs, voltages, frames=6):
    """A network with an area for each line."""
    network = dt.Network([dt.Line(i, j, 0.2 + 0.1 * i, 0.3) for i, j in pairs], 13.2)
    truth, recording = drawn(network, dt.Sensors(network.line_names, voltages), frames)
    return network, recording, {name: [name] for name in network.line_names}, truth


def columns(network, result):
    return [network.line_index(line) for line in result.lines], [
        network.bus_index(bus) for bus in result.buses
    ]


def own(network, recording, results, areas, name):
    """An area's network, and the readings that count in it."""
    part, sensors = network.subnetwork(areas[name]), recording.sensors
    mine = [network.line_names[i] in part.line_names for i in sensors.locate(network)[0]]
    mine += [results.owners[bus] == name for bus in sensors.voltages]
    return part, recording.take(np.flatnonzero(mine))


def check_exact(network, recording, areas, **options):
    with gaps_allowed():
        central, results = (
            dt.estimate(network, recording),
            dt.estimate_distributed(network, recording, areas, **options),
        )
    assert list(results) == list(areas)
    for result in results.values():
        lines, buses = columns(network, result)
        for field, at in zip(FIELDS, (lines, buses, lines, buses), strict=False):
            close(getattr(result, field), getattr(central, field)[:, at], 1e-8)
    return results


def check_printed(network, recording, areas, k=3):
    results = dt.estimate_distributed(network, recording, areas, "paper", false_alarm_rate=None)
    local = {}
    for name in results:
        part, readings = own(network, recording, results, areas, name)
        model = real_model(part, readings.sensors, recording.rate_hz)
        local[name] = part, readings, model, *printed_wls(model.O, model.R, real_batch(readings, k))

    def T(part, buses):
        u = real(np.eye(len(part.buses))[[part.bus_index(bus) for bus in buses]])
        return np.hstack([np.zeros((len(u), 2 * len(part.lines))), u])

    for name, (part, readings, model, theta, P, distance) in local.items():
        result, rows, n = results[name], [(np.eye(len(P)), P, theta)], len(model.A)

        def solve_19(rows):
            S, R, z = zip(*rows, strict=True)
            return printed_wls(np.vstack(S), block_diag(*R), np.concatenate(z))

        for other, (theirs, _, _, theta_j, P_j, _) in local.items():
            if other != name and (shared := [bus for bus in part.buses if bus in theirs.buses]):
                pick = T(theirs, shared)
                rows.append((T(part, shared), pick @ P_j @ pick.T, pick @ theta_j))
                close(result.neighbour_tests[other].statistic[k], solve_19([rows[0], rows[-1]])[2], 1e-4)
        fused, P_f, together = solve_19(rows)
        x, P_x = printed_update(model, fused, P_f, parts(readings.currents[k]))
        close(result.voltages[k - 1], phasors(fused[n:]), 1e-7)
        close(result.voltage_sigma[k - 1], sigmas_of(P_f[n:, n:]), 1e-7)
        close(result.currents[k], phasors(x), 1e-7)
        close(result.current_sigma[k], sigmas_of(P_x), 1e-7)
        close(
            np.nan_to_num([result.distance[k], result.fusion_test.statistic[k]]), [distance, together], 1e-4
        )
        assert len(result.neighbour_tests) == len(rows) - 1


def test_paper_fusion_is_algorithm_2_as_printed(network, recording):
    check_printed(network, recording, AREAS)
    check_printed(*small(STAR, [1, 2, 3, 0])[:3])
    check_printed(*small(RING, [1, 2, 3, 4])[:3])


@pytest.mark.parametrize("seed", range(12))
def test_paper_fusion_on_random_partitions(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 8, shortest_ft=2000)
    recording = drawn(network, dt.Sensors(network.line_names, network.buses), 5, seed)[1]
    check_printed(network, recording, random_areas(rng, network))


def test_exact_fusion_is_the_central_estimate(network, recording):
    check_exact(network, recording, AREAS)
    check_exact(*small(STAR, [1, 2, 0, 0])[:3])
    check_exact(*small(RING, [1, 3])[:3])


@pytest.mark.parametrize("seed", range(45))
def test_exact_fusion_on_random_partitions_with_lost_readings(seed):
    network, recording = random_case(seed, 4, lost=0.1 * (seed % 3))
    check_exact(network, recording, random_areas(np.random.default_rng(seed), network))


def meshed(side, frames, lost):
    """A square mesh in four quarters, which form a ring and share every bus along their borders."""
    rng, areas, lines = np.random.default_rng(side), {}, []
    for i, j in product(range(side), repeat=2):
        for k, l in (i + 1, j), (i, j + 1):
            if max(k, l) < side:
                lines.append(dt.Line(side * i + j, side * k + l, *rng.uniform(0.05, 0.3, 2)))
                areas.setdefault(f"{2 * i // side}{2 * j // side}", []).append(lines[-1].name)
    network = dt.Network(lines, 13.2)
    recording = drawn(network, dt.Sensors(network.line_names, network.buses[::9]), frames)[1]
    return network, with_gaps(recording, lost), areas


@pytest.mark.parametrize(("frames", "lost"), [(60, 0), (4, 0.3)])
def test_exact_fusion_of_areas_that_share_many_buses(frames, lost):
    check_exact(*meshed(24, frames, lost))


def test_paper_fusion_of_areas_that_share_many_buses():
    check_printed(*meshed(10, 4, 0))


def feeder(buses, frames, lost):
    """A feeder with loops in four areas, which are in many pieces."""
    network = dt.random_feeder(buses, seed=1, loops=10)
    recording = drawn(network, dt.Sensors(network.line_names, network.buses[::7]), frames)[1]
    areas = dict(enumerate(np.array_split(network.line_names, 4)))
    return network, with_gaps(recording, lost), areas


def test_exact_fusion_of_areas_too_large_for_dense_matrices():
    check_exact(*feeder(2600, 4, 0.02))


def test_memory_with_lost_readings_is_in_proportion_to_the_length(monkeypatch):
    monkeypatch.setattr(elimination, "BATCH", 20_000)  # or the working arrays would hide the growth
    peaks = []
    for frames in 40, 120:
        case = feeder(300, frames, 0.02)
        tracemalloc.start()
        with gaps_allowed():
            dt.estimate_distributed(*case)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 3.3 * peaks[0] and peaks[1] < 1000 * 300 * 120


@pytest.mark.parametrize("fusion", ["exact", "paper"])
@pytest.mark.parametrize("seed", range(5))
def test_the_ways_meant_for_large_areas_change_no_number(seed, fusion, monkeypatch):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 12)
    recording = drawn(network, dt.Sensors(network.line_names, network.buses), 12, seed)[1]
    case = network, with_gaps(recording, 0.1 * (seed % 2), seed), random_areas(rng, network), fusion
    with gaps_allowed():
        plain = dt.estimate_distributed(*case, channel=dt.Channel(loss=0.2))
        for name in (
            "sparse.elimination.DENSE_BLOCK_BUSES",
            "sparse.elimination.MIN_SHARED_COST",
            "sparse.elimination.BATCH",
            "areas.fusion.CROWDED",
        ):
            monkeypatch.setattr(f"dsie_teach.estimation.{name}", 0)
        tuned = dt.estimate_distributed(*case, channel=dt.Channel(loss=0.2))
    for name, result in plain.items():
        same_estimates(tuned[name], result)
        close(tuned[name].fusion_test.statistic, result.fusion_test.statistic, 1e-5)


@pytest.mark.parametrize("x_ohm", [1e-4, 1e-6, 1e-8])
def test_a_line_that_is_all_but_a_switch_may_join_two_areas(x_ohm):
    network = dt.Network(
        [dt.Line(1, 2, 0.2, 0.3), dt.Line(2, 3, x_ohm, x_ohm), dt.Line(3, 4, 0.2, 0.3)], 13.2
    )
    truth = dt.simulate_model(network, np.tile([1, 0.99, 0.99, 0.98], (5, 1)))
    recording = dt.measure(truth, dt.Sensors(network.line_names, [1, 4]))
    results = dt.estimate_distributed(network, recording, {name: [name] for name in network.line_names})
    a, b = line_coefficients(network, 100)
    drops, v = (recording.currents[1:] - a * recording.currents[:-1]) / b, recording.voltages[:-1]
    from_left, from_right = v[:, 0] - drops[:, 0], v[:, 1] + drops[:, 2] + drops[:, 1]
    close(results["2-3"].voltage(2)[:-1], (from_left + from_right) / 2, 1e-12)
    close(results["2-3"].voltage_sigma[:-1], 5e-4 / 2**0.5, 0, 0.001)  # the mean of two sensors


def test_an_area_without_a_voltage_sensor_borrows_a_reference(network, recording):
    recording = recording.only(*network.line_names, "V:12")
    check_exact(network, recording, AREAS)
    for fusion in ("paper", "none"):
        results = dt.estimate_distributed(network, recording, AREAS, fusion)
        assert (list(results), list(results.unobservable)) == (["1"], ["2", "3", "4"])


def test_one_round_is_not_the_central_estimate(network, truth):
    recording = dt.measure(truth, dt.Sensors(dt.potsdam.sensors("paper").currents, [3, 12, 10]))
    for fusion, sensors_heard in ("none", 1), ("paper", 2), ("exact", 3):
        result = dt.estimate_distributed(network, recording, AREAS, fusion)["4"]
        variance = result.voltage_sigma[0, result.buses.index("11")] ** 2
        assert variance == pytest.approx(5e-4**2 / sensors_heard, rel=0.01)


def test_the_papers_case_leaves_out_area_3_with_the_reason(network, truth):
    results = dt.estimate_distributed(network, dt.measure(truth, dt.potsdam.sensors("paper")), AREAS)
    assert list(results) == ["1", "2", "4"] and results[2] is results["2"]
    assert "Unobservable areas: 3" in repr(results)
    with pytest.raises(dt.UnobservableError, match="(?s)Area 3 was not estimated.*5-6, 6-7"):
        results["3"]
    with pytest.raises(KeyError, match="No area 'north'"):
        results["north"]


@pytest.mark.parametrize("fusion", ["exact", "paper", "none"])
def test_neighbours_that_share_nothing_work_alone(network, recording, fusion):
    areas = {key: AREAS[key] for key in "24"}
    results = dt.estimate_distributed(network, recording, areas, fusion)
    assert results.traffic == (0, 0, 0, 0)
    for name, result in results.items():
        part = network.subnetwork(areas[name])
        same_estimates(result, dt.estimate(part, recording.only(*part.line_names, *set(part.buses) - {"11"})))


def test_a_sensor_on_a_shared_bus_counts_once():
    network, recording, areas, _ = small(STAR, [0, 1, 2, 3])
    for owner in areas:
        results = dt.estimate_distributed(network, recording, areas, "none", owners={0: owner})
        assert [result.dof for result in results.values()] == [2 * (name == owner) for name in areas]
        check_exact(network, recording, areas, owners={0: owner})


@pytest.mark.parametrize("seed", range(40))
def test_sensors_are_shared_out_so_that_most_pieces_have_one(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 7)
    areas, voltages = random_areas(rng, network), rng.choice(network.buses, 4, replace=False).tolist()
    recording = drawn(network, dt.Sensors(network.line_names, voltages), 2)[1]
    piece = {}
    for name, lines in areas.items():
        part = network.subnetwork(lines)
        piece |= {(name, bus): (name, i) for bus, i in zip(part.buses, part.parts(), strict=True)}
    most = max(
        len(set(p)) for p in product(*([piece[key] for key in piece if key[1] == bus] for bus in voltages))
    )
    owners = dt.estimate_distributed(network, recording, areas).owners
    assert len({piece[owners[bus], bus] for bus in voltages}) == most


def test_an_area_holds_only_its_own_lines_and_hears_only_of_shared_buses(network, recording, monkeypatch):
    finish, heard = Area.finish, {}

    def spy(area, inbox):
        assert area.network.line_names == tuple(AREAS[area.name])
        heard.setdefault(area.name, set()).update(
            b for m in inbox.values() for e in m.evidence for b in e.form.buses
        )
        return finish(area, inbox)

    monkeypatch.setattr(Area, "finish", spy)
    dt.estimate_distributed(network, recording, AREAS, "paper")
    assert heard == {"1": {"2", "11"}, "2": {"2", "4"}, "3": {"4", "9"}, "4": {"9", "11"}}
    dt.estimate_distributed(network, recording, AREAS, "exact")
    assert set.union(*heard.values()) == {"2", "4", "9", "11"}


@pytest.mark.parametrize("fusion", ["exact", "paper"])
def test_lost_and_late_messages_leave_honest_larger_sigmas(fusion):
    network, recording, areas, truth = small(RING, [1, 2, 3, 4], 1500)
    channel = dt.Channel(loss=0.3, delay=0.3, cuts=[dt.Cut("1-2", "2-3", 5, 9)])
    with gaps_allowed():
        alone, lossy, whole = (
            dt.estimate_distributed(network, recording, areas, f, channel=c, false_alarm_rate=None)
            for f, c in (("none", None), (fusion, channel), (fusion, None))
        )
    for name, result in lossy.items():
        assert_honest(
            result.voltages, truth.voltages[:, columns(network, result)[1]], result.voltage_sigma, 2
        )
        least, sigma, most = (results[name].voltage_sigma[:-1] for results in (whole, lossy, alone))
        assert np.all((least - 1e-12 < sigma) & (sigma < most + 1e-12))
        assert least.mean() < sigma.mean() < most.mean()


@pytest.mark.parametrize("fusion", ["exact", "paper"])
def test_a_late_message_joins_its_own_frame_or_none(network, recording, fusion):
    def run(fusion, **channel):
        return dt.estimate_distributed(network, recording, AREAS, fusion, channel=dt.Channel(**channel))

    waited, missed = (
        run(fusion, delay=0.5, wait_frames=3),
        run(fusion, delay=1, delay_frames=2, wait_frames=1),
    )
    prompt, alone = run(fusion), run("none")
    for name in AREAS:
        same_estimates(waited[name], prompt[name])
        same_estimates(missed[name], alone[name])
    assert waited.traffic.late == 0 and missed.traffic.late == missed.traffic.messages == 800


def test_a_cut_link_is_down_for_its_time_and_a_ring_goes_round_it(network, recording):
    channel = dt.Channel(cuts=[dt.Cut(1, 4, start_s=1.25, end_s=1.5)])
    results = dt.estimate_distributed(network, recording, AREAS, "paper", channel=channel)
    for area, neighbour in "14", "41":
        silent = np.isnan(results[area].neighbour_tests[neighbour].statistic)
        assert np.flatnonzero(silent).tolist() == [0, *range(50, 75)]
    assert results.traffic.lost == 2 * 25
    check_exact(network, recording, AREAS, channel=channel)


def test_an_area_cut_off_from_its_reference_has_currents_but_no_voltages():
    network, recording, areas, _ = small(RING[:2], [1])
    with pytest.warns(dt.MissingDataWarning, match="Buses: 2, 3. Lines: none"):
        results = dt.estimate_distributed(network, recording, areas, channel=dt.Channel(loss=1))
    assert np.isnan(results["2-3"].voltages).all() and np.isfinite(results["2-3"].currents).all()


def test_traffic_is_counted_and_losses_are_seeded(network, recording):
    first, again, other = (
        dt.estimate_distributed(network, recording, AREAS, "paper", channel=dt.Channel(loss=0.2, seed=seed))
        for seed in (1, 1, 2)
    )
    assert first.traffic.messages == 8 * 100
    assert_rate(np.arange(800) < first.traffic.lost, 0.2)
    same_estimates(first["1"], again["1"], 0)
    assert not np.array_equal(first["1"].voltages[:-1], other["1"].voltages[:-1])


def test_what_does_not_change_is_sent_until_it_has_arrived_once(network, recording):
    def size(**channel):
        results = dt.estimate_distributed(network, recording, AREAS, "paper", channel=dt.Channel(**channel))
        return results.traffic.bytes

    message, form = 8 + 16, 16  # a stamp and a phasor; one bus's weight
    assert size() == 8 * (100 * message + form)
    assert size(cuts=[dt.Cut(1, 4, end_s=recording.t[11])]) == size() + 2 * 10 * form
    assert size(loss=1) == 8 * 100 * (message + form)


def test_a_lying_neighbour_is_rejected_for_as_long_as_it_lies(network, truth):
    recording = dt.measure(truth, dt.potsdam.sensors("paper"))
    held = [*AREAS["2"], "V:2", "V:3", "V:4", "V:13"]
    attacked = dt.stealth_attack(network, recording, dt.potsdam.attack_bias(), 1.25, held=held)
    results = dt.estimate_distributed(network, attacked, AREAS, "paper")
    times = {round(r.t, 2) for r in results.rejections if (r.area, r.neighbour) == ("1", "2")}
    assert times >= set(truth.t[51:].round(2))
    assert np.nanmax(dt.mse(results["1"], truth)) < 2e-3**2
    trusting = dt.estimate_distributed(network, attacked, AREAS, "paper", false_alarm_rate=None)
    assert not trusting.rejections and np.nanmax(dt.mse(trusting["1"], truth)) > 0.05**2


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    from distributed import Client, LocalCluster

    settings = dict(
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs=dict(dashboard_address="127.0.0.1:0", dashboard=False),
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with (
        mock.patch.dict(os.environ),  # Dask leaves its workers' settings there
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):
        assert len({os.getpid(), *client.run(os.getpid).values()}) == 3
        yield client


def assert_workers_hold_nothing(client):
    def held(dask_worker):
        return len(dask_worker.data) + len(dask_worker.state.actors) + len(dask_worker.state.tasks)

    assert list(client.run(held).values()) == [0, 0]


@pytest.mark.parametrize("fusion", ["exact", "paper", "none"])
def test_areas_in_dask_worker_processes_give_the_same_numbers(network, recording, client, fusion):
    here, there = (
        dt.estimate_distributed(network, recording, AREAS, fusion, channel=dt.Channel(loss=0.2), client=c)
        for c in (None, client)
    )
    assert_workers_hold_nothing(client)
    assert set(there.workers) == set(AREAS) and set(there.workers.values()) == set(client.nthreads())
    assert (there.traffic, there.rejections) == (here.traffic, here.rejections)
    for name in AREAS:
        same_estimates(there[name], here[name], 1e-12)


@pytest.mark.parametrize("target", ["area.Area.announce", "area.Area.finish", "messages.Carrier.deliver"])
def test_dask_workers_let_go_after_an_error(network, recording, client, monkeypatch, target):
    def fail(*args, **options):
        raise MemoryError("no room")

    monkeypatch.setattr(f"dsie_teach.estimation.{target}", fail)
    with pytest.raises(MemoryError, match="no room") as error:
        dt.estimate_distributed(network, recording, AREAS, client=client)
    assert error.traceback  # it keeps the call's variables alive, as a notebook does
    assert_workers_hold_nothing(client)


def test_monte_carlo_runs_on_dask(client):
    on_dask = dt.monte_carlo(str, 5, executor=client.get_executor(), progress=False)
    assert on_dask == dt.monte_carlo(str, 5, progress=False)


@pytest.mark.parametrize("moment", ["while it computes", "between two steps"])
def test_a_worker_that_leaves_ends_the_call_with_the_cause(network, recording, client, monkeypatch, moment):
    leaver, deliver = min(client.nthreads()), Carrier.deliver

    def crash(area):
        from distributed import get_worker

        if get_worker().address == leaver:
            os._exit(1)
        return []

    def restart_first(*args, **options):
        client.restart_workers([leaver])
        return deliver(*args, **options)

    if moment == "while it computes":
        monkeypatch.setattr(Area, "announce", crash)
    else:
        monkeypatch.setattr(Carrier, "deliver", restart_first)
    with pytest.raises(dt.DsieError, match=f"worker {leaver} left the cluster while it held area"):
        dt.estimate_distributed(network, recording, AREAS, client=client)
    monkeypatch.undo()
    assert list(dt.estimate_distributed(network, recording, AREAS, client=client)) == list(AREAS)
    client.wait_for_workers(2)
