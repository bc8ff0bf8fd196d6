"""Sphinx settings for the book. build.py prepares the pages and runs the lessons."""

import re

from docutils import nodes
from sphinx.application import Sphinx

from dsie_teach import __version__

project = html_title = "dsie-teach"
release = __version__
html_show_copyright = False

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["sphinx.ext.mathjax", "sphinx-mathjax-offline", "sphinx.ext.githubpages"]

nb_execution_mode = "off"
nb_merge_streams = True
nb_code_prompt_show = nb_code_prompt_hide = "Code that draws, or checks the text"
myst_enable_extensions = ["dollarmath", "amsmath", "html_image"]
myst_dmath_double_inline = True  # as in JupyterLab, $$ needs no blank line before it
myst_heading_anchors = 4

default_role = "code"  # docstrings quote code in single backticks
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give each type in words, with its shape
napoleon_use_ivar = True  # a class's attributes are one list, like its parameters
napoleon_use_rtype = False
add_module_names = False
maximum_signature_line_length = 90

html_theme = "furo"
html_static_path = ["book.css", "book.js", "lab.js"]
html_js_files = ["book.js", "lab.js"]
html_css_files = ["book.css"]
html_copy_source = False

TAG = re.compile(r"\\tag\{([^{}]*)\}")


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


def escape_bars(app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]) -> None:
    """In a docstring's prose |x| is a magnitude, where reStructuredText would see a substitution."""
    code_or_bar = r"(?s:>>>.*?(?:\n\n|\Z))|`[^`]*`|(\|)"
    lines[:] = re.sub(code_or_bar, lambda found: r"\|" if found[1] else found[0], "\n".join(lines)).split(
        "\n"
    )


def skip_tuple_fields(
    app: Sphinx, what: str, name: str, obj: object, skip: bool, options: object
) -> bool | None:
    """A named tuple's docstring describes its fields, so leave out Python's "Alias for field number"."""
    return True if (obj.__doc__ or "").startswith("Alias for field number") else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("doctree-read", lay_out_equations)
