"""How the JupyterLab of `dsie-teach lab` opens and saves text notebooks. jupyter_config/ names these."""

import re
from pathlib import Path
from typing import Any

from jupytext import AsyncTextFileContentsManager

from ..authoring import KERNEL

HEADER = re.compile(r"# ---\n(#.*\n)*?# ---\n")
BOOKKEEPING = re.compile(
    r"# +(jupytext\w*|text_representation|extension|comment_magics|format_\w+|display_name):.*\n"
)


class CourseFiles(AsyncTextFileContentsManager):
    """Starts Python for a notebook that names no kernel, where JupyterLab would stop to ask."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.comment_magics = False  # or a comment such as `# copy of the draft` would open as code

    async def get(self, path: str, *args: Any, **kwargs: Any) -> dict[str, Any]:
        model = await super().get(path, *args, **kwargs)
        if path.endswith(".py") and model["type"] == "notebook" and model["content"]:
            model["content"]["metadata"].setdefault("kernelspec", dict(KERNEL))
        return model


def keep_header(model: dict[str, Any], path: str, contents_manager: CourseFiles) -> None:
    """Before a save, take back the version stamp that Jupytext puts in a notebook's header.

    The stamp would make a lesson that was only read conflict with the next `git pull`.
    """
    file = Path(contents_manager.root_dir, path)
    if file.suffix == ".py" and model.get("format") == "text" and file.is_file():
        old, new = HEADER.match(file.read_text("utf-8", "replace")), HEADER.match(model["content"])
        if old and new and BOOKKEEPING.sub("", old[0]) == BOOKKEEPING.sub("", new[0]):
            model["content"] = old[0] + model["content"][new.end() :]
