"""A notebook on a page of JupyterLab or JupyterLite, and its labs."""

import os
from pathlib import Path

from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

PANEL = "window.jupyterapp?.shell.currentWidget"
SOURCES = f"{PANEL}.content.widgets.map(cell => cell.model.sharedModel.source)"
CONTROLS = ".noUi-handle, select, .widget-toggle-button:not(.mod-active), input[type=checkbox]"
STATUS = "#course-bar [role=status]"


def show_cell(page, index):
    """Scroll to a cell, which JupyterLab may not draw before, and return it."""
    page.evaluate(f"index => {{ {PANEL}.content.scrollToItem(index, 'start').catch(() => {{}}); }}", index)
    cell = page.locator(f".jp-NotebookPanel:not(.lm-mod-hidden) .jp-Cell[data-windowed-list-index='{index}']")
    expect(cell).to_be_visible()
    return cell


def move(control):
    """Change a control with the keyboard or the mouse."""
    if control.evaluate("node => node.matches('select')"):
        control.select_option(index=control.evaluate("node => (node.selectedIndex + 1) % node.length"))
    elif control.evaluate("node => node.matches('.noUi-handle')"):
        now, most = (float(control.get_attribute(f"aria-value{end}")) for end in ("now", "max"))
        control.press("ArrowRight" if now < most else "ArrowLeft")
        expect(control).not_to_have_attribute("aria-valuenow", f"{now:.1f}")
        control.press("End" if now < most else "Home")
    else:
        control.click()


def take(page, name):
    if folder := os.environ.get("DSIE_TEACH_SCREENSHOTS"):
        page.wait_for_timeout(300)
        page.screenshot(path=Path(folder, name))


def check_questions_are_in_view(questions, lab):
    """The cell above a lab holds its questions, and a laptop's screen has room for both."""
    first, last = questions.locator("ol").last.bounding_box(), lab.locator("img.widget-image").bounding_box()
    room = lab.page.locator(".jp-WindowedPanel-outer").last.bounding_box()["height"]
    assert last["y"] + last["height"] - first["y"] <= room


def check_stale_pictures_are_skipped(lab):
    """Twenty moves that come faster than Python draws give the picture of the first and that of the last."""
    picture, handle = lab.locator("img.widget-image"), lab.locator(".noUi-handle").first
    picture.evaluate("img => { window.pictures = 0; img.onload = () => pictures++; }")
    press = "new KeyboardEvent('keydown', {key: 'ArrowRight', bubbles: true})"
    handle.evaluate(f"node => {{ for (let i = 0; i < 20; i++) node.dispatchEvent({press}); }}")
    lab.page.wait_for_function("pictures >= 2")
    lab.page.wait_for_timeout(3000)  # time for any that are still queued
    assert lab.page.evaluate("pictures") == 2


def check_lab(lab, questions, screenshot):
    """Move one control after another until the picture changes, then reset. Not each matters at the start."""
    page, picture = lab.page, lab.locator("img.widget-image")
    page.wait_for_function("img => img.naturalWidth > 0", arg=picture.element_handle())
    lab.evaluate("node => node.scrollIntoView({block: 'end'})")
    take(page, screenshot)
    check_questions_are_in_view(questions, lab)
    pixels = """img => {
        if (!img.complete || !img.naturalWidth) return null;
        const canvas = document.createElement('canvas');
        [canvas.width, canvas.height] = [img.naturalWidth, img.naturalHeight];
        canvas.getContext('2d').drawImage(img, 0, 0);
        return canvas.toDataURL();
    }"""
    changed = f"([img, before]) => ![null, before].includes(({pixels})(img))"
    state = [picture.element_handle(), picture.evaluate(pixels)]
    for control in lab.locator(CONTROLS).all():
        move(control)
        try:
            page.wait_for_function(changed, arg=state, timeout=5_000, polling=100)
            break
        except BrowserTimeout:
            continue
    page.wait_for_function(changed, arg=state, polling=100)
    lab.get_by_role("button", name="Reset").click()
    page.wait_for_function(f"([img, before]) => ({pixels})(img) === before", arg=state, polling=100)
