"""Made-up feeders of any size, for tests of speed and for experiments."""

from __future__ import annotations

import numpy as np

from .errors import DsieError
from .network import Line, Network
from .validation import positive, whole_number

# Round figures for medium-voltage cable, from trunk to spur: ohm, ohm and microsiemens a kilometre.
CABLES = ((0.08, 0.10, 150.0), (0.16, 0.11, 115.0), (0.32, 0.12, 90.0))
EXTEND_PROBABILITY = 0.7
"""The probability that a bus extends the newest branch, rather than starting another."""


def _ties(parents: list[int], loops: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Pairs of buses that no line joins yet."""
    buses = len(parents)
    room = (buses - 1) * (buses - 2) // 2
    if loops > room:
        raise DsieError(f"loops is {loops}, but {buses} buses leave room for at most {room}.")
    ties: set[tuple[int, int]] = set()
    while len(ties) < loops:
        first, second = sorted(rng.choice(buses, 2, replace=False).tolist())
        if parents[second] != first:
            ties.add((first, second))
    return sorted(ties)


def random_feeder(
    buses: int,
    seed: int = 0,
    *,
    loops: int = 0,
    base_kv: float = 13.2,
    base_mva: float = 10.0,
    frequency_hz: float = 60.0,
) -> Network:
    """Make up a cable feeder of any size, with its substation at bus "1".

    The feeder is radial (a tree) unless `loops` adds tie lines. Branches start anywhere on it and run for a
    few buses, so its depth grows only with the logarithm of its size. Lines are 30 m to 1 km long, mostly
    near 150 m, and thicker where they feed more buses.

    Parameters
    ----------
    buses : int
        How many buses there are, 2 or more. They are named "1", "2" and so on.
    seed : int
        The same seed gives the same feeder.
    loops : int
        How many tie lines to add. Each closes a ring.
    base_kv : float
        The rated line-to-line voltage, in kV.
    base_mva : float
        The three-phase base power, in MVA.
    frequency_hz : float
        The nominal frequency.

    Returns
    -------
    Network
        Its first `buses - 1` lines point away from the substation, and the tie lines come last.

    Examples
    --------
    >>> random_feeder(100, seed=1, loops=2)
    <Network of 100 buses and 101 lines, 13.2 kV, 10 MVA, 60 Hz>
    """
    buses, loops = whole_number("buses", buses, 2), whole_number("loops", loops, 0)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    later = np.arange(1, buses)
    extends = rng.random(buses - 1) < EXTEND_PROBABILITY
    parents = [-1, *np.where(extends, later - 1, rng.integers(later)).tolist()]
    fed = [1] * buses
    for bus in range(buses - 1, 0, -1):
        fed[parents[bus]] += fed[bus]

    def cable(first: int, second: int, share: float) -> Line:
        km = min(max(rng.lognormal(np.log(0.15), 0.6), 0.03), 1.0)
        r, x, b = CABLES[0 if share > 0.3 else 1 if share > 0.05 else 2]
        scale = frequency_hz / 60
        return Line(first + 1, second + 1, r * km, x * km * scale, b * km * scale)

    frequency_hz = positive("frequency_hz", frequency_hz)
    lines = [cable(parents[bus], bus, fed[bus] / buses) for bus in range(1, buses)]
    lines += [cable(first, second, 0.1) for first, second in _ties(parents, loops, rng)]
    return Network(lines, base_kv, base_mva, frequency_hz)
