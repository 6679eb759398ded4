"""FAISS's indexes."""

import math
import os
from typing import Any

import numpy as np
from common import Floats, Peer, RefusalError, Rows, Setup, blas_kernel, draw

RESULT_BYTES = 1 << 30  # ids and distances for one block of queries
PANORAMA_BLOCK = 1024  # rows that Panorama prunes together, and the most that it returns
MAX_EF = 8192  # beyond this an HNSW search takes far longer than a scan


def import_faiss() -> Any:
    # The OpenBLAS inside FAISS is older than NumPy's, and takes a recent processor for one without AVX.
    if kernel := blas_kernel():
        avx512 = kernel in ("SkylakeX", "Cooperlake", "SapphireRapids")
        os.environ["OPENBLAS_CORETYPE"] = "SkylakeX" if avx512 else kernel
    import faiss

    return faiss


faiss = import_faiss()


class Faiss(Peer):
    def __init__(self, rows: Floats, setup: Setup) -> None:
        self.kind = kind = setup["method"].removeprefix("faiss-").replace("pass", "flat")
        n, dim = rows.shape
        if kind == "panorama" and not hasattr(faiss, "IndexFlatPanorama"):
            raise RefusalError("this release of FAISS has no Panorama index")
        if kind in ("pq", "ivfpq") and n < 256:
            raise RefusalError("product quantisation needs 256 rows")
        metric = faiss.METRIC_L2 if setup["metric"] == "l2" else faiss.METRIC_INNER_PRODUCT
        self.lists = math.isqrt(n)
        sample = draw(rows, max(40 * self.lists, 10_000), setup["seed"])
        self.rotation: Floats | None = None
        if kind == "panorama":
            # It prunes by leading dimensions, so it gets the principal axes, which change no score.
            axes = np.linalg.eigh((sample.T @ sample).astype(np.float64))[1][:, ::-1]
            self.rotation, levels = np.ascontiguousarray(axes, np.float32), max(1, dim // 16)
            rows, self.most_rows = rows @ self.rotation, PANORAMA_BLOCK
            self.index = faiss.IndexFlatPanorama(dim, metric, levels, PANORAMA_BLOCK)
            settings = f"Flat Panorama after PCA, {levels} levels"
        elif kind == "lsh":
            bits = min(max(2 * dim // 64 * 64, 64), 512)
            self.index, settings = faiss.IndexLSH(dim, bits, True, True), f"LSH, {bits} bits"
        else:
            settings = self.from_factory(dim, metric)
        self.index.train(sample)
        self.index.add(rows)
        self.settings = f"FAISS {faiss.__version__} {settings}, BLAS kernel {blas_kernel('faiss')}"
        # Left alone, FAISS scans once a query until a batch holds 128,000 numbers.
        faiss.cvar.distance_compute_blas_threshold = 8 * dim

    def from_factory(self, dim: int, metric: int) -> str:
        # FAISS has SIMD code for sub-vectors of 4 and of 8 dimensions.
        width = min((w for w in range(1, dim + 1) if dim % w == 0), key=lambda w: abs(w - (4 if dim <= 256 else 8)))
        settings = {
            "flat": "Flat",
            "ivfflat": f"IVF{self.lists},Flat",
            "pq": f"PQ{dim // width}np",
            "ivfpq": f"IVF{self.lists},PQ{dim // width}np",
            "hnsw": "HNSW16,Flat",
        }[self.kind]
        self.index = index = faiss.index_factory(dim, settings, metric)
        if self.kind in ("pq", "ivfpq"):
            index.pq.cp.max_points_per_centroid, index.pq.cp.min_points_per_centroid, index.pq.cp.niter = 40, 1, 10
        if self.kind.startswith("ivf"):
            index.cp.min_points_per_centroid = 1
            settings += ", probing 1/32 + 2k/n of the lists"
        if self.kind == "hnsw":
            settings += f", efConstruction {index.hnsw.efConstruction}, efSearch 2k within 128 to {MAX_EF}"
        return settings

    def size(self) -> int:
        """The size of the index's file, which is not kept."""
        sizes: list[int] = []

        def count(data: bytes) -> int:
            sizes.append(len(data))
            return len(data)

        faiss.write_index(self.index, faiss.PyCallbackIOWriter(count))
        return sum(sizes)

    def page(self, queries: Floats, first: int, last: int) -> Rows:
        if self.kind.startswith("ivf"):
            self.index.nprobe = min(math.ceil(self.lists * (1 / 32 + 2 * last / self.index.ntotal)), self.lists)
        if self.kind == "hnsw":
            self.index.hnsw.efSearch = min(max(2 * last, 128), MAX_EF)
        if self.rotation is not None:
            queries = queries @ self.rotation
        step = max(RESULT_BYTES // (12 * last), 1)
        blocks = (queries[start : start + step] for start in range(0, len(queries), step))
        return np.concatenate([self.index.search(block, last)[1][:, first - 1 :].copy() for block in blocks])
