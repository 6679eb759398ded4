"""Callers' tables: from pandas, polars, Arrow or a dict of columns."""

import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ._arrays import Array, as_matrix, is_list_type, unwrap
from .errors import InvalidArgument, warn

_VECTOR_NAMES = ("vector", "embedding", "embeddings", "vectors", "values", "features")

ATTRIBUTE_TYPES = {
    "int64": pa.int64(),
    "float64": pa.float64(),
    "bool": pa.bool_(),
    "string": pa.large_string(),
    "timestamp": pa.timestamp("us", "UTC"),
    "list<int64>": pa.large_list(pa.int64()),
    "list<string>": pa.large_list(pa.large_string()),
}


def as_table(value: Any, name: str) -> pa.Table | None:
    """Return a table as Arrow's, and None for anything else."""
    if isinstance(value, np.ndarray) and not value.dtype.names:
        return None
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if isinstance(value, np.ndarray):
        value = {field: value[field] for field in value.dtype.names or ()}
    elif pandas and isinstance(value, pandas.DataFrame):
        if not value.columns.is_unique:
            raise InvalidArgument(f"{name} has two columns named {value.columns[value.columns.duplicated()][0]!r}")
        index = value.index.name  # one that has a name is a column like any other
        value = ({} if index is None or index in value.columns else {index: value.index}) | dict(value.items())
    elif polars and isinstance(value, polars.DataFrame):
        return value.to_arrow()
    elif isinstance(value, pa.Table | pa.RecordBatch | pa.RecordBatchReader):
        return pa.table(value)
    if not isinstance(value, Mapping):
        return None
    columns = {str(key): _as_column(column, f"{name}[{key!r}]") for key, column in value.items()}
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InvalidArgument(f"the columns of {name} differ in length: {min(lengths)} and {max(lengths)}")
    return pa.table(columns)


def _as_column(value: Any, name: str) -> pa.Array | pa.ChunkedArray:
    if not hasattr(value, "isna"):  # Arrow knows pandas' own types and nulls
        value = unwrap(value)
    if isinstance(value, pa.Array | pa.ChunkedArray):
        return value
    if isinstance(value, str | bytes) or not hasattr(value, "__len__"):
        raise InvalidArgument(f"{name} must have a value for each row, not {value!r:.40}")
    try:
        if isinstance(value, np.ndarray) and value.ndim == 2:
            return pa.FixedSizeListArray.from_arrays(pa.array(value.reshape(-1)), value.shape[1])
        return pa.array(value, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InvalidArgument(f"{name} is not a column of one type: {error}") from None


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _is_time(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def vector_columns(table: pa.Table, spared: Collection[str], metric: str, name: str) -> list[str]:
    """Choose the columns that make up a row: one of lists, or else all that hold numbers."""
    kinds = {field.name: field.type for field in table.schema if field.name not in spared}
    lists = [column for column, kind in kinds.items() if is_list_type(kind) and _is_number(kind.value_type)]
    likely = [column for column in lists if column.lower() in _VECTOR_NAMES] or lists
    if len(likely) == 1:
        return likely
    if metric == "linear" and not lists:
        numbers = [c for c, kind in kinds.items() if _is_number(kind) or _is_time(kind) or pa.types.is_boolean(kind)]
    else:
        numbers = [column for column, kind in kinds.items() if _is_number(kind)]
        # Integers among floats are more often ids or labels than a part of the vector.
        if lists or len({pa.types.is_integer(kinds[column]) for column in numbers}) > 1:
            suspects = lists or [column for column in numbers if pa.types.is_integer(kinds[column])]
            raise InvalidArgument(f"{name} leaves it open whether {suspects} belong to the vector: choose its columns")
    if not numbers:
        raise InvalidArgument(f"{name} has no column of vectors or of numbers among {list(kinds)}")
    return numbers


def vectors_of(table: pa.Table, columns: list[str], name: str) -> Array:
    """Return the columns side by side. A time is seconds since 1970, and a null is NaN."""
    blocks = [_numbers(table[column], f"{name}[{column!r}]") for column in columns]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)


def _numbers(column: pa.ChunkedArray, name: str) -> Array:
    if is_list_type(column.type):
        matrix: Array = as_matrix(column, name)
        return matrix
    if _is_time(column.type):
        seconds: Array = (column.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return seconds[:, None]
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.float32())
    if not _is_number(column.type):
        raise InvalidArgument(f"{name} must hold numbers, not {column.type}")
    return np.asarray(column.to_numpy())[:, None]


def attribute_type(kind: pa.DataType) -> str | None:
    """Return the type of attribute that holds an Arrow type, if any does."""
    types = pa.types
    if types.is_dictionary(kind):
        return attribute_type(kind.value_type)
    if is_list_type(kind):
        name = f"list<{attribute_type(kind.value_type)}>"
        return name if name in ATTRIBUTE_TYPES else None
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind) or types.is_null(kind):
        return "string"
    tests = {"int64": types.is_integer, "float64": types.is_floating, "bool": types.is_boolean, "timestamp": _is_time}
    return next((name for name, test in tests.items() if test(kind)), None)


def as_attribute(column: pa.Array | pa.ChunkedArray, name: str, stored: str | None) -> pa.Array:
    """Convert a column to the type that holds it. One with no value to tell by takes the stored type, if any."""
    import pyarrow.compute as pc  # which takes a while, and only writers need it

    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if pa.types.is_dictionary(column.type):
        column = column.dictionary.cast(ATTRIBUTE_TYPES[attribute_type(column.type) or "string"]).take(column.indices)
    if stored and column.null_count == len(column):
        return pa.nulls(len(column), ATTRIBUTE_TYPES[stored])
    kind = attribute_type(column.type)
    if is_list_type(column.type) and stored in ("list<int64>", "list<string>") and not len(column.flatten()):
        kind = stored
    if kind is None:
        raise InvalidArgument(f"attributes[{name!r}] has type {column.type}: use {', '.join(ATTRIBUTE_TYPES)}")
    try:
        if pa.types.is_timestamp(column.type) and column.type.unit == "ns":
            whole = pc.floor_temporal(column.cast(pa.timestamp("ns")), unit="microsecond")
            if not whole.equals(column.cast(pa.timestamp("ns"))):
                warn(f"attributes[{name!r}] is stored to the microsecond, without its finer digits")
            column = whole
        column = column.cast(ATTRIBUTE_TYPES[kind])
    except pa.ArrowException as error:
        raise InvalidArgument(f"attributes[{name!r}] does not fit {kind}: {error}") from None
    return pc.if_else(pc.is_nan(column), None, column) if kind == "float64" else column
