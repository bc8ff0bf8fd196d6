"""Sphinx settings for the slides. slides.py prepares their sources."""

from docutils import nodes
from sphinx.application import Sphinx

project = "dsie-teach"
extensions = ["myst_parser", "sphinx.ext.mathjax", "sphinx_revealjs"]

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
mathjax_path = "mathjax.js"
html_copy_source = False

revealjs_html_theme = "revealjs-simple"
revealjs_style_theme = "slides.css"
revealjs_static_path = ["_static"]
revealjs_script_files = ["lab.js", "slides.js"]
revealjs_script_plugins = [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}]
revealjs_script_conf = """{
  width: 1280, height: 720, margin: 0, maxScale: 4, center: false, display: "flex", transition: "none",
  navigationMode: "linear", hash: true, slideNumber: "c/t", controls: false, scrollActivationWidth: null,
  pdfMaxPagesPerSlide: 1,
}"""


def keep_equations_whole(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx would put a formula with a matrix into an environment that allows no number."""
    for block in doctree.findall(nodes.math_block):
        if not (block.get("nowrap") or block.get("no-wrap")):
            block["nowrap"] = block["no-wrap"] = True
            block.children = [nodes.Text(rf"\[{block.astext()}\]")]


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", keep_equations_whole)
