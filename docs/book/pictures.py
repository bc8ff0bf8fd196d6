"""Run in a lesson's kernel: draw its lab at every stop of each control, with the others at their start."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from PIL import Image

from dsie_teach.display import Lab, open_labs

STOPS = 9  # for a slider that has no list of its own


def _stops(control: Any) -> tuple[str, list[tuple[str, Any]]]:
    """The kind of a control, and the label and the value of each of its stops."""
    if hasattr(control, "options"):
        stops = [option if isinstance(option, tuple) else (str(option), option) for option in control.options]
        return "slider" if isinstance(control, widgets.SelectionSlider) else "menu", stops
    if isinstance(control.value, bool):
        return "switch", [("off", False), ("on", True)]
    values = {control.value, *map(type(control.value), np.linspace(control.min, control.max, STOPS))}
    return "slider", [(f"{value:g}", value) for value in sorted(values)]


def _view(lab: Lab, setting: dict[str, Any]) -> dict[str, Any]:
    lab.show(lab.start | setting)
    return {
        "picture": np.asarray(lab.canvas.buffer_rgba())[:, :, :3].copy(),
        "caption": " ".join(lab.caption.get_text().split()),
        "fails": not lab.panels[0].get_visible(),
    }


def _save(pixels: Any, folder: Path) -> str:
    data = io.BytesIO()
    Image.fromarray(pixels).save(data, "webp", lossless=True, method=2, quality=50)
    name = f"{hashlib.sha256(data.getvalue()).hexdigest()[:16]}.webp"
    (folder / name).write_bytes(data.getvalue())
    return name


def _record(lab: Lab, folder: Path) -> dict[str, Any]:
    lab.caption.set_visible(False)  # the page has it as text, which a phone can wrap and a screen reader read
    first, controls = _view(lab, {}), list[dict[str, Any]]()
    for name, control in lab.controls.items():
        kind, stops = _stops(control)
        start = [value for _, value in stops].index(lab.start[name])
        views = [
            {"label": label} | (first if i == start else _view(lab, {name: value}))
            for i, (label, value) in enumerate(stops)
        ]
        controls.append({"kind": kind, "label": control.description or name, "start": start, "views": views})
    every: list[dict[str, Any]] = [first, *(view for control in controls for view in control["views"])]
    inked = np.any([(view["picture"] < 255).any(axis=(1, 2)) for view in every], axis=0)
    top, (height, width, _) = max(int(inked.argmax()) - 6, 0), first["picture"].shape
    for view in every:
        view["picture"] = _save(view["picture"][top:], folder)
    return {"first": first, "controls": controls, "width": width, "height": height - top}


def record(folder: str, listing: str) -> None:
    """Write the pictures of this kernel's labs into a folder, and what each shows into a JSON file."""
    Path(listing).write_text(
        json.dumps([_record(lab, Path(folder)) for lab in open_labs()]), encoding="utf-8"
    )
