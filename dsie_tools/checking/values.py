"""Arguments and results as JSON, to be stored or to leave a student's kernel as plain data."""

import base64
import dataclasses
import itertools
import numbers
from collections.abc import Iterator, KeysView, Mapping, ValuesView
from typing import Any

import numpy as np
from scipy import sparse

import dsie_teach
from dsie_teach.grid.errors import DsieError

MAX_ENTRIES = 200_000


def _package_class(name: str) -> Any:
    """The package's public dataclass of that name, or None."""
    found = getattr(dsie_teach, name, None)
    return found if isinstance(found, type) and dataclasses.is_dataclass(found) else None


def _encode_array(array: np.ndarray) -> Any:
    if array.size > MAX_ENTRIES:
        raise DsieError(f"an array of {array.size} entries")
    if array.dtype.kind not in "biufc":
        return encode(array.tolist())
    dtype = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8", "c": "<c16"}[array.dtype.kind]
    data = base64.b64encode(array.astype(dtype).tobytes()).decode("ascii")
    return {"array": [dtype, list(array.shape), data]}


def encode(value: Any) -> Any:
    """Turn a value into what `json` can write. The error for any other value names what it is.

    >>> decode(encode({"1-2": (np.arange(2.0), 1j)}))
    {'1-2': (array([0., 1.]), 1j)}
    """
    if isinstance(value, np.generic):
        plain = {"c": complex, "f": float}.get(value.dtype.kind)
        value = (value.astype(plain) if plain else value).item()
    if isinstance(value, int) and value.bit_length() > 1000:
        raise DsieError("an integer of hundreds of digits")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, numbers.Complex):
        return float(value) if isinstance(value, numbers.Real) else {"complex": [value.real, value.imag]}
    if sparse.issparse(value):
        return _encode_array(value.toarray())
    if _package_class(type(value).__name__) is type(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
        return {"object": [type(value).__name__, {name: encode(item) for name, item in fields.items()}]}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple | set | frozenset | range | Iterator | KeysView | ValuesView):
        items = [encode(item) for item in itertools.islice(value, MAX_ENTRIES + 1)]
        if len(items) > MAX_ENTRIES:
            raise DsieError(f"more than {MAX_ENTRIES} entries")
        if isinstance(value, set | frozenset):
            return {"set": sorted(items, key=str)}
        return {"tuple": items} if isinstance(value, tuple) else items
    if hasattr(value, "__array__") and not isinstance(value, type):
        return _encode_array(np.asarray(value))
    raise DsieError("a function, not its result" if callable(value) else f"a {type(value).__name__}")


def decode(data: Any) -> Any:
    """Undo `encode`. Each call builds new objects, so that a function may change its arguments."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((kind, content),) = data.items()
    if kind == "array":
        dtype, shape, text = content
        return np.frombuffer(base64.b64decode(text), dtype).reshape(shape).copy()
    if kind == "object":
        name, fields = content
        return _package_class(name)(**{key: decode(item) for key, item in fields.items()})
    if kind == "complex":
        return complex(*content)
    return {"tuple": tuple, "set": set, "dict": dict}[kind](decode(content))
