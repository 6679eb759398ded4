"""The parts of the sharded index that need no cluster."""

from collections import Counter

import numpy as np
import pytest

from rankseek.dask import _merge, _sieve
from rankseek.dask._cluster import place
from rankseek.dask._layout import shard_of
from rankseek.dask._pages import APART, Pages, Runs, disjoint, places_of
from rankseek.dask._windows import pages_for


@pytest.mark.parametrize("seed", range(40))
def test_any_pages_prove_exactly_the_places_that_they_fix(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(_merge, "_BLOCK", [1, 30, 1000][seed % 3])
    shards, n, sign = int(random.integers(1, 5)), 12, 1 if seed % 2 else -1
    # The whole order: scores with ties, ascending ids, and each row's shard and whether it was fetched.
    orders = [
        (
            sign * np.sort(random.integers(5, size=size)) * 1.0,
            random.integers(shards, size=size),
            random.random(size) < 0.8,
        )
        for size in random.integers(0, 16, n)
    ]
    pages = []
    for shard in range(shards):
        rows = [
            (query, place, row, scores[row])
            for query, (scores, owners, fetched) in enumerate(orders)
            for place, row in enumerate(np.flatnonzero(owners == shard), 1)
            if fetched[row]
        ]
        queries, places, ids, scores = np.array(rows).reshape(-1, 4).T
        starts = np.flatnonzero(np.diff(queries * 100 + places, prepend=-5) != 1)
        runs = Runs(queries[starts].astype(int), places[starts].astype(int), np.diff(starts, append=len(rows)))
        sizes = np.array([np.sum(owners == shard) for _, owners, _ in orders])
        pages.append(Pages(runs, ids.astype(int), scores, sizes, sizes, 0 * sizes, False))

    def is_fixed(row, owners, fetched):
        """Whether, in every other shard, the rows on either side of this one were fetched."""
        others = [np.flatnonzero(owners == shard) for shard in range(shards) if shard != owners[row]]
        return fetched[row] and all(fetched[[*o[o < row][-1:], *o[o > row][:1]]].all() for o in others)

    for row in range(16):
        merged = _merge.merge(pages, Runs(np.arange(n), np.full(n, row + 1), np.ones(n, int)), sign == 1)
        fixed = [row < len(owners) and is_fixed(row, owners, fetched) for _, owners, fetched in orders]
        assert merged.proved.tolist() == fixed
        assert merged.ids.tolist() == [row] * sum(fixed)


@pytest.mark.parametrize("seed", range(30))
def test_the_sieve_loses_no_proof_and_sends_few_rows(seed):
    random = np.random.default_rng(seed)
    shards, n, size, sign = int(random.integers(1, 6)), 20, 6000, 1 if seed % 2 else -1
    scores = sign * np.sort(random.integers([10, 10**9][seed % 3 > 0], size=size)) * 1.0
    owners = random.choice(shards, size, p=random.dirichlet(np.full(shards, [0.3, 50][seed % 4 > 0])))
    queries = np.sort(np.concatenate([np.arange(n), random.integers(n, size=5)]))
    wanted = Runs(
        queries, random.choice([1, size - 2, *random.integers(1, size - 2, 9)], 25), random.integers(4, size=25)
    )
    pages = []
    for shard in range(shards):
        rows = np.flatnonzero(owners == shard)
        firsts = np.maximum(wanted.firsts * len(rows) // size - random.integers(-5, 300, 25), 1)
        runs = disjoint(Runs(queries, firsts, np.clip(len(rows) + 1 - firsts, 0, 500)))
        ids, sizes = rows[places_of(runs) % APART - 1], np.full(n, len(rows))
        pages.append(Pages(runs, ids, scores[ids], sizes, sizes, 0 * sizes, False))
    narrowed = _sieve.narrow(list(map(_sieve.thin, pages)), wanted, sign == 1)
    few = list(map(_sieve.cut, pages, narrowed))
    whole, sieved = (_merge.merge(some, wanted, sign == 1) for some in (pages, few))
    assert (sieved.proved.tolist(), sieved.ids.tolist()) == (whole.proved.tolist(), whole.ids.tolist())
    assert (
        sieved.ids.tolist()
        == (places_of(wanted) % APART - 1)[np.repeat(whole.proved[queries], wanted.lengths)].tolist()
    )
    assert sum(len(some.ids) for some in few) < sum(len(some.ids) for some in pages) / 2


@pytest.mark.parametrize("shards", [2, 20, 256])
@pytest.mark.parametrize("rank", [1, 10, 3000, 500_000, 999_990])
def test_pages_nearly_always_reach_far_enough(shards, rank):
    trials, sizes = 2000, np.full(shards, 1_000_000 // shards)
    held = np.random.default_rng(0).multivariate_hypergeometric(sizes, min(rank, sizes.sum()), trials)
    wanted = Runs(np.array([0]), np.array([min(rank, sizes.sum())]), np.array([1]))
    _, firsts, lengths = pages_for(wanted, 1 / shards, sizes.sum(keepdims=True), shards, 1)
    lasts = firsts + lengths - 1
    reached = ((firsts < held) | (firsts == 1)) & ((lasts > held) | (lasts >= min(rank, sizes[0])))
    assert reached.all(axis=1).mean() > 0.98
    assert lengths[0] < 12 * np.sqrt(min(rank, 1e6 - rank) / shards) + 20


def test_the_hash_is_part_of_the_format():
    assert shard_of(np.array([0, 1, 2, -1, 2**62]), 1000).tolist() == [0, 789, 730, 67, 525]
    assert shard_of(np.array(["", "a", "é"], object), 1000).tolist() == [0, 47, 902]


def test_patterns_in_the_ids_do_not_show_in_the_shards():
    for ids in (np.arange(64_000), np.arange(64_000) << 32, np.array([f"doc-{i}" for i in range(64_000)], object)):
        assert np.abs(np.bincount(shard_of(ids, 64)) - 1000).max() < 150


def test_shards_move_only_when_they_must():
    homes = place([None] * 12, {"a": 1, "b": 1, "c": 2})
    assert Counter(homes) == {"a": 3, "b": 3, "c": 6}
    assert place(homes, {"a": 1, "b": 1, "c": 2}) == homes
    fewer = place(homes, {"a": 1, "b": 1})
    assert Counter(fewer) == {"a": 6, "b": 6}
    assert all(new == old for new, old in zip(fewer, homes, strict=True) if old != "c")
    more = place(fewer, {"a": 1, "b": 1, "d": 1})
    assert Counter(more) == {"a": 4, "b": 4, "d": 4}
    assert all(new in (old, "d") for new, old in zip(more, fewer, strict=True))
    assert place(more, {}) == [None] * 12
