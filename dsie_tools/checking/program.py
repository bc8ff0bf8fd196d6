"""A function as text that can be changed a little and run again, with a bound on its loops."""

import ast
import inspect
import itertools
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .silence import output_statements, silenced, stored_names
from .values import decode

Splice = tuple[int, int, str]  # put this text in place of the bytes from start to end
MAX_TURNS, MAX_BITS = 200_000, 10_000


class Endless(BaseException):
    """Not an Exception, so that the function's own `except Exception` lets it pass."""


@contextmanager
def quietly() -> Iterator[None]:
    """Without output or warnings."""
    with warnings.catch_warnings(action="ignore"), silenced():
        yield


def _source_of(function: Any, helpers: bool) -> str:
    """The text of a function, without decorators, and perhaps of the notebook's functions that it calls."""
    found, texts = [function], []
    for one in found:
        text = textwrap.dedent(inspect.getsource(one))
        tree = ast.parse(text)
        texts.append("\n".join(text.split("\n")[tree.body[0].lineno - 1 :]))
        for node in ast.walk(tree) if helpers else ():
            other = function.__globals__.get(node.id) if isinstance(node, ast.Name) else None
            if getattr(other, "__globals__", None) is function.__globals__ and other not in found:
                found.append(other)
    return "\n".join(texts)


def _finite(function: Callable[..., Any]) -> Callable[..., Any]:
    """Given NaN or infinity, LAPACK writes to the terminal, and may never return."""

    def guarded(matrix: Any, *rest: Any, **options: Any) -> Any:
        for array in (matrix, *(item for item in rest if isinstance(item, np.ndarray))):
            np.asarray_chkfinite(array)
        return function(matrix, *rest, **options)

    return guarded


def _power(base: Any, exponent: Any) -> Any:
    """Nothing can interrupt Python while it works out a huge power of a whole number."""
    are_whole = isinstance(base, int) and isinstance(exponent, int)
    if are_whole and (abs(base).bit_length() - 1) * exponent > MAX_BITS:
        raise Endless
    return base**exponent


