"""An estimate as CSV: a row for each frame, in volts and amperes."""

import numpy as np

from dsie_teach.estimation import Estimate
from dsie_teach.estimation.methods.table import method_named
from dsie_teach.grid import Network

from .output import write_table
from .parsing.text import File
from .parsing.times import calendar_times
from .phasors import PhasorTable
from .recordings import bases, unit


def write_estimate(
    path: File,
    network: Network,
    result: Estimate,
    table: PhasorTable,
    false_alarm_rate: float,
    polar: bool = False,
) -> None:
    """Write the test, then each voltage and current with its sigma, and last the rows in doubt."""
    times = [repr(time) for time in table.t.tolist()]
    headings = ["time_s"]
    if table.start:
        dates = calendar_times(table.start, np.arange(len(times)) / table.rate_hz, "us")
        times = [f"{time},{date}" for time, date in zip(times, dates, strict=True)]
        headings.append("time_utc")
    test = {
        "distance": result.distance,
        "dof": result.dof,
        "threshold": result.threshold(false_alarm_rate),
        "alarm": result.alarms(false_alarm_rate),
    }
    headings += test
    columns = [np.where(np.isnan(result.distance), np.nan, values) for values in test.values()]
    for kind, names, values, sigmas in (
        ("V", result.buses, result.voltages, result.voltage_sigma),
        ("I", result.lines, result.currents, result.current_sigma),
    ):
        sigmas, labels = np.broadcast_to(sigmas, values.shape), [f"{kind}:{name}" for name in names]
        for i, (name, base) in enumerate(zip(names, bases(network, labels), strict=True)):
            z = base * values[:, i]
            if polar:
                parts = {f"magnitude {unit(kind)}": np.abs(z), "angle [deg]": np.angle(z, deg=True)}
            else:
                parts = {f"real {unit(kind)}": z.real, f"imag {unit(kind)}": z.imag}
            parts[f"sigma {unit(kind)}"] = np.where(np.isnan(z), np.nan, base * sigmas[:, i])
            headings += [f"{kind}:{name} {part}" for part in parts]
            columns += parts.values()
    # A method that learns late uses, for each row, the frames whose tests stand in the rows after it.
    late, alarms = method_named(result.method).late, np.pad(test["alarm"], (0, 1))
    headings.append("in_doubt")
    columns.append(np.max([alarms[k : k + len(times)] for k in late], axis=0).astype(float))
    write_table(path, [headings], times, columns, number="%.12g")
