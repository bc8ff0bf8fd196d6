"""`python -m dsie_tools.drawings [NN ...]` redraws the pictures of these lessons, or of all."""

import sys

from dsie_teach import course_folder

from ..files.output import write_whole
from . import drawings, render

if __name__ == "__main__":
    for lesson in sys.argv[1:] or [""]:
        for name, drawing in drawings(lesson).items():
            write_whole(course_folder("notebooks") / "drawings" / name, render(drawing))
            print(f"Drew {name}")