class _BoundedPowers(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        is_power = isinstance(node.op, ast.Pow)
        return ast.Call(ast.Name("_power", ast.Load()), [node.left, node.right], []) if is_power else node


def _traits(value: Any) -> set[str]:
    if isinstance(value, list):
        return {"list"}
    if not isinstance(value, int | float | complex | np.number | np.ndarray):
        return {"other"}
    array = np.asarray(value)
    kind = {"b": "mask", "i": "whole", "u": "whole", "f": "real", "c": "complex"}.get(array.dtype.kind)
    if kind is None:
        return {"other"}
    traits = {kind, ("scalar", "vector", "matrix")[min(array.ndim, 2)]}
    return traits | {"nan"} if kind in ("real", "complex") and np.isnan(array).any() else traits


class Program:
    """The source of `function`, tried on encoded `inputs` to learn what kind of value each expression has.

    Raises OSError, TypeError or SyntaxError if there is no source to read.
    """

    def __init__(self, function: Any, inputs: list[Any], helpers: bool = False) -> None:
        self.name, self._globals = function.__name__, function.__globals__
        source = _source_of(function, helpers)
        self.lines = source.split("\n")
        self._read(source)
        # Empty brackets take the place of each statement of output, so that the lines keep their numbers.
        output = (self.span(node) for node in output_statements(self.tree, self._globals))
        self._read(
            self.spliced([(*span, "(" + "\n" * self.text(*span).count("\n") + ")") for span in output])
        )
        nodes = list(ast.walk(self.tree))
        self.arguments = [node.arg for node in nodes if isinstance(node, ast.arg)]
        self.variables = [*self.arguments, *stored_names(self.tree)]
        counters: list[Splice] = []
        for node in nodes:
            if isinstance(node, ast.While):
                counters += self.around(node.test, "_turn(", ")")
            elif isinstance(node, ast.For):
                counters += self.around(node.iter, "_turns((", "))")
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
                ("lstsq", "svd", "matrix_rank")
            ):
                counters += self.around(node.func, "_finite(", ")")
        self._read(self.spliced(counters))
        self.traits: dict[tuple[int, int], set[str]] = {}
        self._limit = self._left = MAX_TURNS
        with quietly():
            self._observe(inputs)
        names = (node for node in ast.walk(self.tree) if isinstance(node, ast.Name))
        self.lists = {node.id for node in names if "list" in self.traits.get(self.span(node), ())}

    def _read(self, source: str) -> None:
        self._bytes, self.tree = source.encode(), ast.parse(source)
        self._starts = [0, *itertools.accumulate(len(line) + 1 for line in self._bytes.split(b"\n"))]

    def span(self, node: Any) -> tuple[int, int]:
        """Where a node starts and ends."""
        return (
            self._starts[node.lineno - 1] + node.col_offset,
            self._starts[node.end_lineno - 1] + node.end_col_offset,
        )

    def text(self, start: int, end: int) -> str:
        """A stretch of the source."""
        return self._bytes[start:end].decode()

    def quote(self, node: Any) -> str:
        """A short expression in backticks, exactly as its author wrote it, or else ""."""
        text = self.text(*self.span(node))
        as_written = isinstance(node, ast.expr) and len(text) < 60 and text in self.lines[node.lineno - 1]
        return f"`{text}`" if as_written else ""

    def overlap(self, splices: Sequence[Splice], node: ast.AST) -> bool:
        """Whether the splices lie within a node or around it."""
        start, end = self.span(node)
        return min(splice[0] for splice in splices) < end and start < max(splice[1] for splice in splices)

    def unused_arguments(self) -> list[str]:
        """The arguments that the function never mentions."""
        function: Any = self.tree.body[0]
        used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
        return [argument.arg for argument in function.args.args if argument.arg not in used]

    def around(self, node: ast.AST, before: str, after: str) -> list[Splice]:
        """The splices that put text on both sides of a node."""
        start, end = self.span(node)
        return [(start, start, before), (end, end, after)]

    def spliced(self, splices: Sequence[Splice]) -> str:
        """The changed source. Splices that overlap are a SyntaxError."""
        pieces, done = [], 0
        for start, end, text in sorted(splices, key=lambda splice: splice[:2]):
            if start < done:
                raise SyntaxError("two changes overlap")
            pieces += [self._bytes[done:start], text.encode()]
            done = end
        return b"".join([*pieces, self._bytes[done:]]).decode()

    def _turn(self, value: Any) -> Any:
        self._left -= 1
        if self._left < 0:
            raise Endless
        return value

    def _turns(self, items: Iterable[Any]) -> Iterator[Any]:
        return map(self._turn, items)

    def _define(self, code: Any, patience: int = 1, **names: Any) -> Callable[[Any], Any]:
        guards = {"_finite": _finite, "_power": _power, "_turn": self._turn, "_turns": self._turns}
        namespace = {**self._globals, "_np": np, **guards, **names}
        exec(compile(code, "<changed>", "exec"), namespace)

        def call(arguments: Any) -> Any:
            self._left = patience * self._limit
            return namespace[self.name](*decode(arguments))

        return call

    def changed(self, splices: Sequence[Splice] = (), patience: int = 1) -> Callable[[Any], Any]:
        """The changed function, which takes one case's encoded arguments. Endless loops raise `Endless`."""
        code: Any = self.spliced(splices)
        if "**" in code:
            code = ast.fix_missing_locations(_BoundedPowers().visit(ast.parse(code)))
        return self._define(code, patience)

    def _observe(self, inputs: list[Any]) -> None:
        span, seen = self.span, set()

        def see(place: tuple[int, int], value: Any) -> Any:
            if place not in seen:
                seen.add(place)
                self.traits.setdefault(place, set()).update(_traits(value))
            return value

        class Watch(ast.NodeTransformer):
            def visit(self, node: Any) -> Any:
                if isinstance(node, ast.JoinedStr | ast.pattern):
                    return node
                self.generic_visit(node)
                if not is_value(node):
                    return node
                place: Any = span(node)
                return ast.Call(ast.Name("_see", ast.Load()), [ast.Constant(place), node], [])

        watched = ast.fix_missing_locations(Watch().visit(ast.parse(self._bytes)))
        call, turns = self._define(watched, _see=see), 0
        for arguments in inputs:
            seen.clear()
            with suppress(Exception, Endless):
                call(arguments)
            turns = max(turns, MAX_TURNS - self._left)
        self._limit = min(5 * turns + 300, MAX_TURNS)


def is_value(node: ast.AST) -> bool:
    """Whether a node is an expression that may well be a number or an array."""
    if isinstance(node, ast.Name | ast.Attribute | ast.Subscript):
        return isinstance(node.ctx, ast.Load)
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, float, complex)
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call | ast.Compare)
