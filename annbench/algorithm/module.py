"""rankseek for ann-benchmarks: builds an index with the command line, and queries it through `rankseek serve`.

Copy this folder to ann_benchmarks/algorithms/rankseek. The binary is $RANKSEEK_BINARY, or `rankseek` on PATH.
"""

import http.client
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa
from ann_benchmarks.algorithms.base.module import BaseANN
from numpy.typing import NDArray

ARROW = "application/vnd.apache.arrow.stream"
PAGE = "/v1/indexes/train/page"

# A batch is sent in parts that stay well inside the server's default limits.
PART_BYTES = 16 << 20
PART_ROWS = 100_000


class Rankseek(BaseANN):  # type: ignore[misc]
    """Exact top-k. There is nothing to tune, so it is one point on a plot, at recall 1."""

    def __init__(self, metric: str) -> None:
        if metric not in ("euclidean", "angular"):
            raise ValueError(f"rankseek supports the euclidean and angular data sets, not {metric}")
        binary = shutil.which(os.environ.get("RANKSEEK_BINARY", "rankseek"))
        if binary is None:
            raise FileNotFoundError("rankseek was not found: put it on PATH, or set RANKSEEK_BINARY")
        self.name = "rankseek"
        self._binary = binary
        self._metric = metric
        self._folder: Path | None = None
        self._server: subprocess.Popen[str] | None = None
        self._connection: http.client.HTTPConnection | None = None
        self._batch: list[list[int]] = []

    def fit(self, X: NDArray[Any]) -> None:
        self.done()
        self._folder = Path(tempfile.mkdtemp(prefix="rankseek-"))
        rows, index = self._folder / "train.npy", self._folder / "train"
        np.save(rows, np.asarray(X, dtype=np.float32))
        subprocess.run([self._binary, "build", rows, "-o", index, "--metric", self._metric], check=True)
        rows.unlink()

        self._server = subprocess.Popen(
            [self._binary, "serve", index, "--read-only", "--listen", "127.0.0.1:0", "--log-level", "warn"],
            env={**os.environ, "RANKSEEK_TOKEN": ""},
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self._server.stdout is not None
        url = self._server.stdout.readline().strip()
        if not url:
            raise RuntimeError(f"rankseek serve ended with status {self._server.wait()}")
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc)

    def query(self, q: NDArray[Any], n: int) -> list[int]:
        # One thread for one query, as the benchmark's rules ask.
        request = json.dumps({"vector": q.tolist(), "limit": n, "threads": 1})
        answer = self._send("POST", PAGE, request.encode())
        return [row["id"] for row in json.loads(answer)["rows"]]

    def batch_query(self, X: NDArray[Any], n: int) -> None:
        queries = np.asarray(X, dtype=np.float32)
        step = max(1, min(PART_BYTES // (4 * queries.shape[1]), PART_ROWS // n))
        self._batch = []
        for start in range(0, len(queries), step):
            part = queries[start : start + step]
            table = pa.table({"vector": pa.FixedSizeListArray.from_arrays(part.ravel(), part.shape[1])})
            stream = pa.BufferOutputStream()
            with pa.ipc.new_stream(stream, table.schema) as writer:
                writer.write_table(table)
            answer = self._send("POST", f"{PAGE}?limit={n}", stream.getvalue().to_pybytes(), ARROW)
            ids = pa.ipc.open_stream(answer).read_all()["id"].to_numpy()
            self._batch += ids.reshape(len(part), -1).tolist()

    def get_batch_results(self) -> list[list[int]]:
        return self._batch

    def get_memory_usage(self) -> float:
        """Kilobytes: the server's own memory and the whole index, which is mapped and not yet resident after fit."""
        if self._server is None or self._folder is None:
            return 0.0
        files = sum(path.stat().st_size for path in self._folder.rglob("*") if path.is_file())
        heap = re.search(rb"^go_memstats_sys_bytes (.+)$", self._send("GET", "/metrics"), re.MULTILINE)
        assert heap is not None
        return (float(heap[1]) + files) / 1024

    def done(self) -> None:
        if self._connection is not None:
            self._connection.close()
        if self._server is not None:
            self._server.terminate()
            self._server.communicate()
        if self._folder is not None:
            shutil.rmtree(self._folder)
        self._connection = self._server = self._folder = None

    def _send(self, method: str, path: str, body: bytes | None = None, kind: str = "application/json") -> bytes:
        if self._connection is None:
            raise RuntimeError("call fit before querying")
        self._connection.request(method, path, body, {"Content-Type": kind, "Accept": kind})
        response = self._connection.getresponse()
        answer = response.read()
        if response.status != 200:
            raise RuntimeError(f"rankseek answered {response.status}: {json.loads(answer)['error']}")
        return answer
