"""List the files of a folder or zip. Zips are read in memory, never unpacked."""

import bz2
import copy
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..files.parsing.text import UNDECODED, as_western

MAX_CLASS_BYTES = 500_000_000  # one zip, unpacked
MAX_STUDENT_BYTES = 50_000_000  # one file, or a zip inside a zip
ESCAPES = "has a path that leads out of its zip"

NOTEBOOK = re.compile(r".*\.(py|ipynb)(\.txt|\.json)?", re.I | re.S)
DISGUISED = re.compile(r".*\.(json|txt)|[^.]*", re.I | re.S)
IGNORED_NAMES = re.compile(
    r"\..*|__MACOSX|__pycache__|site-packages|dsie_teach|dsie_tools|Thumbs\.db|desktop\.ini", re.S
)


@dataclass(frozen=True)
class Entry:
    """A file, or a folder if it has neither `read` nor a `problem`. A zip counts as a folder.

    A `disguised` file holds a set under another ending. A name is guessed if it was not in Unicode.
    """

    parts: tuple[str, ...]
    read: Callable[[], bytes] | None = None
    modified: float = 0.0
    problem: str = ""
    disguised: bool = False
    name_is_guessed: bool = False
    size: int = 0

    @property
    def path(self) -> str:
        """Where the file is in the download."""
        return "/".join(self.parts)

    @property
    def is_notebook(self) -> bool:
        """Whether it is a file with the ending of a notebook, or with another and a set's content."""
        return self.disguised or bool((self.read or self.problem) and NOTEBOOK.fullmatch(self.parts[-1]))


def _text(name: str) -> str:
    """A name as people read it, whichever system wrote it."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", as_western(name)))


def _member_name(member: zipfile.ZipInfo) -> tuple[str, bool]:
    """The name, and whether its code page is a guess. Some zip programs write UTF-8 without saying so."""
    try:
        name = member.filename if member.flag_bits & 0x800 else member.filename.encode("cp437").decode()
        return _text(name), False
    except UnicodeError:
        return _text(member.filename), True


@lru_cache(maxsize=2)  # a class can have more zips than a process may have open files
def _archive(source: Path | io.BytesIO) -> zipfile.ZipFile:
    return zipfile.ZipFile(source)


def close_archives() -> None:
    """Let go of the zips that were read last."""
    _archive.cache_clear()


def _member(source: Path | io.BytesIO, member: zipfile.ZipInfo) -> bytes:
    """A zip can understate a size, and zipfile unpacks all that it has read before it looks at the size."""
    archive = _archive(source)
    if member.compress_type == zipfile.ZIP_BZIP2:  # here, even a few bytes can unpack to gigabytes
        packed = copy.copy(member)
        packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
        del packed.CRC  # it is that of the unpacked bytes
        unpacked = bz2.BZ2Decompressor().decompress(archive.read(packed), member.file_size + 1)
        if len(unpacked) > member.file_size:
            raise zipfile.BadZipFile("it is larger than its zip says")
    with archive.open(member) as stream:
        return b"".join(iter(partial(stream.read, 4096), b""))


def _zip_entries(source: Path | io.BytesIO, prefix: tuple[str, ...], max_bytes: int) -> list[Entry]:
    try:
        with zipfile.ZipFile(source) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise DsieError("is not a zip that can be read") from error
    if (size := sum(member.file_size for member in members)) > max_bytes:
        raise DsieError(f"would unpack to {size / 1e6:.0f} MB, and the limit is {max_bytes / 1e6:.0f} MB")
    entries = []
    for member in members:
        name, guessed = _member_name(member)
        name = name.replace("\\", "/")
        parts = (*prefix, *(part for part in name.split("/") if part not in ("", ".", "..")))
        if not parts or any(IGNORED_NAMES.fullmatch(part) for part in parts):
            continue
        if ".." in name.split("/") or re.match(r"/|[A-Za-z]:/", name):
            entries.append(Entry((*prefix, name), problem=ESCAPES))
        elif name.endswith("/"):
            entries.append(Entry(parts))
        else:
            entry = Entry(parts, partial(_member, source, member), _zip_time(member), name_is_guessed=guessed)
            entries += _opened(entry, member.file_size, nested=isinstance(source, io.BytesIO))
    return entries


def _zip_time(member: zipfile.ZipInfo) -> float:
    try:
        return datetime(*member.date_time).timestamp()
    except (ValueError, OSError):
        return 0.0


def _opened(entry: Entry, size: int, place: Path | None = None, nested: bool = False) -> list[Entry]:
    """The entry, or its content if it is a zip. `place` is its path, if it is a file on disk."""
    is_zip = entry.parts[-1].lower().endswith(".zip")
    try:
        if is_zip and place:
            return [Entry(entry.parts), *_zip_entries(place, entry.parts, MAX_CLASS_BYTES)]
        if (is_zip or entry.is_notebook) and size > MAX_STUDENT_BYTES:
            raise DsieError(f"has {size / 1e6:.0f} MB, and the limit is {MAX_STUDENT_BYTES / 1e6:.0f} MB")
        if is_zip and nested:
            raise DsieError("is a zip inside a student's zip")
        if is_zip:
            inner = io.BytesIO(content(entry))
            return [Entry(entry.parts), *_zip_entries(inner, entry.parts, MAX_STUDENT_BYTES)]
        if not entry.is_notebook and DISGUISED.fullmatch(entry.parts[-1]) and size <= MAX_STUDENT_BYTES:
            return [replace(entry, disguised=b"check = Checker(" in content(entry))]
    except (DsieError, OSError) as error:
        return [Entry(entry.parts, problem=str(error))]
    return [replace(entry, size=size)]


def content(entry: Entry) -> bytes:
    """The bytes of a file. The error's message continues a sentence that starts with its name."""
    if entry.read is None:
        raise DsieError(entry.problem)
    try:
        return entry.read()
    except Exception as error:  # each compression method has errors of its own
        raise DsieError(f"cannot be read ({str(error)[:80]})") from error


def _folder_entries(folder: Path, prefix: tuple[str, ...]) -> Iterator[Entry]:
    for path in sorted(folder.iterdir()):
        parts = (*prefix, _text(path.name))
        if IGNORED_NAMES.fullmatch(path.name):
            continue
        try:
            if path.is_symlink():  # it could point at the solutions
                yield Entry(parts, problem="is a link, not a file")
            elif path.is_dir():
                yield Entry(parts)
                yield from _folder_entries(path, parts)
            elif path.is_file():
                status = path.stat()
                guessed = bool(UNDECODED.search(str(path)))
                entry = Entry(parts, path.read_bytes, status.st_mtime, name_is_guessed=guessed)
                yield from _opened(entry, status.st_size, path)
        except OSError as error:
            yield Entry(parts, problem=f"cannot be read ({error.strerror})")


def list_files(download: Path, prefix: tuple[str, ...] = ()) -> list[Entry]:
    """All that a folder or zip holds, below `prefix`. A lone notebook stands for itself."""
    if download.is_dir():
        return list(_folder_entries(download, prefix))
    if not download.is_file():
        raise DsieError(f"There is no folder or zip {download}.")
    if NOTEBOOK.fullmatch(download.name):
        status = download.stat()
        return _opened(Entry((_text(download.name),), download.read_bytes, status.st_mtime), status.st_size)
    try:
        return _zip_entries(download, prefix, MAX_CLASS_BYTES)
    except DsieError as error:
        raise DsieError(f"{download} {error}. Name a folder of submissions instead.") from error
