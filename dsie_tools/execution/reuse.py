"""Find the later cells that change a name on which an answer depends."""

import ast
from collections.abc import Iterator

from ..checking.silence import stored_names
from .cells import statements

DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
IN_PLACE = {"append", "extend", "insert", "pop", "remove", "clear", "update", "sort", "reverse", "fill"}


def _changed(node: ast.AST) -> Iterator[str]:
    """The global names that a statement binds, deletes or alters in place."""
    match node:
        case ast.FunctionDef() | ast.ClassDef():
            yield node.name
        case ast.alias():
            yield node.asname or node.name
        case ast.Name(ctx=ast.Store() | ast.Del()):
            yield node.id
        case ast.Subscript(ast.Name(name), ctx=ast.Store()) | ast.Attribute(ast.Name(name), ctx=ast.Store()):
            yield name
        case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), method))) if method in IN_PLACE:
            yield name
        case _ if not isinstance(node, OWN_SCOPE):
            for child in ast.iter_child_nodes(node):
                yield from _changed(child)


def _globals_read(definition: ast.AST) -> set[str]:
    nodes = list(ast.walk(definition))
    local = {*stored_names(definition), *(node.arg for node in nodes if isinstance(node, ast.arg))}
    return {node.id for node in nodes if isinstance(node, ast.Name)} - local


def later_changes(sources: list[str], function: str) -> list[tuple[int, str]]:
    """The index of each cell after the function's last definition that changes a name it uses, and the name.

    >>> later_changes(["a = 2", "def f(x): return a * x", "x = 1", "a = 0.5"], "f")
    [(3, 'a')]
    """
    cells = [statements(source) for source in sources]
    definitions = [
        (i, node) for i, cell in enumerate(cells) for node in cell if isinstance(node, DEFINITIONS)
    ]
    last = max((index for index, node in definitions if node.name == function), default=len(cells))
    used = {function}
    for _ in definitions:
        used = used.union(*(_globals_read(node) for _, node in definitions if node.name in used))
    found, bound, imports = [], set[str](), set[str]()
    for index, cell in enumerate(cells):
        changed = {name for node in cell if ast.dump(node) not in imports for name in _changed(node)}
        if index > last and (names := changed & bound & used):
            found.append((index, min(names)))
        bound |= changed
        imports |= {ast.dump(node) for node in cell if isinstance(node, ast.Import | ast.ImportFrom)}
    return found
