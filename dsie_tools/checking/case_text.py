"""The arguments of a case as a learner can read them, and work them on paper."""

import dataclasses
from typing import Any

import numpy as np

from dsie_teach.grid.network import Network


def _shown(value: Any) -> str:
    if isinstance(value, Network):
        lines = ", ".join(f"{n} ({z:.4g})" for n, z in zip(value.line_names, value.impedance, strict=True))
        return f"the buses {', '.join(value.buses)}, and these lines (Z in pu): {lines}"
    if hasattr(value, "labels"):
        return ", ".join(value.labels)
    if dataclasses.is_dataclass(value):
        arrays = ((name, item) for name, item in vars(value).items() if isinstance(item, np.ndarray))
        return f"a {type(value).__name__} with " + ", ".join(f"{name} {item.shape}" for name, item in arrays)
    if isinstance(value, np.ndarray):
        digits: Any = {"float_kind": "{:.4g}".format, "complex_kind": "{:.4g}".format}
        text = np.array2string(value, 10**6, separator=", ", formatter=digits, threshold=30, edgeitems=2)
        return text.replace("\n\n", "\n") + (f" of shape {value.shape}" if value.size > 30 else "")
    return f"{value:.6g}" if isinstance(value, float | complex) else repr(value)


def shown(arguments: dict[str, Any]) -> str:
    """A line for each argument.

    >>> shown({"z": 1 / 3, "v": np.array([1j, 2])}).splitlines()
    ['  z = 0.333333', '  v = [0+1j, 2+0j]']
    """
    lines = (
        f"  {name} = " + _shown(x).replace("\n", "\n" + " " * (len(name) + 5))
        for name, x in arguments.items()
    )
    return "\n".join(lines)
