"""Exact search in NumPy, written for speed and not for brevity.

Every metric is one product, and the smallest key comes first. One query gets all its keys and a partition. A batch
never holds all its keys: a sample gives each query two keys that bracket the wanted ranks, and the product is taken a
tile of rows at a time, so that the keys are compared with the bracket while they are in the cache (Floyd and Rivest).
"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from common import Floats, Peer, Rows, Setup, blas_kernel, draw
from numpy.typing import NDArray

BLOCK = 1024  # the most queries in one product
TILES = (256, 512, 1024, 2048, 4096)  # rows in one product: the fastest is chosen by trial
LANE = 128  # words whose bytes, each 0 or 1, can be summed without a carry
SIGMAS = 3.3  # half the bracket's width. A query whose ranks it misses is answered alone

Mask = NDArray[np.bool_]


def true_counts(mask: Mask) -> Rows:
    """Count along each line, eight places at a time: count_nonzero with an axis is several times slower."""
    words = mask.view(np.uint64).reshape(len(mask), -1, min(LANE, mask.shape[1] // 8))
    counts: Rows = words.sum(2).view(np.uint8).sum(1, dtype=np.int64)
    return counts


def by_argpartition(keys: Floats, first: int, last: int) -> Rows:
    rows = np.argpartition(keys, last - 1)[:last]
    return rows[-1:] if first == last else rows[np.argsort(keys[rows])[first - 1 :]]


def by_partition(keys: Floats, first: int, last: int) -> Rows:
    """Partitioning the keys alone is faster, and one more pass finds the row."""
    if first < last:
        return by_argpartition(keys, first, last)
    return np.array([(keys == np.partition(keys, last - 1)[last - 1]).argmax()])


def by_threshold(keys: Floats, first: int, last: int) -> Rows:
    """A rank's key among the first rows bounds its key among all, and leaves few to partition."""
    if last * 1024 > len(keys):
        return by_partition(keys, first, last)
    kept = np.flatnonzero(keys <= np.partition(keys[: len(keys) // 32], last - 1)[last - 1])
    return kept[by_argpartition(keys[kept], first, last)]


def least_time(work: Callable[..., object], *arguments: object) -> float:
    times = []
    for _ in range(2):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


class Stripes:
    """For each query, the rows that its bracket holds."""

    def __init__(self, queries: int, room: int, tile: int) -> None:
        self.room, self.tile = room, tile
        self.keys, self.rows = np.empty((queries, room), np.float32), np.empty((queries, room), np.int32)
        self.sizes = np.zeros(queries, np.int64)  # beyond the room, a query's rows are dropped
        self.waiting: list[tuple[Rows, Floats, int]] = []  # places in a tile, their keys, and its first row
        self.count = 0

    def add(self, keys: Floats, inside: Mask, start: int) -> None:
        places = np.flatnonzero(inside)
        self.waiting.append((places, keys.ravel().take(places), start))
        self.count += len(places)
        if self.count > 256 * len(self.sizes):
            self.sort()

    def sort(self) -> None:
        """Hand the waiting rows to their queries: many at a time, since each new write to a list misses the cache."""
        if not self.waiting:
            return
        places, keys, starts = zip(*self.waiting, strict=True)
        found = np.concatenate(places, dtype=np.int32)
        owners = (found >> self.tile.bit_length() - 1).astype(np.uint16)
        rows = (found & self.tile - 1) + np.repeat(np.array(starts, np.int32), [len(part) for part in places])
        order = owners.argsort(kind="stable")
        rows, ordered, first = rows.take(order), np.concatenate(keys).take(order), 0
        counts = np.bincount(owners, minlength=len(self.sizes))
        for q, (size, count) in enumerate(zip(self.sizes.tolist(), counts.tolist(), strict=True)):
            if size + count <= self.room:
                self.keys[q, size : size + count] = ordered[first : first + count]
                self.rows[q, size : size + count] = rows[first : first + count]
            first += count
        self.sizes += counts
        self.waiting, self.count = [], 0


class NumPy(Peer):
    def __init__(self, rows: Floats, setup: Setup) -> None:
        self.l2 = setup["metric"] == "l2"
        # With |x|^2 as a last column, BLAS does all the arithmetic.
        self.rows = np.column_stack((rows, np.einsum("ij,ij->i", rows, rows))) if self.l2 else rows
        self.sample = draw(self.rows, max(min(int(4 * len(rows) ** (2 / 3)), len(rows) // 16), 1), setup["seed"])
        self.keys = np.ones(len(rows), np.float32)  # written, so that its pages exist
        self.ways: dict[int, Callable[[Floats, int, int], Rows]] = {}  # by rank
        self.tiles: dict[int, int] = {}  # by the size of the batch
        self.settings = f"NumPy {np.__version__}, BLAS kernel {blas_kernel()}"
        if setup["method"] == "numpy-pass":  # BLAS has a loop for each layout, and either may be the faster
            layouts = (self.rows, np.asfortranarray(self.rows))
            self.rows = min(layouts, key=lambda rows: least_time(np.matmul, rows, self.sample[0], self.keys))
        np.setbufsize(TILES[0])  # or a comparison would first copy its bound once for every key

    def size(self) -> int:
        return self.rows.nbytes

    def weights(self, queries: Floats) -> Floats:
        return np.column_stack((-2 * queries, np.ones(len(queries), np.float32))) if self.l2 else -queries

    def rehearse(self, queries: Floats, last: int) -> None:
        weights = self.weights(queries[:BLOCK])
        if last not in self.ways:
            keys = self.rows @ weights[0]
            ways = (by_argpartition, by_partition, by_threshold)
            self.ways[last] = min(ways, key=lambda way: least_time(way, keys, last, last))
        if len(queries) > 1 and len(queries) not in self.tiles:

            def trial(tile: int) -> None:
                for _, keys, mask in self.products(weights, self.rows[: 2 * TILES[-1]], tile):
                    np.less(keys, weights[:, :1], out=mask).any()

            self.tiles[len(queries)] = min(TILES, key=lambda tile: least_time(trial, tile))

    def scan(self, queries: Floats) -> None:
        for weights in self.weights(queries):
            np.matmul(self.rows, weights, out=self.keys)

    def products(self, weights: Floats, rows: Floats, tile: int) -> Iterator[tuple[int, Floats, Mask]]:
        """Each tile's first row, its keys, and a mask to work in. Keys past the last row are NaN."""
        keys, mask = np.empty((len(weights), tile), np.float32), np.empty((len(weights), tile), np.bool_)
        for start in range(0, len(rows), tile):
            part = rows[start : start + tile]
            keys[:, len(part) :] = np.nan
            np.matmul(weights, part.T, out=keys[:, : len(part)])
            yield start, keys, mask

    def alone(self, weights: Floats, first: int, last: int) -> Rows:
        return self.ways[last](np.matmul(self.rows, weights, out=self.keys), first, last)

    def page(self, queries: Floats, first: int, last: int) -> Rows:
        weights = self.weights(queries)
        if len(weights) == 1:
            return self.alone(weights[0], first, last)[None]
        blocks = np.array_split(weights, -(-len(weights) // BLOCK))
        return np.concatenate([self.together(block, first, last, self.tiles[len(queries)]) for block in blocks])

    def bracket(self, weights: Floats, first: int, last: int) -> tuple[Floats | None, Floats, int]:
        """Keys before and after the ranks, and room for the rows between. Near the top there is no key before."""
        n = len(self.rows)
        # Where few rows come before the ranks, or few after, a smaller sample leaves as few between.
        m = math.ceil(len(self.sample) * max(4 * last / n * (1 - first / n), 0.01) ** (1 / 3))
        m = min(m, len(self.sample))

        def place(rank: int, side: int) -> int:
            return round(rank / n * m + side * (SIGMAS * math.sqrt(rank / n * (1 - rank / n) * m) + 3))

        low, high = place(first, -1), place(last, 1)
        lo, hi = (np.full((len(weights), 1), np.inf, np.float32) for _ in range(2))
        for start in range(0, len(weights), 128):
            keys = weights[start : start + 128] @ self.sample[:m].T
            for at, bound in ((high, hi), (low, lo)):
                if 0 <= at < keys.shape[1]:
                    keys.partition(at)
                    bound[start : start + 128, 0], keys = keys[:, at], keys[:, :at]
        span = high - max(low, 0)
        return lo if low >= 0 else None, hi, min(math.ceil((span + 5 * math.sqrt(span) + 5) * n / m), n)

    def together(self, weights: Floats, first: int, last: int, tile: int) -> Rows:
        lo, hi, room = self.bracket(weights, first, last)
        stripes, before = Stripes(len(weights), room, tile), np.zeros(len(weights), np.int64)
        under = np.empty((len(weights), tile), np.bool_)
        for start, keys, inside in self.products(weights, self.rows, tile):
            np.less_equal(keys, hi, out=inside)
            if lo is not None:
                before += true_counts(np.less(keys, lo, out=under))
                inside ^= under
            stripes.add(keys, inside, start)
        stripes.sort()
        pages = np.empty((len(weights), last - first + 1), np.int64)
        for q, (skipped, size) in enumerate(zip(before.tolist(), stripes.sizes.tolist(), strict=True)):
            if skipped < first and last - skipped <= size <= room:
                pages[q] = stripes.rows[q, by_partition(stripes.keys[q, :size], first - skipped, last - skipped)]
            else:
                pages[q] = self.alone(weights[q], first, last)
        return pages

    def count(self, queries: Floats, known: Rows, ties: bool) -> Rows:
        compare, tile = np.less_equal if ties else np.less, self.tiles.get(len(queries), TILES[-1])
        counts = np.zeros(len(queries), np.int64)
        for block in np.array_split(np.arange(len(queries)), -(-len(queries) // BLOCK)):
            weights, own = self.weights(queries[block]), known[block]
            bounds, homes = np.einsum("ij,ij->i", weights, self.rows[own])[:, None], own - own % tile
            for start, keys, mask in self.products(weights, self.rows, tile):
                here = np.flatnonzero(homes == start)
                keys[here, own[here] - start] = np.nan  # BLAS may round a known row's key otherwise than its bound
                counts[block] += true_counts(compare(keys, bounds, out=mask))
        return counts
