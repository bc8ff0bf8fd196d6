"""Read a student's findings from a notebook's code, without running it."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dsie_teach.grid.errors import listing

from .truth import FLAWS, RECORDERS

FIELDS = (
    "unobservable_buses",
    "flaw",
    "flaw_in",
    "faulty_sensor",
    "attack_onset_s",
    "attack_buses",
    "voltage_v",
    "voltage_sigma_v",
    "new_sensor_bus",
)
START = re.compile(r"^findings *(=|\[|:|\.update|\|=)", re.M)
NOTHING = ("", "none", "no", "no attack", "nan", "n/a", "-")
WORDS = {"unit": "unit|peak|scale", "reversed": "revers|backward|polarity|sign", "clock": "clock|slip|time"}


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be had without running the notebook."""

    reason: str


@dataclass
class Findings:
    """The `values` that could be read, and the `problems` with others, by field. A blank is in neither."""

    values: dict[str, Any] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


def _plain(node: ast.expr) -> Any:
    """A literal, also as numpy prints one."""
    match node:
        case ast.List(items) | ast.Tuple(items) | ast.Set(items):
            return [_plain(item) for item in items]
        case ast.Call(name, [inner], []) if re.fullmatch(
            r"(np\.)?(array|str_?|float\d*|int\d*)|set|list|tuple", ast.unparse(name)
        ):
            return _plain(inner)
    return ast.literal_eval(node)


def _value(node: ast.expr) -> Any:
    try:
        return _plain(node)
    except (ValueError, TypeError, RecursionError):
        return Unreadable(
            f"`{ast.unparse(node)[:40]}` is not a plain value. Type the number itself, or the name in quotes."
        )


def _entries(node: ast.expr | None) -> dict[str, Any]:
    match node:
        case ast.Dict(keys, values):
            return {str(_value(key)): _value(value) for key, value in zip(keys, values, strict=True) if key}
        case ast.Call(_, arguments, keywords):
            return _entries(next(iter(arguments), None)) | {str(k.arg): _value(k.value) for k in keywords}
    return {}


def _parsed(source: str) -> list[ast.stmt] | None:
    with warnings.catch_warnings(action="ignore"):
        try:
            return ast.parse(re.sub(r"(?m)^[%!].*", "", source)).body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return None


def _line_by_line(source: str) -> dict[str, Any]:
    """From a cell with a syntax error, so that a lost comma costs nothing and a lost quote one finding."""
    found = {}
    source = source.translate(str.maketrans("“”‘’−", "\"\"''-"))
    for name, text in re.findall(r"""(?m)^\s*(?:findings\[)?["']?(\w+)["']?\]? *[:=] *(.+)$""", source):
        match _parsed(re.sub(r"[\s,}]*(#.*)?$", "", text)):
            case [ast.Expr(value)]:
                found[name] = _value(value)
            case _:
                found[name] = Unreadable(f"`{text[:40]}` is not valid Python.")
    return {name: value for name, value in found.items() if name in (*FIELDS, "case")}


def typed(sources: Iterable[str]) -> dict[str, Any]:
    """What the cells leave in `findings`. A later value wins, but a blank copy of the form undoes nothing."""
    found: dict[str, Any] = {}
    for source in filter(START.search, sources):
        body = _parsed(source)
        steps = [_line_by_line(source)] if body is None else []
        for node in body or ():
            match node:
                case (
                    ast.Assign([ast.Name("findings")], value)
                    | ast.AnnAssign(ast.Name("findings"), _, ast.expr() as value)
                    | ast.AugAssign(ast.Name("findings"), _, value)
                    | ast.Expr(ast.Call(ast.Attribute(ast.Name("findings"), "update")) as value)
                ):
                    steps.append(_entries(value))
                case ast.Assign([ast.Subscript(ast.Name("findings"), key)], value):
                    steps.append({str(_value(key)): _value(value)})
        found |= {key.strip().lower(): v for step in steps for key, v in step.items() if v is not ...}
    return found


def _text(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1:
        return _text(value[0])
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text)).strip().lower()


def _is_nothing(value: Any) -> bool:
    return value == [] or _text(value) in (*NOTHING, "false")


