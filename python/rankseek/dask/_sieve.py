"""Long pages stay on their workers, and only a few of their rows travel.

At a deep rank a page has thousands of rows, of which one is wanted. So a shard first sends every k-th row, with k near
the root of the page's length. Merged, those rows bound each other's places: a row's place is at least the sum of the
places last seen in each shard, and less than the sum of the next ones. The client picks the last row that surely comes
before the wanted run, and the first that surely comes after it. A second round, with no scan, fetches what each shard
has between the two: about 2k rows. The proof in `_merge` then runs on those as on any pages.
"""

from collections.abc import Sequence

import numpy as np

from .._arrays import Ints, spans
from ._pages import APART, Pages, Runs, disjoint, places_of, running, sort_rows

_WORTH = 200_000  # the unwanted rows in a round that cost as much as another round
_SHORT = 64  # rows in a page that is too short to thin


def is_worthwhile(wanted: Runs, fetched: Sequence[Runs]) -> bool:
    spare = sum(int((runs.lengths - wanted.lengths).clip(0).sum()) for runs in fetched)
    return spare > max(_WORTH, _SHORT * len(fetched) * len(wanted.queries))


def thin(pages: Pages) -> Pages:
    """Keep the first row of each run, every k-th after it, and the last."""
    queries, firsts, lengths = pages.runs
    strides = np.maximum(np.sqrt(lengths / 2), 1).astype(np.int64)
    counts = (lengths - 2) // strides + 2
    run = np.repeat(np.arange(len(lengths)), counts)
    places = firsts[run] + np.minimum(spans(np.zeros_like(counts), counts) * strides[run], lengths[run] - 1)
    return cut(pages, Runs(queries[run], places, np.ones(len(run), np.int64)))


def cut(pages: Pages, wanted: Runs) -> Pages:
    """Keep the rows that lie in some runs, which are in order and do not overlap."""
    starts = pages.runs.queries * APART + pages.runs.firsts
    places = places_of(wanted)
    run = np.searchsorted(starts, places, "right") - 1
    places, run = places[run >= 0], run[run >= 0]
    held = places - starts[run] < pages.runs.lengths[run]
    places, run = places[held], run[held]
    rows = (np.cumsum(pages.runs.lengths) - pages.runs.lengths)[run] + places - starts[run]
    heads = np.flatnonzero(np.diff(places, prepend=-1) != 1)
    runs = Runs(places[heads] // APART, places[heads] % APART, np.diff(heads, append=len(places)))
    return pages._replace(runs=runs, ids=pages.ids[rows], scores=pages.scores[rows])


def narrow(shards: Sequence[Pages], wanted: Runs, ascending: bool) -> list[Runs]:
    """From thinned pages, return the runs of each shard that hold the wanted runs and a row on either side."""
    wanted = Runs(*(values[wanted.lengths > 0] for values in wanted))
    own = [places_of(pages.runs) for pages in shards]
    queries, places = np.divmod(np.concatenate(own), APART)
    owners = np.repeat(np.arange(len(shards)), list(map(len, own)))
    ids, scores = (np.concatenate([getattr(pages, name) for pages in shards]) for name in ("ids", "scores"))
    sizes = np.stack([pages.sizes for pages in shards])
    order = np.argsort(queries, kind="stable")
    bounds = np.searchsorted(queries[order], np.arange(sizes.shape[1] + 1))
    order = order[sort_rows(scores[order] if ascending else -scores[order], ids[order], bounds)]

    # A row raises the lower bound from its shard's previous place, and the upper bound to its shard's next.
    follows = np.zeros(len(order), bool)
    follows[1:] = (queries[1:] == queries[:-1]) & (owners[1:] == owners[:-1])
    previous = np.where(follows, np.roll(places, 1), 0)
    following = np.where(np.roll(follows, -1), np.roll(places, -1), sizes[owners, queries] + 1)
    unseen = sizes.copy()  # the rows before each shard's first
    unseen[owners[~follows], queries[~follows]] = places[~follows] - 1
    apart = np.arange(sizes.shape[1]) * APART
    least = running((places - previous)[order], apart, bounds)
    most = running((following - places)[order], apart + unseen.sum(axis=0), bounds)

    first = wanted.queries * APART + wanted.firsts
    before, after = np.searchsorted(most, first) - 1, np.searchsorted(least, first + wanted.lengths)
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    ends = np.cumsum(list(map(len, own)))
    return [
        _between(keys, position[end - len(keys) : end], wanted.queries, before, after)
        for keys, end in zip(own, ends, strict=True)
    ]


def _between(places: Ints, positions: Ints, queries: Ints, before: Ints, after: Ints) -> Runs:
    """Return a shard's runs from its last row up to one merged position, to its first from another on."""
    if not len(places):
        return Runs(places, places, places)
    own_first, own_last = np.searchsorted(places, queries * APART), np.searchsorted(places, (queries + 1) * APART) - 1
    some = own_first <= own_last
    low, high = np.searchsorted(positions, before, "right") - 1, np.searchsorted(positions, after)
    firsts, lasts = (places[np.clip(at, own_first, own_last)[some]] % APART for at in (low, high))
    return disjoint(Runs(queries[some], firsts, lasts - firsts + 1))
