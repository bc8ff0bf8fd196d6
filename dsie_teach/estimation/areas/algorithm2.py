"""Algorithm 2: areas estimate on their own, and fuse what they know of the buses that they share."""

from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Index, Mask
from ...grid.errors import listing
from ...grid.measurement_model import refuse_beyond_the_paper
from ...grid.network import Network
from ...grid.recording import Recording
from ...grid.validation import check_choice
from ..arguments import check_recording, check_sigma, expect
from ..detection.chi_square import check_rate
from ..methods.algorithm1 import coefficients
from ..observability.rank_test import Observability, UnobservableError, observability
from ..result import warn_of_gaps
from .area import Area, AreaEstimate
from .messages import Carrier, Channel, Traffic
from .partition import Areas, readings_at, shared_buses, split_network, voltage_owners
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
    """A dictionary of the estimated areas' results, with a record of how they came about."""

    unobservable: dict[Any, Observability]
    """The areas that are left out, each with the reason."""
    owners: dict[str, str]
    """The area in which each bus's voltage sensor counted."""
    traffic: Traffic
    rejections: list[Rejection]
    workers: dict[str, str]
    """With a Dask client, the worker on which each area ran."""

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
) -> tuple[dict[str, tuple[Network, Index, Index]], dict[str, Observability], dict[str, str]]:
    """The areas that take part with their sensors, the reports of those with no result, and the owners."""
    parts, sensors, rate_hz = split_network(network, areas), recording.sensors, recording.rate_hz
    lines, _, buses = sensors.locate(network)
    column = {line: i for i, line in enumerate(network.line_names)}
    own_lines = {name: np.array([column[line] for line in part.line_names]) for name, part in parts.items()}
    currents = {name: np.flatnonzero(np.isin(lines, own)) for name, own in own_lines.items()}
    telling = coefficients(network, rate_hz)[1] != 0

    def report(name: str, voltages: Index) -> Observability:
        positions = [*currents[name], *(voltages + len(lines))]
        return observability(parts[name], sensors.take(positions), rate_hz)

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
        if lost[network.ends[own_lines[name]]].any():
            refused[name] = report(name, voltages)
        if fusion == "exact" or name not in refused:
            members[name] = part, currents[name], voltages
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
    """Estimate area by area. An area that its sensors cannot observe is left out, and listed with the reason.

    Parameters
    ----------
    areas
        Each area's name and lines.
    fusion
        "paper" is Algorithm 2 as printed: one round between neighbours, each tested before it is believed.
        "exact" relays each area's information to all the others, and equals the central estimate when
        nothing is lost; it reports the tests but rejects nothing. "none" sends no messages.
    false_alarm_rate
        Of the test by which "paper" rejects a neighbour. None believes every message.
    channel
        Lost, delayed and cut messages. By default all arrive at once.
    owners
        The area in which a shared bus's voltage sensor counts, to override the choice of `voltage_owners`.
    client
        A `distributed.Client`, to share the areas out among its workers. They keep nothing afterwards.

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
    refuse_beyond_the_paper("Estimation by areas", network, recording.sensors)
    process_sigma, channel = (
        check_sigma("process_sigma", process_sigma),
        Channel() if channel is None else channel,
    )
    expect("channel", channel, Channel)
    expect("owners", {} if owners is None else owners, Mapping)
    members, refused, sensor_owners = _plan(network, recording, areas, fusion, owners)
    if len(refused) == len(areas):
        reasons = "\n".join(f"Area {name}: {report}" for name, report in refused.items())
        raise UnobservableError(f"No area can be estimated.\n{reasons}", next(iter(refused.values())))
    neighbours = shared_buses({name: part for name, (part, _, _) in members.items()})
    carrier, keys = (
        Carrier(channel, neighbours, recording.t),
        [key for key in areas if str(key) not in refused],
    )
    running = Here() if client is None else OnDask(client)
    try:
        for name in sorted(members, key=lambda name: -len(members[name][0].lines)):  # the longest job first
            part, currents, voltages = members[name]
            settings = neighbours[name], fusion, process_sigma, rate
            running.start(
                name, len(part.lines), Area, name, part, readings_at(recording, currents, voltages), *settings
            )
        outboxes = running.call(Area.announce, dict.fromkeys(members, ()))
        inboxes = carrier.deliver([*chain(*outboxes.values())], relay=fusion == "exact")
        finished = running.call(Area.finish, {str(key): (inboxes[str(key)],) for key in keys})
    finally:
        running.release()

    results = AreaResults((key, finished[str(key)]) for key in keys)
    results.unobservable = {key: refused[str(key)] for key in areas if str(key) in refused}
    results.owners, results.traffic, results.workers = sensor_owners, carrier.traffic, running.workers
    results.rejections = []
    for key, result in results.items():
        warn_of_gaps(result)
        for neighbour, test in result.neighbour_tests.items():
            if fusion == "paper" and rate:
                results.rejections += [
                    Rejection(str(key), neighbour, float(test.t[k]), float(test.statistic[k]))
                    for k in np.flatnonzero(test.alarms(rate))
                ]
    return results
