"""The pure Python that Pyodide lacks, packed so that it loads like Pyodide's own: no notebook installs it."""

import hashlib
import io
import zipfile
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from dsie_teach import __version__
from dsie_teach.locations import PACKAGE, files_in

from .runtime import FOR_THE_COURSE

# They come from the building environment, so that ipywidgets matches the JavaScript that is installed there.
BORROWED = {"comm": [], "tqdm": [], "ipywidgets": ["comm", "ipython", "traitlets"]}
SOURCES = ("dsie_teach", "dsie_tools/checking", "dsie_tools/files", "dsie_tools/project")
ALSO = ("dsie_tools/__init__.py", "dsie_tools/authoring/__init__.py")
DATA = ("datasets", "exercises/checks", "exercises/worked")
STARTUP = "dsie_teach/bundled/startup.py"


def _wheel(name: str, version: str, files: dict[str, bytes], depends: list[str], out: Path) -> dict[str, Any]:
    """Write a wheel, and return its entry in the lock file. Its name changes with its content."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, data in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
    digest = hashlib.sha256(packed.getvalue()).hexdigest()
    file_name = f"{name.replace('-', '_')}-{version}-0{digest[:10]}-py3-none-any.whl"
    (out / file_name).write_bytes(packed.getvalue())
    return {
        "name": name,
        "version": version,
        "file_name": file_name,
        "sha256": digest,
        "install_dir": "site",
        "package_type": "package",
        "imports": sorted({top for path in files if "." not in (top := path.partition("/")[0])}),
        "depends": depends,
        "unvendored_tests": False,
    }


def _installed(name: str) -> dict[str, bytes]:
    unwanted = {"..", "__pycache__", "tests", "RECORD"}
    paths = (path for path in distribution(name).files or () if not unwanted & set(path.parts))
    return {path.as_posix(): path.read_binary() for path in paths}


def _ours(course: Path) -> dict[str, bytes]:
    root, about = PACKAGE.parent, f"dsie_teach-{__version__}.dist-info"
    paths = {path.as_posix(): root / path for path in [*files_in(root, SOURCES, ()), *map(Path, ALSO)]}
    paths |= {f"dsie_teach/bundled/{path.as_posix()}": course / path for path in files_in(course, DATA, ())}
    paths |= {STARTUP: Path(__file__).with_name("startup.py"), f"{about}/LICENSE": root / "LICENSE"}
    metadata = f"Metadata-Version: 2.1\nName: dsie-teach\nVersion: {__version__}\n"
    return {name: path.read_bytes() for name, path in paths.items()} | {
        f"{about}/METADATA": metadata.encode()
    }


def write_wheels(course: Path, out: Path) -> dict[str, Any]:
    """The borrowed packages, and ours with the datasets, checks and worked answers of `course`."""
    entries = {
        name: _wheel(name, distribution(name).version, _installed(name), depends, out)
        for name, depends in BORROWED.items()
    }
    ours = _wheel("dsie-teach", __version__, _ours(course), [*FOR_THE_COURSE, *BORROWED], out)
    return entries | {"dsie-teach": ours}
