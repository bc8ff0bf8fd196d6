"""Algorithm 2: areas estimate on their own, and fuse what they know of the buses that they share."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...grid import DsieError, Index, Mask, Network, Recording, listing
from ...grid.validation import check_choice
from ..arguments import check_dense, check_recording, check_sigma, expect
from ..calibration.sigmas import with_gain_errors
from ..detection.chi_square import check_rate
from ..methods.algorithm1 import coefficients
from ..observability.rank_test import Observability, UnobservableError, observability
from ..result import Rows, warn_of_gaps
from .area import Area, AreaEstimate
from .messages import Carrier, Channel, Traffic
from .partition import Areas, own_recording, shared_buses, split_network, voltage_owners
from .workers import Here, OnDask

FUSIONS = ("exact", "paper", "none")


class Rejection(NamedTuple):
    """`area` did not believe the message from `neighbour` in the frame at time `t`."""

    area: str
    neighbour: str
    t: float
    distance: float


class AreaNotEstimated(UnobservableError, KeyError):
    """The area asked for could not be estimated."""

    __str__ = UnobservableError.__str__


class AreaResults(dict[Any, AreaEstimate]):
    """A dictionary from each estimated area's name to its `AreaEstimate`, with a record of the run.

    Attributes
    ----------
    unobservable : dict of str to Observability
        The areas that are left out, each with a report that gives the reason.
    owners : dict of str to str
        For each bus with a voltage sensor, the area in which that sensor counted.
    traffic : Traffic
        How many `messages` and `bytes` were sent, and how many messages were `lost` or came too `late`.
    rejections : list of Rejection
        Each time that an `area` did not believe a `neighbour`, with the time `t` and the test's `distance`.
    workers : dict of str to str
        With a Dask client, the address of the worker on which each area ran.
    """

    unobservable: dict[Any, Observability]
    owners: dict[str, str]
    traffic: Traffic
    rejections: list[Rejection]
    workers: dict[str, str]

    def __missing__(self, key: Any) -> AreaEstimate:
        for name, result in self.items():
            if str(name) == str(key):  # as with buses, the integer 2 means "2"
                return result
        for name, report in self.unobservable.items():
            if str(name) == str(key):
                raise AreaNotEstimated(f"Area {key} was not estimated. {report}", report)
        raise KeyError(f"No area {key!r}. The estimated areas are {listing(map(repr, self))}.")

    def __repr__(self) -> str:
        sent = self.traffic
        return (
            f"Estimated areas: {listing(self)}. Unobservable areas: {listing(self.unobservable)}.\n"
            f"Sent {sent.messages} messages of {sent.bytes} bytes in all: "
            f"{sent.lost} lost, {sent.late} late, {len(self.rejections)} rejected."
        )


def _plan(
    network: Network, recording: Recording, areas: Areas, fusion: str, chosen: Mapping[Any, Any] | None
) -> tuple[dict[str, tuple[Network, list[int]]], dict[str, Observability], dict[str, str]]:
    """The areas that take part with their sensors, the reports of those with no result, and the owners."""
    parts, sensors, rate_hz = split_network(network, areas), recording.sensors, recording.rate_hz
    lines, _, buses = sensors.locate(network)
    column = {line: i for i, line in enumerate(network.line_names)}
    own_lines = {name: np.array([column[line] for line in part.line_names]) for name, part in parts.items()}
    currents = {name: np.flatnonzero(np.isin(lines, own)) for name, own in own_lines.items()}
    telling = coefficients(network, rate_hz)[1] != 0

    def positions(name: str, voltages: Index) -> list[int]:
        """Where the area's current sensors and these voltage sensors stand among all the sensors."""
        return np.r_[currents[name], voltages + len(lines)].tolist()

    def report(name: str, voltages: Index) -> Observability:
        return observability(parts[name], sensors.take(positions(name, voltages)), rate_hz)

    def adrift(joined: Index, voltages: Index) -> Mask:
        """The buses that these lines do not join to one of these voltage sensors."""
        piece = network.parts(joined[telling[joined]])
        return ~np.isin(piece, piece[buses[voltages]])

    read, refused = np.bincount(lines, minlength=len(column)) > 0, {}
    for name, own in own_lines.items():
        if not read[own].all():
            refused[name] = report(name, np.flatnonzero(np.isin(buses, network.ends[own])))
    parts = {name: part for name, part in parts.items() if name not in refused}
    owners, members = voltage_owners(parts, sensors.voltages, chosen), {}
    if fusion == "exact" and parts:  # a reference can be borrowed from any area that is joined to this one
        lost = adrift(np.concatenate([own_lines[name] for name in parts]), np.arange(len(buses)))
    for name, part in parts.items():
        voltages = np.flatnonzero([owners.get(bus) == name for bus in sensors.voltages])
        if fusion != "exact":
            lost = adrift(own_lines[name], voltages)
        # The charging current that a terminal sensor reads can stand in for a voltage sensor.
        if lost[network.ends[own_lines[name]]].any() and not (alone := report(name, voltages)).observable:
            refused[name] = alone
        if fusion == "exact" or name not in refused:
            members[name] = part, positions(name, voltages)
    return members, refused, owners


