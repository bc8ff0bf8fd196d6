"""`dsie-teach serve`: show the built site on this computer. Its live course cannot run from a plain file."""

import argparse
import contextlib
import io
import os
import webbrowser
from collections.abc import Sequence
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import BinaryIO

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import course_root

SITE = "build/book"
PORT = 8000


class Files(SimpleHTTPRequestHandler):
    """Serves a folder quietly. A browser asks again for every file, and so sees a rebuilt site."""

    # Python takes these from the system, where Windows may call a script plain text.
    extensions_map = {
        ".js": "text/javascript",
        ".mjs": "text/javascript",
        ".css": "text/css",
        ".wasm": "application/wasm",
        ".webp": "image/webp",
    }

    def send_head(self) -> io.BytesIO | BinaryIO | None:
        path = Path(self.translate_path(self.path))
        files = (path, path / "index.html", path / "index.htm")
        site = os.path.realpath(self.directory)
        if not all(Path(os.path.realpath(file)).is_relative_to(site) for file in files):
            self.send_error(404, "This is a link that leads out of the site's folder")
            return None
        return super().send_head()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the reader has left the page
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    """A folder on the loopback address, where only this computer can reach it."""

    request_queue_size = 64  # a page asks for dozens of files at once

    def __init__(self, folder: Path, port: int, files: type[Files] = Files) -> None:
        super().__init__(("127.0.0.1", port), partial(files, directory=str(folder)))
        self.url = f"http://127.0.0.1:{self.server_port}/"


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach serve", description="Show the site that `python run.py book` has built."
    )
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help=f"default: {SITE}")
    about = "a browser keeps your work apart for each port (default: %(default)s)"
    parser.add_argument("--port", type=int, default=PORT, help=about)
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    options = parser.parse_args(argv)
    folder = (options.folder or course_root() / SITE).expanduser().resolve()
    if not (folder / "index.html").is_file():
        raise DsieError(f"There is no site in {folder}. Build one with: python run.py book --live")
    try:
        server = Server(folder, options.port)
    except (OSError, OverflowError) as error:
        raise DsieError(
            f"Cannot use port {options.port} ({error}). Stop the program that has it, or choose another "
            "with --port. The work that your browser keeps for one port does not show at another."
        ) from None
    with server, contextlib.suppress(KeyboardInterrupt):
        print(f"The site is at {server.url}\nTo stop it, press Ctrl+C.", flush=True)
        if not options.no_browser:
            webbrowser.open(server.url)
        server.serve_forever()
    return 0
