"""One row of pandapower's table of lines, transformers or impedances, as a `Line`."""

import cmath
import math
from typing import Any

from dsie_teach.grid import DsieError, Line
from dsie_teach.grid.validation import positive


def cell(row: Any, column: str, default: Any = 0.0) -> Any:
    """A row's value, or `default` where the table has no such column or the cell is empty."""
    value = getattr(row, column, None)
    return default if str(value).lower() in ("none", "nan", "<na>", "") else value


def heating(row: Any) -> float:
    """The factor by which a line's stored temperature raises its resistance, as pandapower works it out."""
    alpha = cell(row, "alpha") if hasattr(row, "alpha") else 0.004
    return float(1 + alpha * (cell(row, "temperature_degree_celsius", 20) - 20))


def as_line(row: Any, ends: tuple[int, int], name: str, f_hz: float, heated: bool, **more: Any) -> Line:
    """A row of `net.line`."""
    km = row.length_km / positive("parallel", row.parallel)
    b_us = 2e-3 * math.pi * f_hz * row.c_nf_per_km * row.length_km * row.parallel
    r_ohm = row.r_ohm_per_km * km * (heating(row) if heated else 1)
    return Line(*ends, r_ohm, row.x_ohm_per_km * km, b_us, name, **more)


def impedance_fault(row: Any) -> str:
    """Why a row of `net.impedance` cannot be a `Line`. It is empty if it can."""
    pairs = ("rft_pu", "rtf_pu"), ("xft_pu", "xtf_pu"), ("gf_pu", "gt_pu"), ("bf_pu", "bt_pu")
    if not all(math.isclose(cell(row, there), cell(row, back)) for there, back in pairs):
        return "that differ between their two directions"
    if row.xft_pu <= 0:
        return "that are series capacitors, or have no reactance"
    return "with a negative part" if min(row.rft_pu, cell(row, "gf_pu"), cell(row, "bf_pu")) < 0 else ""


def as_impedance(row: Any, ends: tuple[int, int], name: str, kv: float, **more: Any) -> Line:
    """A row of `net.impedance`, which is per unit on its own power and on the `kv` of its first bus."""
    ohm = kv**2 / positive("sn_mva", row.sn_mva)
    b_us, g_us = (2e6 * cell(row, column) / ohm for column in ("bf_pu", "gf_pu"))
    return Line(*ends, row.rft_pu * ohm, row.xft_pu * ohm, b_us, name, g_us=g_us, **more)


def _windings(row: Any) -> dict[str, complex]:
    """Each winding's kV at the present tap positions. A tap that shifts the phase makes it complex."""
    kv = {"hv": complex(row.vn_hv_kv), "lv": complex(row.vn_lv_kv)}
    for tap in ("tap", "tap2"):
        if cell(row, f"{tap}_dependency_table", False) or cell(row, "tap_dependent_impedance", False):
            raise DsieError("its values come from a characteristic table. Write them into its own row.")
        side = cell(row, f"{tap}_side", None)
        steps = cell(row, f"{tap}_pos", math.nan) - cell(row, f"{tap}_neutral", math.nan)
        if side not in kv or math.isnan(steps):
            continue
        size = steps * cell(row, f"{tap}_step_percent") / 100
        angle = math.radians(cell(row, f"{tap}_step_degree"))
        if hasattr(row, f"{tap}_changer_type"):
            kind = cell(row, f"{tap}_changer_type", None)
        else:  # as pandapower 2 wrote it
            kind = "Ideal" if cell(row, f"{tap}_phase_shifter", False) else "Ratio"
        if kind == "Ideal":
            kv[side] *= cmath.exp(1j * (steps * angle or 2 * math.asin(size / 2)))
        elif kind in ("Ratio", "Symmetrical"):
            kv[side] *= 1 + cmath.rect(size, angle)
    return kv


def as_transformer(
    row: Any, ends: tuple[int, int], name: str, bus_kv: tuple[float, float], from_low: bool
) -> Line:
    """A row of `net.trafo`, in the T model that pandapower uses by default, turned into its equal pi model.

    `ends` and `bus_kv` start with the high side, unless it is seen `from_low`.
    """
    mva = positive("sn_mva", row.sn_mva) * positive("parallel", row.parallel)
    if not row.vk_percent > row.vkr_percent:
        raise DsieError(f"vk_percent is {row.vk_percent:g}, but must exceed vkr_percent.")
    z = complex(row.vkr_percent, math.sqrt(row.vk_percent**2 - row.vkr_percent**2)) / 100
    losses = cell(row, "pfe_kw") / 1e3 / row.sn_mva
    y = complex(losses, -math.sqrt(max((cell(row, "i0_percent") / 100) ** 2 - losses**2, 0)))
    star = 1 + z * y / 4
    kv = _windings(row)
    near, far = (kv["lv"], kv["hv"]) if from_low else (kv["hv"], kv["lv"])
    base_ohm = abs(near) ** 2 / mva
    ohm, us = z * star * base_ohm, 1e6 * y / star / base_ohm
    return Line(
        *ends,
        max(ohm.real, 0.0),
        ohm.imag,
        us.imag + 0.0,
        name,
        g_us=max(us.real, 0.0),
        from_kv=bus_kv[0],
        to_kv=bus_kv[1],
        tap=abs(near / far) * bus_kv[1] / bus_kv[0],
        shift_deg=cell(row, "shift_degree") * (-1 if from_low else 1) + math.degrees(cmath.phase(near / far)),
    )