def _number(value: Any, unit: str, low: float, high: float) -> float:
    found = re.fullmatch(
        rf"([-+]?[\d.,]+(?:e[-+]?\d+)?) *(k?){unit.lower()}?", _text(repr(value).strip("'[]"))
    )
    try:
        digits = re.sub(r",(?=\d{3}\.)", "", found[1]) if found else ""
        number = float(digits.replace(",", ".")) * (1000 if found and found[2] else 1)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise ValueError(f"It must be one number from {low:g} to {high:g}, in {unit}.")
    return number


def _bus(value: Any, buses: Sequence[str]) -> str:
    if (name := re.sub(r"^(bus|v)[ :]*", "", _text(value))) not in buses:
        raise ValueError(f"It must name a bus of your grid, from {buses[0]} to {buses[-1]}.")
    return name


def _buses(value: Any, buses: Sequence[str]) -> list[str]:
    if _is_nothing(value):
        return []
    items = value if isinstance(value, list) else [value]
    words = (re.split(r"(?:bus(?:es)?|and|[\s,;])+", _text(item)) for item in items)
    return sorted({_bus(word, buses) for some in words for word in some if word}, key=int)


def _sensor(value: Any, sensors: Sequence[str]) -> str:
    """A line's only sensor may be named from either end."""
    found = re.fullmatch(r"(?:pmu |bus |line )?([vi]?)[ :_]*(\d+(?: *- *\d+)?)(?: [vi][abc]?)?", _text(value))
    ends = re.findall(r"\d+", found[2]) if found else []
    kind = (found[1].upper() if found else "") or ("I" if len(ends) > 1 else "V")
    for label in (f"{kind}:{'-'.join(ends)}", f"{kind}:{'-'.join(ends[::-1])}"):
        if label in sensors:
            return label
    raise ValueError(f'It must name one sensor as map.csv does, such as "{sensors[0]}" or "{sensors[-1]}".')


def _place(value: Any, sensors: Sequence[str]) -> str:
    if found := re.fullmatch(r"(?:.*recorder[ _-]?)?([abc])(?:\.csv)?", _text(value)):
        return f"recorder_{found[1]}"
    try:
        return _sensor(value, sensors)
    except ValueError as error:
        raise ValueError(f"{error} For a clock, name one of {listing(RECORDERS)}.") from None


def _flaw(value: Any) -> str:
    if len(kinds := [kind for kind, words in WORDS.items() if re.search(words, _text(value))]) != 1:
        raise ValueError(f"It must be one of {listing(map(repr, FLAWS))}.")
    return kinds[0]


def read_findings(given: Mapping[str, Any], buses: Sequence[str], sensors: Sequence[str]) -> Findings:
    """Put what was `typed` into one form. This needs the grid's names, and nothing of its truth."""
    readers: dict[str, Callable[[Any], Any]] = {
        "unobservable_buses": lambda value: _buses(value, buses),
        "flaw": _flaw,
        "flaw_in": lambda value: _place(value, sensors),
        "faulty_sensor": lambda value: _sensor(value, sensors),
        "attack_onset_s": lambda value: None if _is_nothing(value) else _number(value, "s", 0, 6),
        "attack_buses": lambda value: _buses(value, buses),
        "voltage_v": lambda value: _number(value, "V", 6000, 9000),
        "voltage_sigma_v": lambda value: _number(value, "V", 0.001, 10_000),
        "new_sensor_bus": lambda value: _bus(value, buses),
    }
    found = Findings()
    for name, value in given.items():
        if isinstance(value, Unreadable):
            found.problems[name] = value.reason
        elif name in readers and (value is not None or name.startswith("attack")):
            try:
                found.values[name] = readers[name](value)
            except ValueError as error:
                found.problems[name] = f"{repr(value)[:40]} cannot be read. {error}"
        elif name not in (*FIELDS, "case"):
            found.problems[name] = f"There is no such finding. They are {listing(FIELDS, 9)}."
    if found.values.get("attack_buses") and found.values.get("attack_onset_s", 0) is None:
        del found.values["attack_onset_s"]
        found.problems["attack_onset_s"] = "None says that there was no attack, but attack_buses names some."
    return found
