import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from small_set import as_ipynb

from dsie_tools.grading.markup import prose, tag

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "form", ["${}$", "$${}$$", "So\n$$\n{}\n$$", r"\({}\)", r"\begin{{align}}{}\end{{align}}"]
)
def test_mathematics_is_typeset(form):
    page = Parsed(prose(form.format(r"\tau = \frac{L}{R} < 1")))
    assert "mfrac" in page.tags and "τ=LR<1" in page.text


@pytest.mark.parametrize(
    "typed",
    [
        "<script>alert(1)</script> <a href='x'>y</a> <style>*{}</style>",
        "[here](https://example.org) <https://example.org> ![p](https://example.org/p.png)",
        r"$\href{https://example.org}{x} \style{position:fixed}{y} \class{right}{z} \color{white}{w}$",
        r"$\text{</math><script>x</script>} \text{&#x3C;a href=x&#x3E;} \includegraphics{x}$",
        r"$\frac{$ and $\def\a{\a\a}\a$ and ![p](data:image/svg+xml;base64,AAAA)",
    ],
)
def test_nothing_typed_becomes_a_link_a_style_or_a_script(typed):
    page = Parsed(prose(typed))
    assert {name for name in page.tags if not name.startswith("m")} <= {"div", "p", "em", "code"}
    assert page.attributes <= {"class", "display", "stretchy", "mathvariant"}


@pytest.mark.parametrize("text", ['x" onerror="alert(1)', 'x"><script>alert(1)</script>', "&quot; 'a'"])
def test_text_cannot_leave_an_attribute(text):
    assert ElementTree.fromstring(tag("a", title=text)).attrib == {"title": text}
    page = Parsed(prose(f"![{text}](data:image/png;base64,{PIXEL})"))
    assert (page.tags, page.attributes) == ({"div", "p", "img"}, {"class", "src", "alt"})


def test_signs_in_plain_text_are_not_lost():
    assert (
        Parsed(prose("w = 2*pi*f and a<b, x_1 > x_2 <b>")).text.strip() == "w = 2*pi*f and a<b, x_1 > x_2 <b>"
    )


def test_the_marker_sees_a_pasted_picture_and_another_picture_is_another_answer(course):
    notebook = json.loads(as_ipynb(course.work(7, written="![my sketch.png](attachment:my sketch.png)")))
    for data, status in [(PIXEL, "ok"), (PIXEL.replace("M9Q", "M9R"), "mark again")]:
        notebook["cells"][-1]["attachments"] = {"my sketch.png": {"image/png": data}}
        assert course.grade(course.file("1.zip", {"a/x.json": json.dumps(notebook)})) == 0
        assert f'<img src="data:image/png;base64,{data}"' in (course.out / "written.html").read_text(
            encoding="utf-8"
        )
        assert course.table("score", "status") == [("7", status)]
        course.marked({"a": {"mark": "3"}})
