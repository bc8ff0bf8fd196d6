"""A Sphinx extension that lays out the equations, and links each number to the lesson of its equation."""

import re
from functools import cache
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

TAG = re.compile(r"\\tag\{([^{}]*)\}")
NUMBER = re.compile(r"(?<!\w)\((\d+)\)")
NOT_PROSE = (nodes.FixedTextElement, nodes.literal, nodes.math, nodes.reference, nodes.title)


def _numbers(tex: str) -> list[str]:
    return [number for tag in TAG.findall(tex) for number in re.findall(r"\d+", tag)]


@cache
def _homes(stage: Path) -> dict[str, str]:
    """For each of the paper's equation numbers, the first lesson that shows the equation."""
    homes: dict[str, str] = {}
    for path in sorted(stage.glob("notebooks/*.ipynb")):
        for cell in nbformat.read(path, as_version=4).cells:
            for number in _numbers(cell.source) if cell.cell_type == "markdown" else ():
                homes.setdefault(number, path.stem)
    return homes


def _is_prose(node: nodes.Node | None) -> bool:
    return node is None or not isinstance(node, NOT_PROSE) and _is_prose(node.parent)


def link_equations(app: Sphinx, doctree: nodes.document) -> None:
    """In the prose of a lesson or a set, make "(12)" a link, unless the page has that equation itself."""
    if not app.env.docname.startswith(("notebooks/", "exercises/")):
        return
    own: set[str] = set()
    for block in list(doctree.findall(nodes.math_block)):
        if new := [number for number in _numbers(block.astext()) if number not in own]:
            # An anchor of its own, since the theme would repeat an id of the equation on its wrapper.
            anchor = nodes.target(ids=[f"equation-{number}" for number in new])
            block.parent.insert(block.parent.index(block), anchor)
            own.update(new)
    homes = {number: lesson for number, lesson in _homes(Path(app.srcdir)).items() if number not in own}
    for text in [text for text in doctree.findall(nodes.Text) if NUMBER.search(text) and _is_prose(text)]:
        pieces: list[nodes.Node] = []
        for index, piece in enumerate(NUMBER.split(text.astext())):
            if index % 2 and piece in homes:
                address = f"../notebooks/{homes[piece]}.html#equation-{piece}"
                link = {"refuri": address, "reftitle": f"lesson {homes[piece][:2]}", "classes": ["equation"]}
                pieces.append(nodes.reference("", f"({piece})", internal=True, **link))
            else:
                pieces.append(nodes.Text(f"({piece})" if index % 2 else piece))
        text.parent.replace(text, pieces)


def pieces_of(tex: str) -> list[str]:
    r"""The formulas that \qquad has put side by side, which a narrow page sets one below another."""
    pieces, depth, start = [], 0, 0
    for found in re.finditer(r"\\[a-zA-Z]+|\\.|[{}]", tex):
        depth += (found[0] in ("{", r"\begin", r"\left")) - (found[0] in ("}", r"\end", r"\right"))
        if found[0] == r"\qquad" and not depth:
            pieces.append(tex[start : found.start()])
            start = found.end()
    return [piece for piece in [*pieces, tex[start:]] if piece.strip()]


def lay_out_equations(app: Sphinx, doctree: nodes.document) -> None:
    """Hand MathJax each formula, and then the number, by itself. book.css places them."""
    for block in doctree.findall(nodes.math_block):
        if not (block.get("nowrap") or block.get("no-wrap")):
            tex, number = block.astext(), []
            if len(tags := TAG.findall(tex)) == 1:
                tex, number = TAG.sub("", tex), [rf"\text{{({tags[0]})}}"]
                block["classes"].append("numbered")
            block["nowrap"] = block["no-wrap"] = True
            block.children = [nodes.Text("".join(rf"\[{piece}\]" for piece in pieces_of(tex) + number))]


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", link_equations)  # first, while each number is still in its equation
    app.connect("doctree-read", lay_out_equations)
