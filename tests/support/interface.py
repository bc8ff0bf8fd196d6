"""The public interface as lines of text. Run this file to add what is new to tests/public_names.txt.

A line holds a name and then its parameters, with tabs between them. A star marks a keyword-only parameter,
and `...` and `**` stand for any more arguments and keywords.
Lines are only ever added, so a function that has gained a parameter has two, and both must hold.
"""

import ast
import inspect
import re
import textwrap
from functools import cache
from importlib import import_module
from pathlib import Path

MODULES = ["dsie_teach", "dsie_teach.paper", "dsie_teach.potsdam", "dsie_teach.display", "dsie_teach.course"]
RECORD = Path(__file__).parents[1] / "public_names.txt"


def is_ours(value):
    return getattr(value, "__module__", "").startswith(("dsie_teach", "dsie_tools"))


def exported():
    """Each name of an `__all__`, with its module's name before it, and what it stands for."""
    modules = map(import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


@cache
def members(cls):
    """Our public methods and properties of a class. Its fields and other attributes map to None."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if stored and ast.unparse(node.value) == "self":
                found[node.attr] = None
        found |= {name: getattr(cls, name, None) for name in vars(base)}
        found |= dict.fromkeys(inspect.get_annotations(base))
    return {name: value for name, value in found.items() if not name.startswith("_") or name == "__call__"}


def parameters(value):
    """The public parameters of a function or a class. Anything else has none."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [p for p in found if p.name != "self" and not p.name.startswith("_")]


def _word(parameter):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "..." if parameter.kind is parameter.VAR_POSITIONAL else "**"
    star = "*" if parameter.kind is parameter.KEYWORD_ONLY else ""
    default = parameter.default
    if default is parameter.empty:
        return star + parameter.name
    plain = is_ours(type(default)) and default == type(default)()  # its own defaults have their own line
    return f"{star}{parameter.name}={f'{type(default).__name__}()' if plain else repr(default)}"


def _result_classes(value):
    """Our classes that a function's annotation says it returns."""
    if not inspect.isfunction(value):
        return []
    names = re.findall(r"\w+", str(value.__annotations__.get("return")))
    return [cls for cls in map(value.__globals__.get, names) if inspect.isclass(cls) and is_ours(cls)]


def present():
    """Each public name with its parameters. `f().name` is a member of a result whose class is not public."""
    found = exported()
    classes = {name: value for name, value in found.items() if inspect.isclass(value)}
    public = set(classes.values())
    for name, value in found.items():
        classes |= {f"{name}()": cls for cls in _result_classes(value) if cls not in public}
    for name, cls in classes.items():
        found |= {f"{name}.{member}": value for member, value in members(cls).items()}
    return {name: _words(value) for name, value in found.items()}


def _words(value):
    """The parameters, after `()` for whatever is called, so that a property cannot become a method."""
    return ["()", *map(_word, parameters(value))] if callable(value) else []


def unrecorded():
    """The lines that describe today's interface and are not in the record."""
    lines = {"\t".join([name, *words]) for name, words in present().items()}
    return sorted(lines - set(RECORD.read_text(encoding="utf-8").splitlines()))


if __name__ == "__main__":
    new = unrecorded()
    lines = sorted(RECORD.read_text(encoding="utf-8").splitlines() + new)
    RECORD.write_text("\n".join(lines) + "\n", encoding="utf-8")
    print("\n".join(new) or "Nothing is new.")
