import http.client
import os
import threading

import pytest
from small_set import write_files

from dsie_tools.commands.serve import Server


@pytest.mark.skipif(os.name == "nt", reason="makes symbolic links")
def test_a_link_is_followed_only_within_the_site(tmp_path):
    write_files(tmp_path, {"site/index.html": "Welcome", "site/part/x": "", "private/marks.txt": "Private"})
    links = {"home.html": "index.html", "file.txt": "../private/marks.txt", "folder": "../private"}
    for name, target in (links | {"part/index.html": "../../private/marks.txt"}).items():
        (tmp_path / "site" / name).symlink_to(target)

    def status(path):
        connection = http.client.HTTPConnection("127.0.0.1", server.server_port)
        connection.request("GET", path)
        return connection.getresponse().status

    with Server(tmp_path / "site", 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        found = [*map(status, ["/", "/home.html", "/file.txt", "/folder/", "/folder/marks.txt", "/part/"])]
        server.shutdown()
    assert found == [200, 200, 404, 404, 404, 404]
