"""Runs in the browser as each notebook's Python starts, while the page says so."""


def _start() -> None:
    import logging

    # Nothing outlives a kernel there, so matplotlib would announce a new list of fonts every time.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)

    import matplotlib.pyplot  # noqa: F401

    import dsie_teach.course  # noqa: F401


_start()
del _start
