"""The book builds without a warning, and reads from a folder with no network, on any screen."""

import io
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from axe_playwright_python.sync_playwright import Axe
from launching import COURSE, ROOT, UNDER_RUN_PY, run
from live_site import PYODIDE, needs_pyodide, served
from notebook_page import STATUS
from playwright.sync_api import expect
from pypdf import PdfReader
from rendering import MATH_FAULTS
from slide_faults import faults_by_slide, open_deck
from small_set import write_files

import dsie_teach as dt

PAGES = ["index.html"] + [
    path.relative_to(ROOT).with_suffix(".html").as_posix()
    for pattern in ("notebooks/*.py", "exercises/*.py", "docs/*.md")
    for path in sorted(ROOT.glob(pattern))
]


LESSONS = [name for name in PAGES if name.startswith("notebooks/")]
DECKS = [name.replace("notebooks/", "slides/") for name in LESSONS]
PHONE = {"width": 390, "height": 844}
SCROLLING = """(root, selector) => [...root.querySelectorAll(selector)]
    .filter(node => node.scrollWidth > node.clientWidth).map(node => node.textContent.slice(0, 60))"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """It is built over an earlier site, beside a file of the user's own."""
    folder = tmp_path_factory.mktemp("book")
    write_files(folder, {"CNAME": "mine", "old/answers.whl": "", ".built.txt": "old/answers.whl"})
    command = [*COURSE, "book"] if UNDER_RUN_PY else [sys.executable, ROOT / "docs/book/build.py"]
    run(*command, "--out", folder, *(["--live", "--pyodide", PYODIDE] if PYODIDE else []))
    return folder


def test_a_build_removes_only_what_an_earlier_one_wrote(book):
    assert (book / "CNAME").read_text(encoding="utf-8") == "mine" and not (book / "old").exists()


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

    # Nothing is cut off. On a phone the widest equations and tables scroll, but never the page.
    article.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    page.wait_for_function(
        f"root => !({SCROLLING})(root, 'pre, div.math').length", arg=article.element_handle()
    )
    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    assert article.evaluate(SCROLLING, "pre") == []


@pytest.mark.parametrize("name", ["index.html", *LESSONS])
def test_a_lab_moves_by_keyboard_one_control_at_a_time(page, book, name):
    page.goto((book / name).as_uri())
    lab = page.locator(".lab")
    picture, controls = lab.locator("img"), lab.locator("input, select")
    values = "all => all.map(node => node.type === 'checkbox' ? node.checked : node.value)"
    start, first, pictures = controls.evaluate_all(values), picture.get_attribute("src"), set()
    controls.first.focus()
    for number, control in enumerate(controls.all()):
        expect(control).to_be_focused()
        at_end = control.evaluate("node => node.value === node.max")
        page.keyboard.press("Space" if isinstance(start[number], bool) else "Home" if at_end else "End")
        now = controls.evaluate_all(values)
        assert [i for i, value in enumerate(now) if value != start[i]] == [number]
        page.wait_for_function("img => img.complete && img.naturalWidth > 0", arg=picture.element_handle())
        pictures.add(picture.get_attribute("src"))
        page.keyboard.press("Tab")
    assert len(pictures - {first}) >= 2
    page.keyboard.press("Enter")  # on Reset
    assert (controls.evaluate_all(values), picture.get_attribute("src")) == (start, first)


@pytest.mark.parametrize("name", DECKS)
def test_every_slide_fits_its_screen_and_needs_no_network(page, book, name):
    faults = []
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.on("requestfailed", lambda request: faults.append(request.url))
    open_deck(page, (book / name).as_uri())
    slides = list(faults_by_slide(page))
    assert len(slides) >= 12 and faults + [slide for slide in slides if slide[1]] == []


def test_the_lab_on_a_slide_moves_and_then_gives_the_keys_back(page, book):
    open_deck(page, (book / DECKS[1]).as_uri())
    number = page.evaluate("Reveal.getIndices(document.querySelector('.lab').closest('section')).h")
    page.evaluate("number => Reveal.slide(number)", number)
    first = page.locator(".lab img").get_attribute("src")
    page.locator(".lab [type=range]").first.click(position={"x": 2, "y": 5})
    expect(page.locator(".lab img")).not_to_have_attribute("src", first)
    expect(page.locator(".lab :focus")).to_have_count(0)
    page.keyboard.press("PageUp")
    page.wait_for_function("number => Reveal.getIndices().h === number - 1", arg=number)


def printed(page):
    """The text of each page of the PDF."""
    return [
        " ".join(sheet.extract_text().split())
        for sheet in PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    ]


def test_a_deck_prints_a_page_for_each_slide_and_each_answer(page, book):
    open_deck(page, (book / DECKS[1]).as_uri())
    count = page.evaluate("Reveal.getTotalSlides()") + page.locator(".answer").count()
    page.get_by_role("link", name="slides", exact=True).click()
    expect(page.locator(".pdf-page")).to_have_count(count)
    sheets = printed(page)
    assert len(sheets) == count and all(sheets)


