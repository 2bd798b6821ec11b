import hashlib
import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.helpers import write_wfdb


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder laid out like LUDB on PhysioNet, with synthetic records, served on loopback."""
    folder = tmp_path / "site" / "ludb" / "1.0.1"
    for number in (1, 2):
        write_wfdb(folder / "data", str(number), number)
    (folder / "RECORDS").write_text("data/1\ndata/2\n")
    files = [file for file in folder.rglob("*") if file.is_file()]
    sums = (f"{hashlib.sha256(f.read_bytes()).hexdigest()} {f.relative_to(folder)}" for f in files)
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums))
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Quiet, directory=tmp_path / "site")
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("ATRIALAB_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_a_database_is_fetched_once(cli, mirror):
    assert cli("import", "physionet:ludb").code == 0
    records = json.loads(cli("records", "--json").out)
    assert [(record["dataset"], record["name"]) for record in records] == [
        ("ludb", "1"),
        ("ludb", "2"),
    ]
    (mirror / "data" / "1.dat").unlink()
    assert "2 there already" in cli("import", "physionet:ludb").err


def test_a_damaged_download_imports_nothing(cli, mirror):
    (mirror / "data" / "2.dat").write_bytes(b"cut short")
    result = cli("import", "physionet:ludb")
    assert result.code == 2
    assert "checksum is wrong" in result.err
    assert cli("records", "--json").out.strip() == "[]"
