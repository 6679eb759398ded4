"""Mining and filtered MRR in NumPy on unit vectors, written for speed.

No matrix of all the scores is ever made. The float32 product is taken a tile at a time, and each tile is compared
while it is in the cache.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Ints = NDArray[np.int64]

BLOCKS_AND_TILES = [(256, 512), (256, 2048), (512, 1024), (1024, 512), (1024, 1024)]  # tried on a sample


def tiles(queries: Floats, rows: Floats, tile: int) -> Iterator[tuple[int, Floats]]:
    """Yield a first row, and the similarities of the queries to a tile of rows from there, padded with -inf."""
    np.setbufsize(tile)  # or a comparison would first copy its bound once for every score
    scores = np.empty((len(queries), tile), np.float32)
    for start in range(0, len(rows), tile):
        if start + tile <= len(rows):
            np.matmul(queries, rows[start : start + tile].T, out=scores)
        else:
            scores[:] = -np.inf
            scores[:, : len(rows) - start] = queries @ rows[start:].T
        yield start, scores


def mine(rows: Floats, queries: Floats, positives: Ints, margin: float, k: int, block: int, tile: int) -> Ints:
    """Return the k most similar rows that are at least margin less similar than each query's positive."""
    found = []
    for first in range(0, len(queries), block):
        some = queries[first : first + block]
        ceilings = np.einsum("ij,ij->i", some, rows[positives[first : first + block]])[:, None] - np.float32(margin)
        best, ids = np.full((len(some), k), -np.inf, np.float32), np.zeros((len(some), k), np.int64)
        floors = best[:, -1:].copy()
        above, below = np.empty((2, len(some), tile), bool)
        waiting = []
        for start, scores in tiles(some, rows, tile):
            if start == 0:  # a first floor, so that few rows pass from then on
                kept = np.where(scores <= ceilings, scores, -np.inf)
                floors = np.nextafter(np.partition(kept, -k, axis=1)[:, -k, None], np.float32(-np.inf))
            np.greater(scores, floors, out=above)
            np.less_equal(scores, ceilings, out=below)
            places = np.flatnonzero(np.logical_and(above, below, out=above))
            waiting.append((places // tile, scores.ravel()[places], places % tile + start))
            if (start // tile).bit_count() <= 1 or start + tile >= len(rows):  # at doubling distances
                waiting.append((np.repeat(np.arange(len(some)), k), best.ravel(), ids.ravel()))
                owners, keys, candidates = map(np.concatenate, zip(*waiting, strict=True))
                order = np.lexsort((-keys, owners))
                top = order[np.searchsorted(owners[order], np.arange(len(some)))[:, None] + np.arange(k)]
                best, ids, floors, waiting = keys[top], candidates[top], keys[top[:, -1:]], []
        found.append(ids)
    return np.concatenate(found)


def filtered_mrr(rows: Floats, queries: Floats, targets: Ints, known: Ints, block: int, tile: int) -> float:
    """It counts only the rows that score higher, and so does less than rankseek, which also finds the ties."""
    ranks = []
    for first in range(0, len(queries), block):
        part = slice(first, first + block)
        some, own, others = queries[part], targets[part], known[part]
        bars = np.einsum("ij,ij->i", some, rows[own])[:, None] + np.float32(1e-6)  # above the target's own rounding
        better = -np.sum((np.einsum("ij,ikj->ik", some, rows[others]) > bars) & (others != own[:, None]), axis=1)
        above = np.empty((len(some), tile), bool)
        for _, scores in tiles(some, rows, tile):
            # Eight places at a time: count_nonzero with an axis is several times slower.
            words = np.greater(scores, bars, out=above).view(np.uint64).reshape(len(some), -1, 64)
            better += words.sum(2).view(np.uint8).sum(1, dtype=np.int64)
        ranks.append(better + 1)
    return float(np.mean(1 / np.concatenate(ranks)))
