"""What comes with a notebook and may hold a written answer: scans, pictures, online text, other notebooks."""

import base64
import hashlib
import html
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePosixPath

from nbformat import NotebookNode

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import FOLDERS, course_root, files_in

from ..authoring.bundle import FILES
from ..execution.answers import attachments
from ..execution.cells import data_uri, read_cells
from ..execution.prose import new_prose
from ..files.output import write_whole
from ..files.parsing.text import decode_text
from .archives import MAX_STUDENT_BYTES, Entry, content
from .handed_in import Extra
from .platforms import is_receipt, text_of_receipt

FOLDER = "attachments"
MAX_EXTRAS, MAX_TEXT, MAX_EMBEDDED_BYTES = 20, 20_000, 1_000_000
PICTURES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp", ".bmp": "bmp"}
DOCUMENTS = (".pdf", ".docx", ".doc", ".odt", ".rtf", ".pages", ".pptx", ".xlsx", ".heic", ".tif", ".tiff")
TEXTS = (".txt", ".md", ".tex", "")


@cache
def _course_files() -> frozenset[tuple[str, ...]]:
    """The folder and the name of each file that the course hands out."""
    return frozenset(path.parts[-2:] for path in files_in(course_root(), FOLDERS, ()))


def _text_of_page(markup: str) -> str:
    markup = re.sub(r"(?is)<(head|script|style)\b.*?(</\1>|\Z)", "", markup[:MAX_EMBEDDED_BYTES])
    markup = re.sub(r"(?i)<img\b[^<>]*>", "[a picture]", markup)
    markup = re.sub(r"(?i)</(p|div|li|tr|h\d)>|<br\b[^<>]*>", "\n\n", markup)
    return html.unescape(re.sub(r"<[^<>]*>", "", markup)).strip()


def embedded(data: bytes, suffix: str) -> str:
    """A picture's file as a page can hold it."""
    return data_uri(f"image/{PICTURES.get(suffix.lower())}", base64.b64encode(data).decode())


def prose_extras(name: str, cells: list[NotebookNode], known: list[str]) -> list[Extra]:
    """The prose of a notebook that is in none of the `known` texts, as one extra or none."""
    found = list(new_prose(cells, known))
    pictures = [picture for cell, _ in found for picture in attachments(cell)]
    return [Extra(name, "\n\n".join(text for _, text in found)[:MAX_TEXT], pictures)] if found else []


def _notebook_of_no_set(name: str, data: bytes) -> Extra | None:
    try:
        cells = read_cells(data, name)
    except DsieError as error:
        return Extra(name, f"{error} See the download.") if data.strip() else None
    parts = (f"```\n{cell.source}\n```" if cell.cell_type == "code" else cell.source for cell in cells)
    pictures = [found for cell in cells for found in attachments(cell)]
    return Extra(name, "\n\n".join(parts)[:MAX_TEXT], pictures)


@dataclass(frozen=True)
class Extras:
    """Reads students' other files, and copies them into the results folder `out`, if there is one.

    `handed_out` holds the names of the files that came with the instructor's sets and the project's cases.
    """

    out: Path | None = None
    handed_out: Collection[str] = ()

    def among(self, entries: Iterable[Entry]) -> Iterator[Extra]:
        """The files that are the student's own, and not empty."""
        entries = list(entries)
        bundles = {entry.parts[:-1] for entry in entries if entry.parts[-1] == "run.py"}
        own = [
            entry
            for entry in entries
            if not (
                tuple(part.replace(".ipynb", ".py") for part in entry.parts[-2:]) in _course_files()
                or any(re.search(rf"(^|_){re.escape(name)}$", entry.parts[-1]) for name in self.handed_out)
                or entry.parts[-2:-1] in (("checks",), ("worked",))
                or entry.parts[:-1] in bundles
                and entry.parts[-1] in (*FILES, "README.md")
            )
        ]
        own.sort(key=lambda entry: not entry.parts[-1].lower().endswith((*DOCUMENTS, *PICTURES)))
        for entry in own[:MAX_EXTRAS]:
            if extra := self._read(entry):
                yield replace(extra, modified=entry.modified)
        if len(own) > MAX_EXTRAS:
            yield Extra("More files", f"There are {len(own) - MAX_EXTRAS} more. See the download.")

    def _read(self, entry: Entry) -> Extra | None:
        name, suffix = entry.path, PurePosixPath(entry.parts[-1]).suffix.lower()
        try:
            if entry.size > MAX_STUDENT_BYTES:
                raise DsieError("is too large to copy")
            data = content(entry)
        except DsieError as error:
            return Extra(name, f"This file {error}. See the download.")
        if entry.is_notebook:
            return _notebook_of_no_set(name, data)
        if suffix in (*TEXTS, ".html", ".htm"):
            text = decode_text(data[:MAX_EMBEDDED_BYTES]).replace("\0", "")
            text = text_of_receipt(text) if is_receipt(entry.parts[-1]) else text
            text = text.strip() if suffix in TEXTS else _text_of_page(text)
            return Extra(name, text[:MAX_TEXT]) if text else None
        # Any other ending could make the marker's browser or system run the file.
        ending = (
            suffix if suffix in (*DOCUMENTS, *PICTURES) else re.sub(r"[^.a-z0-9]", "", suffix)[:9] + ".txt"
        )
        copy = f"{FOLDER}/{hashlib.sha256(data).hexdigest()[:16]}{ending}"
        if self.out and data:
            write_whole(self.out / copy, data)
        source = embedded(data, suffix) if len(data) <= MAX_EMBEDDED_BYTES else copy
        pictures = [(name, source)] if suffix in PICTURES else []
        return Extra(name, pictures=pictures, copy=copy) if data else None
