"""The part of Pyodide, which is Python for browsers, that the course needs. Every file's hash is checked."""

import hashlib
import json
import urllib.request
from collections.abc import Iterable
from http.client import HTTPException
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError
from dsie_tools.files.output import write_whole

VERSION = "0.27.7"
RELEASE = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
LOCK = "pyodide-lock.json"  # it has the hashes of the packages
HASHES = {
    LOCK: "9c45b916001a750f4102fc287494f3eab215909c7535c626a20db80fd6333e2c",
    "pyodide.js": "b4cb23a53aba19c221659b9fb40a2f18281d685691dc06647fb0afd0681baf98",
    "pyodide.mjs": "04c052c815abb0bf2981fa38c2dfa58e3120ee5288c956df2b2a15e301782c5f",
    "pyodide.asm.js": "6b4c90de5b7172873f04f21884d0e9d2274e305fe32116558fe3e4fbe3618d51",
    "pyodide.asm.wasm": "a50dd1843f805a0b7c45b61037ee0d7b26dfe85efe0e18ef95a34ad24e401f5f",
    "python_stdlib.zip": "16611534726e5d8ac2bd8f926410b2dcb8d6f49aa24913463533b457a2115c16",
}
FOR_THE_KERNEL = ("micropip", "ssl", "sqlite3", "ipython", "jedi")
FOR_THE_COURSE = ("numpy", "scipy", "matplotlib", "pillow", "python-dateutil")


def _fits(data: bytes, digest: str) -> bool:
    return hashlib.sha256(data).hexdigest() == digest


def _download(url: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=60) as answer:
            return bytes(answer.read())
    except (OSError, HTTPException) as error:
        raise DsieError(
            f"Cannot download {url} ({error}). Run the command again, and it keeps what it has. "
            f"Or unpack the release of Pyodide {VERSION}, and name its folder with --pyodide DIR."
        ) from None


def _checked(name: str, digest: str, source: str, cache: Path) -> Path:
    """Where the official file of this name is, once it has been downloaded if need be."""
    remote = source.startswith(("https://", "http://"))
    path = cache / name if remote else Path(source).expanduser() / name
    if path.is_file() and _fits(path.read_bytes(), digest):
        return path
    if remote:
        print(f"downloading {name}", flush=True)
        if _fits(data := _download(f"{source.rstrip('/')}/{name}"), digest):
            write_whole(path, data)
            return path
    elif not path.is_file():
        raise DsieError(f"{source} has no {name}. Give --pyodide the folder of Pyodide {VERSION}, unpacked.")
    raise DsieError(f"{name} from {source} is not the file of Pyodide {VERSION}: its hash differs.")


def _with_dependencies(names: Iterable[str], packages: dict[str, Any]) -> dict[str, Any]:
    needed: dict[str, Any] = {}
    for name in (name.lower().replace("_", "-") for name in names):
        needed |= {name: packages[name]} | _with_dependencies(packages[name]["depends"], packages)
    return needed


def fetch(source: str, cache: Path) -> tuple[list[Path], dict[str, Any]]:
    """The files, and a lock file that lists their packages alone. `source` is a folder or a web address."""
    files = {name: _checked(name, digest, source, cache) for name, digest in HASHES.items()}
    lock = json.loads(files.pop(LOCK).read_bytes())
    lock["packages"] = _with_dependencies(FOR_THE_KERNEL + FOR_THE_COURSE, lock["packages"])
    packages = [_checked(p["file_name"], p["sha256"], source, cache) for p in lock["packages"].values()]
    return [*files.values(), *packages], lock
