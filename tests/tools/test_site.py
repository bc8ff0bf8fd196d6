"""Fetching Pyodide, from a made-up release on loopback, and serving the site."""

import hashlib
import json
import socket
import subprocess
import sys
import urllib.request

import pytest
import yaml
from book import runtime
from launching import ROOT, stop
from live_site import served
from small_set import write_files

from dsie_teach import DsieError
from dsie_tools.cli import main


def sha(text):
    return hashlib.sha256(text.encode()).hexdigest()


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Every package that we ask for depends on `Tiny_One`. Nothing depends on `unused`."""
    depends = dict.fromkeys(runtime.FOR_THE_KERNEL + runtime.FOR_THE_COURSE, ["Tiny_One"])
    depends |= {"tiny-one": [], "unused": []}
    packages = {n: {"file_name": f"{n}.whl", "sha256": sha(n), "depends": d} for n, d in depends.items()}
    core = {runtime.LOCK: json.dumps({"packages": packages}), "pyodide.js": "script"}
    monkeypatch.setattr(runtime, "HASHES", {name: sha(text) for name, text in core.items()})
    monkeypatch.setenv("no_proxy", "*")
    write_files(tmp_path / "release", core | {f"{name}.whl": name for name in depends})
    return tmp_path / "release"


def test_a_download_takes_what_is_needed_and_only_once(release, tmp_path):
    with served(release) as url:
        files, lock = runtime.fetch(url, tmp_path / "cache")
        (tmp_path / "cache/numpy.whl").write_text("damaged since")
        assert runtime.fetch(url.rstrip("/"), tmp_path / "cache") == (files, lock)
    assert "tiny-one" in lock["packages"] and "unused" not in lock["packages"]
    wanted = {path.name: path.read_bytes() for path in release.iterdir() if path.stem != "unused"}
    assert {path.name: path.read_bytes() for path in (tmp_path / "cache").iterdir()} == wanted
    assert runtime.fetch(url, tmp_path / "cache") == (files, lock)  # with the server gone


@pytest.mark.parametrize("name", ["pyodide.js", runtime.LOCK, "scipy.whl"])
def test_a_changed_or_missing_file_is_refused_by_name(release, tmp_path, name):
    with served(release) as url:
        (release / name).write_text("something else")
        for source in (url, str(release)):
            with pytest.raises(DsieError, match=f"{name} from .* its hash differs"):
                runtime.fetch(source, tmp_path / "cache")
        (release / name).unlink()
        for source, words in (
            (url, f"Cannot download .*{name}.*--pyodide"),
            (str(release), f"has no {name}"),
        ):
            with pytest.raises(DsieError, match=words):
                runtime.fetch(source, tmp_path / "cache")
    assert not (tmp_path / "cache" / name).exists()


def test_serve_shows_a_site_with_the_types_that_a_browser_needs(tmp_path):
    write_files(tmp_path, {"index.html": "front", "live/a.js": "", "live/b.wasm": ""})
    words = [sys.executable, "-m", "dsie_teach", "serve", tmp_path, "--port", "0", "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            assert url.startswith("http://127.0.0.1:")
            get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert get(url).read() == b"front"
            types = [get(f"{url}live/{name}").headers["Content-Type"] for name in ("a.js", "b.wasm")]
            assert types == ["text/javascript", "application/wasm"]
        finally:
            stop(server)


def test_serve_says_what_is_in_its_way(tmp_path, capsys):
    assert main(["serve", str(tmp_path), "--no-browser"]) == 2
    assert "python run.py book --live" in capsys.readouterr().err
    write_files(tmp_path, {"index.html": ""})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", str(tmp_path), "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "Cannot use port" in capsys.readouterr().err


def test_the_workflow_publishes_the_folder_that_it_builds_and_withholds_answers_unless_asked():
    workflow = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text(encoding="utf-8"))
    steps = workflow["jobs"]["publish"]["steps"]
    (command,) = (step["run"] for step in steps if "run" in step)
    (folder,) = (step["with"]["path"] for step in steps if "upload-pages" in step.get("uses", ""))
    assert command.startswith(f"python run.py book --live --out {folder} ")
    assert workflow[True]["workflow_dispatch"]["inputs"]["solutions"]["default"] is False  # YAML's `on`
