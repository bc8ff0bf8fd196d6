"""A lab for a page that has no Python: plain controls, over the pictures that `pictures.py` has drawn."""

import json
from html import escape
from typing import Any

PICTURES = "_static/labs"


def live_button(words: str, path: str, to_root: str, run: str = "") -> str:
    """A link that opens a file of the live course. `to_root` leads from the page to the top of the site."""
    address = f"{to_root}live/lab/index.html?path={path}" + (f"&run={run}" if run else "")
    return f'<a class="live-button" href="{escape(address)}">{escape(words)}</a>'


def _control(control: dict[str, Any]) -> str:
    views, start = control["views"], control["start"]
    label, data = f"<span>{escape(control['label'])}</span>", f'data-views="{escape(json.dumps(views))}"'
    data += f' data-start="{start}" autocomplete="off"'
    if control["kind"] == "switch":
        checked = " checked" if start else ""
        return f'<label class="switch"><input type="checkbox" {data}{checked}>{label}</label>'
    if control["kind"] == "slider":
        slider = f'<input type="range" min="0" max="{len(views) - 1}" value="{start}" {data}>'
        return (
            f'<label>{label}{slider}<samp aria-hidden="true">{escape(views[start]["label"])}</samp></label>'
        )
    options = (
        f"<option{' selected' if i == start else ''}>{escape(v['label'])}</option>"
        for i, v in enumerate(views)
    )
    return f"<label>{label}<select {data}>{''.join(options)}</select></label>"


def lab_html(lab: dict[str, Any], to_root: str, live_path: str = "") -> str:
    """The markup that lab.js makes interactive. With a `live_path`, a button opens that notebook."""
    folder, first = f"{to_root}{PICTURES}/", lab["first"]
    together = "To move several at once, run the lesson in JupyterLab."
    if live_path:
        together = live_button("Open it live, to move several at once", live_path, to_root, "lab")
    return (
        f'<form class="lab" aria-label="Slider lab" data-folder="{folder}">'
        f'<div class="lab-controls">{"".join(map(_control, lab["controls"]))}</div>'
        f'<img src="{folder}{first["picture"]}" width="{lab["width"]}" height="{lab["height"]}" '
        'alt="The plots of the lab, which the text below describes">'
        f'<p class="lab-caption" aria-live="polite">{escape(first["caption"])}</p>'
        '<p class="lab-foot"><button type="button">Reset</button>'
        f"<span>One control at a time: moving one puts the others back.</span> {together}</p></form>"
    )
