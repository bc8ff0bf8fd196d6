"""Every small change to a function that makes a common slip, or fixes one.

Changing a right answer gives the mutants that a check must refuse. Changing a wrong one locates its slip.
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
    EXTRA_OPERATIONS,
    FLOATING,
    LOOK_ALIKES,
    MISSING_OPERATIONS,
    NUMBER,
    OPERATOR_KINDS,
    OPERATORS,
    RECIPROCAL,
    REVERSED_TEST,
    SIGN,
    SKIP_NAN,
    Kind,
)

_MODULES = ("np", "numpy", "math", "cmath", "linalg", "la")
_OPERATOR = re.compile(r"not in|\bin\b|\band\b|\bor\b|[-+*/@^&|<>=!]+")
_NO_INVERSE = "a matrix is inverted entry by entry, which does not give its inverse"


@dataclass(frozen=True)
class Edit:
    """A change at `node`. A lower `rank` is a more common slip.

    Two edits do the same thing if they have the same `kind` and `change`. If the edit makes a wrong answer
    right, the learner reads its `fix_hint`; one without a hint is not tried. A `mutant` edit turns a right
    answer into a plausible wrong one.
    """

    rank: int
    kind: Kind
    node: Any
    splices: list[Splice]
    fix_hint: str
    change: str = ""
    mutant: bool = False
    places: int = 1
    patience: int = 1  # how many times as long as before its loops may run


def suits(program: Program, node: ast.AST, needs: str) -> bool:
    """Whether an expression has these traits. One that never ran, after an exception, may have any."""
    traits = program.traits.get(program.span(node))
    return traits is None or all(traits & set(part.split()) for part in needs.split(","))


def _only(program: Program, node: ast.AST, child: ast.AST) -> list[Splice]:
    (start, end), (first, last) = program.span(node), program.span(child)
    return [(start, first, "("), (last, end, ")")]


def _put(program: Program, node: ast.AST, form: str, *parts: ast.AST) -> list[Splice]:
    return [(*program.span(node), form.format(*(program.text(*program.span(part)) for part in parts)))]


def _applied(node: ast.AST) -> tuple[str, Any]:
    """("sqrt", x) for np.sqrt(x), and likewise for abs(x), x.conj(), x.T and x**2."""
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


def _additions(program: Program, node: ast.AST) -> Iterator[Edit]:
    """An operation that a value lacks, or an argument that a sum or a product should hold."""
    for one in MISSING_OPERATIONS:
        if suits(program, node, one.needs):
            splices = program.around(node, *one.form.split("{}"))
            yield Edit(one.rank, one.kind, node, splices, one.fix_hint, one.factor or one.form)
    signs = "*/+-" if suits(program, node, FLOATING) else "/+-"  # whole numbers grow without limit
    for name, sign in itertools.product(program.arguments if suits(program, node, NUMBER) else [], signs):
        hint = {"*": "a factor", "/": "a division by"}.get(sign, "a term with") + f" `{name}` is missing"
        yield Edit(8, Kind.ARGUMENT, node, program.around(node, "((", f") {sign} {name})"), hint, sign + name)


def _operations(program: Program, node: Any) -> Iterator[Edit]:
    """An operation that should be taken out, or replaced by another."""
    name, inner = _applied(node)
    for names, (kind, hint) in EXTRA_OPERATIONS.items():
        if name in names.split():
            yield Edit(0, kind, node, _only(program, node, inner), hint, names, mutant=True)
    if isinstance(node, ast.UnaryOp):
        kind, hint = (Kind.SIGN, SIGN) if isinstance(node.op, ast.USub) else (Kind.TEST, REVERSED_TEST)
        yield Edit(0, kind, node, _only(program, node, node.operand), hint, mutant=True)
    if name in ("real", "abs") and suits(program, inner, "complex"):
        other, words = "abs" if name == "real" else "real", {"real": "real part", "abs": "magnitude"}
        hint = f"you take the {words[name]} of a complex value, but its {words[other]} is needed"
        splices = _put(program, node, f"_np.{other}({{}})", inner)
        yield Edit(1, Kind.OTHER, node, splices, hint, other, mutant=True)
    if name in ("zeros", "zeros_like", "ones", "eye", "empty", "full", "array", "copy", "diag", "full_like"):
        lost = "an array is real, so it drops the imaginary part of what is put in it (give it dtype=complex)"
        cut = "an array holds whole numbers or True and False, so it cannot store fractions"
        for dtype, needs, hint in (("float", "whole mask", cut), ("complex", "real", lost)):
            if suits(program, node, needs):
                splices = program.around(node, "_np.array(", f", {dtype})")
                yield Edit(1, Kind.OTHER, node, splices, hint, dtype)
    if "network" in program.arguments and (name == "int" or isinstance(node, ast.Name)):
        hint = "a bus's name is used as its position, which `network.bus_index` gives"
        yield Edit(0, Kind.INDEX, node, _put(program, node, "network.bus_index({})", inner or node), hint)
        hint = "a bus's position is used as its name, which `network.buses` holds"
        splices = _put(program, node, "[network.buses[k] for k in {}]", node)
        yield Edit(3, Kind.INDEX, node, splices, hint, "buses")
    for names in program.arguments if name == "int" else []:
        hint = f"a name is used as a position, which must be looked up in `{names}`"
        yield Edit(1, Kind.INDEX, node, _put(program, node, f"{names}.index({{}})", inner), hint, names)
    if name in ("inv", "pinv"):
        yield Edit(1, Kind.RECIPROCAL, node, _put(program, node, "(1 / ({}))", inner), "", mutant=True)
    if name in SKIP_NAN and suits(program, inner, "nan"):
        hint = f"`{name}` receives a NaN from the input, and does not skip it as `np.nan{name}` does"
        keywords = "".join(f", {ast.unparse(keyword)}" for keyword in getattr(node, "keywords", []))
        splices = _put(program, node, f"_np.nan{name}({{}}{keywords})", inner)
        yield Edit(0, Kind.NAN, node, splices, hint, name)


def _operators(program: Program, node: Any, left: ast.AST, right: ast.AST) -> Iterator[Edit]:
    start, end = program.span(left)[1], program.span(right)[0]
    if found := _OPERATOR.search(program.text(start, end)):
        kind = next((kind for kind, signs in OPERATOR_KINDS.items() if found[0] in signs.split()), Kind.TEST)
        for other, hint in OPERATORS.get(found[0], {}).items():
            if other != "**" or suits(program, left, FLOATING):  # whole numbers grow without limit
                splices = [(start + found.start(), start + found.end(), other)]
                mutant = found[0] in OPERATORS.get(other, {})
                yield Edit(0, kind, node, splices, hint, f"{found[0]} {other}", mutant)


def _removals(program: Program, node: ast.BinOp) -> Iterator[Edit]:
    """One side of an operator is taken out. The edit's `change` is the code of that side."""
    left, right, op = node.left, node.right, type(node.op)
    kind, part = {
        ast.Add: (Kind.TERM, "term"),
        ast.Sub: (Kind.TERM, "term"),
        ast.Div: (Kind.DIVISION, "divisor"),
        ast.Pow: (Kind.POWER, "power"),
    }.get(op, (Kind.FACTOR, "factor"))
    for kept, dropped in [(left, right), (right, left)][: 1 if op in (ast.Pow, ast.Mod) else 2]:
        if _applied(node)[0] or (
            op in (ast.Div, ast.Sub) and kept is right and not isinstance(left, ast.Constant)
        ):
            continue
        splices, text = _only(program, node, kept), program.quote(dropped)
        if op is ast.Div and kept is right:
            yield Edit(2, Kind.RECIPROCAL, node, splices, RECIPROCAL, mutant=True)
        else:
            hint = f"the {part} {text} should not be there" if text else f"a {part} should not be there"
            yield Edit(2, kind, node, splices, hint, ast.unparse(dropped), mutant=True)
    if op is ast.Sub:
        yield Edit(2, kind, node, _put(program, node, "(-({}))", right), "", ast.unparse(left), mutant=True)


