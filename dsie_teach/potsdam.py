"""The paper's case: the 13-bus Potsdam microgrid, built from the tables in `datasets/potsdam/`.

>>> network()
<Network of 13 buses and 13 lines, 13.2 kV, 10 MVA, 60 Hz>
>>> areas()["2"]
['2-3', '3-4', '2-13']
"""

from __future__ import annotations

import csv
import math
from typing import TypeVar

from .grid import Line, Network, Sensors
from .grid.validation import check_choice
from .locations import course_folder
from .simulation import Generator, Load, LoadStep, Scenario

__all__ = ["POSITIONS", "areas", "attack_bias", "network", "process_sigma", "scenario", "sensors"]

_X = (0.0, 2.5, 4.5, 6.5, 8.5, 8.5, 8.5, 5.5, 5.5, 2.75, 0.0, 0.0, 2.5)  # of buses 1 to 13 in the diagram
_Y = (4.0, 4.0, 4.0, 4.0, 4.0, 2.0, 0.0, 1.5, 0.0, 0.0, 0.0, 2.0, 2.5)
POSITIONS = {str(bus): place for bus, place in enumerate(zip(_X, _Y, strict=True), start=1)}
"""Where to draw each bus in a one-line diagram. Not to scale."""

_FEET_PER_MILE = 5280
_METERED_BUSES = ("1", "2", "3", "4", "8", "9", "10", "12", "13")
_UNMETERED_LINES = {"full": (), "paper": ("5-6", "6-7")}
_SENSOR_SIGMA = {"default": 5e-4, "literal": math.sqrt(5e-4)}
_PROCESS_SIGMA = {"default": 1e-4, "literal": 1e-2}

_Option = TypeVar("_Option")


def _choose(field: str, choice: str, options: dict[str, _Option]) -> _Option:
    check_choice(field, choice, options)
    return options[choice]


def _table(name: str) -> list[dict[str, str]]:
    path = course_folder("datasets") / "potsdam" / f"{name}.csv"
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _numbers(row: dict[str, str]) -> dict[str, float]:
    return {column: float(text) for column, text in row.items() if column != "bus"}


def network() -> Network:
    """Build the Potsdam microgrid's network from the paper's appendix.

    Returns
    -------
    Network
        13 buses and 13 cables, in the paper's order and direction, at 13.2 kV, 10 MVA and 60 Hz.
    """
    (cable,) = _table("cable")
    lines = []
    for row in _table("lines"):
        miles = float(row["length_ft"]) / _FEET_PER_MILE
        r, x, b = (miles * float(cable[f"{column}_per_mile"]) for column in ("r_ohm", "x_ohm", "b_us"))
        lines.append(Line(row["from_bus"], row["to_bus"], r, x, b))
    return Network(lines, base_kv=13.2, base_mva=10)


def scenario() -> Scenario:
    """Build the paper's case for `simulate`: the network in operation, with loads that switch.

    Returns
    -------
    Scenario
        The network with its 11 loads and 5 generators, and a load change about every 0.1 s.
    """
    return Scenario(
        network(),
        loads=[Load(row["bus"], **_numbers(row)) for row in _table("loads")],
        generators=[Generator(row["bus"], **_numbers(row)) for row in _table("generators")],
        events=[LoadStep(bus=row["bus"], **_numbers(row)) for row in _table("load_steps")],
    )


def sensors(placement: str = "full", noise: str = "default") -> Sensors:
    """Place the PMUs of the paper's case, which read nine bus voltages and the line currents.

    Parameters
    ----------
    placement : {"full", "paper"}
        "full" reads every line's current. "paper" leaves out 5-6 and 6-7, so that area 3 is unobservable.
    noise : {"default", "literal"}
        How to read the paper's noise level of 5e-4. "default" takes it as a standard deviation, which matches
        the total vector error (TVE) of 0.05% that the paper cites. "literal" takes it as a variance, as
        printed.

    Returns
    -------
    Sensors
        The sensors, all with the same sigma.

    Examples
    --------
    >>> sensors().voltages
    ('1', '2', '3', '4', '8', '9', '10', '12', '13')
    """
    unmetered = _choose("placement", placement, _UNMETERED_LINES)
    sigma = _choose("noise", noise, _SENSOR_SIGMA)
    lines = [name for name in network().line_names if name not in unmetered]
    return Sensors(lines, _METERED_BUSES, sigma, sigma)


def process_sigma(noise: str = "default") -> float:
    """Give the model's error that the paper assumes, for the `process_sigma` of `estimate`.

    Parameters
    ----------
    noise : {"default", "literal"}
        How to read the paper's Q = 1e-4: as a standard deviation ("default") or as a variance ("literal").

    Returns
    -------
    float
        The standard deviation, per unit: 1e-4 or 1e-2.
    """
    return _choose("noise", noise, _PROCESS_SIGMA)


def areas() -> dict[str, list[str]]:
    """Divide the microgrid into the paper's four areas, for `estimate_distributed`.

    Returns
    -------
    dict of str to list of str
        The names of the lines in each of the areas "1" to "4".
    """
    lines: dict[str, list[str]] = {}
    for row in _table("lines"):
        lines.setdefault(row["area"], []).append(f"{row['from_bus']}-{row['to_bus']}")
    return dict(sorted(lines.items()))


def attack_bias() -> dict[str, complex]:
    """Give the false voltage changes of the paper's attack (x_b in its section IV-C), for `stealth_attack`.

    Returns
    -------
    dict of str to complex
        What the attacker adds to the voltage of each of four buses, per unit.
    """
    base = network().base_volts
    volts = {row["bus"]: complex(float(row["d_volts"]), float(row["q_volts"])) for row in _table("attack")}
    return {bus: change / base for bus, change in volts.items()}
