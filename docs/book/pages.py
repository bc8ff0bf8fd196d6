"""The book's sources for Sphinx: the lessons, the sets and the manual, in a reader's order."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat

from dsie_tools.authoring.lessons import lesson_cells
from dsie_tools.authoring.master import Master
from dsie_tools.authoring.student_copy import student_cells

from .labs import lab_html, live_button
from .live import PRACTICE
from .slides import DECKS

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
MANUAL = ROOT / "docs/index.md"
TOUR = "notebooks/00_tour.ipynb"
MODULES = ("dsie_teach", "dsie_teach.paper", "dsie_teach.potsdam", "dsie_teach.display", "dsie_teach.course")
CODE_OR_LINK = re.compile(r"(?s:```.*?```)|`[^`\n]*`|\[(?P<label>[^\[\]]*)\]\((?P<target>[^()\s]+)\)")


def parts(masters: list[Master]) -> dict[str, list[Path]]:
    """The side bar. After the course come the manual's pages, under the headings of its own index."""
    sets = [ROOT / f"exercises/{master.name}.py" for master in masters]
    found = {
        "Lessons": sorted(ROOT.glob("notebooks/*.py")),
        "Exercises": [ROOT / "exercises/README.md", *sets],
    }
    for number, section in enumerate(MANUAL.read_text(encoding="utf-8").split("\n## ")[1:]):
        pages = [(MANUAL.parent / link).resolve() for link in re.findall(r"\]\(([\w./-]+\.md)\)", section)]
        found[section.partition("\n")[0]] = pages if number else [MANUAL, *pages]
    return found


def _page_for(source: Path) -> Path:
    """Where a file of the repository stands among the book's sources."""
    relative = source.relative_to(ROOT)
    return relative.with_suffix(".ipynb") if relative.suffix == ".py" else relative


def _adapt(text: str, source: Path, stage: Path, pages: list[Path]) -> str:
    """Make Markdown written for JupyterLab mean the same in the book."""

    def relink(match: re.Match[str]) -> str:
        name, mark, anchor = (match["target"] or "").partition("#")
        target = (source.parent / name).resolve()
        if name and target in pages:
            page = Path(os.path.relpath(_page_for(target), _page_for(source).parent)).as_posix()
            return f"[{match['label']}]({page}{mark}{anchor.lower()})"
        if mark and not name:
            return f"[{match['label']}](#{anchor.lower()})"
        if not name or not target.exists():
            return match[0]  # code, a web address, or a dead link for Sphinx to report
        # Pictures and data are in the book. Source code, folders and solutions are only named.
        return match[0] if (stage / target.relative_to(ROOT)).is_file() else match["label"]

    # Markdown and mathematics inside HTML are read only between blank lines.
    text = re.sub(r"(?<!`)(</?(?:details|summary)>)(?!`)", r"\n\n\1\n\n", text)
    return CODE_OR_LINK.sub(relink, text)


def _under_title(text: str, html: str) -> str:
    title, _, rest = text.partition("\n")
    return f"{title}\n\n{html}\n\n{rest}"


def _with_links(text: str, page: Path) -> str:
    """Under the title of a lesson or a set, a button that prints it, and the way to its slides."""
    links = '<button type="button" onclick="print()">Print as a handout</button>'
    if page.parts[0] == "notebooks" and (DECKS / f"{page.stem}.md").is_file():
        links += f' <a href="../slides/{page.stem}.html">Slides</a>'
    return _under_title(text, f'<p class="page-links">{links}</p>')


def _with_button(text: str, page: Path) -> str:
    """Under a page's title, the way into the live course, if the page has one."""
    if page.parts[0] == "notebooks":
        button = live_button("Run this lesson in your browser", page.as_posix(), "../", "all")
    elif page.suffix == ".ipynb":
        button = live_button("Answer this set in your browser", page.as_posix(), "../")
    elif page == Path("docs/project.md"):
        button = live_button("Draw a practice case in your browser", PRACTICE, "../")
    else:
        return text
    return _under_title(text, f"<p>{button}</p>")


def _reference() -> str:
    """Every public name with its docstring."""
    section = "\n\n## `{0}`\n\n```{{eval-rst}}\n.. automodule:: {0}\n   :members:\n```\n"
    return "".join(section.format(module) for module in MODULES)


def stage_pages(stage: Path, masters: list[Master], live: bool) -> None:
    """Copy the book's sources to `stage`, so that no lesson runs in the repository itself.

    As in a bundle, the sets come from their masters, since somebody may have answered those in exercises/.
    """
    skip = shutil.ignore_patterns(".*", "__pycache__", "*.py", "*.ipynb", "*.md", "book", "slides")
    for name in ("notebooks", "datasets", "docs"):
        shutil.copytree(ROOT / name, stage / name, ignore=skip)
    (stage / "exercises").mkdir()
    pages = [source for sources in parts(masters).values() for source in sources]
    sets = {ROOT / f"exercises/{master.name}.py": student_cells(master) for master in masters}
    for source in pages:
        page = _page_for(source)
        if source.suffix == ".md":
            text = _adapt(source.read_text(encoding="utf-8"), source, stage, pages)
            text += _reference() if source.name == "api.md" else ""
            (stage / page).write_text(_with_button(text, page) if live else text, encoding="utf-8")
            continue
        cells = sets.get(source) or lesson_cells(source)
        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = _adapt(cell.source, source, stage, pages)
        cells[0].source = _with_links(cells[0].source, page)
        if live:
            cells[0].source = _with_button(cells[0].source, page)
        language = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=language), stage / page)


def stage_front_page(stage: Path, masters: list[Master], lab: dict[str, Any], live: bool) -> None:
    """The page that a newcomer sees first, with the tour's lab, and the side bar."""
    text = (HERE / "front.md").read_text(encoding="utf-8")
    text = re.sub(r"(?s)<!-- live -->\n(.*?)<!-- end -->\n", r"\1" if live else "", text)
    text = text.replace("<!-- lab -->", f"```{{raw}} html\n{lab_html(lab, '', TOUR if live else '')}\n```")
    text = text.replace("<!-- button -->", live_button("Run the tour in your browser", TOUR, "", "all"))
    for caption, sources in parts(masters).items():
        names = "\n".join(_page_for(source).with_suffix("").as_posix() for source in sources)
        text += f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{names}\n```\n"
    (stage / "index.md").write_text(text, encoding="utf-8")
