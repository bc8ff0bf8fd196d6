"""Sphinx settings for the book. build.py prepares the pages and runs the lessons."""

import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

from dsie_teach import __version__

sys.path.append(str(Path(__file__).resolve().parents[1]))  # for book.equations

project = html_title = "dsie-teach"
release = __version__
html_show_copyright = False

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["sphinx.ext.mathjax", "sphinx-mathjax-offline", "sphinx.ext.githubpages", "book.equations"]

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

html_theme = "furo"
html_static_path = ["book.css", "book.js", "lab.js", "print.css", "print.js"]
html_js_files = ["book.js", "lab.js", "print.js"]
html_css_files = ["book.css", ("print.css", {"media": "print", "priority": 900})]
html_copy_source = False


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
