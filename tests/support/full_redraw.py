"""Comparing the picture that a lab shows with a full redraw of its figure."""

import io

import numpy as np
from PIL import Image


def pixels_of(lab):
    return np.asarray(Image.open(io.BytesIO(lab.image.value)))


def check_picture(lab):
    lab.canvas.draw()
    wrong = (pixels_of(lab) != np.asarray(lab.canvas.buffer_rgba())[:, :, :3]).any(axis=2).sum()
    setting = {name: control.value for name, control in lab.controls.items()}
    assert not wrong, f"{wrong} pixels differ from those of a full redraw at {setting}."
