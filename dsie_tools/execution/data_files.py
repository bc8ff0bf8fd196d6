"""The pictures and data files that the cells of a set name."""

import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import unquote

from nbformat import NotebookNode

from dsie_teach.locations import files_in

GENERATED = ("checks", "worked")  # folders beside a set that are not its data


def named_paths(cells: Iterable[NotebookNode]) -> set[str]:
    """Whatever stands in quotes or is the target of a link. Of "data/{n}.csv" that is the folder."""
    text = "\n".join(cell.source for cell in cells)
    found = re.findall(r"""(?<=["'`])[^"'`\n]{1,200}(?=["'`])""", text)
    found += map(unquote, re.findall(r"\]\(<?([^()<>\"\n]{1,200})", text))
    return {re.sub(r"[^/]*[{*].*", "", word.strip()).removeprefix("./") for word in found}


def named_files(cells: Iterable[NotebookNode], folder: Path) -> dict[str, Path]:
    """The files in or below a folder that the cells name, or whose folder they name, by relative path."""
    words = {word.rstrip("/") for word in named_paths(cells)}
    inside = {path.name for path in folder.iterdir()} - set(GENERATED) if folder.is_dir() else set()
    tops = inside & {word.split("/")[0] for word in words}
    files = [*(Path(top) for top in tops if (folder / top).is_file()), *files_in(folder, tops, ())]
    return {
        path.as_posix(): folder / path
        for path in sorted(files)
        if words & {part.as_posix() for part in (path, *path.parents[:-1])}
        and not re.fullmatch(r"[^_/][^/]*\.(py|ipynb)", path.as_posix())  # another set, or its master
    }


def copy_files(files: Mapping[str, Path], folder: Path) -> None:
    """Put each file at its relative path in a folder."""
    for name, source in files.items():
        if (target := folder / name).resolve() != source.resolve():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
