"""The statements, numbers and matrices of a MATLAB file. Nothing in it is ever run."""

import ast
import math
import operator
import re
from collections.abc import Iterator, Mapping
from typing import Any

_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.M | re.S)
_TOKEN = re.compile(
    r"""(?P<skipped>[%#].*|\.\.\..*\n?)  # a comment, or the dots that continue a line
    |(?<![\w)\]}.'])'(?:[^'\n]|'')*'|".*?"  # a string; after a value, the apostrophe transposes
    |[\w \t+-]+|.|\n""",
    re.X,
)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the number of the line on which it starts."""
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), re.sub("\r\n?", "\n", text))
    parts: list[str] = []
    line = start = 1
    depth = 0
    for token in _TOKEN.finditer(text + "\n"):
        line += token[0].endswith("\n")
        depth += (token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if depth or token[0] not in (";", ",", "\n"):
            parts.append(" " if token["skipped"] else token[0])
            continue
        if statement := "".join(parts).strip():
            yield start, statement
        parts, start = [], line
    if depth:
        yield start, "".join(parts).strip()


def value(text: str, known: Mapping[str, Any]) -> float:
    """Work out plain arithmetic on numbers, `known` names and entries of `known` matrices.

    >>> value("(bus(1, KV) * 1e3)^2 / sqrt(4)", {"bus": [[1, 11]], "KV": 2})
    60500000.0
    """

    def walk(node: ast.AST) -> float:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return float(number)
            case ast.UnaryOp(op, operand):
                return float(_OPERATORS[type(op)](walk(operand)))
            case ast.BinOp(left, op, right):
                return float(_OPERATORS[type(op)](walk(left), walk(right)))
            case ast.Call(ast.Name("sqrt"), [square]):
                return math.sqrt(walk(square))
            case ast.Call(table, [row, column]):
                return float(known[ast.unparse(table)][int(walk(row)) - 1][int(walk(column)) - 1])
        return float(known[ast.unparse(node)])

    try:
        return float(text)
    except ValueError:
        python = re.sub(r"\.(?=[*/^])", "", text).replace("^", "**").strip()
    try:
        return walk(ast.parse(python, mode="eval").body)
    except (SyntaxError, LookupError, TypeError, ValueError, ArithmeticError, RecursionError):
        raise ValueError(f"{text.strip()[:40]!r} is not a number that can be worked out") from None


def matrix(text: str, known: Mapping[str, Any]) -> list[list[float]]:
    """The rows of a matrix that is written out between square brackets."""
    if not (inside := re.fullmatch(r"\[([^][]*)\]", text)):
        raise ValueError("it is not one table of numbers between [ and ]")
    cells = (row.replace(",", " ").split() for row in re.split("[;\n]", inside[1]))
    rows = [[value(cell, known) for cell in row] for row in cells if row]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise ValueError(f"its row {number} has {len(row)} numbers, but the first has {len(rows[0])}")
    return rows
