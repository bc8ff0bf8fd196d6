"""What areas tell each other, and the unreliable links that carry it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...grid import Complex, DsieError, Index, Mask, Real, listing
from ...grid.times import just_after
from ...grid.validation import check_fields, number, whole_number
from .dense import DenseEvidence


class Form(NamedTuple):
    """How well some voltages are known: the inverse of their covariance, drawn as a network.

    Each row of `ends` is two of the `buses`, or a bus and -1 for the earth. The drop between them is known as
    if it had been read with a variance of one over its weight. So a form exists even where a covariance does
    not, as in an area with no voltage sensor. It changes only when readings are lost: `weights` has a column,
    and `rank` an entry, for each pattern of lost readings.
    """

    buses: tuple[str, ...]
    ends: Index
    weights: Real
    rank: Index


class Evidence(NamedTuple):
    """What an area knows of shared buses: in frame k, `values[:, k]` and the form's column `pattern[k]`."""

    form: Form
    pattern: Index
    values: Complex

    @property
    def rank(self) -> Index:
        """How many independent things are known, for each pattern of lost readings."""
        return self.form.rank

    @property
    def form_size(self) -> int:
        """The room that one form takes, in complex numbers. An edge, with its ends and weight, takes one."""
        return len(self.form.ends)

    def drops(self, frames: Index) -> Complex:
        """The drop that the values put across each of the form's `ends`."""
        u = np.vstack([self.values[:, frames], np.zeros(len(frames))])
        return u[self.form.ends[:, 0]] - u[self.form.ends[:, 1]]


class Messages(NamedTuple):
    """Evidence from `origin` on its way over one link, in a message for each frame.

    Frame k's message is `age[k]` frames old. That is infinite if there is none.
    """

    origin: str
    sender: str
    receiver: str
    age: Real
    evidence: tuple[Evidence | DenseEvidence, ...]


@dataclass(frozen=True)
class Cut:
    """A link between two areas that is down, in both directions, for some time.

    Parameters
    ----------
    area, neighbour : str
        The two areas. They must share a bus.
    start_s : float
        When the link goes down, in seconds on the recording's clock. By default it is down from the start.
    end_s : float
        When it works again. By default it never does.
    """

    area: str
    neighbour: str
    start_s: float = -math.inf
    end_s: float = math.inf

    def __post_init__(self) -> None:
        times = self.start_s, self.end_s
        if not all(isinstance(time, numbers.Real) for time in times) or not self.start_s <= self.end_s:
            raise DsieError(f"A cut runs from start_s to a later end_s, in seconds, but they are {times}.")


@dataclass(frozen=True)
class Channel:
    """The links between areas, which can lose or delay messages. By default all arrive at once.

    Parameters
    ----------
    loss : float
        The probability that a message is lost.
    delay : float
        The probability that a message which is not lost is delayed.
    delay_frames : int
        By how many frames such a message is delayed.
    wait_frames : int
        How many frames an area waits for a frame's messages. It discards any that come later.
    cuts : sequence of Cut
        Links that are down for some time.
    seed : int
        The seed of the random losses and delays.

    Examples
    --------
    >>> Channel(loss=0.2, cuts=[Cut("1", "4", start_s=1.25)]).loss
    0.2
    """

    loss: float = 0.0
    delay: float = 0.0
    delay_frames: int = 1
    wait_frames: int = 0
    cuts: Sequence[Cut] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        check_fields(self, loss=number, delay=number)
        for name in ("loss", "delay"):
            if not 0 <= getattr(self, name) <= 1:
                raise DsieError(f"{name} is a probability, from 0 to 1, but is {getattr(self, name)}.")
        check_fields(self, delay_frames=whole_number, wait_frames=whole_number, seed=whole_number)
        if not isinstance(self.cuts, Sequence) or not all(isinstance(cut, Cut) for cut in self.cuts):
            raise DsieError("cuts is a list of Cut objects, such as [Cut('1', '4', start_s=1.25)].")


