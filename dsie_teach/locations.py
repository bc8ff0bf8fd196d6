"""Where the lessons, exercises and datasets are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
FOLDERS = ("notebooks", "exercises", "datasets", "docs")
TOUR = "notebooks/00_tour.py"


def course_root() -> Path:
    """The folder that holds the shipped folders: inside the package in a wheel, beside it in a checkout."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parent


def course_folder(name: str) -> Path:
    """The shipped folder "notebooks", "exercises", "datasets" or "docs"."""
    return course_root() / name
