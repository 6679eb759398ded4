"""tasks.py [ROWS...]: hard_negatives and evaluate against NumPy, on one thread each, under each SIMD kernel."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is loaded

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import by_numpy
import rankseek
from timing import cpu, timed, unit_gaussians

DIM, QUERIES, KNOWN, NEGATIVES, MARGIN = 64, 5000, 20, 5, 0.05
KERNELS = os.environ.pop("RANKSEEK_KERNEL", "avx512 avx512bw avx2 neon").split()


def best_of(runs: int, work: Callable[[], Any]) -> tuple[float, Any]:
    return min((timed(work) for _ in range(runs)), key=lambda run: run[0])


def compare(n: int, directory: str) -> None:
    rows, random = unit_gaussians(0, n, DIM), np.random.default_rng(1)
    # Each query is a noisy copy of its answer, which then stands anywhere from first to some thousands deep.
    answers = random.integers(n, size=QUERIES)
    queries = rows[answers] + 2 * unit_gaussians(2, QUERIES, DIM)
    queries /= np.linalg.norm(queries, axis=1, keepdims=True)
    known = (answers[:, None] + np.arange(KNOWN) * (n // KNOWN)) % n
    runs = 2 if n < 500_000 else 1

    def in_numpy(task: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
        def trial(shape: tuple[int, int]) -> float:
            some = [value[:1024] % 50_000 if isinstance(value, np.ndarray) else value for value in arguments]
            return timed(task, rows[:50_000], queries[:1024], *some, *shape)[0]

        return best_of(runs, partial(task, rows, queries, *arguments, *min(by_numpy.BLOCKS_AND_TILES, key=trial)))

    mining, mined = in_numpy(by_numpy.mine, answers, MARGIN, NEGATIVES)
    ranking, mrr = in_numpy(by_numpy.filtered_mrr, answers, known)
    print(f"| {n:,} | NumPy | {mining:.2f} s | {ranking:.2f} s |", flush=True)

    rankseek.build(rows, f"{directory}/index", "cosine", force=True).close()
    for kernel in KERNELS:
        os.environ["RANKSEEK_KERNEL"] = kernel
        try:
            index = rankseek.open(f"{directory}/index", threads=1)
        except rankseek.Error:  # this CPU lacks it
            continue
        finally:
            del os.environ["RANKSEEK_KERNEL"]
        with index:
            index.at(queries[:64], 1)  # brings it into memory, as NumPy's rows are
            mine = partial(rankseek.hard_negatives, index, num_negatives=NEGATIVES, absolute_margin=MARGIN)
            ours, negatives = best_of(runs, partial(mine, queries, answers))
            also, measures = best_of(runs, partial(rankseek.evaluate, index, queries, answers, known=known))
        # NumPy's float32 sums may swap two rows that nearly tie, or put one on the other side of the margin.
        assert np.mean(negatives.ids == mined) > 0.98 and abs(measures["mrr"] - mrr) < 1e-3
        cells = f"{ours:.2f} s ({mining / ours:.1f}x) | {also:.2f} s ({ranking / also:.1f}x)"
        print(f"| | rankseek, `{kernel}` | {cells} |", flush=True)


def main() -> None:
    print(f"{cpu()}\n\n| rows | | mining | filtered MRR |\n|--:|---|--:|--:|")
    with tempfile.TemporaryDirectory() as directory:
        for n in map(int, sys.argv[1:] or ["100_000", "1_000_000"]):
            compare(n, directory)


if __name__ == "__main__":
    main()
