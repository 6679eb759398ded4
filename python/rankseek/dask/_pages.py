"""Runs of places in the orders of queries, and a shard's rows at such places."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Floats, Ints, spans

APART = 1 << 44  # more than any place, so that query * APART + place orders by both


class Runs(NamedTuple):
    """Runs of consecutive places, which start at 1."""

    queries: Ints
    firsts: Ints
    lengths: Ints


class Pages(NamedTuple):
    """A shard's rows at some runs of places. Under band, places count from the start of the band."""

    runs: Runs  # by query and place, neither empty nor overlapping
    ids: Array
    scores: Floats
    sizes: Ints  # the places that each query has
    totals: Ints  # the rows in each query's order
    before: Ints  # the rows before each query's first place
    warned: bool


def places_of(runs: Runs) -> Ints:
    """Return query * APART + place for every place."""
    return spans(runs.queries * APART + runs.firsts, runs.lengths)


def disjoint(runs: Runs) -> Runs:
    """Return the same places in order, each once."""
    starts = runs.queries * APART + runs.firsts
    order = np.argsort(starts)
    starts, stops = starts[order], (starts + runs.lengths)[order]
    starts[1:] = np.maximum(starts[1:], np.maximum.accumulate(stops)[:-1])
    some = starts < stops
    return Runs(starts[some] // APART, starts[some] % APART, (stops - starts)[some])


def running(values: Ints, initial: Ints, bounds: Ints) -> Ints:
    """Sum along each query's rows, which lie between two bounds, from an initial value for each."""
    sums = np.cumsum(values)
    return sums + np.repeat(initial - np.concatenate([[0], sums])[bounds[:-1]], np.diff(bounds))


def sort_rows(keys: Floats, ids: Array, bounds: Ints) -> Ints:
    """Order each query's rows by key, and equal keys by id. A stable sort merges the runs that are there."""
    order = np.empty(len(keys), np.int64)
    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        order[start:stop] = np.argsort(keys[start:stop], kind="stable") + start
    keys = keys[order]
    fresh = np.ones(len(keys) + 1, bool)  # whether a row differs from the one before
    fresh[1:-1] = keys[1:] != keys[:-1]
    fresh[bounds] = True
    if not fresh.all():
        tied = np.flatnonzero(~(fresh[:-1] & fresh[1:]))
        order[tied] = order[tied][np.lexsort((ids[order[tied]], np.cumsum(fresh)[tied]))]
    return order
