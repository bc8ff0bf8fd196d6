"""Run a learner's function again without what it prints, displays or draws."""

import ast
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

OUTPUT_MODULES = ("matplotlib", "IPython", "pprint", "dsie_teach.display")


def _figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums()) if pyplot else set()


@contextmanager
def silenced() -> Iterator[None]:
    """Discard all that the block prints, displays or draws."""
    figures = _figures()
    with open(os.devnull, "w", encoding="utf-8") as sink, ExitStack() as stack:
        stack.enter_context(redirect_stdout(sink))
        stack.enter_context(redirect_stderr(sink))
        if capture := sys.modules.get("IPython.utils.capture"):
            stack.enter_context(capture.capture_output(stdout=False, stderr=False))
        if figures:  # or else `plt.plot` would draw into the learner's own figure
            sys.modules["matplotlib.pyplot"].figure()
        try:
            yield
        finally:
            for number in _figures() - figures:
                sys.modules["matplotlib.pyplot"].close(number)


def _makes_output(value: Any) -> bool:
    module = value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", "")
    return str(module).startswith(OUTPUT_MODULES)


def stored_names(tree: ast.AST) -> list[str]:
    """The names that some code assigns to."""
    return [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def output_statements(tree: ast.AST, namespace: Mapping[str, Any]) -> list[ast.stmt]:
    """The statements that only print, display or draw. A search runs much faster without them."""
    nodes = list(ast.walk(tree))
    found: list[ast.stmt] = []
    own = {*stored_names(tree), *(node.arg for node in nodes if isinstance(node, ast.arg))}
    names = {"print", "display", *(name for name, value in namespace.items() if _makes_output(value))} - own
    for node in sorted((node for node in nodes if isinstance(node, ast.stmt)), key=lambda node: node.lineno):
        match node:
            case ast.Import(aliases) | ast.ImportFrom(_, aliases):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported = (alias for alias in aliases if (prefix + alias.name).startswith(OUTPUT_MODULES))
                names |= {alias.asname or alias.name.split(".")[0] for alias in imported}
            case ast.Expr(value) | ast.Assign(value=value) | ast.For(iter=value):
                inside = any(node in ast.walk(outer) for outer in found)
                if not inside and any(isinstance(n, ast.Name) and n.id in names for n in ast.walk(value)):
                    found.append(node)
                    names.update(stored_names(node))
    return found
