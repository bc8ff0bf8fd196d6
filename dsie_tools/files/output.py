"""Writing files: whole or not at all, never over an input, and with names that stay text."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dsie_teach.grid import DsieError, Real

from .parsing.text import File

BYTE_ORDER_MARK = "\ufeff"  # Excel takes a file for UTF-8 only if it starts with this
# A spreadsheet that expects another separator starts a cell after that one too, even within quotes.
_FORMULA = r"(?:^(?='*(?:\s*[=+\-@＝＋－＠]|[#\t\r]))|(?<=[,;\t\n])(?='*(?:[=@]|[+-]\S)))"


def as_text(name: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula, or a reader skip.

    >>> print(as_text("=1+1"), as_text("fine;=1+1;"), as_text("1-2"))
    '=1+1 fine;'=1+1; 1-2
    """
    return re.sub(_FORMULA, "'", name)


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return re.sub(_FORMULA + "'", "", cell)


def check_outputs(outputs: Sequence[File], inputs: Iterable[File] = ()) -> list[Path]:
    """Return the outputs' real paths, or raise an error if one cannot be written or is an input."""
    paths = [Path(file).expanduser().resolve() for file in outputs]
    sources = [path for file in inputs if (path := Path(file).expanduser()).exists()]
    for file, path in zip(outputs, paths, strict=True):
        if path.exists() and not path.is_file():
            raise DsieError(f"{file} is a folder or a device. Name a file to write.")
        if path.exists() and any(path.samefile(source) for source in sources):
            raise DsieError(f"{file} is one of the inputs, and is never overwritten. Choose another name.")
        if paths.count(path) > 1:
            raise DsieError(f"{file} is named for two outputs. Give each its own name.")
    return paths


@contextmanager
def whole(*outputs: File) -> Iterator[list[Path]]:
    """Yield drafts to write to. They take the outputs' places only once all of them are complete."""
    paths = check_outputs(outputs)
    drafts = [_beside(path) for path in paths]
    try:
        for file, draft in zip(outputs, drafts, strict=True):
            try:
                draft.parent.mkdir(parents=True, exist_ok=True)
                draft.touch()
            except OSError as error:
                raise DsieError(f"Cannot write {file}: {error.strerror}. Choose another folder.") from None
        yield drafts
        _put_in_place(outputs, drafts, paths)
    finally:
        for draft in drafts:
            if draft.exists():
                draft.unlink()


def _put_in_place(outputs: Sequence[File], drafts: list[Path], paths: list[Path]) -> None:
    """Replace every file or none: on Windows a spreadsheet can hold any one of them."""
    spares = {path: _beside(path) for path in paths[:-1] if path.exists()}
    done: list[Path] = []
    try:
        for path, spare in spares.items():
            try:
                os.link(path, spare)
            except (OSError, AttributeError):  # a file system without links, or a browser
                shutil.copy2(path, spare)
        for file, draft, path in zip(outputs, drafts, paths, strict=True):
            try:
                os.replace(draft, path)
            except PermissionError:
                raise DsieError(
                    f"Cannot replace {file}. Close the program that has it open, and try again."
                ) from None
            done.append(path)
    except BaseException:
        for path in done if len(done) < len(paths) else ():
            if path in spares:
                os.replace(spares.pop(path), path)
            else:
                path.unlink()
        raise
    finally:
        for spare in spares.values():
            spare.unlink(missing_ok=True)


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")


def write_whole(path: Path, content: str | bytes) -> None:
    """Write one file through `whole`, text as UTF-8. A file that already holds it is left alone."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if not (path.is_file() and path.read_bytes() == data):
        with whole(path) as (draft,):
            draft.write_bytes(data)


def csv_text(
    rows: Iterable[Iterable[object]], delimiter: str = ",", line_end: str = "\n", quote_all: bool = False
) -> str:
    """Rows as CSV. A row is quoted whole if it holds another of the usual separators.

    >>> csv_text([["a;b", 1]], delimiter=";")
    '"a;b";1\\n'
    """
    text = io.StringIO()
    others = re.compile("[;\t]" if delimiter == "," else r"\t|(?<!\d),|,(?!\d)")  # 1,5 is a number
    for cells in map(list, rows):
        quoted = quote_all or others.search("".join(map(str, cells)))
        quoting: Any = csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerow(cells)
    return text.getvalue()


def write_table(
    file: File,
    top: Iterable[Sequence[object]],
    labels: Sequence[str] = (),
    columns: Sequence[Real] = (),
    number: str = "%r",
) -> None:
    """Write the rows `top`, then a row for each label: the label and its numbers, with NaN left empty."""
    top = list(top)
    encoding = "utf-8" if all(str(cell).isascii() for row in top for cell in row) else "utf-8-sig"
    with whole(file) as (draft,), draft.open("w", encoding=encoding, newline="") as stream:
        stream.write(csv_text(top))
        pattern = "%s" + f",{number}" * len(columns) + "\n"
        step = max(100, 200_000 // (len(columns) + 1))
        for k in range(0, len(labels), step):
            block = np.column_stack([column[k : k + step] for column in columns]).tolist()
            rows = zip(labels[k : k + step], block, strict=True)
            stream.write("".join(pattern % (label, *values) for label, values in rows).replace(",nan", ","))
