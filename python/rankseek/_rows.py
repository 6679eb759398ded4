"""Rows on their way into an index, from arrays or from a table."""

import fnmatch
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from . import _arrow
from ._arguments import names_of
from ._arrays import Array, Ints, as_ids, as_matrix, block, is_list_type
from ._tables import as_attribute, as_table, attribute_type, vector_columns, vectors_of
from .errors import InvalidArgument
from .info import Info
from .results import Records

_BATCH_BYTES = 16 << 20


@dataclass
class NewRows:
    vectors: Any  # a matrix, which may live in a file
    ids: Array | None  # None numbers the rows
    attributes: dict[str, pa.Array]
    columns: list[str] | None  # of a table

    def __len__(self) -> int:
        return int(self.vectors.shape[0])

    def runs(self) -> Iterator[slice]:
        """Cut the rows into runs that are cheap to hold. There is always one."""
        step = max(_BATCH_BYTES // (8 * self.vectors.shape[1]), 1)
        return (slice(start, min(start + step, len(self))) for start in range(0, max(len(self), 1), step))

    def take(self, rows: slice | Ints) -> "NewRows":
        ids = np.r_[rows] if self.ids is None else self.ids[rows]
        attributes = {name: c[rows] if isinstance(rows, slice) else c.take(rows) for name, c in self.attributes.items()}
        return NewRows(block(self.vectors, rows), ids, attributes, self.columns)

    def for_build(self) -> pa.RecordBatch:
        """Lay out rows that were taken as `rankseek export` does: id, the values, and the attributes."""
        assert self.ids is not None
        values = dict(zip(self.columns, self.vectors.T, strict=True)) if self.columns else {"vector": self.vectors}
        columns = {name: _arrow.column(column) for name, column in {"id": self.ids, **values}.items()}
        return pa.record_batch(columns | self.attributes)

    def for_upsert(self) -> pa.RecordBatch:
        """Lay out rows that were taken as the route upsert wants them."""
        assert self.ids is not None
        columns = {"id": _arrow.column(self.ids), "vector": _arrow.column(self.vectors)}
        if self.attributes:
            columns["attributes"] = pa.StructArray.from_arrays(list(self.attributes.values()), list(self.attributes))
        return pa.record_batch(columns)


def read_rows(
    vectors: Any, ids: Any, attributes: Any, columns: Sequence[str] | None, metric: str, into: Info | None = None
) -> NewRows:
    """Check the arguments of a build, or of an upsert into an index."""
    if isinstance(vectors, Records):
        attributes = list(vectors.attributes) if attributes is None else attributes
        vectors = vectors.to_arrow()
    names = None if columns is None else names_of(columns, "columns")
    if (table := as_table(vectors, "vectors")) is not None:
        vectors, ids, attributes, names = _take_apart(table, ids, attributes, names, metric, into)
    elif names and metric != "linear":
        raise InvalidArgument("columns chooses from a table, or names the columns of a matrix under metric linear")
    rows = NewRows(_matrix(vectors, into), None if ids is None else np.atleast_1d(as_ids(ids, "ids")), {}, None)
    if rows.ids is not None and rows.ids.shape != (len(rows),):
        raise InvalidArgument(f"ids has shape {rows.ids.shape}, for {len(rows)} vectors")
    if metric == "linear" and names:
        if len(set(names)) != rows.vectors.shape[1] or "id" in names:
            raise InvalidArgument(f"columns must have {rows.vectors.shape[1]} different names, none of them 'id'")
        rows.columns = names
    if (given := as_table({} if attributes is None else attributes, "attributes")) is None:
        raise InvalidArgument("attributes must be a table or a dict of columns, since vectors is not a table")
    for name in given.column_names:
        if len(given) != len(rows):
            raise InvalidArgument(f"attributes has {len(given)} rows, for {len(rows)} vectors")
        if name in ("id", "vector", *(rows.columns or ())):
            raise InvalidArgument(f"attributes cannot have a column named {name!r}, which the index has already")
        rows.attributes[name] = as_attribute(given[name], name, into.attributes.get(name) if into else None)
    return rows


def _take_apart(
    table: pa.Table, ids: Any, attributes: Any, columns: list[str] | None, metric: str, into: Info | None
) -> tuple[Array, Any, pa.Table, list[str] | None]:
    """Return a table's vectors, ids and attributes, and the names of a vector's values if each is a column."""
    present = table.column_names
    taken = ["id"]
    if isinstance(ids, str) or (ids is None and "id" in present):
        taken += _expand(ids or "id", present, [], "ids")[:1]
        ids = table[taken[-1]]
    if columns is None and into and into.metric == "linear" and set(into.columns) & set(present):
        columns = list(into.columns[: into.dim - len(into.terms)])
    chosen = [] if columns is None else _expand(columns, present, taken, "columns")
    if attributes is None:  # an upsert that dropped them would blank the attributes of the rows that it replaces
        attributes = [name for name in present if into and name in into.attributes]
    if (given := as_table(attributes, "attributes")) is None:
        vectors = [field.name for field in table.schema if attribute_type(field.type) is None]
        given = table.select(_expand(attributes, present, taken + chosen + vectors, "attributes"))
    chosen = chosen or vector_columns(table, taken + given.column_names, metric, "vectors")
    named = not any(is_list_type(table[name].type) for name in chosen)
    return vectors_of(table, chosen, "vectors"), ids, given, chosen if named else None


def _matrix(vectors: Any, into: Info | None) -> Any:
    matrix = as_matrix(vectors, "vectors")
    if into and matrix.shape[0] == 0:
        return np.empty((0, into.dim), np.float32)
    if into and len(matrix.shape) == 1:
        return np.asarray(matrix)[None]
    if len(matrix.shape) != 2 or not matrix.shape[1]:
        raise InvalidArgument(f"vectors must be a matrix with a row for each, not of shape {tuple(matrix.shape)}")
    return matrix


def _expand(patterns: Any, present: list[str], taken: list[str], name: str) -> list[str]:
    """Return the columns that names and patterns stand for. A pattern passes over those that are taken."""
    found: dict[str, Any] = {}
    free = [column for column in present if column not in taken]
    for pattern in names_of(patterns, name):
        matches = [pattern] if pattern in present else [c for c in free if fnmatch.fnmatchcase(c, pattern)]
        if not matches:
            raise InvalidArgument(f"{name} names {pattern!r}, and the table has {present!r:.400}")
        found |= dict.fromkeys(matches)
    return list(found)
