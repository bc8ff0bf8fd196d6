"""False data injection on a recording. Each attack returns a new recording, so attacks and faults compose.

An attack covers the frames from `start_s` up to, but not including, `end_s`. `held` names the sensors that
the attacker can write to, by default all of them; the others keep their honest readings.
"""

from __future__ import annotations

import cmath
from collections.abc import Mapping

import numpy as np

from ..grid import Complex, DsieError, Mask, Name, Network, Recording, Sensors, sensor_model, static_matrix
from ..grid.bounds import Limits, drawn_currents, per_unit_bounds
from ..grid.model import admittance_rows
from ..grid.validation import not_negative, positive
from .labels import altered
from .model_data import model_currents
from .targets import Names, frames_between, sensors_named

Bias = Mapping[str, complex] | Mapping[int, complex]


def _bias_vector(network: Network, bias: Bias) -> Complex:
    """x_b, with an entry for each bus."""
    if not isinstance(bias, Mapping):
        raise DsieError(f"bias maps buses to per-unit voltages, like {{'2': 0.1 + 0j}}, but is {bias!r}.")
    x_b = np.zeros(len(network.buses), dtype=complex)
    for bus, value in bias.items():
        try:
            phasor = complex(value)
        except (TypeError, ValueError):
            phasor = cmath.nan
        if not cmath.isfinite(phasor):
            raise DsieError(f"The bias of bus {bus} must be a finite complex number, but is {value!r}.")
        x_b[network.bus_index(bus)] += phasor
    return x_b


def _forge(recording: Recording, forged: Complex, frames: Mask, held: Names | None) -> Recording:
    """Put the forged readings in place of the honest ones. A lost reading stays lost."""
    z = recording.readings
    written = frames[:, None] & sensors_named(recording, held) & ~np.isnan(z)
    return altered(recording, np.where(written, forged, z), "false data")


def attack_vector(network: Network, sensors: Sensors, bias: Bias) -> Complex:
    """What a stealth attack adds to each reading: a = H x_b, equation (24).

    Parameters
    ----------
    network : Network
        The grid, which the attacker knows.
    sensors : Sensors
        The sensors that are to be fooled.
    bias : dict
        The complex voltage, per unit, that the attacker wants added to each named bus.

    Returns
    -------
    complex array, shape (sensors,)
        The additions, per unit, in the order of `sensors.labels`.

    Examples
    --------
    >>> from dsie_teach import potsdam
    >>> network = potsdam.network()
    >>> a = attack_vector(network, Sensors(["2-3"]), potsdam.attack_bias())
    >>> (a * network.base_amperes).round()
    array([2421.-2994.j])
    """
    return sensor_model(network, sensors).static().sparse() @ _bias_vector(network, bias)


def stealth_attack(
    network: Network,
    recording: Recording,
    bias: Bias,
    start_s: float,
    ramp_s: float = 0.0,
    *,
    end_s: float | None = None,
    held: Names | None = None,
) -> Recording:
    """Add false data that look like another steady state of the grid: z + H x_b, equation (23).

    A static estimator's residual stays as it was, so its test cannot see this attack.

    Parameters
    ----------
    network : Network
        The grid, which the attacker knows.
    recording : Recording
        The honest readings.
    bias : dict
        The complex voltage, per unit, that the attacker wants added to each named bus.
    start_s : float
        The time of the first frame that is attacked.
    ramp_s : float
        The time in which the attack grows from nothing to its full size. Zero makes it a step.
    end_s : float, optional
        The time of the first frame that is honest again. By default the attack lasts to the end.
    held : list of str, optional
        The sensors that the attacker can write to. By default that is all of them.

    Returns
    -------
    Recording
        A new recording, with the false readings. A lost reading stays lost.
    """
    frames, ramp_s = frames_between(recording, start_s, end_s), not_negative("ramp_s", ramp_s)
    elapsed = recording.t - (recording.t[0] if start_s is None else float(start_s))
    level = np.clip(elapsed / ramp_s, 0, 1) if ramp_s else np.ones(len(elapsed))
    a = attack_vector(network, recording.sensors, bias)
    return _forge(recording, recording.readings + np.outer(level, a), frames, held)


def dynamic_attack(
    network: Network,
    recording: Recording,
    bias: Bias,
    start_s: float,
    *,
    end_s: float | None = None,
    held: Names | None = None,
) -> Recording:
    """Add false voltages, and the false currents with which the model of Algorithm 1 would answer them.

    The false currents follow equation (9): they start one frame after the false voltages, settle to those of
    `stealth_attack`, and die away after `end_s`. Algorithm 1 therefore sees nothing.

    Parameters
    ----------
    network : Network
        The grid, which the attacker knows.
    recording : Recording
        The honest readings.
    bias : dict
        The complex voltage, per unit, that the attacker wants added to each named bus.
    start_s : float
        The time of the first frame that is attacked.
    end_s : float, optional
        The time of the first frame that is honest again. By default the attack lasts to the end.
    held : list of str, optional
        The sensors that the attacker can write to. By default that is all of them.

    Returns
    -------
    Recording
        A new recording, with the false readings. A lost reading stays lost.
    """
    frames = frames_between(recording, start_s, end_s)
    u = np.outer(frames, _bias_vector(network, bias))
    x = model_currents(network, recording.rate_hz, np.zeros(len(network.lines)), u)
    added = sensor_model(network, recording.sensors).read(x, u)
    return _forge(recording, recording.readings + added, frames.cumsum() > 0, held)


