import base64
import io

import numpy as np
import pytest
from PIL import Image

import dsie_teach as dt
from dsie_teach import display as show


def test_moving_a_control_redraws_with_its_value():
    seen = []

    def draw(ax, height):
        seen.append(height)
        ax.bar(["a"], [height])
        ax.set_ylim(0, 3)

    lab = show.lab(draw, widths=[1], height=show.slider("height", [1, 2, 3], 2.2))
    before = lab.image.value
    lab.controls["height"].value = 3
    assert seen == [2, 3] and lab.image.value != before
    lab.controls["height"].value = 2
    assert lab.image.value == before  # nothing is left over from the picture between


def test_drive_reaches_every_extreme_and_option_and_returns_to_the_start():
    seen = []
    lab = show.lab(
        lambda left, right, **values: seen.append(tuple(values.values())),
        size=show.slider("size", [1, 2, 3, 4], 2),
        kind=show.menu("kind", {"first": "a", "second": "b", "third": "c"}),
        on=show.switch("on"),
    )
    lab.drive()
    assert {(1, "a", False), (4, "a", False), (2, "b", False), (2, "c", False), (2, "a", True)} < set(seen)
    assert (4, "c", True) in seen and seen[-1] == seen[0] == (2, "a", False)


def test_drive_raises_what_a_callback_raises():
    lab = show.lab(lambda left, right, size: str(1 / size), size=show.slider("size", [0, 1], 1))
    with pytest.raises(ZeroDivisionError):
        lab.drive()


def test_an_unobservable_setting_explains_itself_and_the_lab_recovers():
    network = dt.Network([dt.Line(1, 2, 0.1, 0.1)], base_kv=1)

    def draw(ax, sensed):
        dt.Estimator(network, dt.Sensors(["1-2"], ["1"] if sensed else []))
        return "fine"

    lab = show.lab(draw, widths=[1], sensed=show.switch("sensed"))
    assert "add a voltage sensor at: 1" in lab.caption.get_text() and not lab.panels[0].get_visible()
    lab.controls["sensed"].value = True
    assert lab.caption.get_text() == "fine" and lab.panels[0].get_visible()


def test_a_reader_without_a_kernel_gets_a_picture():
    bundle = show.lab(lambda left, right: None)._repr_mimebundle_()
    assert Image.open(io.BytesIO(base64.b64decode(bundle["image/png"]))).size == (880, 370)


def test_a_narrow_log_axis_keeps_two_labels():
    def draw(ax):
        ax.semilogy([2, 3])

    ax = show.lab(draw, widths=[1]).panels[0]
    assert np.allclose(ax.get_ylim(), (1, 10))


def marked(lab, label):
    diagram = lab.panels[0]
    return [artist for artist in (*diagram.lines, *diagram.collections) if artist.get_label() == label]


def test_the_testbed_gives_the_answers_that_the_tour_promises():
    lab = show.testbed_lab()
    assert len(marked(lab, "alarm")[0].get_segments()) == 13
    lab.controls["time_s"].value = 1.26
    assert not marked(lab, "alarm")

    lab.controls["attack"].value, lab.controls["fusion"].value = "stealth step, area 2 only", "paper"
    for time_s in (1.3, 1.75):
        lab.controls["time_s"].value = time_s
        spots = {
            tuple(xy) for line in lab.panels[0].lines if line.get_marker() == "D" for xy in line.get_xydata()
        }
        assert spots == {dt.potsdam.POSITIONS["2"], dt.potsdam.POSITIONS["4"]}

    lab.controls["fusion"].value = "central"
    lab.controls["placement"].index = 1
    for method in dt.METHODS:
        lab.controls["method"].value = method
        assert "voltage sensor: 6" in lab.caption.get_text()


def test_the_testbed_does_not_simulate_again(monkeypatch):
    lab = show.testbed_lab()
    lab.controls["scenario"].index = 2
    lab.redraw()
    lab.controls["scenario"].index = 0
    lab.redraw()
    monkeypatch.setattr(dt.simulation, "simulate", None)
    lab.controls["scenario"].index = 2
    lab.controls["sigma"].index = 0
    lab.redraw()
    assert "frames raise an alarm" in lab.caption.get_text()


def test_reset_puts_every_control_back_and_draws_once():
    seen = []
    controls = {"size": show.slider("size", [1, 2, 3], 2), "on": show.switch("on")}
    lab = show.lab(lambda left, right, size, on: seen.append((size, on)), **controls)
    controls["size"].value, controls["on"].value = 3, True
    lab.reset_button.click()
    assert seen == [(2, False), (3, False), (3, True), (2, False)]
