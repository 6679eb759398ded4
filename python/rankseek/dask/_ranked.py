"""Rows at ranks of the whole order: ask each shard for pages, prove the ranks, and widen where that fails."""

import uuid
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, Ints, Ragged, spans
from .._question import Answer, Question, join
from ..errors import InvalidArgument
from . import _sieve, _steps, _windows
from ._merge import merge
from ._pages import Pages, Runs

if TYPE_CHECKING:
    from ._session import Session


def ranked_rows(session: "Session", question: Question) -> Answer:
    """Answer with runs of the order: in one round, unless the shards' pages turn out not to prove them."""
    sizes = None  # the places of each query in each shard, where they are known
    if not any(map(question.has, ("only", "exclude", "where", "min", "max"))):
        sizes = np.tile([[info.rows] for info in session.infos], len(question))
    elif _windows.needs_totals(question):  # a round with no scan
        counting = question.instead("page", limit=np.zeros(len(question), np.int64))
        sizes = np.stack([answer.totals for answer in session.round(_steps.answer, session.spread(counting))])
    answers, done, left, slack = [], [], np.arange(len(question)), 1.0
    while True:
        answer, proved, sizes = _attempt(session, question.take(left), sizes, slack)
        answers.append(answer)
        done.append(left[proved])
        left, sizes, slack = left[~proved], sizes[:, ~proved], (2 if slack < 2 else 8) * slack
        if not len(left):
            return answers[0] if len(answers) == 1 else _reordered(join(answers), np.argsort(np.concatenate(done)))


def _attempt(session: "Session", question: Question, guess: Ints | None, slack: float) -> tuple[Answer, Array, Ints]:
    """Return the answer to the queries that one round proves, which those are, and the true sizes."""
    if guess is None:
        rows = np.array([info.rows for info in session.infos]) + 1e-9
        totals, shares = None, list(rows / rows.sum())
    else:
        totals = guess.sum(axis=0)
        shares = list(guess / np.maximum(totals, 1))
    # A guess may be stale, so it never cuts a page short.
    endless = totals is None or question.op in ("page", "band")
    assumed = np.full(len(question), _windows.ENDLESS) if endless or totals is None else totals
    likely = _windows.wanted_runs(question, assumed, sure=False)
    jobs = {s: _windows.pages_for(likely, shares[s], totals, session.shards, slack) for s in range(session.shards)}
    spread, key = session.spread(question), uuid.uuid4().hex
    sieving = _sieve.is_worthwhile(likely, list(jobs.values()))
    step, common = (_steps.thinned_pages, (spread, key)) if sieving else (_steps.pages, spread)
    shards: list[Pages] = session.round(step, common, jobs)

    sizes = np.stack([pages.sizes for pages in shards])
    wanted = _windows.wanted_runs(question, sizes.sum(axis=0), sure=True)
    if sieving:
        narrowed = _sieve.narrow(shards, wanted, session.infos[0].ascending)
        shards = session.round(_steps.cut_pages, key, dict(enumerate(narrowed)))
        if lost := {s: job for s, job in jobs.items() if shards[s] is None}:  # with a worker
            for s, pages in zip(lost, session.round(_steps.pages, spread, lost), strict=True):
                shards[s] = pages
    proved, ids, scores = merge(shards, wanted, session.infos[0].ascending)
    kept = Runs(*(values[proved[wanted.queries]] for values in wanted))
    before = np.sum([pages.before for pages in shards], axis=0)
    answer = Answer(
        np.bincount(kept.queries, kept.lengths, len(question)).astype(np.int64)[proved],
        {"rank": spans(kept.firsts + before[kept.queries], kept.lengths), "id": ids, "score": scores},
        np.sum([pages.totals for pages in shards], axis=0)[proved],
        sizes.sum(axis=0)[proved] if question.op == "band" else None,
        warnings=[_steps.UNMATCHED] * any(pages.warned for pages in shards),
    )
    return answer, proved, sizes


def _reordered(answer: Answer, queries: Ints) -> Answer:
    columns = {name: Ragged(values, answer.lengths)[queries].values for name, values in answer.columns.items()}
    counts = None if answer.counts is None else answer.counts[queries]
    return Answer(answer.lengths[queries], columns, answer.totals[queries], counts, warnings=answer.warnings)


def finish(op: str, rows: Answer) -> Answer:
    """Make the answer to gap or estimate from the rows that it rests on."""
    n = len(rows.lengths)
    if op == "estimate":  # the shards have no common sample, and the exact row is an estimate with no error
        rows.columns |= {"rank_error": np.zeros(n, np.int64), "confidence": np.ones(n)}
    if op != "gap":
        return rows
    with np.errstate(over="ignore"):
        widths = np.abs(np.diff(rows.columns["score"]))
    ends = np.cumsum(rows.lengths)
    lines = np.array([a + widths[a : b - 1].argmax() for a, b in zip(ends - rows.lengths, ends, strict=True)], np.int64)
    if np.isinf(widths[lines]).any():
        raise InvalidArgument("these weights take the gap beyond float64: scale them down")
    sides = {"before": lines, "after": lines + 1}
    columns = {f"{side}_{name}": values[at] for side, at in sides.items() for name, values in rows.columns.items()}
    return replace(rows, lengths=np.ones(n, np.int64), columns=columns | {"gap": widths[lines]})
