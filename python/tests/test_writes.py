"""Upserts, deletes, snapshots and backups, and what is particular to a server."""

import http.server
import os
import pickle
import socket
import subprocess
import threading
import time

import numpy as np
import pytest

import rankseek


@pytest.fixture(params=["local", "server"])
def index(request, points, serve, tmp_path):
    (tmp_path / "backups").mkdir()
    return points if request.param == "local" else rankseek.connect(serve("points", "--allow-backup", "backups")[0])


def test_a_snapshot_keeps_its_rows(index, points):
    with index.snapshot() as before:
        assert index.upsert([[0, 0.5], [9, 9]], ids=[16, 10], attributes={"colour": ["pink", "grey"]}) == 2
        assert index.delete([13, 99]) == index.delete(where="colour == 'green' and id > 12") == 1
        index.compact()
        assert index.ids().tolist() == [10, 11, 12, 14, 16]
        assert index.page([0, 0], limit=1, attributes="*").attributes["colour"] == ["pink"]
        for reader in (before, before.snapshot(), pickle.loads(pickle.dumps(before))):
            assert reader.page([0, 0], limit=2).ids.tolist() == [10, 13]
            assert (len(reader), reader.get(10).attributes["colour"]) == (6, ["red"])
        before.backup("copy")
    with pytest.raises(rankseek.Closed):
        before.count([0, 0])
    with pytest.raises(FileExistsError):
        index.backup("copy")
    with rankseek.open("copy" if index is points else "backups/points/copy") as copy:
        assert copy.ids().tolist() == [10, 11, 12, 13, 14, 15]


def test_an_upsert_is_whole_unless_in_batches(index):
    vectors = np.array([[1, 1], [2, 2], [np.nan, 3]])
    with pytest.raises(ValueError, match="row 2"):
        index.upsert(vectors, ids=[1, 2, 3])
    assert len(index) == 6
    with pytest.raises(ValueError, match="from row 2: the rows before that are written"):
        index.upsert(vectors, ids=[1, 2, 3], batch_size=2)
    assert (len(index), index.upsert([], ids=[]), index.delete([])) == (8, 0, 0)


def test_an_upsert_of_many_batches(points, monkeypatch):
    monkeypatch.setattr("rankseek._rows._BATCH_BYTES", 1000)
    vectors = np.arange(2000).reshape(1000, 2)
    points.upsert(vectors, ids=np.arange(100, 1100), attributes={"colour": list(map(str, range(1000)))})
    points._channel.limits = points._channel.limits._replace(bytes=5000)
    stored = points.get(np.arange(100, 1100)[::-1])
    assert stored.vectors.tolist() == vectors[::-1].tolist()
    assert stored.attributes["colour"][0] == "999"


def test_one_writer_and_many_readers(points):
    with rankseek.open("points") as other, rankseek.open("points", read_only=True) as reader:
        points.delete([10])
        assert other.at([0, 0], 1).ids == reader.at([0, 0], 1).ids == 13
        with pytest.raises(rankseek.Locked):
            other.delete([11])
        with pytest.raises(PermissionError):
            reader.delete([11])
        points.close()
        assert other.delete([11]) == 1


def test_a_rebuilt_directory(points):
    rankseek.build([[1, 2, 3]], "points", "ip", force=True).close()
    assert points.at([1, 1, 1], 1).scores == 6
    points.upsert([[0, 0, 0]], ids=[1])
    with pytest.raises(rankseek.Locked):
        rankseek.build([[1]], "points", "ip", force=True)
    os.rename("points", "old")
    rankseek.build([[1]], "points", "ip").close()
    with pytest.raises(rankseek.Replaced):
        points.delete([0])
    points.reload()
    assert (points.dim, points.delete([0])) == (1, 1)


def test_damage(points, tmp_path):
    points.close()
    for file in (tmp_path / "points").rglob("*.arrow"):
        file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(rankseek.Damaged):
        rankseek.open("points")


