"""Every small change to a function that makes a usual slip, or mends one.

Changing a right answer shows what each slip gives. Changing a wrong one shows where its slip is.
"""

import ast
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .program import Program, Splice, is_value
from .slips import (
    FLOATING,
    LOOK_ALIKES,
    NUMBER,
    OFF_BY_ONE,
    OPERATIONS,
    OPERATORS,
    OTHERS,
    SIGN,
    SKIP_NAN,
    Operation,
)

_MODULES = ("np", "numpy", "math", "cmath", "linalg", "la")
_OPERATOR = re.compile(r"not in|\bin\b|\band\b|\bor\b|[-+*/@^&|<>=!]+")


@dataclass(frozen=True)
class Edit:
    """A change at `node`: the slip that it `makes` in right code, or `mends` in wrong code, or ""."""

    rank: int
    node: Any
    splices: list[Splice]
    makes: str
    mends: str
    places: int = 1
    patience: int = 1  # how many times as long as before its loops may run


def _suits(program: Program, node: ast.AST, needs: str) -> bool:
    """An expression that never ran, because an exception came first, may have any value."""
    traits = program.traits.get(program.span(node))
    return traits is None or all(traits & set(part.split()) for part in needs.split(","))


def _only(program: Program, node: ast.AST, child: ast.AST) -> list[Splice]:
    (start, end), (first, last) = program.span(node), program.span(child)
    return [(start, first, "("), (last, end, ")")]


def _put(program: Program, node: ast.AST, form: str, *parts: ast.AST) -> list[Splice]:
    return [(*program.span(node), form.format(*(program.text(*program.span(part)) for part in parts)))]


def _applied(node: ast.AST) -> tuple[str, Any]:
    """("sqrt", x) for np.sqrt(x), and likewise for abs(x), x.conj(), x.T, -x and x**2."""
    match node:
        case ast.Call(func=ast.Name(name), args=[value, *_]):
            return name, value
        case ast.Call(func=ast.Attribute(owner, name), args=arguments):
            in_module = ast.unparse(owner).split(".")[-1] in _MODULES
            return name, arguments[0] if in_module and arguments else owner
        case ast.Attribute(value, "T" | "real" as name):
            return name, value
        case ast.BinOp(value, ast.Pow(), ast.Constant(2 | 0.5 as power)):
            return "square" if power == 2 else "sqrt", value
    return "", None


def _operations(program: Program, node: Any, also: list[Operation]) -> Iterator[Edit]:
    name, inner = _applied(node)
    for operation in OPERATIONS.values():
        if name in operation.names.split():
            yield Edit(0, node, _only(program, node, inner), operation.missing, operation.extra)
    if isinstance(node, ast.UnaryOp):
        words = SIGN if isinstance(node.op, ast.USub) else "a test is the wrong way round"
        yield Edit(0, node, _only(program, node, node.operand), words, words)
    for one in also:
        if _suits(program, node, one.needs):
            yield Edit(one.rank, node, program.around(node, *one.form.split("{}")), one.extra, one.missing)
    for other, words in (("real", "the real part"), ("abs", "the size")):
        if name in ("real", "abs") and name != other and _suits(program, inner, "complex"):
            kept = "the real part" if name == "real" else "the size"
            form = "{} of a complex value is taken, where {} belongs"
            splices = _put(program, node, f"_np.{other}({{}})", inner)
            yield Edit(1, node, splices, form.format(words, kept), form.format(kept, words))
    if name in ("zeros", "zeros_like", "ones", "eye", "empty", "full", "array", "copy", "diag", "full_like"):
        lost = "an array is real, so it drops the imaginary part of what is put in it (give it dtype=complex)"
        cut = "an array holds whole numbers or True and False, so it cuts the fractions that are put in it"
        for kind, needs, words in (("float", "whole mask", cut), ("complex", "real", lost)):
            if _suits(program, node, needs):
                yield Edit(1, node, program.around(node, "_np.array(", f", {kind})"), "", words)
    if "network" in program.arguments and (name == "int" or isinstance(node, ast.Name)):
        words = "a bus's name is used as its position, which `network.bus_index` gives"
        yield Edit(0, node, _put(program, node, "network.bus_index({})", inner or node), "", words)
        words = "a bus's position is used as its name, which `network.buses` holds"
        yield Edit(3, node, _put(program, node, "[network.buses[k] for k in {}]", node), "", words)
    for names in program.arguments if name == "int" else []:
        words = f"a name is used as a position, which must be looked up in `{names}`"
        yield Edit(1, node, _put(program, node, f"{names}.index({{}})", inner), "", words)
    if name in ("inv", "pinv"):
        yield Edit(1, node, _put(program, node, "(1 / ({}))", inner), _NO_INVERSE, "")
    if name in SKIP_NAN and _suits(program, inner, "nan"):
        words = f"`{name}` meets a NaN from the input, and does not skip it as `np.nan{name}` does"
        keywords = "".join(f", {ast.unparse(keyword)}" for keyword in getattr(node, "keywords", []))
        yield Edit(0, node, _put(program, node, f"_np.nan{name}({{}}{keywords})", inner), "", words)


