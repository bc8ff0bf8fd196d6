"""Where the lessons, exercises and datasets are, in a checkout and in an installed wheel."""

from pathlib import Path


def course_folder(name: str) -> Path:
    """The shipped folder "notebooks", "exercises", "datasets" or "docs"."""
    package = Path(__file__).resolve().parent
    bundled = package / "bundled"
    return (bundled if bundled.is_dir() else package.parent) / name