def estimate_distributed(
    network: Network,
    recording: Recording,
    areas: Areas,
    fusion: str = "exact",
    process_sigma: float = 1e-4,
    *,
    false_alarm_rate: float | None = 0.01,
    channel: Channel | None = None,
    owners: Mapping[Any, Any] | None = None,
    client: Any = None,
) -> AreaResults:
    """Estimate area by area: each area uses its own readings, and messages about the buses that it shares.

    An area that its sensors cannot observe is left out, and listed with the reason.

    Parameters
    ----------
    network : Network
        The whole network.
    recording : Recording
        The readings of all the areas. Currents are read on lines, in series or at the terminals.
    areas : dict of str to list of str
        Each area's name and lines. A line belongs to one area at most.
    fusion : {"exact", "paper", "none"}
        "paper" is Algorithm 2 as printed: one round between neighbours, each tested before it is believed.
        "exact" relays each area's information to all the others, and equals the central estimate when
        nothing is lost; it reports the tests but rejects nothing. "none" sends no messages.
    process_sigma : float
        The standard deviation of the model's error in a line's current over one frame, per unit.
    false_alarm_rate : float or None
        The share of frames in which "paper" rejects a sound neighbour. None believes every message.
    channel : Channel, optional
        Lost, delayed and cut messages. By default all arrive at once.
    owners : dict of str to str, optional
        The area in which a shared bus's voltage sensor counts. By default it is an area that has no other
        sensor, or else the one with most lines at that bus.
    client : distributed.Client, optional
        A Dask client, to share the areas out among its workers. They keep nothing afterwards. If one of
        them leaves during the call, the call fails at once.

    Returns
    -------
    AreaResults
        A dictionary with an `AreaEstimate` for each area that could be estimated, keyed like `areas`.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> truth = dt.simulate(dt.potsdam.scenario())
    >>> recording = dt.measure(truth, dt.potsdam.sensors(placement="paper"), seed=0)
    >>> results = dt.estimate_distributed(truth.network, recording, dt.potsdam.areas())
    >>> list(results), list(results.unobservable)
    (['1', '2', '4'], ['3'])
    """
    check_choice("fusion", fusion, FUSIONS)
    rate = None if false_alarm_rate is None else check_rate(false_alarm_rate)
    check_recording(network, recording)
    if others := [name for name in recording.sensors.currents if not network.has_line(name)]:
        raise DsieError(
            f"Estimation by areas cannot handle the current that a bus draws, or that of an open line "
            f"({listing(others, 5)}). Leave these sensors out with recording.without, or use estimate."
        )
    process_sigma = check_sigma("process_sigma", process_sigma)
    channel = Channel() if channel is None else channel
    expect("channel", channel, Channel)
    expect("owners", {} if owners is None else owners, Mapping)
    members, refused, sensor_owners = _plan(network, recording, areas, fusion, owners)
    if len(refused) == len(areas):
        reasons = "\n".join(f"Area {name}: {report}" for name, report in refused.items())
        raise UnobservableError(f"No area can be estimated.\n{reasons}", next(iter(refused.values())))
    neighbours = shared_buses({name: part for name, (part, _) in members.items()})
    carrier = Carrier(channel, neighbours, recording.t)
    keys = [key for key in areas if str(key) not in refused]
    charging = recording.sensors.at_terminals and bool(network.shunts.any())
    is_dense = charging or bool(network.transformers)
    for name, (part, _) in members.items() if is_dense else ():
        check_dense(part, f"With transformers or currents at the terminals, area {name}")
    running = Here() if client is None else OnDask(client)
    try:
        for name in sorted(members, key=lambda name: -len(members[name][0].lines)):  # the longest job first
            part, positions = members[name]
            settings = neighbours[name], fusion, process_sigma, rate, is_dense
            running.start(name, len(part.lines), Area, name, part, recording.take(positions), *settings)
        outboxes = running.call(Area.announce, dict.fromkeys(members, ()))
        inboxes = carrier.deliver([*chain(*outboxes.values())], relay=fusion == "exact")
        finished = running.call(Area.finish, {str(key): (inboxes[str(key)],) for key in keys})
    finally:
        running.release()

    for name in finished if recording.sensors.gain_errors else ():
        sources = {"exact": [*members], "paper": [name, *neighbours[name]], "none": [name]}[fusion]
        whole = network.subnetwork([line for source in sources for line in members[source][0].line_names])
        buses = [bus for bus, owner in sensor_owners.items() if owner in sources]
        used = own_recording(network, recording, whole, buses)
        finished[name] = with_gain_errors(finished[name], whole, used)
    results = AreaResults((key, finished[str(key)]) for key in keys)
    results.unobservable = {key: refused[str(key)] for key in areas if str(key) in refused}
    results.owners, results.traffic, results.workers = sensor_owners, carrier.traffic, running.workers
    results.rejections = []
    for key, result in results.items():
        warn_of_gaps(result, warm_up=Rows(currents=int(charging), voltages=0))
        for neighbour, test in result.neighbour_tests.items():
            if fusion == "paper" and rate:
                results.rejections += [
                    Rejection(str(key), neighbour, float(test.t[k]), float(test.statistic[k]))
                    for k in np.flatnonzero(test.alarms(rate))
                ]
    return results
