"""Attributes of every type, as each library writes them in each format."""

import json
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
from loader_cases import Write, X, both, case, hdf5, ipc, npz

V, IDS = X[:4], [5, 6, 7, 8]
INSTANTS = [datetime(2001, 2, 3, 4, 5, 6, 789012, UTC), None, datetime(1960, 1, 1, tzinfo=UTC), None]
WANTED: dict[str, list[Any]] = {
    "count int64": [2**63 - 1, None, 2**53 + 1, -(2**63)],
    "price float64": [0.1, 80.0, None, -1e300],
    "sold bool": [True, None, False, True],
    "title string": ['=1+1, "x"\né', "", None, "NA" + "long " * 300],
    "at timestamp": ["2001-02-03T04:05:06.789012Z", None, "1960-01-01T00:00:00Z", None],
    "sizes list<int64>": [[2**62 + 1, -1], [], None, [7]],
    "tags list<string>": [None, ["a b", "", "c,d"], [], ["é"]],
}


def duck(table: Any, options: str) -> Write:
    def write(path: Path) -> None:
        with duckdb.connect() as db:
            db.register("t", table)
            db.execute(f"SET TimeZone = 'UTC'; COPY t TO '{path}' ({options})")

    return write


def attributes() -> None:
    columns = {key.split()[0]: values for key, values in WANTED.items()}
    columns = {"id": IDS, **columns, "at": INSTANTS, "embedding": V.tolist()}
    every: dict[str, Any] = {"attributes": WANTED, "Attributes": ["*"]}
    table, frame = pa.table(columns), pl.DataFrame(columns)
    both("attributes", columns, V, IDS, **every)
    case("attributes-polars.parquet", frame.write_parquet, V, IDS, **every)
    case("attributes-polars.arrow", frame.write_ipc, V, IDS, **every)
    case("attributes-polars.jsonl", frame.write_ndjson, V, IDS, **every)
    case("attributes-duckdb.parquet", duck(table, "FORMAT parquet"), V, IDS, **every)
    case("attributes-duckdb.json", duck(table, "FORMAT json, ARRAY true"), V, IDS, **every)
    scalars = dict(list(WANTED.items())[:5])
    flat: dict[str, Any] = {"attributes": scalars, "Attributes": [key.split()[0] for key in scalars]}
    case("attributes-duckdb.csv", duck(table, "FORMAT csv"), V, IDS, **flat)
    as_text = frame.drop("sizes", "tags", "embedding").with_columns(v=pl.Series(map(json.dumps, V.tolist())))
    case("attributes-polars.csv", as_text.write_csv, V, IDS, **flat)
    lists = {key: WANTED[key] for key in ("sizes list<int64>", "tags list<string>")}
    pandas = pa.table(columns).to_pandas().assign(sizes=columns["sizes"], tags=columns["tags"], embedding=V.tolist())
    case("attributes-pandas.csv", pandas.to_csv, V, IDS, attributes=lists, Attributes=["sizes", "tags"])

    narrow = {
        "id": IDS[:2],
        "v": list(V[:2]),
        "kind": pa.array(["a", None]).dictionary_encode(),
        "kinds": pa.array([["x", "y"], ["x"]], pa.list_(pa.dictionary(pa.int8(), pa.string()))),
        "small": pa.array([200, 1], pa.uint8()),
        "half": pa.array([0.5, float("nan")], pa.float32()),
        "day": [date(2024, 2, 29), None],
        "clock": [time(1, 2, 3), None],
        "nanos": pa.array([1_999, -1], pa.timestamp("ns")),
        "money": [Decimal("-12.34"), None],
        "key": [Decimal(2**60 + 1), Decimal(0)],
        "meta": [{"lang": "en"}, None],
        "nothing": [None, None],
        "other": [[0.5], [1.5]],
        "vast": pa.array([2**64 - 1, 0], pa.uint64()),
    }
    wanted: dict[str, list[Any]] = {
        "kind string": ["a", None],
        "kinds list<string>": [["x", "y"], ["x"]],
        "small int64": [200, 1],
        "half float64": [0.5, None],
        "day timestamp": ["2024-02-29T00:00:00Z", None],
        "clock string": ["01:02:03", None],
        "nanos timestamp": ["1970-01-01T00:00:00.000001Z", "1969-12-31T23:59:59.999999Z"],
        "money float64": [-12.34, None],
        "key int64": [2**60 + 1, 0],
        "meta.lang string": ["en", None],
        "nothing string": [None, None],
        "vast string": [str(2**64 - 1), "0"],
    }
    pick: dict[str, Any] = {"Columns": ["v"], "Attributes": ["*", "vast:string"]}
    for notice in ('passing over "other"', "cut to microseconds", "null where it was NaN"):
        both("narrow", narrow, V[:2], IDS[:2], attributes=wanted, notice=notice, **pick)
    both("narrow", narrow, error='Options.Attributes = "vast:string" holds it', Columns=["v"], Attributes=["vast"])
    both("narrow", narrow, error='"other" holds lists of floats', Columns=["v"], Attributes=["other"])
    both("holed", {"v": list(V[:1]), "tags": [["a", None]]}, error="has a null in it", Attributes=["tags"])
    case("narrow-stream.arrow", ipc(pa.table(narrow), True, "lz4", 1), V[:2], IDS[:2], attributes=wanted, **pick)

    beside = {"train": V, "year": np.array([1, 2, 2, 1]), "note": np.array([b"a", b"b", b"", b"a"])}
    wanted = {"note string": ["a", "b", "", "a"], "year int64": [1, 2, 2, 1]}
    case("beside.npz", npz(**beside), V, attributes=wanted, Attributes=["*"])
    case("beside.h5", hdf5("", **beside), V, attributes=wanted, Attributes=["note", "year"])
