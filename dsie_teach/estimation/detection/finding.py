"""What `explain` reports."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...grid.arrays import Real
from ...grid.times import in_seconds


@dataclass(frozen=True)
class Finding:
    """One thing that happened in a recording, with the other stories that fit as well. Print it to read it.

    Attributes
    ----------
    kind : str
        "line open", "short circuit", "sensor", "impedance", "false data", or "grid event" for a real change
        that the model fits.
    where : str or None
        A line, a bus, or a sensor's label. For a PMU's clock it is the bus, and for the whole grid None.
    text : str
        The finding in words.
    start_s : float
        The time of the first frame that shows it.
    end_s : float or None
        The time of the first frame that no longer shows it, or None if it lasts to the end.
    position, position_sigma : float or None
        For a short circuit on a line that is read at both ends: its share of the way from the line's first
        bus, and the standard deviation of that.
    factor : float or None
        What a sensor reads, or the table of lines says, over the true value, if that is one fixed number.
    sensors : tuple of str
        The labels of the sensors whose readings the network's model no longer describes.
    rivals : tuple of Finding
        Other findings that fit as well, the likeliest first. With any, the readings cannot settle the matter.
    """

    kind: str
    where: str | None
    text: str
    start_s: float = 0.0
    end_s: float | None = None
    position: float | None = None
    position_sigma: float | None = None
    factor: float | None = None
    sensors: tuple[str, ...] = ()
    rivals: tuple[Finding, ...] = ()

    def __str__(self) -> str:
        until = "" if self.end_s is None else f" to {in_seconds(self.end_s)}"
        others = [rival.text for rival in self.rivals]
        if len(others) > 4:
            others[3:] = [f"{len(others) - 3} more causes would do too"]
        doubt = f" The readings fit as well if instead {'; or '.join(others)}." if others else ""
        return f"From {in_seconds(self.start_s)}{until}, {self.text}.{doubt}"

    def __repr__(self) -> str:
        return f"<Finding: {self.kind} at {self.where} from {self.start_s:g} s, {len(self.rivals)} rivals>"


def timed(finding: Finding, t: Real, start: int, stop: int) -> Finding:
    """The finding and its rivals, lasting from the frame `start` up to the frame `stop`."""
    rivals = tuple(timed(rival, t, start, stop) for rival in finding.rivals)
    end_s = float(t[stop]) if stop < len(t) else None
    return replace(finding, start_s=float(t[start]), end_s=end_s, rivals=rivals)
