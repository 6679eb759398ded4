"""How hard negatives are found. In sentence-transformers, for each query:

1. The *pool* is the first range_max + P + 1 rows of the order, where P is the most positives that any query has.
2. The positives leave it, and so do the rows that a margin or a score limit rules out.
3. Of the rows that remain, those from range_min up to range_max are the *window*.
4. The negatives are the first of the window, or a random sample of it.

Margins and limits bound the score, so step 2 leaves a band of the order without the positives, and the window is a
page of that band. No row before it is listed, however deep it lies. A row is in the pool if its rank, plus the
positives that come before it, is small enough.
"""

from dataclasses import dataclass

import numpy as np

from ._arrays import Array, Floats, Ints, Ragged
from ._asking import halving, leave_out, load
from ._progress import Progress
from ._question import Answer, Question, join
from .errors import InvalidArgument, NotFound
from .info import Info
from .reader import Reader

_LISTED = 256  # from a window of more rows than this, only the sampled ranks are fetched


def similarity(scores: Floats, info: Info) -> Floats:
    """Turn scores into similarities, or similarities into scores."""
    return (1.0 if info.metric == "cosine" else 0.0) - scores if info.ascending else scores


@dataclass
class Miner:
    """It works in *keys*, which are scores with the sign that makes the order ascending."""

    state: Reader
    k: int
    skipped: int
    width: int  # of the window, or of as much of it as matters
    pool: int | None
    random: np.random.Generator | None

    def mine(self, question: Question, known: Ragged, limits: dict[str, Floats], progress: bool | None) -> Answer:
        sizing = question.instead("band", id=known)
        sizing.shared |= {"offset": self.skipped, "limit": self.width if self.width <= _LISTED else self.k}
        answers = []
        with Progress(progress) as bar:
            for part in self.state._parts(sizing):
                bar.show("mining", part.start, len(question))
                own = {name: values[part] for name, values in limits.items()}
                answers.append(self._mine(load(question, part, self.state), known[part], own))
            bar.show("mining", len(question), len(question))
        return join(answers)

    @property
    def _sign(self) -> int:
        return 1 if self.state._schema.ascending else -1

    def _mine(self, question: Question, known: Ragged, limits: dict[str, Floats]) -> Answer:
        scored = self._score(question, known)
        low, high = self._ends(scored, limits)
        if question.by_id():
            leave_out(question, Ragged.of_matrix(question.points[:, None]))
        in_order = self._in_order(question, scored) if self.pool is not None else scored
        whole = question.instead("page")
        leave_out(question, known)

        listed = self.random is None or self.width <= _LISTED
        ends = (low, high) if self._sign > 0 else (-high, -low)
        empty = low > high
        question.own |= {"min": np.where(empty, 0, ends[0]), "max": np.where(empty, 0, ends[1])}
        question.own["limit"] = np.where(empty, 0, self.width if listed else 1)
        question.shared = question.shared | {"offset": self.skipped}
        window = halving(self.state, question)
        if not listed:
            return self._sample_deep(question, whole, window, in_order)
        if self.pool is not None:
            window = _lines(window, window.columns["rank"] + self._positives_before(window, in_order) <= self.pool)
        if self.random is None:
            return window
        picks = self._draw(window.lengths)
        chosen = np.zeros(window.lengths.sum(), bool)
        chosen[picks.values + np.repeat(np.cumsum(window.lengths) - window.lengths, picks.lengths)] = True
        return _lines(window, chosen)

    def _score(self, question: Question, known: Ragged) -> Answer:
        """Score the positives, whether or not the filters keep them."""
        try:
            return halving(self.state, Question("score", question.points, {"id": known}, {}, question.numbers))
        except NotFound as error:
            raise NotFound(str(error).replace("ids: ", "positives: ", 1)) from None

    def _in_order(self, question: Question, scored: Answer) -> Answer:
        """Return the positives that the filters keep: only those take up a place in the pool."""
        if not any(question.has(name) for name in ("only", "exclude", "where")):
            return scored
        own = Ragged(scored.columns["id"], scored.lengths)
        if "only" in question.own:
            own = own.keep(question.lists("only").contains(own))
        listing = question.instead("page", limit=own.lengths)
        listing.own["only"] = own
        return halving(self.state, listing)

    def _ends(self, scored: Answer, limits: dict[str, Floats]) -> tuple[Floats, Floats]:
        """Return the least and the greatest key that each query keeps."""
        info, n = self.state._schema, len(scored.lengths)
        low, high = np.full(n, -np.inf), np.full(n, np.inf)
        if "absolute_margin" in limits or "relative_margin" in limits:
            if not scored.lengths.all():
                raise InvalidArgument("positives has an empty list, and a margin is measured from a positive")
            weakest = np.full(n, -np.inf)
            np.maximum.at(weakest, np.repeat(np.arange(n), scored.lengths), self._sign * scored.columns["score"])
            if "absolute_margin" in limits:
                low = np.maximum(low, weakest + limits["absolute_margin"])
            if "relative_margin" in limits:
                size = np.abs(similarity(self._sign * weakest, info))
                low = np.maximum(low, weakest + size * limits["relative_margin"])
        if "max_score" in limits:
            low = np.maximum(low, self._sign * similarity(limits["max_score"], info))
        if "min_score" in limits:
            high = self._sign * similarity(limits["min_score"], info)
        return low, high

    def _positives_before(self, rows: Answer, positives: Answer) -> Ints:
        """Count, for each line of rows, the positives of its query that come before it."""
        n = len(rows.lengths)
        queries = np.concatenate([np.repeat(np.arange(n), each.lengths) for each in (positives, rows)])
        ids, scores = (np.concatenate([positives.columns[name], rows.columns[name]]) for name in ("id", "score"))
        order = np.lexsort((ids, self._sign * scores, queries))  # stable, so a positive precedes its own line
        is_row = order >= positives.lengths.sum()
        earlier_queries = np.cumsum(positives.lengths) - positives.lengths
        before: Ints = np.cumsum(~is_row)[is_row] - np.repeat(earlier_queries, rows.lengths)
        return before

    def _draw(self, sizes: Ints) -> Ragged:
        """Return up to k different positions below each size, ascending, by Floyd's method."""
        assert self.random
        taken = np.minimum(sizes, self.k)
        uniform = self.random.random((len(sizes), self.k))  # a query's draws do not depend on how the rest are cut
        picks = np.empty((len(sizes), self.k), np.int64)
        for j in range(self.k):
            top = sizes - taken + j
            pick = (uniform[:, j] * (top + 1)).astype(np.int64)
            picks[:, j] = np.where((picks[:, :j] == pick[:, None]).any(axis=1), top, pick)
        used = np.arange(self.k) < taken[:, None]
        return Ragged(np.sort(np.where(used, picks, np.iinfo(np.int64).max), axis=1)[used], taken)

    def _sample_deep(self, question: Question, whole: Question, first: Answer, positives: Answer) -> Answer:
        """Sample a wide window, of which only the first row is known."""
        start = np.zeros(len(question), np.int64)
        start[first.lengths > 0] = first.columns["rank"]
        sizes = np.where(first.lengths > 0, np.minimum(np.asarray(first.counts) - self.skipped, self.width), 0)
        if self.pool is not None:
            whole.shared = whole.shared | {"offset": self.pool - 1, "limit": 1}
            last = halving(self.state, whole)  # of the pool, unless that is the whole order
            deepest = np.full(len(question), self.pool)
            deepest[last.lengths > 0] -= self._positives_before(last, positives)
            sizes = np.clip(deepest - start + 1, 0, sizes)
        picks = self._draw(sizes)
        some = np.flatnonzero(picks.lengths)
        ranks = Ragged(picks.values + np.repeat(start, picks.lengths), picks.lengths)
        sample = question.instead("at", rank=ranks).take(some)
        sample.shared = sample.shared | {k: v for k, v in question.shared.items() if k == "attributes"}
        answer = halving(self.state, sample)
        answer.lengths, answer.totals, answer.warnings = picks.lengths, first.totals, first.warnings
        return answer


def _lines(answer: Answer, kept: Array) -> Answer:
    return Answer(
        Ragged(kept, answer.lengths).keep(kept).lengths,
        {name: values[kept] for name, values in answer.columns.items()},
        answer.totals,
        attributes={name: values.filter(kept) for name, values in answer.attributes.items()},
        warnings=answer.warnings,
    )
