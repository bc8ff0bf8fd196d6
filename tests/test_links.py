"""No link is dead: in the repository, and for lessons and exercises in a learner's copy too."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import jupytext
import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from dsie_teach.locations import FOLDERS

ROOT = Path(__file__).resolve().parents[1]
PATTERNS = (
    "*.md",
    "docs/*.md",
    "benchmarks/*.md",
    "datasets/**/README.md",
    "notebooks/*.py",
    "exercises/*.py",
    "exercises/*.md",
    "solutions/*.py",
)
PAGES = sorted(path.relative_to(ROOT).as_posix() for pattern in PATTERNS for path in ROOT.glob(pattern))
MARKDOWN = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, double_inline=True)


def tokens_of(path):
    if path.suffix == ".md":
        return MARKDOWN.parse(path.read_text(encoding="utf-8"))
    cells = jupytext.read(path, fmt="py:percent").cells
    return [token for cell in cells if cell.cell_type == "markdown" for token in MARKDOWN.parse(cell.source)]


def local_links(path):
    """Each link or picture that is not a web address, as (file, anchor)."""
    for token in tokens_of(path):
        for child in token.children or []:
            address = urlsplit(child.attrs.get("href") or child.attrs.get("src") or "none:")
            if not address.scheme:
                target = os.path.normpath(path.parent / unquote(address.path)) if address.path else path
                yield Path(target), unquote(address.fragment)


def anchors(path):
    tokens = tokens_of(path)
    titles = (tokens[i + 1].content for i, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title).replace(" ", "-").lower() for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in local_links(ROOT / page):
        assert target.exists(), f"{page} links to {target}"
        if anchor and target.suffix in (".md", ".py"):
            assert anchor.lower() in anchors(target), f"{page} links to #{anchor} in {target}"
        if page.startswith(("notebooks/", "exercises/")):
            assert target.relative_to(ROOT).parts[0] in FOLDERS, f"A learner's copy has no {target}"


def test_the_manual_lists_every_page():
    listed = {target for target, _ in local_links(ROOT / "docs/index.md")}
    assert set(ROOT.glob("docs/*.md")) - listed == {ROOT / "docs/index.md"}
