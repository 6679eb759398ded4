"""One operation for many queries, and its answer, in the flat form that travels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ._arrays import Array, Ints, Ragged, block
from ._channel import Limits


@dataclass
class Question:
    """Arguments have the names of the server's fields. No argument is in both `own` and `shared`, but for filters."""

    op: str
    points: Any  # a matrix of queries, or the ids of stored rows to use as queries
    own: dict[str, Array | Ragged]  # a value or a list for each query
    shared: dict[str, Any]
    numbers: Ints | None  # what the caller calls each query; None for a lone one

    def __len__(self) -> int:
        return int(self.points.shape[0])

    def by_id(self) -> bool:
        return len(self.points.shape) == 1

    def take(self, queries: slice | Ints) -> "Question":
        """Return some of the queries, in memory."""
        points = self.points[queries] if self.by_id() else block(self.points, queries)
        own = {name: values[queries] for name, values in self.own.items()}
        return Question(self.op, points, own, self.shared, None if self.numbers is None else self.numbers[queries])

    def has(self, name: str) -> bool:
        return name in self.own or name in self.shared

    def each(self, name: str, default: float = 0) -> Array:
        """Return a plain argument's value for each query."""
        values = self.own.get(name, self.shared.get(name, default))
        assert not isinstance(values, Ragged)
        return np.broadcast_to(values, len(self))

    def lists(self, name: str) -> Ragged:
        """Return a list argument's items for each query."""
        values = self.own[name] if name in self.own else np.tile(self.shared[name], (len(self), 1))
        if isinstance(values, Ragged):
            return values
        return Ragged.of_matrix(values if values.ndim == 2 else values[:, None])

    def instead(self, op: str, **own: Array | Ragged) -> "Question":
        """Return another operation on the same queries, under the same filters."""
        kept = ("only", "exclude", "where", "params", "threads")
        own |= {name: values for name, values in self.own.items() if name in kept}
        shared = {name: value for name, value in self.shared.items() if name in kept}
        return replace(self, op=op, own=own, shared=shared)

    def rows(self, total: int) -> Array | int:
        """Return how many rows each query asks for, in an order of so many. A band with no limit cannot tell."""
        match self.op:
            case "page" | "band":
                return np.minimum(self.each("limit", 1), total)
            case "around":
                return np.minimum(self.each("kappa"), total) + np.ceil(self.each("eps") * total).astype(np.int64)
            case "gap":
                return np.abs(self.each("to") % (total + 1) - self.each("from") % (total + 1)) + 1
        for name in ("rank", "quantile", "id"):
            if isinstance(values := self.own.get(name), Ragged):
                return values.lengths
            if name in self.shared:
                return np.size(self.shared[name])
        return 1

    def parts(self, limits: Limits, rows: Array | int) -> Iterator[slice]:
        """Cut the queries into runs that are within the limits. There is always a run, if only an empty one."""
        width = 1 if self.by_id() else self.points.shape[1]
        ids = sum(values.lengths for values in self.own.values() if isinstance(values, Ragged))
        shares = np.maximum(rows / limits.rows, ids / limits.ids)
        least = max(1 / limits.queries, 8 * width / limits.bytes)
        filled = np.cumsum(np.broadcast_to(np.maximum(shares, least), len(self)))
        start = 0
        while True:
            stop = max(int(np.searchsorted(filled, (filled[start - 1] if start else 0) + 1 + 1e-9)), start + 1)
            yield slice(start, min(stop, len(self)))
            if (start := stop) >= len(self):
                return


@dataclass
class Answer:
    """The lines of all the queries, end to end."""

    lengths: Ints  # the lines of each query
    columns: dict[str, Array]
    totals: Ints  # the rows in each query's order
    counts: Ints | None = None  # the rows in each query's band
    attributes: dict[str, pa.Array] = field(default_factory=dict)  # a struct for each line, by the server's column
    explain: list[Any] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def join(answers: Sequence[Answer]) -> Answer:
    """Return the answer for the queries of all the parts."""
    first = answers[0]
    if len(answers) == 1:
        return first
    return Answer(
        np.concatenate([a.lengths for a in answers]),
        {name: np.concatenate([a.columns[name] for a in answers]) for name in first.columns},
        np.concatenate([a.totals for a in answers]),
        None if first.counts is None else np.concatenate([np.asarray(a.counts) for a in answers]),
        {name: pa.concat_arrays([a.attributes[name] for a in answers]) for name in first.attributes},
        [stats for a in answers for stats in a.explain],
        next((a.warnings for a in answers if a.warnings), []),
    )
