"""A table of what each bus can draw, for `estimate --limits`."""

import math

from dsie_teach.grid import Network, errors_at
from dsie_teach.grid.bounds import Limits, per_unit_bounds

from .parsing.tables import read_records
from .parsing.text import File

BOUNDS = {"p_min_kw": -math.inf, "p_max_kw": math.inf, "q_min_kvar": -math.inf, "q_max_kvar": math.inf}
ADVICE = "The table of limits has the columns bus, p_min_kw, p_max_kw and, if known, q_min_kvar, q_max_kvar."


def read_limits(path: File, network: Network, decimal: str | None, encoding: str | None) -> Limits:
    """Each bus's four bounds. An empty cell is no bound."""
    table = read_records(
        path, dict.fromkeys(["bus", *BOUNDS], ""), ["bus", "p_min_kw", "p_max_kw"], ADVICE, encoding
    )
    spelling, limits = table.spelling(list(BOUNDS), decimal), {}
    for row in table.rows:
        if (bus := table.name(row, "bus")) in limits:
            raise table.sheet.error(f"bus {bus} is listed twice. Keep one row.", row[0], "bus")
        values = {column: table.number(row, column, spelling) for column in BOUNDS}
        limits[bus] = tuple(
            BOUNDS[column] if math.isnan(value) else value for column, value in values.items()
        )
        with errors_at(table.sheet.place(row[0])):
            per_unit_bounds(network, {bus: limits[bus]})
    return limits
