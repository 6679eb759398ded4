"""One outside method of `rankseek bench`, timed from within, so that the pipe costs it nothing.

Reads a JSON object a line and answers each with one: first the set-up, then calls. See peer.go.
"""

import base64
import json
import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_info, threadpool_limits

Floats = NDArray[np.float32]
Rows = NDArray[np.int64]

SCORE_BYTES = 1 << 30  # NumPy's matrix of scores for one block of queries
RESULT_BYTES = 1 << 30  # FAISS's ids and distances for one block of queries
PANORAMA_BLOCK = 1024  # rows that Panorama prunes together, and the most that it returns
MAX_EF = 8192  # beyond this an HNSW search takes far longer than a scan


@dataclass
class Peer:
    """A built method. Its search gives each query's row at the rank (-1 if none) and the end of its list."""

    search: Callable[[Floats, int], tuple[Rows, list[Rows]]]
    settings: str
    size: int
    seconds: float
    top: Callable[[Floats, int], Rows] | None = None


def blas_kernel(folder: str = "") -> str:
    pools = [p for p in threadpool_info() if p["user_api"] == "blas" and folder in p["filepath"]]
    return str(pools[0].get("architecture", "")) if pools else ""


def numpy_peer(rows: Floats, l2: bool) -> Peer:
    start = time.perf_counter()
    n = len(rows)
    if l2:  # with |x|^2 as a last column, BLAS does all the arithmetic
        rows = np.column_stack((rows, np.einsum("ij,ij->i", rows, rows)))
    scores = np.ones((max(1, min(SCORE_BYTES // (4 * n), 512)), n), np.float32)  # written, so that its pages exist
    spare = np.ones(n, np.float32)

    def by_argpartition(keys: Floats, rank: int) -> int:
        return int(np.argpartition(keys, rank - 1)[rank - 1])

    def by_partition(keys: Floats, rank: int) -> int:
        np.copyto(spare, keys)
        spare.partition(rank - 1)
        return int((keys == spare[rank - 1]).argmax())

    def by_threshold(keys: Floats, rank: int) -> int:
        """The rank-th key of the first rows bounds that of all rows, and leaves few to partition."""
        if rank * 1024 > n:
            return by_partition(keys, rank)
        kept = np.flatnonzero(keys <= np.partition(keys[: n // 32], rank - 1)[rank - 1])
        return int(kept[by_argpartition(keys[kept], rank)]) if len(kept) >= rank else -1

    seconds = time.perf_counter() - start
    trial = rows @ rows[0]
    fastest: dict[int, Callable[[Floats, int], int]] = {}

    def cost(select: Callable[[Floats, int], int], rank: int) -> float:
        began = time.perf_counter()
        select(trial, rank)
        return time.perf_counter() - began

    def search(queries: Floats, rank: int) -> tuple[Rows, list[Rows]]:
        if rank not in fastest:
            ways = (by_argpartition, by_partition, by_threshold)
            fastest[rank] = min(ways, key=lambda way: min(cost(way, rank) for _ in range(3)))
        weights = np.column_stack((-2 * queries, np.ones(len(queries), np.float32))) if l2 else -queries
        found: list[int] = []
        for first in range(0, len(queries), len(scores)):
            block = weights[first : first + len(scores)]
            np.matmul(block, rows.T, out=scores[: len(block)])
            found += (fastest[rank](keys, rank) for keys in scores[: len(block)])
        return np.array(found, np.int64), []

    settings = f"NumPy {np.__version__}, BLAS kernel {blas_kernel()}, the fastest of three ways to partition"
    return Peer(search, settings, rows.nbytes, seconds)


def import_faiss() -> Any:
    # The OpenBLAS inside FAISS is older than NumPy's, and takes a recent processor for one without AVX.
    if kernel := blas_kernel():
        avx512 = kernel in ("SkylakeX", "Cooperlake", "SapphireRapids")
        os.environ["OPENBLAS_CORETYPE"] = "SkylakeX" if avx512 else kernel
    import faiss

    return faiss


def faiss_peer(faiss: Any, kind: str, rows: Floats, setup: dict[str, Any]) -> Peer:
    n, dim = rows.shape
    metric = faiss.METRIC_L2 if setup["metric"] == "l2" else faiss.METRIC_INNER_PRODUCT
    lists = math.isqrt(n)
    # FAISS has SIMD code for sub-vectors of 4 and of 8 dimensions.
    parts = dim // min((w for w in range(1, dim + 1) if dim % w == 0), key=lambda w: abs(w - (4 if dim <= 256 else 8)))
    sample = rows[np.random.default_rng(setup["seed"]).permutation(n)[: max(40 * lists, 10_000)]]
    rotation: Floats | None = None
    start = time.perf_counter()
    if kind == "panorama":
        # It prunes by leading dimensions, so it gets the principal axes, which change no score.
        rotation = np.ascontiguousarray(np.linalg.eigh((sample.T @ sample).astype(np.float64))[1][:, ::-1], np.float32)
        rows = rows @ rotation
        levels = max(1, dim // 16)
        index = faiss.IndexFlatPanorama(dim, metric, levels, PANORAMA_BLOCK)
        settings = f"Flat Panorama after PCA, {levels} levels"
    elif kind == "lsh":
        bits = min(max(2 * dim // 64 * 64, 64), 512)
        index, settings = faiss.IndexLSH(dim, bits, True, True), f"LSH, {bits} bits"
    else:
        settings = {
            "flat": "Flat",
            "ivfflat": f"IVF{lists},Flat",
            "pq": f"PQ{parts}np",
            "ivfpq": f"IVF{lists},PQ{parts}np",
            "hnsw": "HNSW16,Flat",
        }[kind]
        index = faiss.index_factory(dim, settings, metric)
    if kind in ("pq", "ivfpq"):
        index.pq.cp.max_points_per_centroid, index.pq.cp.min_points_per_centroid, index.pq.cp.niter = 40, 1, 10
    if kind.startswith("ivf"):
        index.cp.min_points_per_centroid = 1
        settings += ", probing 1/32 + 2k/n of the lists"
    if kind == "hnsw":
        settings += f", efConstruction {index.hnsw.efConstruction}, efSearch 2k within 128 to {MAX_EF}"
    index.train(sample)
    index.add(rows)
    seconds = time.perf_counter() - start
    exact = kind in ("flat", "panorama")
    # Left alone, FAISS scans once a query until a batch holds 128,000 numbers.
    faiss.cvar.distance_compute_blas_threshold = 8 * dim

    def top(queries: Floats, k: int) -> Rows:
        if kind.startswith("ivf"):
            index.nprobe = min(math.ceil(lists * (1 / 32 + 2 * k / n)), lists)
        if kind == "hnsw":
            index.hnsw.efSearch = min(max(2 * k, 128), MAX_EF)
        ids: Rows = index.search(queries if rotation is None else queries @ rotation, k)[1]
        return ids

    def search(queries: Floats, rank: int) -> tuple[Rows, list[Rows]]:
        k = rank if exact else min(rank + setup["margin"], n)
        found, near, step = [], [], max(RESULT_BYTES // (12 * k), 1)
        for first in range(0, len(queries), step):
            ids = top(queries[first : first + step], k)
            found.append(ids[:, rank - 1].copy())
            if not exact:
                near += [row[row >= 0][-setup["near"] :].copy() for row in ids[: max(setup["judged"] - first, 0)]]
        return np.concatenate(found), near

    settings = f"FAISS {faiss.__version__} {settings}, BLAS kernel {blas_kernel('faiss')}"
    return Peer(search, settings, stored(faiss, index), seconds, top)


def stored(faiss: Any, index: Any) -> int:
    """The size of the index's file, which is not kept."""
    sizes: list[int] = []

    def count(data: bytes) -> int:
        sizes.append(len(data))
        return len(data)

    faiss.write_index(index, faiss.PyCallbackIOWriter(count))
    return sum(sizes)


def resident(field: str) -> int:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) << 10 for line in lines if line.startswith(field)), 0)


def load(setup: dict[str, Any]) -> tuple[Floats, Floats]:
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


def encode(ids: Rows) -> str:
    return base64.b64encode(ids.astype("<i8").tobytes()).decode()


def reply(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def main() -> None:
    setup = json.loads(sys.stdin.readline())
    library, _, kind = setup["method"].partition("-")
    faiss = import_faiss() if library == "faiss" else None
    if kind == "panorama" and not hasattr(faiss, "IndexFlatPanorama"):
        return reply(refused="this release of FAISS has no Panorama index")
    rows, queries = load(setup)
    if kind in ("pq", "ivfpq") and len(rows) < 256:
        return reply(refused="product quantisation needs 256 rows")
    before, threads = resident("VmRSS"), setup["threads"]
    threadpool_limits(threads)
    peer = faiss_peer(faiss, kind, rows, setup) if faiss else numpy_peer(rows, setup["metric"] == "l2")
    reply(settings=peer.settings, bytes=peer.size, seconds=peer.seconds, peak=resident("VmHWM") - before)
    del rows
    warmed: set[int] = set()
    for line in sys.stdin:
        call = json.loads(line)
        if "top" in call:
            tops = list(peer.top(queries[: call["to"]], call["top"])) if peer.top else []
            reply(near=[encode(ids[ids >= 0]) for ids in tops])
            continue
        if kind == "panorama" and call["rank"] > PANORAMA_BLOCK:
            reply(refused=f"returns at most one block of {PANORAMA_BLOCK} rows")
            continue
        if call["threads"] != threads:
            threadpool_limits(threads := call["threads"])
        if not faiss and call["rank"] not in warmed:  # NumPy's choice of partition is made off the clock
            peer.search(queries[:1], call["rank"])
            warmed.add(call["rank"])
        start = time.perf_counter()
        found, near = peer.search(queries[call["from"] : call["to"]], call["rank"])
        seconds = time.perf_counter() - start
        if threads > 1:
            time.sleep(0.1)  # until its idle threads stop spinning, they would slow the next method
        reply(seconds=seconds, rows=found.tolist(), near=[encode(ids) for ids in near])


if __name__ == "__main__":
    main()
