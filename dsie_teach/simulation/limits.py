"""Bounds on the power of each bus, from its loads and the rating of its generator."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..grid import DsieError
from ..grid.network import Name, as_name
from ..grid.validation import not_negative, positive
from .events import LoadStep
from .scenario import Load, Scenario

LOAD_FACTOR, GENERATOR_FACTOR, MARGIN = 2.0, 1.5, 0.02


def bus_limits(
    scenario: Scenario | None = None,
    *,
    loads_kw: Mapping[Name, complex] | None = None,
    ratings_mva: Mapping[Name, float] | None = None,
    margin_kw: float | None = None,
) -> dict[str, tuple[float, ...]]:
    """What each bus can draw or feed, for `bus_power_test` and `explain`.

    A load may be anything from nothing to twice its peak. A generator may draw or feed 1.5 times its rating,
    in active and in reactive power. A margin is added on every side.

    Parameters
    ----------
    scenario : Scenario, optional
        Its loads, with their steps, and its generators give the limits of every bus.
    loads_kw : dict, optional
        For a grid of your own: each bus's peak load, as the complex number kW + j kvar. A real number allows
        as many kvar as kW, of either sign. Give 0 for a bus with nothing on it. A bus that is in neither dict
        has no limits, which suits a link to a larger grid.
    ratings_mva : dict, optional
        For a grid of your own: the rating of the generation at each bus.
    margin_kw : float, optional
        The margin, in kW and in kvar. By default it is 2% of the larger of total generation and load.

    Returns
    -------
    dict
        For each bus, the least and the most kW that it draws, then the least and the most kvar. Power that is
        fed in is negative. You may edit this dict, or write one yourself.

    Examples
    --------
    >>> bus_limits(loads_kw={"B": 400 + 100j}, ratings_mva={"A": 1}, margin_kw=50)
    {'B': (-50.0, 850.0, -50.0, 250.0), 'A': (-1550.0, 1550.0, -1550.0, 1550.0)}
    """
    if not isinstance(scenario, Scenario | None) or (scenario is None) == (not loads_kw and not ratings_mva):
        raise DsieError(
            "bus_limits takes either a Scenario, or loads_kw= and ratings_mva= for your own grid."
        )
    if not all(isinstance(table, Mapping | None) for table in (loads_kw, ratings_mva)):
        raise DsieError('loads_kw and ratings_mva are dicts with a number for each bus, as in {"B": 400}.')
    if scenario:
        steps = sorted((e for e in scenario.events if isinstance(e, LoadStep)), key=lambda step: step.time_s)
        idle = [Load(bus, 0) for bus in scenario.network.buses]
        loads: list[Load | LoadStep] = [*scenario.loads, *steps, *idle]
        ratings_mva = {generator.bus: generator.rating_mva for generator in scenario.generators}
    else:
        loads = []
        for bus, S in (loads_kw or {}).items():
            either_way = [Load(bus, 0, k * np.real(S)) for k in (1, -2)] if np.isrealobj(S) else []
            loads += [Load(bus, np.real(S), np.imag(S)), *either_way]
    given = (ratings_mva or {}).items()
    ratings = {as_name(bus): 1e3 * positive(f"The rating at bus {bus}", S) for bus, S in given}
    history = {bus: [np.zeros(2)] for bus in [*(str(load.bus) for load in loads), *ratings]}
    for load in loads:
        history[str(load.bus)].append(history[str(load.bus)][-1] + [load.p_kw, load.q_kvar])
    total = max(sum(ratings.values()), sum(np.abs(powers).max() for powers in history.values()))
    margin = MARGIN * total if margin_kw is None else not_negative("margin_kw", margin_kw)
    limits = {}
    for bus, powers in history.items():
        room = GENERATOR_FACTOR * ratings.get(bus, 0) + margin
        bounds = [LOAD_FACTOR * np.min(powers, axis=0) - room, LOAD_FACTOR * np.max(powers, axis=0) + room]
        limits[bus] = tuple(np.transpose(bounds).ravel().tolist())
    return limits