def _arithmetic(program: Program, node: ast.BinOp) -> Iterator[Edit]:
    left, right, op = node.left, node.right, type(node.op)
    yield from _operators(program, node, left, right)
    yield from _removals(program, node)
    if op in (ast.MatMult, ast.Div, ast.Sub):
        sign, kind, hint = {
            ast.MatMult: ("@", Kind.TRANSPOSE, "two matrices are multiplied in the wrong order"),
            ast.Div: ("/", Kind.PRODUCT, "a quotient is upside down"),
            ast.Sub: ("-", Kind.SIGN, f"{SIGN}, because a difference is taken the wrong way round"),
        }[op]
        if op is ast.MatMult and not all(suits(program, side, "matrix") for side in (left, right)):
            hint = "the matrix has its rows and columns swapped, or is on the wrong side of the vector"
        splices = _put(program, node, f"(({{}}) {sign} ({{}}))", right, left)
        yield Edit(1, kind, node, splices, hint, "swap", mutant=True)
    if op in (ast.MatMult, ast.Mult) and all(suits(program, side, "vector") for side in (left, right)):
        hint = "the product of two flat vectors is not a matrix (a column times a row needs np.outer)"
        yield Edit(1, Kind.MATRIX, node, _put(program, node, "_np.outer({}, {})", left, right), hint, "outer")
    if op is ast.Div and suits(program, right, "matrix"):
        splices = _put(program, node, "_np.dot({}, _np.linalg.inv({}))", left, right)
        yield Edit(1, Kind.MATRIX, node, splices, _NO_INVERSE)
    if op is ast.Pow and suits(program, left, "matrix") and ast.unparse(right) == "-1":
        yield Edit(1, Kind.MATRIX, node, _put(program, node, "_np.linalg.inv({})", left), _NO_INVERSE)
    for side in (left, right) if op in (ast.Add, ast.Sub) else ():
        if suits(program, side, "scalar") and suits(program, node, "matrix"):
            hint = "a number is added to every entry of a matrix, but belongs only on the diagonal"
            other = ast.unparse(right if side is left else left)
            splices = program.around(side, "((", f") * _np.eye(len({other})))")
            yield Edit(3, Kind.MATRIX, node, splices, hint, "eye")


