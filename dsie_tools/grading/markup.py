"""HTML in which people's text stays text, and their Markdown shows with its mathematics and pictures."""

import base64
import hashlib
import html
import re
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc } h3 { margin: 0 }
table { border-collapse: collapse; width: 100%; margin: 1rem 0 }
table.pair { table-layout: fixed } table.pair td { padding: 0 .3rem; border: 0 }
th, td { text-align: left; vertical-align: top; padding: .3rem .6rem; border-bottom: 1px solid #ddd }
section { border-left: 5px solid #999; padding: .3rem 1rem; margin: 1rem 0 }
section.right { border-color: #0072b2 } section.wrong { border-color: #d55e00 }
p, pre, li, td:last-child { white-space: pre-wrap; overflow-wrap: anywhere } p { margin: .4rem 0 }
pre { background: #f5f5f5; padding: .6rem; font-size: 14px }
aside { background: #f5f5f5; padding: .3rem 1rem; margin: 1rem 0 }
.prose { overflow: auto } .prose p, .prose li { white-space: normal } .prose img { max-width: 100% }
.prose h1, .prose h2, .prose h3 { font-size: 1em; margin: .4rem 0; border: 0 }
.prose.lines p { white-space: pre-line }
math { font-size: 1.1em } mark { background: #ffe9a8 }
"""
PICTURE = re.compile(r"data:image/(png|jpeg|gif|webp|bmp);base64,[A-Za-z0-9+/=]+")
MATH_TAGS = re.compile(
    r"m(ath|[ino]|text|space|row|frac|sqrt|root|style|sub|sup|subsup|under|over|underover|table|t[rd])"
)
MATH_ATTRIBUTES = {
    "display",
    "displaystyle",
    "stretchy",
    "fence",
    "form",
    "accent",
    "linethickness",
    "mathvariant",
}
MAX_FORMULA = 2000


class Html(str):
    """Markup. Any other string is escaped on its way into a page."""


def tag(name: str, /, *content: object, **attributes: str) -> Html:
    """An element.

    >>> tag("p", "<b>", tag("i", 1), class_="x")
    '<p class="x">&lt;b&gt;<i>1</i></p>'
    """
    inner = "".join(part if isinstance(part, Html) else html.escape(str(part)) for part in content)
    extra = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{extra}>" if name in ("img", "input") else f"<{name}{extra}>{inner}</{name}>")


def table(header: Sequence[object], rows: Iterable[Iterable[object]], **attributes: str) -> Html:
    """A table below one row of headings."""
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", name) for name in header)), *body, **attributes)


def page(title: str, parts: Iterable[Html], style: str = "", script: str = "") -> str:
    """A whole page, which reaches no network, and runs no script but the one given."""
    policy, body = POLICY, "\n".join([tag("h1", title), *parts])
    if script:  # only the marking page has one, and it also shows large pictures from the folder beside it
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy, body = f"{policy} file:; script-src 'sha256-{digest}'", f"{body}\n<script>{script}</script>"
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"{tag('title', title)}<style>{STYLE}{style}</style>"
    )
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body>\n{body}\n</body>\n</html>\n'


def _rebuilt(element: Element) -> Html:
    """The converter passes on links, styles and raw text. Only known elements and attributes are kept."""
    attributes = {key: value for key, value in element.attrib.items() if key in MATH_ATTRIBUTES}
    name = element.tag if MATH_TAGS.fullmatch(element.tag) else "mrow"
    return tag(name, html.unescape(element.text or ""), *map(_rebuilt, element), **attributes)


def formula(latex: str, block: bool = False) -> Html:
    """LaTeX as MathML, or as it was typed if it cannot be converted."""
    try:
        if len(latex) <= MAX_FORMULA and not re.search(r"\\(def|(re)?newcommand|newenvironment)", latex):
            return _rebuilt(convert_to_element(latex, display="block" if block else "inline"))
    except Exception:  # the converter raises many kinds
        pass
    return tag("code", f"${latex}$")


def picture(uri: str, description: str) -> Html:
    """A picture that the page holds itself, or that the grader has copied into the results folder."""
    if PICTURE.fullmatch(uri) or re.fullmatch(r"attachments/[0-9a-f]+\.\w+", uri):
        return tag("img", src=uri, alt=description)
    return tag("em", f"[A picture that is not in the notebook, or cannot be shown: {uri[:100]}]")


def _image(_: Any, tokens: Sequence[Any], index: int, __: Any, pictures: dict[str, list[str]]) -> Html:
    source = tokens[index].attrs["src"]
    pasted = pictures.get(unquote(source).removeprefix("attachment:").removeprefix("./"))
    return picture(pasted.pop(0) if pasted else source, tokens[index].content)


def _math(_: Any, tokens: Sequence[Any], index: int, *__: Any) -> Html:
    return formula(tokens[index].content.strip(), block=tokens[index].type != "math_inline")


def _emphasis(_: Any, tokens: Sequence[Any], index: int, *__: Any) -> str:
    """The stars of 2*pi*f are signs, so single ones show as typed."""
    return tokens[index].markup


_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False}).enable("table").disable(["link", "autolink", "reference"])
)
_MARKDOWN.use(dollarmath_plugin, allow_labels=False, double_inline=True).use(amsmath_plugin)
_MARKDOWN.add_render_rule("image", _image)
_MARKDOWN.add_render_rule("em_open", _emphasis)
_MARKDOWN.add_render_rule("em_close", _emphasis)
for _kind in ("math_inline", "math_inline_double", "math_block", "amsmath"):
    _MARKDOWN.add_render_rule(_kind, _math)


def prose(markdown: str, pictures: Iterable[Sequence[str]] = (), keep_lines: bool = False) -> Html:
    """Markdown with its mathematics and its pasted `pictures`, by name. HTML and links show as typed."""
    pasted: dict[str, list[str]] = {}
    for name, uri in pictures:
        pasted.setdefault(name, []).append(uri)
    markdown = re.sub(
        r"""<img\b[^<>]*?src=["']((?:attachment|data):[^"'<>]+)["'][^<>]*>""", r"![](<\1>)", markdown
    )
    markdown = re.sub(r"\(attachment:([^()<>\n]* [^()<>\n\"]*)\)", r"(<attachment:\1>)", markdown)
    markdown = re.sub(r"\\{1,2}\((.+?)\\{1,2}\)", r"$\1$", markdown)
    markdown = re.sub(r"(?<!\\)\\\[(.+?)\\\]", r"$$\1$$", markdown)
    return tag(
        "div", Html(_MARKDOWN.render(markdown, pasted)), class_="prose lines" if keep_lines else "prose"
    )
