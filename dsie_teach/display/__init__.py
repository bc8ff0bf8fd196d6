"""Plots and slider labs. The lessons import it as `show`. Importing it sets matplotlib's look."""

from .claims import claim
from .controls import decades, menu, slider, switch
from .diagram import one_line
from .figures import axes, beside, done, stacked
from .labs import Lab, lab, open_labs
from .plots import alarms, band, ellipse, matrix, plot_estimate, span
from .style import style
from .tables import Table
from .testbed import testbed_lab

# Empty figures, and their look
__all__ = ["axes", "beside", "stacked", "done", "style"]
# What to draw on them
__all__ += ["alarms", "band", "ellipse", "matrix", "one_line", "plot_estimate", "span"]
# Slider labs
__all__ += ["lab", "Lab", "open_labs", "testbed_lab", "slider", "decades", "menu", "switch"]
# Text
__all__ += ["Table", "claim"]