_NO_INVERSE = "a matrix is inverted entry by entry (`1 / P` and `P**-1` are not the inverse of P)"


def _operators(program: Program, node: Any, left: ast.AST, right: ast.AST) -> Iterator[Edit]:
    start, end = program.span(left)[1], program.span(right)[0]
    if found := _OPERATOR.search(program.text(start, end)):
        for other, words in OPERATORS.get(found[0], {}).items():
            if other == "**" and not _suits(
                program, left, "real complex"
            ):  # whole numbers grow without limit
                continue
            makes = OPERATORS.get(other, {}).get(found[0], "")
            yield Edit(0, node, [(start + found.start(), start + found.end(), other)], makes, words)


def _mention(program: Program, node: ast.AST) -> str:
    """Up to two of the quantities in an expression: enough to know it by, and not its formula."""
    names = [n.id for n in ast.walk(node) if isinstance(n, ast.Name) and n.id in program.variables]
    for n in ast.walk(node):
        if isinstance(n, ast.Attribute) and (owner := ast.unparse(n.value)) in ("model", "network"):
            names = [f"{owner}.{n.attr}" if name == owner else name for name in names]
    if not names:
        return f" ({ast.unparse(node)})" if isinstance(node, ast.Constant) else ""
    return " with " + " and ".join(f"`{name}`" for name in list(dict.fromkeys(names))[:2])


def _arithmetic(program: Program, node: ast.BinOp) -> Iterator[Edit]:
    left, right, op = node.left, node.right, type(node.op)
    yield from _operators(program, node, left, right)
    part = "term" if op in (ast.Add, ast.Sub) else "power" if op is ast.Pow else "factor"
    for kept, dropped in [(left, right), (right, left)][: 1 if op in (ast.Pow, ast.Mod) else 2]:
        if _applied(node)[0] or (
            op in (ast.Div, ast.Sub) and kept is right and not isinstance(left, ast.Constant)
        ):
            continue
        makes = f"a {part}{_mention(program, dropped)} is left out"
        if op is ast.Div:
            makes = f"a division by something{_mention(program, right)} is left out"
            makes = makes if kept is left else OTHERS[0].missing
        mends = f"the {part} `{ast.unparse(dropped)}` does not belong"
        mends = OTHERS[0].missing if op is ast.Div and kept is right else mends
        yield Edit(2, node, _only(program, node, kept), makes, mends)
    if op is ast.Sub:
        left_out = f"a term{_mention(program, left)} is left out"
        yield Edit(2, node, _put(program, node, "(-({}))", right), left_out, "")
    if op in (ast.MatMult, ast.Div, ast.Sub):
        sign, words = {
            ast.MatMult: ("@", "two matrices are multiplied in the wrong order"),
            ast.Div: ("/", "a quotient is upside down"),
            ast.Sub: ("-", f"{SIGN}: a difference is taken the wrong way round"),
        }[op]
        if op is ast.MatMult and not all(_suits(program, side, "matrix") for side in (left, right)):
            words = "the matrix has its rows and columns swapped, or stands on the wrong side of the vector"
        yield Edit(1, node, _put(program, node, f"(({{}}) {sign} ({{}}))", right, left), words, words)
    if op in (ast.MatMult, ast.Mult) and all(_suits(program, side, "vector") for side in (left, right)):
        words = "the product of two flat vectors is not a matrix: a column times a row needs np.outer"
        yield Edit(1, node, _put(program, node, "_np.outer({}, {})", left, right), "", words)
    if op is ast.Div and _suits(program, right, "matrix"):
        form = "_np.dot({}, _np.linalg.inv({}))"
        yield Edit(1, node, _put(program, node, form, left, right), "", _NO_INVERSE)
    if op is ast.Pow and _suits(program, left, "matrix") and ast.unparse(right) == "-1":
        yield Edit(1, node, _put(program, node, "_np.linalg.inv({})", left), "", _NO_INVERSE)
    if op in (ast.Mult, ast.Div) and isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div | ast.Pow):
        words = f"brackets are missing round {'an exponent' if isinstance(left.op, ast.Pow) else 'a divisor'}"
        start, end = program.span(left.right)[0], program.span(node)[1]
        yield Edit(
            0 if isinstance(left.op, ast.Pow) else 3, node, [(start, start, "("), (end, end, ")")], "", words
        )
    if op in (ast.Add, ast.Sub):
        brackets = "brackets are missing, so a product or a quotient takes in only part of a sum"
        if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Mult | ast.Div | ast.MatMult):
            start, end = program.span(left.right)[0], program.span(node)[1]
            yield Edit(3, node, [(start, start, "("), (end, end, ")")], "", brackets)
        if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Mult | ast.Div | ast.MatMult):
            start, end = program.span(node)[0], program.span(right.left)[1]
            yield Edit(3, node, [(start, start, "("), (end, end, ")")], "", brackets)
        for side in (left, right):
            if _suits(program, side, "scalar") and _suits(program, node, "matrix"):
                words = "a number is added to every entry of a matrix, where it belongs on the diagonal alone"
                other = ast.unparse(right if side is left else left)
                yield Edit(3, node, program.around(side, "((", f") * _np.eye(len({other})))"), "", words)