@pytest.mark.parametrize("name", ["notebooks/04_batch_regression.html", "exercises/04_batch_regression.html"])
def test_a_handout_has_its_answers_at_the_end_and_nothing_of_the_site(page, book, name):
    page.goto((book / name).as_uri())
    folds = page.locator("article details:not(.hide)")
    answer = re.search(r"[a-z ]{20,}", folds.first.locator("> p").first.text_content())[0].strip()
    text, _, answers = " ".join(printed(page)).partition("Answers and hints")
    assert answer in answers and answer not in text
    assert re.findall(r"see number (\d+)", text) == [str(number + 1) for number in range(folds.count())]
    assert not re.search("Skip to content|Print as a handout|Code that draws|in your browser", text + answers)
    expect(page.locator(".for-print")).to_have_count(0)


def test_an_equation_of_an_earlier_lesson_is_a_link_to_it(page, book):
    page.goto((book / "notebooks/05_kalman_filter.html").as_uri())
    assert page.get_by_role("link", name="(15)").count() == 0  # this lesson's own
    page.get_by_role("link", name="(12)").first.click()
    expect(page).to_have_url(re.compile("04_batch_regression.html#equation-12"))
    expect(page.locator("#equation-12 + * .math")).to_contain_text("(12)")


@pytest.mark.parametrize("name", ["index.html", LESSONS[6], "exercises/01_branch_ode.html", DECKS[1]])
def test_axe_finds_nothing(page, book, name):
    page.goto((book / name).as_uri())
    page.wait_for_function("!window.Reveal || Reveal.isReady()")
    page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    assert [found["id"] for found in Axe().run(page).response["violations"]] == []
    described = page.locator(".cell_output img").evaluate_all("all => all.map(img => img.alt)")
    assert not [words for words in described if words.endswith(".png") or len(words) < 20]


def test_the_front_page_has_a_slider_on_its_first_screen(page, book):
    page.goto((book / "index.html").as_uri())
    slider, caption = page.get_by_role("slider", name="diagram's time"), page.locator(".lab-caption")
    expect(slider).to_be_in_viewport()
    expect(page.locator(".lab img")).to_be_in_viewport(ratio=1)
    slider.press("ArrowRight")
    expect(slider).to_have_attribute("aria-valuetext", "1.26")
    expect(caption).to_contain_text("alarms at 1.26 s")
    page.get_by_role("combobox", name="sensors").select_option(index=1)
    expect(caption).to_contain_text("Too few sensors")


def test_the_side_bar_goes_by_reader(page, book):
    page.goto((book / "index.html").as_uri())
    captions = page.locator(".sidebar-tree .caption").all_text_contents()
    assert captions[:4] == ["Lessons", "Exercises", "For learners", "For instructors"]


@needs_pyodide
def test_one_click_on_a_lab_runs_its_lesson_and_shows_the_lab(page, book):
    with served(book.parent) as url:
        page.goto(f"{url}{book.name}/notebooks/01_branch_ode.html")
        page.locator(".lab .live-button").click()
        expect(page.locator(STATUS)).to_contain_text("Python is starting")
        expect(page.locator(STATUS)).to_have_text("Python is ready.", timeout=180_000)
        expect(page.locator(".dsie-lab img")).to_be_in_viewport(ratio=0.95)
        for link in page.locator("#course-bar a").all():
            assert page.request.get(link.evaluate("a => a.href")).ok


@needs_pyodide
def test_every_live_button_names_a_file_of_the_live_course(book):
    for name in [name for name in PAGES if not name.startswith("docs/")] + ["docs/project.html"]:
        paths = re.findall(r"live/lab/index.html\?path=([\w./]+)", (book / name).read_text("utf-8"))
        assert paths and all((book / "live/files" / path).is_file() for path in paths), name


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
    for wheel in book.glob("live/static/pyodide/dsie_teach-*"):
        worked = [name for name in zipfile.ZipFile(wheel).namelist() if "/worked/" in name]
        assert worked == ["dsie_teach/bundled/exercises/worked/WITHHELD"]
    assert not [path for path in book.rglob("*") if "solutions" in path.relative_to(book).parts]
    assert not list(book.glob("_downloads/**/*.py"))
    for path in book.glob("exercises/*.html"):
        assert "BEGIN SOLUTION" not in path.read_text(encoding="utf-8")


def test_one_deck_is_built_again_and_the_rest_of_the_site_stays(book):
    before = {path for path in book.rglob("*") if path.is_file()}
    record = (book / ".built.txt").read_text(encoding="utf-8")
    (book / DECKS[1]).unlink()
    run(sys.executable, ROOT / "docs/book/build.py", "--out", book, "--slides", "1")
    assert {path for path in book.rglob("*") if path.is_file()} == before
    assert (book / ".built.txt").read_text(encoding="utf-8") == record


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--pyodide", "."], "go with --live"),
        (["--live", "--pyodide", "."], "has no pyodide-lock.json"),
        (["--live", "--pyodide", ".", "--out", ROOT / "docs/site"], "inside the course's own files"),
        (["--sets", "99"], "no set '99'"),
        (["--slides", "99"], "no deck '99'"),
    ],
)
def test_a_build_that_cannot_work_says_why_and_writes_nothing(tmp_path, words, cause):
    command = [sys.executable, ROOT / "docs/book/build.py", "--out", "site", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and cause in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
