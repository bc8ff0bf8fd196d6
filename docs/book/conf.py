"""Sphinx settings for the book. build.py prepares the pages and runs the lessons."""

import re

from docutils import nodes
from sphinx.application import Sphinx

from dsie_teach import __version__

project = html_title = "dsie-teach"
release = __version__
html_show_copyright = False

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["sphinx.ext.mathjax", "sphinx-mathjax-offline"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "amsmath", "html_image"]
myst_dmath_double_inline = True  # as in JupyterLab, $$ needs no blank line before it
myst_heading_anchors = 4

default_role = "code"  # docstrings quote code in single backticks
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_type_aliases = {"ArrayLike": "ArrayLike"}
add_module_names = False
maximum_signature_line_length = 90

html_theme = "furo"
html_static_path = ["book.css"]
html_css_files = ["book.css"]
html_copy_source = False


def pass_equations_on_as_written(app: Sphinx, doctree: nodes.document) -> None:
    r"""Sphinx would put an equation of several rows in `split`, where MathJax refuses a \tag."""
    for block in doctree.findall(nodes.math_block):
        if not (block.get("nowrap") or block.get("no-wrap")):
            block["nowrap"] = block["no-wrap"] = True
            block.children = [nodes.Text(rf"\[{block.astext()}\]")]


def escape_bars(app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]) -> None:
    """In a docstring's prose |x| is a magnitude, where reStructuredText would see a substitution."""
    code_or_bar = r"(?s:>>>.*?(?:\n\n|\Z))|`[^`]*`|(\|)"
    lines[:] = re.sub(code_or_bar, lambda found: r"\|" if found[1] else found[0], "\n".join(lines)).split(
        "\n"
    )


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("doctree-read", pass_equations_on_as_written)
