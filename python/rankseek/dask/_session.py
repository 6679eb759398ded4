"""The operations over shards. A session reads one state of each shard, however many rounds it takes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from .. import _arrow
from .._arrays import Array, Id, Ints, adopt_ids, as_ids
from .._channel import Limits
from .._question import Answer, Question
from ..errors import Damaged, NotFound
from ..info import Info
from . import _steps, _windows
from ._cluster import Cluster
from ._layout import by_shard
from ._ranked import finish, ranked_rows
from ._steps import Spread
from ._worker import Read

# Of one round. The rows are those in one worker's pages; Dask warns of arguments above 10 MB.
LIMITS = Limits(queries=2048, bytes=12 << 20, rows=16_000_000, ids=200_000)


class Session:
    """The first round to visit a shard fixes its state, and every later one must find the same."""

    def __init__(self, cluster: Cluster, infos: list[Info]) -> None:
        self.cluster, self.shards = cluster, cluster.layout.shards
        self.infos = list(infos)  # as last seen, until a shard's state is fixed
        self.states: list[str | None] = [None] * self.shards
        self.rounds = 0

    def round(self, step: Read, common: Any, jobs: Mapping[int, Any] | None = None) -> list[Any]:
        """Run a step on the shards that have a job, or on all, and return their values in order."""
        jobs = dict.fromkeys(range(self.shards)) if jobs is None else jobs
        replies = self.cluster.read(step, common, jobs, self.states)
        self.rounds += 1
        self.infos += [next(iter(replies.values())).info] * (self.shards - len(self.infos))
        for shard, reply in replies.items():
            self.states[shard], self.infos[shard] = reply.state, reply.info
        for shard, reply in replies.items():
            if _shape(reply.info) != _shape(self.infos[0]):
                raise Damaged(f"shard {shard} has rows of another kind than shard 0: it is not of this index")
        return [reply.value for reply in replies.values()]

    def pin(self) -> None:
        if None in self.states:
            self.round(_steps.describe, None)

    def parts(self, question: Question) -> list[slice]:
        total = sum(info.rows for info in self.infos)
        rows = question.rows(total) + self.shards
        if question.op not in ("count", "score", "rank"):
            sizes = np.full(len(question), total)
            wanted = _windows.wanted_runs(question, sizes, sure=False)
            if question.op == "band" and not question.has("limit"):  # whose length nobody knows yet
                wanted = wanted._replace(lengths=np.ones_like(sizes))
            fetched = _windows.pages_for(wanted, 1 / self.shards, sizes, self.shards, 1)
            rows = self.shards * np.bincount(fetched.queries, fetched.lengths, len(question))
        return list(question.parts(LIMITS._replace(rows=LIMITS.rows * min(self.cluster.workers(), 16)), rows))

    def answer(self, question: Question) -> Answer:
        first_round = self.rounds
        if question.by_id():
            question = replace(question, points=self._vectors(question))
        if question.op == "count":
            answer = self._count(question)
        elif question.op in ("score", "rank"):
            answer = self._standings(question)
        else:
            answer = finish(question.op, ranked_rows(self, question))
        if question.has("attributes"):
            self._add_attributes(answer, question.shared["attributes"])
        if question.has("explain"):
            answer.explain = [{"rounds": self.rounds - first_round}] * len(question)
        return answer

    def spread(self, question: Question) -> Spread:
        shared = {name: value for name, value in question.shared.items() if name not in ("attributes", "explain")}
        return Spread.of(replace(question, shared=shared), self.shards, self.infos[0].string_ids)

    def _count(self, question: Question) -> Answer:
        answers: list[Answer] = self.round(_steps.answer, self.spread(question))
        counts = np.sum([answer.columns["count"] for answer in answers], axis=0)
        return _gathered(answers, answers[0].lengths, {"count": counts})

    def _standings(self, question: Question) -> Answer:
        """Have the rows' own shards score them. For rank, every shard then counts the rows before each."""
        spread = self.spread(replace(question, op="score"))
        answers: list[Answer] = self.round(_steps.answer, spread)
        lists = spread.question.lists("id")
        scores = np.empty(len(lists.values))
        scores[np.argsort(spread.own["id"], kind="stable")] = np.concatenate([a.columns["score"] for a in answers])
        columns = {"id": lists.values, "score": scores}
        if question.op == "rank":
            counts = self.round(_steps.standings, spread, dict.fromkeys(range(self.shards), scores))
            better, before, no_worse = np.sum(counts, axis=0)
            columns = {"rank": before + 1, **columns, "best": better + 1, "worst": no_worse}
        return _gathered(answers, lists.lengths, columns)

    def _vectors(self, question: Question) -> Array:
        """Return the stored rows that are a question's queries."""
        ids = adopt_ids(question.points, self.infos[0].string_ids, "like")
        table = self.get(ids, [], vectors=True)
        if len(table) < len(ids):
            found = set(table["id"].to_pylist())
            query, id = next((query, id) for query, id in enumerate(ids.tolist()) if id not in found)
            label = "" if question.numbers is None else f"query {question.numbers[query]}: "
            raise NotFound(f"{label}like: id {id!r} is not in the index")
        return _arrow.array(table["vector"].combine_chunks().flatten()).reshape(len(ids), self.infos[0].dim)

    def _add_attributes(self, answer: Answer, names: list[str]) -> None:
        for column in [name for name in answer.columns if name.endswith("id")]:
            table = self.get(answer.columns[column], names, vectors=False)
            if "attributes" in table.column_names:
                answer.attributes[column.removesuffix("id") + "attributes"] = table["attributes"].combine_chunks()

    def get(self, ids: Array, attributes: list[str] | None, vectors: bool) -> pa.Table:
        ids = adopt_ids(ids, self.infos[0].string_ids, "ids")
        jobs = {shard: ids[some] for shard, some in enumerate(by_shard(ids, self.shards)) if len(some)}
        table = pa.concat_tables(self.round(_steps.get, (attributes, vectors), jobs or {0: ids}))
        found = _arrow.array(table["id"])
        if not len(found):
            return table
        order = np.argsort(found)
        rows = order[np.minimum(np.searchsorted(found[order], ids), len(found) - 1)]
        return table.take(rows[found[rows] == ids])

    def list_rows(self, fields: dict[str, Any]) -> tuple[pa.Table, Id | None]:
        """Merge the shards' next rows by id, as far as every shard has been read."""
        limit, jobs = fields["limit"], {shard: {} for shard in range(self.shards)}  # type: ignore[var-annotated]
        for name in fields.keys() & {"only", "exclude"}:
            ids = adopt_ids(as_ids(fields[name], name), self.infos[0].string_ids, name)
            for shard, some in enumerate(by_shard(ids, self.shards)):
                jobs[shard][name] = ids[some].tolist()
        common = {name: value for name, value in fields.items() if name not in jobs[0]}
        pages = self.round(_steps.list_rows, common | {"limit": limit // self.shards + 16}, jobs)
        table = pa.concat_tables(table for table, _ in pages)
        ids = _arrow.array(table["id"])
        after = min((after for _, after in pages if after is not None), default=None)
        order = np.argsort(ids)[: None if after is None else np.count_nonzero(ids <= np.array(after, ids.dtype))]
        if len(order) > limit:
            order = order[:limit]
            after = ids[order[-1:]].tolist()[0]
        return table.take(order), after


def _shape(info: Info) -> tuple[Any, ...]:
    return info.metric, info.dim, info.string_ids, info.columns


def _gathered(answers: list[Answer], lengths: Ints, columns: dict[str, Array]) -> Answer:
    totals = np.sum([answer.totals for answer in answers], axis=0)
    return Answer(lengths, columns, totals, warnings=[_steps.UNMATCHED] * any(answer.warnings for answer in answers))
