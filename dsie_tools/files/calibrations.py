"""A calibration as a JSON file, in volts and amperes so that it does not depend on the per-unit bases."""

from __future__ import annotations

import json
import os
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from dsie_teach.estimation.calibration.result import Calibration, with_sigmas
from dsie_teach.grid import MISSING, Complex, DsieError, Network, Sensors, sensor_model
from dsie_teach.grid.line import as_name
from dsie_teach.grid.validation import number, positive, whole_number

from .output import write_whole
from .parsing.text import File
from .recordings import bases

FORMAT, VERSION = "dsie-teach calibration", 1


def _pairs(values: Complex) -> list[float]:
    return np.ascontiguousarray(values, dtype=complex).view(float).tolist()


def write_calibration(path: File, calibration: Calibration) -> None:
    """Save a calibration as JSON, with every digit and a line for each sensor.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced.
    calibration : Calibration
        What `calibrate` returned. Its network is not saved.
    """
    if not isinstance(calibration, Calibration):
        raise DsieError("write_calibration takes the path, then what calibrate returns.")
    c, sensors = calibration, calibration.sensors
    base = bases(c.network, sensors.labels)
    sigmas, noise, sizes = sensors.sigmas * base, c.noise * base, c.sizes * base
    lists: dict[str, Any] = {"notes": c.notes}
    lists["sensors"] = [
        {
            "reads": "current" if i < len(sensors.currents) else "voltage",
            "name": name,
            "gain": None if np.isnan(c.gains[i]) else _pairs(c.gains[i : i + 1]),
            "sigma": sigmas[i],
            "noise": None if np.isnan(noise[i]) else noise[i],
            "size": sizes[i],
            "suspect": sensors.labels[i] in c.suspects,
        }
        for i, name in enumerate(sensors.currents + sensors.voltages)
    ]
    for key in ("errors",) if np.array_equal(c.errors, c.misfit) else ("errors", "misfit"):
        lists[key] = [_pairs(np.trim_zeros(row, "b")) for row in getattr(c, key)]
    top = {"format": FORMAT, "version": VERSION, "at_terminals": sensors.at_terminals}
    parts = [f'"{key}": {json.dumps(value)}' for key, value in top.items()]
    parts += [f'"{key}": [\n  ' + ",\n  ".join(map(json.dumps, rows)) + "\n]" for key, rows in lists.items()]
    write_whole(Path(path).expanduser(), "{\n" + ",\n".join(parts) + "\n}\n")


def _complex(name: str, values: Any, most: int) -> Complex:
    if not isinstance(values, list) or len(values) % 2 or len(values) > 2 * most:
        raise DsieError(f"{name} must be a list of real and imaginary parts, {2 * most} numbers at most.")
    numbers = [number(name, value) for value in values]
    return np.pad(np.array(numbers, dtype=float), (0, 2 * most - len(values))).view(complex)


def _matrix(name: str, rows: list[Any], size: int) -> Complex:
    if len(rows) != size:
        raise DsieError(f"{name} has {len(rows)} rows, but there are {size} sensors.")
    return np.array([_complex(f"Row {i} of {name}", row, size) for i, row in enumerate(rows, 1)])


def _name(stored: Any, network: Network) -> str:
    """An editor may have saved an accent as a character of its own."""
    name = as_name(stored, "sensor")
    return name if network.has_line(name) or network.has_bus(name) else unicodedata.normalize("NFC", name)


def _calibration(stored: dict[str, Any], network: Network) -> Calibration:
    rows = stored["sensors"]
    currents, voltages = (
        [_name(r["name"], network) for r in rows if r["reads"] == kind] for kind in ("current", "voltage")
    )
    if not rows or [r["reads"] for r in rows] != ["current"] * len(currents) + ["voltage"] * len(voltages):
        raise DsieError("Its sensors must be those that read a current, then those that read a voltage.")
    sensors = Sensors(currents, voltages, at_terminals=stored["at_terminals"])
    try:
        sensor_model(network, sensors)
    except DsieError as error:
        raise DsieError(f"It is a calibration of another network. {error}") from None
    gains, values = np.full(len(rows), MISSING), np.full((3, len(rows)), np.nan)
    for i, (label, row) in enumerate(zip(sensors.labels, rows, strict=True)):
        if row["gain"] is not None:
            gains[i] = _complex(f"The gain of {label}", row["gain"], 1)[0]
            positive(f"The size of the gain of {label}", abs(gains[i]))
        values[0, i] = positive(f"The sigma of {label}", row["sigma"])
        values[1, i] = np.nan if row["noise"] is None else positive(f"The noise of {label}", row["noise"])
        values[2, i] = number(f"The size of {label}", row["size"])
    sigmas, noise, sizes = values / bases(network, sensors.labels)
    errors = _matrix("errors", stored["errors"], len(rows))
    misfit = _matrix("misfit", stored["misfit"], len(rows)) if "misfit" in stored else errors
    suspects = tuple(label for label, row in zip(sensors.labels, rows, strict=True) if row["suspect"])
    notes = tuple(map(str, stored["notes"]))
    return Calibration(
        network, with_sigmas(sensors, sigmas), gains, noise, sizes, errors, misfit, suspects, notes
    )


def read_calibration(path: File, network: Network) -> Calibration:
    """Read a calibration that `write_calibration` saved.

    Parameters
    ----------
    path : str or path-like
        The JSON file.
    network : Network
        The network on which it is to be used. It must have the buses and lines of all the sensors.

    Returns
    -------
    Calibration
        The gains and their errors, ready for `apply`.
    """
    if not isinstance(network, Network) or not isinstance(path, str | os.PathLike):
        raise DsieError("read_calibration takes the path, then the network.")
    try:
        stored = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise DsieError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise DsieError(f"{path} is not a calibration, or is damaged: it is not JSON ({error}).") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise DsieError(f"{path} is not a calibration. write_calibration writes one.")
    try:
        if (version := whole_number("Its version", stored["version"], 1)) > VERSION:
            raise DsieError(f"It is of version {version}, from a later dsie-teach. Upgrade.")
        return _calibration(stored, network)
    except DsieError as error:
        raise DsieError(f"{path}: {error}") from None
    except KeyError as error:
        raise DsieError(f"{path} is damaged: the entry {error} is missing.") from None
    except TypeError:
        raise DsieError(
            f"{path} is damaged: its sensors, errors or notes are not lists of entries."
        ) from None
