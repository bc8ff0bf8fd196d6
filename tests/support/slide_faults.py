"""What would keep a slide from being read at the back of a room."""

from rendering import MATH_FAULTS

SCREEN = {"width": 1280, "height": 720}
FAULTS = """slide => {
    const faults = [], start = node => node.textContent.slice(0, 40) || node.tagName;
    for (const node of slide.querySelectorAll(":scope > *, .answer > *, svg, td, code, .lab > *")) {
        const box = node.getBoundingClientRect();
        if (box.width && (box.left < 20 || box.right > 1260 || box.top < 10 || box.bottom > 705))
            faults.push(`overflows: ${start(node)}`);
    }
    for (const node of slide.querySelectorAll("pre, div.math"))
        if (node.scrollWidth > node.clientWidth + 1) faults.push(`too wide: ${start(node)}`);
    for (const img of slide.querySelectorAll("img")) {
        const scale = Math.min(img.clientWidth / img.naturalWidth, img.clientHeight / img.naturalHeight);
        const width = Math.round(scale * img.naturalWidth), height = Math.round(scale * img.naturalHeight);
        if (!(width >= (img.closest(".lab") ? 950 : 1050) || height >= 560))
            faults.push(`a small picture: ${width} by ${height}`);
    }
    if (slide.querySelector("[data-mjx-error], [fill='red']")) faults.push("a broken formula");
    if (slide.querySelector(".notes .math")) faults.push("TeX in the notes");
    return faults;
}"""


def open_deck(page, address):
    page.set_viewport_size(SCREEN)
    page.goto(address)
    page.wait_for_function("Reveal.isReady()")
    page.wait_for_function("!document.querySelector('.math') || window.MathJax?.startup?.promise")
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")


def faults_by_slide(page):
    """Turn to each slide of the open deck, with its answer shown, and yield its title and its faults."""
    for number in range(page.evaluate("Reveal.getTotalSlides()")):
        page.evaluate("number => Reveal.slide(number, 0, 99)", number)
        slide = page.evaluate_handle("Reveal.getCurrentSlide()")
        title = slide.evaluate("slide => slide.querySelector('h1, h2').textContent")
        yield title, slide.evaluate(FAULTS) + slide.evaluate(MATH_FAULTS)