class Traffic(NamedTuple):
    """How many messages and bytes were sent, and how many of the messages were lost or came too late."""

    messages: int = 0
    bytes: int = 0
    lost: int = 0
    late: int = 0


class Carrier:
    """Plays out a `Channel` for one recording, and counts the traffic."""

    def __init__(self, channel: Channel, neighbours: dict[str, dict[str, tuple[str, ...]]], t: Real) -> None:
        self.channel, self.areas, self.t, self.traffic = channel, list(neighbours), t, Traffic()
        self.neighbours = neighbours
        for cut in channel.cuts:
            if str(cut.neighbour) not in neighbours.get(str(cut.area), ()):
                links = [f"{a} with {b}" for a in neighbours for b in neighbours[a] if a < b]
                raise DsieError(
                    f"No link joins areas {cut.area} and {cut.neighbour}. Links: {listing(links)}."
                )

    def _delays(self, *route: str) -> Real:
        """Frames of delay, infinite if lost. Each route has its own draw, which no other setting disturbs."""
        channel, delays = self.channel, np.zeros(len(self.t))
        if channel.loss or channel.delay:
            rng = np.random.default_rng([channel.seed, *map(self.areas.index, route)])
            lost, held = rng.random((2, len(self.t)))
            delays = np.where(lost < channel.loss, np.inf, (held < channel.delay) * channel.delay_frames)
        for cut in channel.cuts:
            if {str(cut.area), str(cut.neighbour)} == set(route[1:]):
                t = just_after(self.t)
                delays[(t >= cut.start_s) & (t < cut.end_s)] = np.inf
        return delays

    def _carry(self, messages: Messages) -> Messages:
        """The messages that get over their link in time."""
        age = messages.age + self._delays(messages.origin, messages.sender, messages.receiver)
        sent, arrived, in_time = np.isfinite(messages.age), np.isfinite(age), age <= self.channel.wait_frames
        size = sum(_bytes(evidence, sent, in_time) for evidence in messages.evidence) + 8 * sent.sum()
        added = sent.sum(), size, (sent & ~arrived).sum(), (arrived & ~in_time).sum()
        self.traffic = Traffic(*(old + int(new) for old, new in zip(self.traffic, added, strict=True)))
        return messages._replace(age=np.where(in_time, age, np.inf))

    def deliver(self, sent: list[Messages], relay: bool) -> dict[str, dict[str, Messages]]:
        """What each area hears in time, by origin.

        With `relay`, an area passes each origin's evidence on unchanged. A copy that comes round a ring is
        recognised and dropped, so no reading counts twice.
        """
        inboxes: dict[str, dict[str, Messages]] = {name: {} for name in self.areas}
        while sent:
            copies: dict[tuple[str, str], list[Messages]] = {}
            for messages in sorted(sent, key=lambda m: self.areas.index(m.sender)):
                copies.setdefault((messages.receiver, messages.origin), []).append(self._carry(messages))
            sent = []
            for (area, origin), same in copies.items():
                ages, known = np.array([m.age for m in same]), inboxes[area].get(origin)
                before = known.age if known else np.inf
                news = np.where(np.isfinite(before), np.inf, ages.min(axis=0))
                inboxes[area][origin] = same[0]._replace(age=np.minimum(before, news))
                for name in self.neighbours[area] if relay and np.isfinite(news).any() else ():
                    came_from = np.array([m.sender == name for m in same])[ages.argmin(axis=0)]
                    onward = np.where(came_from, np.inf, news)
                    if name != origin and np.isfinite(onward).any():
                        sent.append(Messages(origin, area, name, onward, same[0].evidence))
        return inboxes


def _bytes(evidence: Evidence | DenseEvidence, sent: Mask, in_time: Mask) -> int:
    """Values go in every message. A form goes along until one copy has come in time, and then never again."""
    pattern, first = evidence.pattern, np.full(len(evidence.rank), len(sent))
    np.minimum.at(first, pattern[in_time], np.flatnonzero(in_time))
    forms = np.sum(sent & (np.arange(len(sent)) <= first[pattern]))
    return 16 * int(len(evidence.values) * sent.sum() + evidence.form_size * forms)