def _names(program: Program, node: ast.Name | ast.Attribute) -> Iterator[Edit]:
    name, end = node.id if isinstance(node, ast.Name) else node.attr, program.span(node)[1]
    alike = [other for group in LOOK_ALIKES if name in group.split() for other in group.split()]
    local = isinstance(node, ast.Name) and name in program.variables
    beside = re.findall(r"\w+", program.lines[node.lineno - 1])
    for other in dict.fromkeys(program.variables if local else alike):
        known = not local or {name, other} <= set(program.arguments)
        # A list must never be put inside itself: NumPy then fills the memory, and cannot be interrupted.
        nests = other in program.lists and (name not in program.lists or other in beside)
        if other != name and (known or not nests):
            form = "`{}` stands where `{}` belongs"
            splices = [(end - len(name.encode()), end, other)]
            yield Edit(
                4 if local else 1, node, splices, form.format(other, name) * known, form.format(name, other)
            )


def _structure(program: Program, node: Any) -> Iterator[Edit]:
    items = node.args if isinstance(node, ast.Call) else getattr(node, "elts", [])
    for first, second in itertools.combinations(items if len(items) < 6 else [], 2):
        words = f"two {'arguments of a call' if isinstance(node, ast.Call) else 'items'} have changed places"
        splices = _put(program, first, "{}", second) + _put(program, second, "{}", first)
        if ast.unparse(first) != ast.unparse(second):
            named = f"`{ast.unparse(first)}` and `{ast.unparse(second)}` have changed places"
            yield Edit(3, node, splices, words, named if len(named) < 80 else words)
    match node:
        case ast.Constant(bool(value)) if "strict=" not in program.lines[node.lineno - 1]:
            words = "True and False are mixed up"
            yield Edit(3, node, _put(program, node, str(not value)), words, words)
        case ast.Constant(int(value)) if type(value) is int:
            for other in (value + 1, value - 1):
                words = f"the number {value} is not right, so a count, an index or a constant factor is off"
                yield Edit(3, node, _put(program, node, f"({other})"), OFF_BY_ONE, words)
        case ast.BinOp(ast.Call(ast.Name("int"), [bus]), ast.Sub(), ast.Constant(1)):
            words = "a bus's name is taken to tell its position, which only `network.bus_index` does"
            yield Edit(0, node, _put(program, node, "network.bus_index({})", bus), "", words)
        case ast.Call(ast.Name("range"), [ast.Constant(int(passes)) as count]) if passes < 60:
            words = "the loop stops after a fixed number of passes, before its work is done"
            yield Edit(2, node, _put(program, count, "60"), "", words, patience=60)
        case ast.keyword("axis", ast.Constant(0 | 1 as axis)):
            words = "the wrong axis is used: rows are taken for columns"
            yield Edit(1, node, _put(program, node.value, str(1 - axis)), words, words)
        case ast.Compare(left, [ast.Eq() | ast.NotEq() | ast.Is() | ast.IsNot() as op], [right]) if (
            "nan" in ast.unparse(right).lower()
        ):
            form = "(~_np.isnan({}))" if isinstance(op, ast.NotEq | ast.IsNot) else "_np.isnan({})"
            words = "NaN equals nothing, not even NaN, so this test never finds it (use np.isnan)"
            yield Edit(0, node, _put(program, node, form, left), "", words)
        case ast.Compare(left, _, rights):
            for pair in itertools.pairwise([left, *rights]):
                yield from _operators(program, node, *pair)
        case ast.BoolOp(_, [left, right, *_]) | ast.Assign([ast.Subscript() | ast.Name() as left], right):
            yield from _operators(program, node, left, right)
        case ast.AugAssign(target, _, value):
            yield from _operators(program, node, target, value)
            words = "an array is changed in place, and so is every other name for it, such as an argument"
            start, first = program.span(target)[1], program.span(value)[0]
            sign, _, brackets = program.text(start, first).partition("=")
            last = program.span(node)[1]
            splices = [(start, first, f" = {ast.unparse(target)}{sign} ({brackets}"), (last, last, ")")]
            yield Edit(1, node, splices, "", words)
        case ast.For(body=[*_, last]) | ast.While(body=[*_, last]):
            words = "only the first pass of a loop is made, as when `return` is indented inside it"
            start, end = program.span(last)
            if isinstance(last, ast.Return):
                yield Edit(0, last, [(start - last.col_offset, start, " " * node.col_offset)], "", words)
            else:
                yield Edit(0, node, [(end, end, f"\n{' ' * last.col_offset}break")], words, "")
    if isinstance(node, ast.Assign | ast.AugAssign | ast.If | ast.Break) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    ):
        yield Edit(4, node, _put(program, node, "pass"), "the step is left out", "this step does not belong")