def test_create(points, serve, tmp_path):
    (tmp_path / "made").mkdir()
    url, _ = serve("points", "--allow-create", "made")
    for place in [("notes",), (url, "notes")]:
        shape = {"columns": ["a", "b"], "terms": ["a*b"], "attributes": {"tags": "list<string>"}}
        with rankseek.create(*place, metric="linear", string_ids=True, **shape) as index:
            assert index.page([1, 1, 1], limit=1).ids.tolist() == [None]
            index.upsert([[2, 3]], ids=["x"], attributes={"tags": [["t"]]})
            assert index.at(weights={"a*b": 1}, rank=1).scores == 6
    with pytest.raises(ValueError, match=r"name is needed.*notes"):
        rankseek.connect(url)
    with pytest.raises(rankseek.IndexNotFound, match="other"):
        rankseek.connect(url, "other")


def test_a_server_with_low_limits(points, serve):
    index = rankseek.connect(serve("points", "--max-queries", 7, "--max-rows", 20, "--max-body", "4KB")[0])
    assert index.page(np.zeros((100, 2)), limit=5).ids.tolist() == [[10, 13, 11, 12, 14]] * 100
    with pytest.raises(rankseek.TooLarge, match="batch_size"):
        index.upsert(np.zeros((100_000, 2)), ids=range(100_000))
    assert index.upsert(np.zeros((1000, 2)), ids=range(1000), batch_size=50) == 1000
    assert len(index.get(range(1000))) == len(index.records()) == 1000


def test_a_token_that_has_run_out(points, serve):
    index = rankseek.connect(serve("points", "--snapshot-ttl", "300ms")[0])
    with index.snapshot() as state:
        time.sleep(0.8)
        assert state.count([0, 0]) == 6  # nothing was written
        index.delete([10])
        time.sleep(0.8)
        with pytest.raises(rankseek.SnapshotExpired):
            state.count([0, 0])


def test_token_and_tls(points, serve, tmp_path, monkeypatch):
    (tmp_path / "token").write_text("a-long-enough-secret\n")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    subprocess.run([*make.split(), "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"], check=True)
    url, _ = serve("points", "--token-file", "token", "--tls-cert", "cert.pem", "--tls-key", "key.pem")
    with pytest.raises(ConnectionError, match="certificate"):
        rankseek.connect(url)
    with pytest.raises(PermissionError, match="token"):
        rankseek.connect(url, "points", ca_file="cert.pem")
    with pytest.raises(ValueError, match="token"):
        rankseek.connect(url, token="a\r\nb")
    monkeypatch.setenv("RANKSEEK_TOKEN", "a-long-enough-secret")
    index = rankseek.connect(url, ca_file="cert.pem")
    assert pickle.loads(pickle.dumps(index)).count(np.zeros((9000, 2))).sum() == 54000
    assert "secret" not in repr(index)


def test_a_server_that_restarts(points, serve):
    url, process = serve("points")
    index, idle = rankseek.connect(url), rankseek.connect(url)
    process.kill()
    process.wait()
    with pytest.raises(rankseek.ConnectionFailed, match=url):
        index.count([0, 0])
    serve("points", "--listen", url.removeprefix("http://"))
    assert index.count([0, 0]) == idle.count([0, 0]) == 6


def test_a_silent_server_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(ConnectionError, match="timed out"):
        rankseek.connect(f"127.0.0.1:{silent.getsockname()[1]}", timeout=0.1)


def test_behind_a_proxy_that_is_busy_at_first_and_sends_chunks(points, serve):
    upstream = serve("points")[0].removeprefix("http://")
    seen = []

    class Proxy(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_GET(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            seen.append(self.path)
            connection = http.client.HTTPConnection(upstream)
            connection.request(self.command, self.path.removeprefix("/search"), body, dict(self.headers))
            answer = connection.getresponse().read()
            connection.close()
            self.send_response(429 if len(seen) == 1 else 200)
            self.send_header("Transfer-Encoding", "chunked")
            self.end_headers()
            self.wfile.write(b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (answer[:9], answer[9:], b"")))

        do_POST = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        try:
            with rankseek.connect(f"http://127.0.0.1:{proxy.server_port}/search/", "points") as index:
                assert index.at([0, 0], 2).ids == 13
        finally:
            proxy.shutdown()
    assert seen == ["/search/v1/indexes/points"] * 2 + ["/search/v1/indexes/points/at"]
