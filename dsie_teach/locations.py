"""Where the lessons, exercises and datasets are, in a checkout and in an installed wheel."""

from collections.abc import Iterable, Iterator
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
FOLDERS = ("notebooks", "exercises", "datasets", "docs")
TOUR = "notebooks/00_tour.py"


def course_root() -> Path:
    """The folder that holds the shipped folders: inside the package in a wheel, beside it in a checkout."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parent


def course_folder(name: str) -> Path:
    """Find a folder that comes with the course, whether it was installed or checked out.

    Parameters
    ----------
    name : {"notebooks", "exercises", "datasets", "docs"}
        Which folder.

    Returns
    -------
    pathlib.Path
        Its absolute path.

    Examples
    --------
    >>> (course_folder("datasets") / "potsdam" / "lines.csv").is_file()
    True
    """
    return course_root() / name


def files_in(root: Path, folders: Iterable[str], left_out: tuple[str, ...]) -> Iterator[Path]:
    """The files of these folders, relative to `root`, without what Jupyter and Python leave in a checkout."""
    for path in sorted(path for folder in folders for path in (root / folder).rglob("*") if path.is_file()):
        relative = path.relative_to(root)
        generated = any(part.startswith(".") or part == "__pycache__" for part in relative.parts)
        if not generated and not any(relative.is_relative_to(name) for name in left_out):
            yield relative