def _brackets(program: Program, node: ast.BinOp) -> Iterator[Edit]:
    def enclose(rank: int, first: ast.AST, last: ast.AST, what: str) -> Edit:
        start, end = program.span(first)[0], program.span(last)[1]
        splices = [(start, start, "("), (end, end, ")")]
        return Edit(rank, Kind.OTHER, node, splices, f"brackets are missing around {what}", "()")

    match node:
        case ast.BinOp(ast.BinOp(_, ast.Pow(), first), ast.Mult() | ast.Div()):
            yield enclose(0, first, node, "an exponent")
        case ast.BinOp(ast.BinOp(_, ast.Div(), first), ast.Mult() | ast.Div()):
            yield enclose(3, first, node, "a divisor")
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Mult | ast.Div | ast.MatMult):
                yield enclose(3, left.right, node, "a sum or a difference")
            if isinstance(right, ast.BinOp) and isinstance(right.op, ast.Mult | ast.Div | ast.MatMult):
                yield enclose(3, node, right.left, "a sum or a difference")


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
            splices = [(end - len(name.encode()), end, other)]
            hint = f"`{name}` is used in place of `{other}`"
            yield Edit(4 if local else 1, Kind.NAME, node, splices, hint, f"{name} {other}", mutant=known)


def _structure(program: Program, node: Any) -> Iterator[Edit]:
    items = node.args if isinstance(node, ast.Call) else getattr(node, "elts", [])
    for first, second in itertools.combinations(items if len(items) < 6 else [], 2):
        if ast.unparse(first) != ast.unparse(second):
            texts = program.quote(first), program.quote(second)
            hint = f"{' and '.join(texts) if all(texts) else 'two items'} are swapped"
            splices = _put(program, first, "{}", second) + _put(program, second, "{}", first)
            yield Edit(3, Kind.OTHER, node, splices, hint, " ".join(texts), mutant=True)
    match node:
        case ast.Constant(bool(value)) if "strict=" not in program.lines[node.lineno - 1]:
            splices = _put(program, node, str(not value))
            yield Edit(3, Kind.TEST, node, splices, "True and False are mixed up", mutant=True)
        case ast.Constant(int(value)) if type(value) is int:
            for other in (value + 1, value - 1):
                hint = f"the number {value} is wrong, so a count, an index or a constant factor is off"
                yield Edit(3, Kind.INDEX, node, _put(program, node, f"({other})"), hint, str(value), True)
        case ast.BinOp(ast.Call(ast.Name("int"), [bus]), ast.Sub(), ast.Constant(1)):
            hint = "a bus's position is worked out from its name, but only `network.bus_index` gives it"
            yield Edit(0, Kind.INDEX, node, _put(program, node, "network.bus_index({})", bus), hint, "- 1")
        case ast.Call(ast.Name("range"), [ast.Constant(int(passes)) as count]) if passes < 60:
            hint = "the loop stops after a fixed number of passes, before its work is done"
            yield Edit(2, Kind.OTHER, node, _put(program, count, "60"), hint, "passes", patience=60)
        case ast.keyword("axis", ast.Constant(0 | 1 as axis)):
            hint = "the wrong axis is used, so rows and columns are mixed up"
            yield Edit(1, Kind.MATRIX, node, _put(program, node.value, str(1 - axis)), hint, "axis", True)
        case ast.Compare(left, [ast.Eq() | ast.NotEq() | ast.Is() | ast.IsNot() as op], [right]) if (
            "nan" in ast.unparse(right).lower()
        ):
            form = "(~_np.isnan({}))" if isinstance(op, ast.NotEq | ast.IsNot) else "_np.isnan({})"
            hint = "NaN equals nothing, not even NaN, so this test never finds it (use np.isnan)"
            yield Edit(0, Kind.NAN, node, _put(program, node, form, left), hint)
        case ast.Compare(left, _, rights):
            for pair in itertools.pairwise([left, *rights]):
                yield from _operators(program, node, *pair)
        case ast.BoolOp(_, [left, right, *_]):
            yield from _operators(program, node, left, right)
        case ast.Assign([ast.Subscript() | ast.Name() as left], right):
            keeps_old = ast.unparse(left) in map(ast.unparse, ast.walk(right))
            if not keeps_old and ast.unparse(right) != "0":  # to add 0 is to drop the statement
                yield from _operators(program, node, left, right)
        case ast.AugAssign(target, _, value):
            yield from _operators(program, node, target, value)
            hint = "an array is changed in place, which also changes it under every other name that it has"
            start, first = program.span(target)[1], program.span(value)[0]
            sign, _, brackets = program.text(start, first).partition("=")
            last = program.span(node)[1]
            splices = [(start, first, f" = {ast.unparse(target)}{sign} ({brackets}"), (last, last, ")")]
            yield Edit(1, Kind.COPY, node, splices, hint, "in place")
        case ast.For(body=[*_, last]) | ast.While(body=[*_, last]):
            start, end = program.span(last)
            if isinstance(last, ast.Return):
                hint = "`return` is indented inside the loop, so only the first pass is made"
                splices = [(start - last.col_offset, start, " " * node.col_offset)]
                yield Edit(0, Kind.INDENT, last, splices, hint)
            else:
                splices = [(end, end, f"\n{' ' * last.col_offset}break")]
                yield Edit(0, Kind.INDENT, node, splices, "", "break", mutant=True)
    is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    if is_call or isinstance(node, ast.Assign | ast.AugAssign | ast.If | ast.Break):
        hint = "this statement should not be there"
        yield Edit(4, Kind.STATEMENT, node, _put(program, node, "pass"), hint, mutant=True)


