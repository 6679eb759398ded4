"""One outside method of `rankseek bench`, timed from within, so that the pipe costs it nothing.

Reads a JSON object a line and answers each with one: first the set-up, then calls. See peer.go.
"""

import base64
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import Floats, Peer, RefusalError, Rows, Setup
from threadpoolctl import threadpool_limits


def resident(field: str) -> int:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) << 10 for line in lines if line.startswith(field)), 0)


def load(setup: Setup) -> tuple[Floats, Floats]:
    """Read rows and queries, normalised for cosine and centred for l2, off the clock."""
    rows, queries = (np.fromfile(setup[name], np.float32).reshape(-1, setup["dim"]) for name in ("rows", "queries"))
    centre = np.round(rows[:: len(rows) // 1024 + 1].mean(0))
    for vectors in (rows, queries):
        if setup["metric"] == "cosine":
            lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
            vectors /= np.where(lengths > 0, lengths, 1)[:, None]
        elif setup["metric"] == "l2":
            vectors -= centre
    return rows, queries


def library(method: str) -> Callable[[Floats, Setup], Peer]:
    """Import only what the method needs."""
    if method.startswith("faiss"):
        from by_faiss import Faiss

        return Faiss
    if method == "turbovec":
        from by_turbovec import Turbovec

        return Turbovec
    from by_numpy import NumPy

    return NumPy


def reply(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def answer(peer: Peer, queries: Floats, call: dict[str, Any]) -> None:
    """Reply with the same number of integers for each query."""
    op, first, last, known = call["op"], call["first"], call["last"], np.array(call["known"] or [], np.int64)
    if peer.most_rows and last > peer.most_rows:
        raise RefusalError(f"returns at most {peer.most_rows} rows")
    if op != "pass":
        peer.rehearse(queries, max(last, 1))
    found: Rows = np.empty(0, np.int64)
    start = time.perf_counter()
    if op == "pass":
        peer.scan(queries)
    elif op == "page":
        found = peer.page(queries, first, last)
    else:
        found = 1 + peer.count(queries, known, ties=op == "count")
    seconds = time.perf_counter() - start
    if call["threads"] > 1:
        time.sleep(0.1)  # until its idle threads stop spinning, they would slow the next method
    reply(seconds=seconds, found=base64.b64encode(found.astype("<i4").tobytes()).decode())


def main() -> None:
    setup = json.loads(sys.stdin.readline())
    build = library(setup["method"])
    rows, queries = load(setup)
    before, threads = resident("VmRSS"), setup["threads"]
    threadpool_limits(threads)
    start = time.perf_counter()
    try:
        peer = build(rows, setup)
    except RefusalError as refusal:
        return reply(refused=str(refusal))
    seconds, peak = time.perf_counter() - start, resident("VmHWM") - before
    del rows
    reply(settings=peer.settings, bytes=peer.size(), seconds=seconds, peak=peak)
    for line in sys.stdin:
        call = json.loads(line)
        if call["threads"] != threads:
            threadpool_limits(threads := call["threads"])
        try:
            answer(peer, queries[call["from"] : call["to"]], call)
        except RefusalError as refusal:
            reply(refused=str(refusal))
