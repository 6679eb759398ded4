"""What a shard does in a round. Each step takes a state, the shard's number, a `Spread` and a job of its own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from .._arrays import Array, Floats, Id, Ints, Ragged, adopt_ids, as_ids, spans
from .._asking import run
from .._question import Answer, Question
from ..snapshot import Snapshot
from . import _sieve, _worker
from ._layout import shard_of
from ._pages import Pages, Runs, disjoint

UNMATCHED = "some ids in only or exclude match no row"

_ID_LISTS = ("only", "exclude")


@dataclass
class Spread:
    """A question, and the shard of each id that it lists. A shard is asked only about its own."""

    question: Question
    own: dict[str, Ints]
    shared: dict[str, tuple[Array, Ints]]

    @classmethod
    def of(cls, question: Question, shards: int, string_ids: bool) -> "Spread":
        spread = cls(replace(question, own=dict(question.own), shared=dict(question.shared)), {}, {})
        for name in (*_ID_LISTS, "id"):
            if name in question.own:
                lists = question.lists(name) if name == "id" else question.own[name]
                assert isinstance(lists, Ragged)
                ids = adopt_ids(lists.values, string_ids, "ids" if name == "id" else name)
                spread.question.own[name], spread.own[name] = Ragged(ids, lists.lengths), shard_of(ids, shards)
            if name in question.shared:
                ids = adopt_ids(as_ids(spread.question.shared.pop(name), name), string_ids, name)
                spread.shared[name] = ids, shard_of(ids, shards)
        return spread

    def for_shard(self, shard: int) -> Question:
        own = {name: self.question.lists(name).keep(owners == shard) for name, owners in self.own.items()}
        shared = {name: ids[owners == shard].tolist() for name, (ids, owners) in self.shared.items()}
        return replace(self.question, own=self.question.own | own, shared=self.question.shared | shared)


def _ask(state: Snapshot, question: Question) -> Answer:
    return run(state, question, progress=False)


def describe(state: Snapshot, shard: int, common: None, job: None) -> None:
    """Do nothing: every reply has the shard's state and size."""


def answer(state: Snapshot, shard: int, spread: Spread, job: None) -> Answer:
    return _ask(state, spread.for_shard(shard))


def pages(state: Snapshot, shard: int, spread: Spread, wanted: Runs) -> Pages:
    """Fetch runs of places, as far as they exist. Every query has at least one."""
    question = spread.for_shard(shard)
    before = np.zeros(len(question), np.int64)
    if len(wanted.queries) > len(question):
        return _scattered(state, question, wanted)
    window: dict[str, Any] = {"offset": wanted.firsts - 1, "limit": wanted.lengths}
    if question.op == "band":
        ends = {"min": question.each("min", -np.inf) * 1.0, "max": question.each("max", np.inf) * 1.0}
        if not question.has("limit"):  # an endless one would be reckoned as every row, and leave no room for a batch
            del window["limit"]
        found = _ask(state, question.instead("band", **window, **ends))
        before = _before_band(state, question, found, wanted.firsts, ends)
    else:
        found = _ask(state, question.instead("page", **window))
    some = np.flatnonzero(found.lengths)
    runs = Runs(some, wanted.firsts[some], found.lengths[some])
    sizes = found.totals if found.counts is None else found.counts
    return Pages(runs, found.columns["id"], found.columns["score"], sizes, found.totals, before, bool(found.warnings))


def thinned_pages(state: Snapshot, shard: int, common: tuple[Spread, str], wanted: Runs) -> Pages:
    """Fetch pages, and keep them under a key for `cut_pages`."""
    spread, key = common
    found = pages(state, shard, spread, wanted)
    _worker.keep((key, shard), found)
    return _sieve.thin(found)


def cut_pages(state: Snapshot, shard: int, key: str, wanted: Runs) -> Pages | None:
    """Return a part of the pages that were kept, or None if another worker has them."""
    found = _worker.take((key, shard))
    return found and _sieve.cut(found, wanted)


