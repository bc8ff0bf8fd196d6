"""Shift-Tab explains every public function, class and method: its parameters, results and shapes."""

import inspect
import re
from functools import cached_property

import numpy as np
import pytest
from interface import exported, is_ours, members, parameters

ARRAY = re.compile(r"\b(Complex|Real|Index|Mask|ArrayLike|NDArray|ndarray|csr_array)\b")
SHAPE = re.compile(r"shape|\([\w +*-]+,[\w ,+*-]*\)")
LONG_TYPE = re.compile(r"\b(numpy|collections|dsie_teach|dsie_tools|matplotlib|ipywidgets|scipy)\.\w")


def entries(doc, *titles):
    """Each entry under these headings of a numpy-style docstring, as its first line and its description."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", doc)
    text = "\n".join(body for title, body in zip(parts[::2], parts[1::2], strict=True) if title in titles)
    return re.findall(r"(?m)^(\S.*)((?:\n(?: +.*)?$)*)", text)


def named(doc, *titles):
    """The entries by name. One entry may stand for several, as in `alpha, beta : float`."""
    return {
        name.strip(" *\\"): (head, description)
        for head, description in entries(doc, *titles)
        for name in head.partition(":")[0].split(",")
    }


def lacks_shape(annotation, text):
    is_array = ARRAY.search(str(annotation)) and "Callable" not in str(annotation)
    return is_array and not SHAPE.search(text)


def faults(value):
    """What the docstring of a function, a class or a property leaves out or has wrong."""
    is_class = inspect.isclass(value)
    doc = inspect.cleandoc(value.__doc__ or "") if is_class else inspect.getdoc(value)
    if not doc or is_class and doc.startswith(f"{value.__name__}("):  # a dataclass writes that by itself
        yield "it has no docstring"
        return
    if isinstance(value, property | cached_property):
        getter = value.fget if isinstance(value, property) else value.func
        if lacks_shape(getter.__annotations__.get("return"), doc):
            yield "it states no shape"
        return

    needed = {p.name: p.annotation for p in parameters(value)}
    if is_class:
        needed = {n: a for n, a in inspect.get_annotations(value).items() if not n.startswith("_")} | needed
    documented = named(doc, "Parameters", "Other Parameters", "Attributes")
    for name, annotation in needed.items():
        head, description = documented.get(name, ("", ""))
        if not description.strip():
            yield f"{name} is not described"
        elif lacks_shape(annotation, head + description):
            yield f"{name} has no shape"
    known = {*needed, *(members(value) if is_class else ())}
    yield from (f"{name} is described, but does not exist" for name in documented.keys() - known)

    result = "None" if is_class else value.__annotations__.get("return")
    if str(result) not in ("None", "NoReturn"):
        results = entries(doc, "Returns", "Yields")
        if not results or not all(description.strip() for _, description in results):
            yield "its result is not described"
        elif lacks_shape(result, " ".join(map("".join, results))):
            yield "its result has no shape"
    if (parameters(value) or not is_class) and LONG_TYPE.search(str(inspect.signature(value))):
        yield "its signature prints long types. Add `from __future__ import annotations`"


@pytest.mark.parametrize("name", [name for name, value in exported().items() if is_ours(value)])
def test_a_docstring_is_complete(name):
    value = exported()[name]
    parts = {name: value}
    if inspect.isclass(value):
        own = {member: part for member, part in members(value).items() if member in vars(value)}
        kinds = property | cached_property
        parts |= {f"{name}.{m}": part for m, part in own.items() if callable(part) or isinstance(part, kinds)}
    assert [f"{label}: {fault}" for label, part in parts.items() for fault in faults(part)] == []


COMPLETE = """Scale some phasors.

Parameters
----------
z : array, shape (frames,)
    The phasors.
gain, offset : float
    The factor, and what is added.

Returns
-------
array, shape (rows,)
    The scaled phasors.
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", []),
        ("gain, offset", "gain", ["offset is not described"]),
        ("gain, offset", "gain, offset, turn", ["turn is described, but does not exist"]),
        ("    The phasors.\n", "", ["z is not described"]),
        (", shape (frames,)", "", ["z has no shape"]),
        (", shape (rows,)", "", ["its result has no shape"]),
        ("Returns", "Notes", ["its result is not described"]),
        (COMPLETE, "", ["it has no docstring"]),
    ],
)
def test_each_kind_of_gap_is_noticed(old, new, expected):
    def scale(z, gain, offset): ...

    scale.__annotations__ = {"z": "Complex", "return": "Complex"}
    scale.__doc__ = COMPLETE.replace(old, new)
    assert list(faults(scale)) == expected


def test_a_long_signature_is_noticed():
    def scale(z: np.ndarray, gain, offset): ...

    scale.__doc__ = COMPLETE
    assert ["long types" in fault for fault in faults(scale)] == [True]
