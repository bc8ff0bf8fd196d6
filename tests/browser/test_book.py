"""The book builds without a warning, and reads from a folder with no network."""

import re
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from launching import COURSE, ROOT, UNDER_RUN_PY, run
from playwright.sync_api import expect
from rendering import MATH_FAULTS

import dsie_teach as dt

PAGES = ["index.html"] + [
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for pattern in ("notebooks/*.py", "exercises/*.py", "docs/*.md")
    for path in sorted(ROOT.glob(pattern))
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    run(
        *([*COURSE, "book"] if UNDER_RUN_PY else [sys.executable, ROOT / "docs/book/build.py"]),
        "--out",
        folder,
    )
    return folder


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_its_figures_and_mathematics_from_local_files(page, book, name):
    faults = []
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.goto((book / name).as_uri())
    article = page.locator("article")
    if article.locator(".math").count():
        page.wait_for_function("window.MathJax?.startup?.promise")
        page.evaluate("async () => { await MathJax.startup.promise; }")
    assert faults + article.evaluate(MATH_FAULTS) == []
    assert (
        article.locator("img").evaluate_all("all => all.filter(i => !i.naturalWidth).map(i => i.src)") == []
    )
    for link in article.locator("a[href]").evaluate_all("all => all.map(a => a.href)"):
        assert not link.startswith("file:") or Path(url2pathname(urlsplit(link).path)).is_file(), link
    if name.startswith("notebooks/"):
        assert article.locator(".cell_output img").count() > 0
        assert "starting picture" in article.inner_text()


@pytest.mark.parametrize("formula", [r"\(\frac{a}\)", r"\(\nosuchcommand x\)", "$x_k$"])
def test_a_broken_formula_would_be_noticed(page, book, tmp_path, formula):
    script = (book / "_static/mathjax/tex-chtml.js").as_uri()
    (tmp_path / "page.html").write_text(f'<script src="{script}"></script><p>{formula}</p>', encoding="utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    page.evaluate("async () => { await MathJax.startup.promise; }")
    assert page.locator("p").evaluate(MATH_FAULTS)


def test_search_finds_a_lesson(page, book):
    page.goto((book / "search.html").as_uri() + "?q=Kalman")
    expect(page.locator("#search-results a[href^='notebooks/']").first).to_be_visible()


def test_the_reference_has_every_public_function_and_class(book):
    documented = set(re.findall(r'id="dsie_teach\.(\w+)"', (book / "docs/api.html").read_text("utf-8")))
    assert {name for name in dt.__all__ if callable(getattr(dt, name))} - documented == set()


def test_the_book_holds_no_solutions(book):
    assert not [path for path in book.rglob("*") if "solutions" in path.relative_to(book).parts]
    assert not list(book.glob("_downloads/**/*.py"))
    for path in book.glob("exercises/*.html"):
        assert "BEGIN SOLUTION" not in path.read_text(encoding="utf-8")