def redistribution_attack(
    network: Network,
    recording: Recording,
    limits: Limits,
    from_bus: Name,
    to_bus: Name,
    start_s: float,
    *,
    p_kw: float | None = None,
    end_s: float | None = None,
    held: Names | None = None,
) -> Recording:
    """Make load seem to move from one bus to another, and keep every bus within its limits.

    This is the load redistribution attack. It is a stealth attack, so it fits the lines, and it also passes
    `bus_power_test`. The operator is left with wrong flows on the lines between the two buses.

    Parameters
    ----------
    network : Network
        The grid, which the attacker knows.
    recording : Recording
        The honest readings.
    limits : dict
        What each bus can draw, as `bus_limits` returns it.
    from_bus, to_bus : str or int
        The bus that will seem to draw less active power, and the bus that will seem to draw more.
    start_s : float
        The time of the first frame that is attacked.
    p_kw : float, optional
        The power to move. By default, and at most, it is 90% of what the limits leave room for.
    end_s : float, optional
        The time of the first frame that is honest again. By default the attack lasts to the end.
    held : list of str, optional
        The sensors that the attacker can write to. By default that is all of them.

    Returns
    -------
    Recording
        A new recording, with the false readings. A lost reading stays lost.
    """
    frames = frames_between(recording, start_s, end_s)
    z, sigmas = recording.readings, recording.sensors.sigmas
    buses = [network.bus_index(from_bus), network.bus_index(to_bus)]
    H, Y = static_matrix(network, recording.sensors), admittance_rows(network)
    whole = ~np.isnan(z).any(axis=1)
    if buses[0] == buses[1] or not (whole & frames).any():
        raise DsieError("This attack needs two different buses, and a frame in which no reading is lost.")
    u = np.linalg.lstsq(H / sigmas[:, None], (z[whole] / sigmas).T, rcond=None)[0].T  # the attacker's own WLS
    power = (u * drawn_currents(network, u @ Y.T, u).conj())[frames[whole]][:, buses].real
    lower, upper = (bound[buses, 0] for bound in per_unit_bounds(network, limits))
    moved = 0.9 * max(min(power[:, 0].min() - lower[0], upper[1] - power[:, 1].max()), 0)
    moved = moved if p_kw is None else min(moved, positive("p_kw", p_kw) / (1e3 * network.base_mva))
    if moved == np.inf:
        raise DsieError(f"Buses {from_bus} and {to_bus} have no limits to keep within. Give p_kw.")

    # The bias that takes a current off one bus and puts it on the other, turned to be in phase with the grid.
    shift = np.eye(len(network.buses))[buses].T @ [-moved, moved]
    bias = np.linalg.lstsq(-network.drops().conj().T @ Y, shift, rcond=None)[0]
    angle = np.interp(recording.t, recording.t[whole], np.unwrap(np.angle(u[:, buses[0]])))
    return _forge(recording, z + np.outer(np.exp(1j * angle), H @ bias), frames, held)


def replay_attack(
    recording: Recording,
    start_s: float,
    delay_s: float,
    *,
    end_s: float | None = None,
    held: Names | None = None,
) -> Recording:
    """Send again what the sensors truly read a while earlier.

    Parameters
    ----------
    recording : Recording
        The honest readings.
    start_s : float
        The time of the first frame that is attacked.
    delay_s : float
        How old the replayed readings are. It is rounded to whole frames.
    end_s : float, optional
        The time of the first frame that is honest again. By default the attack lasts to the end.
    held : list of str, optional
        The sensors that the attacker can write to. By default that is all of them.

    Returns
    -------
    Recording
        A new recording, with the false readings. A lost reading stays lost.
    """
    frames = frames_between(recording, start_s, end_s)
    delay, first = round(positive("delay_s", delay_s) * recording.rate_hz), int(np.argmax(frames))
    if delay < 1:
        raise DsieError(
            f"delay_s={delay_s} is less than one frame. Make it {1 / recording.rate_hz:g} or more."
        )
    if delay > first:
        raise DsieError(
            f"delay_s={delay_s} reaches back before the recording, which starts "
            f"{first / recording.rate_hz:g} s before the attack. Shorten the delay or start later."
        )
    return _forge(recording, np.roll(recording.readings, delay, axis=0), frames, held)