def _before_band(state: Snapshot, question: Question, found: Answer, firsts: Ints, ends: dict[str, Array]) -> Ints:
    """Count the rows that precede each band. Any row of the band tells, so few queries need a scan for it."""
    before, has_row = np.zeros(len(question), np.int64), found.lengths > 0
    before[has_row] = found.columns["rank"][(np.cumsum(found.lengths) - found.lengths)[has_row]] - firsts[has_row]
    near, far, outwards = ("min", "max", -np.inf) if state._schema.ascending else ("max", "min", np.inf)
    unknown = ~has_row & (ends[near] != outwards)
    to_the_end = unknown & (ends[far] == -outwards)
    before[to_the_end] = (found.totals - np.asarray(found.counts))[to_the_end]
    if (rest := np.flatnonzero(unknown & ~to_the_end)).size:
        counting = question.instead("count", **{far: np.nextafter(ends[near], outwards)})
        before[rest] = _ask(state, counting.take(rest)).columns["count"]
    return before


def _scattered(state: Snapshot, question: Question, wanted: Runs) -> Pages:
    """Fetch several runs for a query as one list of ranks, which takes one scan."""
    counted = _ask(state, question.instead("page", limit=np.zeros(len(question), np.int64)))
    room = counted.totals[wanted.queries] + 1 - wanted.firsts
    runs = disjoint(wanted._replace(lengths=np.clip(room, 0, wanted.lengths)))
    ranks = Ragged(spans(runs.firsts, runs.lengths), np.zeros(len(question), np.int64))
    np.add.at(ranks.lengths, runs.queries, runs.lengths)
    listing = question.instead("at", rank=ranks).take(np.flatnonzero(ranks.lengths))
    found = _ask(state, listing).columns
    totals = counted.totals
    return Pages(runs, found["id"], found["score"], totals, totals, np.zeros_like(totals), bool(counted.warnings))


def standings(state: Snapshot, shard: int, spread: Spread, scores: Floats) -> Ints:
    """For each id of the question, count this shard's rows that are better, that precede it, and that are no worse."""
    lists = spread.question.lists("id")
    # From here on there is a query for each id.
    question = spread.for_shard(shard).instead("band").take(lists.queries())
    counts = np.zeros((3, len(question)), np.int64)

    mine = spread.own["id"] == shard
    if mine.any():
        own = _ask(state, question.instead("rank", id=lists.values).take(np.flatnonzero(mine))).columns
        counts[:, mine] = own["best"] - 1, own["rank"] - 1, own["worst"]

    # The first row that is no better gives the count by its rank, and shows whether anything ties.
    others = np.flatnonzero(~mine)
    end: dict[str, Any] = {"min" if state._schema.ascending else "max": scores}
    first = _ask(state, question.instead("band", limit=np.ones(len(question), np.int64), **end).take(others))
    counts[:, others] = first.totals - np.asarray(first.counts)
    has_row = others[first.lengths > 0]
    if (tied := has_row[first.columns["score"] == scores[has_row]]).size:
        ties = question.instead("band", min=scores, max=scores).take(tied)
        counts[1:, tied] += _count_ties(state, ties, lists.values[tied])
    return counts


def _count_ties(state: Snapshot, ties: Question, ids: Array) -> Ints:
    """Return how many rows of each band have a smaller id, and how many it has. They are listed a part at a time."""
    sizes = _ask(state, replace(ties, op="count")).columns["count"]
    ties.own["limit"], smaller = sizes, []
    for part in state._parts(ties):
        found = state._answer(ties.take(part))
        listed = Ragged(found.columns["id"], found.lengths)
        smaller.append(listed.keep(listed.values < np.repeat(ids[part], listed.lengths)).lengths)
    return np.stack([np.concatenate(smaller), sizes])


def get(state: Snapshot, shard: int, wanted: tuple[list[str] | None, bool], ids: Array) -> pa.Table:
    return state._get(ids, *wanted)


def list_rows(state: Snapshot, shard: int, fields: dict[str, Any], own: dict[str, Any]) -> tuple[pa.Table, Id | None]:
    return state._list(fields | own)


def backup(state: Snapshot, shard: int, common: None, path: str) -> None:
    state.backup(path, force=True)  # the task may be run twice
