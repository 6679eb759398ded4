"""Which places of the whole order a question wants, and which pages of each shard should hold them."""

import numpy as np

from .._arrays import Array, Floats, Ints
from .._question import Question
from ..errors import InvalidArgument
from ._pages import Runs

ENDLESS = 1 << 43  # more places than any order has

# A page is sized so that, by Chernoff's bound, one query in so many needs a second scan; some five times fewer do.
# Short pages cost nothing beside a scan, so they get the longest odds. A page of thousands of rows costs half a scan.
_LONGEST_ODDS, _SHORTEST_ODDS = 200, 10
_ODDS_BY_DEVIATION = 10_000  # the odds between the two are this, divided by the standard deviation in rows


def needs_totals(question: Question) -> bool:
    """Whether the wanted places depend on how many there are, other than by being cut short."""
    ranks = [name for name in ("rank", "from", "to") if question.has(name)]
    from_the_end = any((question.lists(name).values < 0).any() for name in ranks)
    return from_the_end or question.has("quantile") or question.has("eps")


def wanted_runs(question: Question, sizes: Ints, *, sure: bool) -> Runs:
    """Return at least one run for each query, given how many places each has. A run may be empty.

    Only if the sizes are sure is a rank beyond them an error.
    """
    queries = np.arange(len(question))

    def resolve(ranks: Ints, of: Ints) -> Ints:
        if sure and (beyond := np.flatnonzero((ranks > sizes[of]) | (ranks < -sizes[of]))).size:
            line = beyond[0]
            raise _refusal(question, of[line], f"rank {ranks[line]} is beyond the {sizes[of[line]]} rows in the order")
        return np.clip(np.where(ranks < 0, sizes[of] + 1 + ranks, ranks), 1, ENDLESS)

    match question.op:
        case "page" | "band":
            offsets = np.minimum(question.each("offset"), ENDLESS)
            return Runs(queries, offsets + 1, np.clip(sizes - offsets, 0, question.each("limit", ENDLESS)))
        case "around":
            by_share = question.has("eps")
            lengths = _share(question.each("eps"), sizes) if by_share else np.minimum(question.each("kappa"), sizes)
            centres = resolve(question.each("rank"), queries)
            return Runs(queries, np.maximum(np.minimum(centres - (lengths - 1) // 2, sizes - lengths + 1), 1), lengths)
        case "gap":
            firsts, lasts = (resolve(question.each(name), queries) for name in ("from", "to"))
            if sure and (wrong := np.flatnonzero(firsts >= lasts)).size:
                window = f"from_ (rank {firsts[wrong[0]]}) must come before to (rank {lasts[wrong[0]]})"
                raise _refusal(question, wrong[0], f"a gap needs two rows: {window}")
            return Runs(queries, firsts, np.maximum(lasts - firsts + 1, 0))
    lists = question.lists("quantile" if question.has("quantile") else "rank")
    queries = lists.queries()
    ranks = _share(lists.values, sizes[queries]) if question.has("quantile") else lists.values
    return Runs(queries, resolve(ranks, queries), np.ones(len(queries), np.int64))


def _refusal(question: Question, query: int, message: str) -> InvalidArgument:
    return InvalidArgument(message if question.numbers is None else f"query {question.numbers[query]}: {message}")


def _share(shares: Floats, sizes: Ints) -> Ints:
    """Return max(1, ceil(p n)) as the engine does: the least k with k / n >= p, in float64."""
    k = np.maximum((shares * sizes).astype(np.int64) - 1, 1)
    for _ in range(3):
        k += (k < sizes) & (k / np.maximum(sizes, 1) < shares)
    return k


def pages_for(wanted: Runs, share: Array | float, sizes: Ints | None, shards: int, slack: float) -> Runs:
    """Return the runs to fetch from a shard that holds a share of each query's places.

    A hash spreads the rows, so of the first i places the shard holds Binomial(i, share), or fewer ways if the sizes
    are known: the variance then has the factor 1 - i/n, and the far end is as cheap as the near one. A page must reach
    one row past what the shard holds, on both sides. slack multiplies the margin.
    """
    p = share[wanted.queries] if isinstance(share, np.ndarray) else share

    def margin(places: Ints) -> Floats:
        left = 1.0 if sizes is None else np.clip(1 - places / np.maximum(sizes[wanted.queries], 1), 0, 1)
        deviation = np.sqrt(places * left * p * (1 - p))
        odds = np.clip(_ODDS_BY_DEVIATION / (1 + deviation), _SHORTEST_ODDS, _LONGEST_ODDS)
        z = np.sqrt(2 * np.log(odds * shards))
        return slack * (z * deviation + z**2 / 6)  # the second term covers the long tail of a small count

    before, lasts = wanted.firsts - 1, wanted.firsts + wanted.lengths - 1
    firsts = np.maximum(np.floor(before * p - margin(before)), 1).astype(np.int64)
    lasts = np.minimum(np.ceil(lasts * p + margin(lasts)) + 1, lasts).astype(np.int64)  # no shard holds more than all
    return Runs(wanted.queries, firsts, np.where(wanted.lengths > 0, np.maximum(lasts - firsts + 1, 0), 0))