def _loops(program: Program, node: ast.AST) -> Iterator[Edit]:
    match node:
        case ast.Call(ast.Name("range"), [stop] | [_, stop]):
            for sign, when in (("+", "soon (`range` leaves out its end)"), ("-", "late")):
                words = f"the range stops one too {when}"
                yield Edit(2, node, program.around(stop, "(", f") {sign} 1"), "", words)
        case ast.For(iter=ast.Name(name) as items) if name in program.lists:
            words = "the loop changes the list that it runs over, and so skips items (loop over a copy)"
            yield Edit(0, items, program.around(items, "list(", ")"), "", words)
        case ast.Assign([ast.Name()], ast.Name() as value) if _suits(program, value, "list other"):
            words = "`a = b` makes no copy, so both names change together"
            yield Edit(1, node, program.around(value, "", ".copy()"), "", words)


def _forgotten(program: Program, node: ast.AST) -> Iterator[Edit]:
    """An argument that a sum or a product should hold."""
    signs = "*/+-" if _suits(program, node, FLOATING) else "/+-"  # whole numbers grow without limit
    for name, sign in itertools.product(program.arguments, signs):
        words = f"a {'term' if sign in '+-' else 'factor'} with `{name}` is missing"
        words = f"a value is too large by a factor of `{name}`" if sign == "/" else words
        yield Edit(8, node, program.around(node, "((", f") {sign} {name})"), "", words)


def _repeated(found: list[Edit]) -> Iterator[Edit]:
    """A habit repeats a slip: throughout a line or the function, or at each use of one expression."""
    groups: dict[Any, list[Edit]] = defaultdict(list)
    for edit in found:
        words, node = (edit.makes, edit.mends), edit.node
        if edit.rank == 0:
            groups[words, node.lineno].append(edit)
            groups[words, 0].append(edit)
        if isinstance(node, ast.expr):
            groups[words, ast.unparse(node), edit.splices[0][2]].append(edit)
            if isinstance(node, ast.BinOp) and edit.rank <= 2:  # a line copied, with other names
                groups[words, re.sub(r"\w+", "", ast.unparse(node)), "alike"].append(edit)
            if isinstance(node, ast.Attribute) and node.attr == "T":
                groups[words, "T"].append(edit)
    for first, *others in {tuple(map(id, group)): group for group in groups.values()}.values():
        if others:
            splices = [splice for edit in (first, *others) for splice in edit.splices]
            yield replace(first, splices=splices, places=1 + len(others))


def edits(program: Program) -> list[Edit]:
    """All the changes, the commonest slips first."""
    nodes = list(ast.walk(program.tree))
    callees = {id(part) for n in nodes if isinstance(n, ast.Call) for part in [n.func]}
    found: list[Edit] = []
    for node in nodes:
        if is_value(node) and id(node) not in callees and not ast.unparse(node).startswith("_turn"):
            plain = isinstance(node, ast.Constant) or ast.unparse(node) in (*_MODULES, "np.linalg", "dt")
            found += _operations(program, node, [] if plain else [*OPERATIONS.values(), *OTHERS])
            if not plain and _suits(program, node, NUMBER):
                found += _forgotten(program, node)
        if isinstance(node, ast.BinOp):
            found += _arithmetic(program, node)
        if isinstance(node, ast.Name | ast.Attribute) and is_value(node):
            found += _names(program, node)
        found += [*_structure(program, node), *_loops(program, node)]
    return sorted([*found, *_repeated(found)], key=lambda edit: (edit.rank, edit.places > 1))
