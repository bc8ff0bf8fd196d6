"""Sphinx settings for the slides. slides.py prepares their sources."""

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
