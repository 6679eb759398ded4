"""Places in the whole order, proved from pages of the shards' orders.

A row's place is the sum, over the shards, of how many of their rows come no later. The pages tell that for a shard
wherever the row falls between two of its rows with consecutive places, before its first row, or after its last.
Elsewhere the shard has a *gap*: rows that were not fetched might come on either side.

    shard A has 9 rows:   place 4: 0.30    5: 0.42    6: 0.50
    shard B has 8 rows:   place 3: 0.35    4: 0.44    5: 0.61

    merged      0.30   0.35   0.42   0.44   0.50   0.61
    place          ?      7      8      9     10      ?

0.30 lies in B's gap before place 3, and 0.61 in A's gap after place 6. So one walk along the merged rows adds up the
steps in place, and counts the gaps that are open: a row's sum is its place if no other shard's gap is open. That is a
proof whichever pages were fetched. The choice of pages decides only whether it succeeds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Floats, Ints, spans
from ._pages import APART, Pages, Runs, running, sort_rows

_BLOCK = 1 << 16  # rows merged at a time, so that the arrays stay in the cache


class Merged(NamedTuple):
    proved: Array  # for each query
    ids: Array  # of the wanted runs of the queries that are proved, end to end
    scores: Floats


def merge(shards: Sequence[Pages], wanted: Runs, ascending: bool) -> Merged:
    """Find the wanted runs, which are ordered by query."""
    n = len(shards[0].sizes)
    ids, scores = (np.concatenate([getattr(pages, name) for pages in shards]) for name in ("ids", "scores"))
    runs, gaps = _describe(shards)
    rows_before = np.concatenate([[0], np.cumsum(runs.lengths)])[np.searchsorted(runs.queries, np.arange(n + 1))]
    rows = np.full(wanted.lengths.sum(), -1)  # for each wanted place, where its row is in ids
    wanted_before = np.concatenate([[0], np.cumsum(wanted.lengths)])
    start = 0
    while start < n:
        stop = max(int(np.searchsorted(rows_before, rows_before[start] + _BLOCK, "right")) - 1, start + 1)
        a, b = np.searchsorted(runs.queries, [start, stop])
        c, d = np.searchsorted(wanted.queries, [start, stop])
        block = _Runs(*(values[a:b] for values in runs))
        keys, found = _prove(block, rows_before[start : stop + 1], gaps[start:stop], ids, scores, ascending)
        sought = spans((wanted.queries[c:d] - start) * APART + wanted.firsts[c:d], wanted.lengths[c:d])
        if len(keys):
            at = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
            rows[wanted_before[c] : wanted_before[d]] = np.where(keys[at] == sought, found[at], -1)
        start = stop
    proved = np.ones(n, bool)
    queries = np.repeat(wanted.queries, wanted.lengths)
    proved[queries[rows < 0]] = False
    rows = rows[proved[queries]]
    return Merged(proved, ids[rows], scores[rows])


class _Runs(NamedTuple):
    """The runs of all the shards, by query."""

    queries: Ints
    starts: Ints  # in the rows of all the shards, end to end
    lengths: Ints
    steps: Ints  # from the shard's last place before the run; more than 1 means that the run ends a gap
    opens: Array  # whether a gap follows the run


def _describe(shards: Sequence[Pages]) -> tuple[_Runs, Ints]:
    """Return the runs, and how many shards begin each query with a gap."""
    queries, firsts, lengths = (np.concatenate(values) for values in zip(*(p.runs for p in shards), strict=True))
    owners = np.repeat(np.arange(len(shards)), [len(pages.runs.queries) for pages in shards])
    sizes, lasts = np.stack([pages.sizes for pages in shards]), firsts + lengths - 1
    follows = np.zeros(len(queries), bool)  # another run of the same shard and query
    follows[1:] = (queries[1:] == queries[:-1]) & (owners[1:] == owners[:-1])
    steps = firsts - np.where(follows, np.roll(lasts, 1), 0)
    opens = np.where(np.roll(follows, -1), np.roll(steps, -1) > 1, lasts < sizes[owners, queries])
    gaps = (sizes > 0).sum(axis=0) - np.bincount(queries[firsts == 1], minlength=sizes.shape[1])
    order = np.argsort(queries, kind="stable")
    return _Runs(*(values[order] for values in (queries, np.cumsum(lengths) - lengths, lengths, steps, opens))), gaps


def _prove(runs: _Runs, bounds: Ints, gaps: Ints, ids: Array, scores: Floats, ascending: bool) -> tuple[Ints, Ints]:
    """Merge some queries' rows. For those whose place is certain, return query * APART + place, and the row."""
    rows, bounds = spans(runs.starts, runs.lengths), bounds - bounds[0]
    ends = np.cumsum(runs.lengths)
    steps, opens = np.ones(len(rows), np.int64), np.zeros(len(rows), np.int64)
    steps[ends - runs.lengths], opens[ends - 1] = runs.steps, runs.opens
    order = sort_rows(scores[rows] if ascending else -scores[rows], ids[rows], bounds)
    steps, opens = steps[order], opens[order]
    certain = running(opens - (steps > 1), gaps, bounds) == opens  # but for the gap that the row itself opens
    return running(steps, np.arange(len(gaps)) * APART, bounds)[certain], rows[order[certain]]