def _loops(program: Program, node: ast.AST) -> Iterator[Edit]:
    match node:
        case ast.Call(ast.Name("range"), [stop] | [_, stop]):
            for sign, when in (("+", "early (`range` leaves out its end)"), ("-", "late")):
                splices = program.around(stop, "(", f") {sign} 1")
                yield Edit(2, Kind.INDEX, node, splices, f"the range stops one step too {when}", sign)
        case ast.For(iter=ast.Name(name) as items) if name in program.lists:
            hint = "the loop changes the list that it runs over, and so skips items (loop over a copy)"
            yield Edit(0, Kind.COPY, items, program.around(items, "list(", ")"), hint, "list")
        case ast.Assign([ast.Name()], ast.Name() as value) if suits(program, value, "list other"):
            hint = "an assignment makes no copy, so both names change together"
            yield Edit(1, Kind.COPY, node, program.around(value, "", ".copy()"), hint)


def _repeated(found: list[Edit]) -> Iterator[Edit]:
    """A habit repeats a slip: throughout a line or the function, or at each use of one expression."""
    groups: dict[Any, list[Edit]] = defaultdict(list)
    for edit in found:
        same, node = (edit.kind, edit.change), edit.node
        if edit.rank == 0:
            groups[same, node.lineno].append(edit)
            groups[same, 0].append(edit)
        # To replace a variable of the learner's own everywhere is to write another program.
        if isinstance(node, ast.expr) and (edit.kind is not Kind.NAME or edit.mutant):
            texts = ast.unparse(node), edit.splices[0][2], edit.splices[-1][2]
            groups[same, texts].append(edit)
            groups[same, texts, node.lineno].append(edit)
            if isinstance(node, ast.BinOp) and edit.rank <= 2:  # a line copied, with other names
                groups[same, re.sub(r"\w+", "", ast.unparse(node)), "alike"].append(edit)
            if isinstance(node, ast.Attribute) and node.attr == "T":
                groups[same, "T"].append(edit)
    for first, *others in {tuple(map(id, group)): group for group in groups.values()}.values():
        if others:
            splices = [splice for edit in (first, *others) for splice in edit.splices]
            yield replace(first, splices=splices, places=1 + len(others))


def edits(program: Program) -> list[Edit]:
    """All the changes, the most common slips first."""
    nodes = list(ast.walk(program.tree))
    fixed = {id(n.func) for n in nodes if isinstance(n, ast.Call)}
    # To scale the `a` of `a[k] = 0` would only send the zero to a copy.
    fixed |= {id(n.value) for n in nodes if isinstance(n, ast.Subscript) and isinstance(n.ctx, ast.Store)}
    found: list[Edit] = []
    for node in nodes:
        if is_value(node) and id(node) not in fixed and not ast.unparse(node).startswith("_turn"):
            found += _operations(program, node)
            if not isinstance(node, ast.Constant) and ast.unparse(node) not in (*_MODULES, "np.linalg", "dt"):
                found += _additions(program, node)
        if isinstance(node, ast.BinOp):
            found += [*_arithmetic(program, node), *_brackets(program, node)]
        if isinstance(node, ast.Name | ast.Attribute) and is_value(node):
            found += _names(program, node)
        found += [*_structure(program, node), *_loops(program, node)]
    return sorted([*found, *_repeated(found)], key=lambda edit: (edit.rank, edit.places > 1))
