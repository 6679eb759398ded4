"""Write files with real libraries, and list the rows that each must give.

Usage: generate.py DIR. DIR/cases.json lists the cases; a case's options are those of loader.Options.
"""

import gzip
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse as sp
from loader_attributes import attributes
from loader_cases import CASES, INTS, OUT, RNG, WORDS, D, N, X, both, case, hdf5, ipc, npy, npz, parquet
from loader_libraries import LIBRARIES


def extremes(dtype: str) -> Any:
    info: Any = np.finfo(dtype) if dtype[1] == "f" else np.iinfo(dtype)
    least = info.smallest_subnormal if dtype[1] == "f" else 1
    return np.array([[info.min, info.max, least], [0, 1, 100]], dtype)


def arrays() -> None:
    for code in ("f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"):
        for order, mark in (("little", "<"), ("big", ">")):
            a = extremes(mark + code)
            case(f"{code}-{order}.npy", npy(a), a, Table=True)
            case(f"{code}-{order}.h5", hdf5(train=a), a, Table=True)
    halves = np.arange(2**16, dtype="u2").view("f2")
    halves = halves[np.isfinite(halves)].reshape(-1, 1024)
    case("every-half.npy", npy(halves), halves)
    case("bool.npy", npy(X > 0), X > 0)
    case("fortran.npy", npy(np.asfortranarray(X)), X)
    case("version3.npy", npy(X, (3, 0)), X)
    case("stacked.npy", npy(X[:, None, :]), X)
    case("flat.npy", npy(X[0, :4].astype("f2")), X[:1, :4].astype("f2"), Queries=True)
    case("flat.npy", npy(X), error="reshape it")
    case("objects.npy", npy(np.array([[1], [2, 3]], object)), error="pickled")
    case("complex.npy", npy(X.astype("c8")), error="complex")
    case("structured.npy", npy(np.zeros(3, "f4,f4")), error="structured")
    case("huge.npy", npy(np.array([[1.0, 2], [3, 1e39]])), error="row 1: column 2 of 2 is 1e+39, beyond the range")

    case("only.npz", npz(embeddings=X, labels=np.arange(N)), X)
    case("fortran.npz", npz(train=np.asfortranarray(X), test=X[:2]), X)
    case("fortran.npz", npz(), X[:2], Queries=True)
    case("two.npz", npz(a=X, b=X + 1), error='choose with Options.Dataset among "a", "b"')
    case("two.npz", npz(), X + 1, Dataset="b")
    case("ids.npz", npz(vectors=X, ids=np.array(INTS)), X, INTS)
    case("words.npz", npz(vectors=X, words=np.array(WORDS)), X, WORDS, IDColumn="words")

    case("bare.h5", hdf5(train=X), X)
    case("bare.h5", hdf5(), error='no data set "test"', Queries=True)
    case("mixed.h5", hdf5("angular", train=X, test=X[:3] / np.float64(3)), X[:3] / np.float64(3), Queries=True)
    case("repeats.h5", hdf5("angular", train=np.repeat([[0, 0], [1, 2]], 1500, 0)), [[0, 0]] * 1500 + [[1, 2]] * 1500)
    case("hamming.h5", hdf5("hamming", train=X > 0), error="hamming")
    case("words.h5", hdf5(**{"g/vectors": X, "g/ids": np.array(WORDS, h5py.string_dtype())}), X, WORDS)  # type: ignore[arg-type]
    case("bytes.h5", hdf5(train=X, names=np.char.encode(WORDS)), X, WORDS, IDColumn="names")


def sparse() -> None:
    dense = np.where(RNG.random((N, 40)) < 0.1, RNG.random((N, 40)), 0)
    dense[[0, 7, N - 1]] = 0
    for kind in ("csr", "csc", "coo"):
        matrix = sp.coo_array(dense).asformat(kind)
        case(f"{kind}.npz", lambda path, matrix=matrix: sp.save_npz(path, matrix), dense)  # type: ignore[misc]
    twice = sp.coo_matrix(([1, 2, 4], ([1, 0, 1], [2, 0, 2])), (3, 3))
    case("coo-twice.npz", lambda path: sp.save_npz(path, twice, compressed=False), twice.toarray())
    case("zeros.npz", lambda path: sp.save_npz(path, sp.csr_array((2, 3))), np.zeros((2, 3)))
    case("dia.npz", lambda path: sp.save_npz(path, sp.dia_array(np.eye(3))), error="tocsr()")
    case("wide.npz", lambda path: sp.save_npz(path, sp.csr_array((2, 2**20))), error="the limit is 65536 (sparse")


def columnar() -> None:
    lists = {"list": pa.list_, "large": pa.large_list, "fixed": lambda item: pa.list_(item, D)}
    for kind, list_of in lists.items():
        for code in ("f2", "f4", "f8", "i1", "u4"):
            a = (np.abs(X) * 30).astype(code)
            both(f"{kind}-{code}", {"id": INTS, "v": pa.array(list(a), list_of(pa.from_numpy_dtype(code)))}, a, INTS)
        holed = {"v": pa.array([[1] * D, None, [2] * D, [None] + [3] * (D - 1)], list_of(pa.float32()))}
        both(f"{kind}-null", holed, error='row 1: the list in "v" is null')
        both(f"{kind}-null", holed, [[1] * D, [2] * D], [0, 2], Missing=1)
        both(f"{kind}-null", holed, [[1] * D, [9] * D, [2] * D, [9] + [3] * (D - 1)], Missing=2, Fill=9)
    both("ragged", {"v": [[1.0, 2]] * 9 + [[1.0]]}, error='row 9: the list in "v" has 1 values, but the first has 2')
    both("hollow", {"v": [[1.0, 2], []]}, error="row 1: the list")
    both("two", {"a": list(X), "b": list(X + 1)}, error='could be in "a", "b"')
    both("two", {}, X + 1, Columns=["B"])
    both("null-id", {"id": [1, None], "v": list(X[:2])}, error='row 1: the id in "id" is missing')
    both("float-id", {"id": np.arange(N) * 2.0, "v": list(X)}, X, list(range(0, 2 * N, 2)))
    unsigned = {"id": np.array([1, 2**64 - 1], "u8"), "v": list(X[:2])}
    both("unsigned", unsigned, error="beyond int64")
    both("unsigned", unsigned, X[:2], ["1", str(2**64 - 1)], IDs=2)
    both("struct", {"doc": [{"doc_id": w, "embedding": x} for w, x in zip(WORDS, X, strict=True)]}, X, WORDS)
    uuids = pa.array([bytes(range(16))], pa.uuid())
    both("uuid", {"uuid": uuids, "v": list(X[:1])}, X[:1], ["00010203-0405-0607-0809-0a0b0c0d0e0f"])
    both("hidden-id", {"sku": INTS, "x": X[:, 0], "y": X[:, 1], "z": X[:, 2]}, error='column 1 ("sku") may hold ids')

    # As Hugging Face and Polars write them: other columns of every kind come first.
    others = {
        "text": pa.array(WORDS, pa.string_view()),
        "tags": [["a", "b"]] * N,
        "kind": pa.array(["a"] * N).dictionary_encode(),
        "map": pa.array([[("k", 1.0)]] * N, pa.map_(pa.string(), pa.float32())),
        "nothing": [None] * N,
        "input_ids": [[1, 2, 3]] * N,
        "grid": [[[1.0], [2.0]]] * N,
    }
    for kind in (pa.string(), pa.large_string(), pa.string_view()):
        both(f"rich-{kind}", {**others, "_id": pa.array(WORDS, kind), "embeddings": list(X)}, X, WORDS)
    rich = pa.table({**others, "_id": pa.array(WORDS, pa.string_view()), "embeddings": list(X)})
    case("stream.arrow", ipc(rich.slice(3), stream=True), X[3:], WORDS[3:])
    for codec in ("lz4", "zstd"):
        case(f"{codec}.arrow", ipc(rich, compression=codec), X, WORDS)
    for codec in ("none", "gzip", "zstd", "brotli"):
        case(f"{codec}.parquet", parquet(rich, compression=codec), X, WORDS)
    case("lz4.parquet", parquet(rich, compression="lz4"), X, WORDS)
    case("page-v2.parquet", parquet(rich, data_page_version="2.0", use_dictionary=False), X, WORDS)
    case("old-lists.parquet", parquet(rich, use_compliant_nested_type=False), X, WORDS)
    plain = pa.table({"id": INTS, "v": list(X)})
    encodings = {"id": "DELTA_BINARY_PACKED", "v.list.element": "BYTE_STREAM_SPLIT"}
    for version in ("1.0", "2.0"):
        write = parquet(plain, use_dictionary=False, column_encoding=encodings, data_page_version=version)
        case(f"split-{version}.parquet", write, X, INTS)

    # Rows that cross pages and batches of levels, and buffers large enough to be streamed.
    big = RNG.integers(0, 9, (450, 301)).astype("f8")
    case("big.parquet", parquet(pa.table({"v": list(big)}), row_group_size=400, data_page_size=999), big)
    for codec in ("lz4", "zstd"):
        case(f"big-{codec}.arrow", ipc(pa.table({"v": list(big)}), compression=codec, rows=None), big)


def frames() -> None:
    wide = pd.DataFrame(X.astype("f8"))
    named = wide.add_prefix("emb_").assign(label=np.arange(N) % 3)
    indexed = wide.set_axis(WORDS)
    listed = pd.DataFrame({"id": INTS, "title": 'a "b", c\nd', "embedding": X.tolist()})
    case("wide.csv", wide.to_csv, X)
    case("wide-bare.csv", lambda path: wide.to_csv(path, index=False), X)
    case("indexed.csv", indexed.to_csv, X, WORDS)
    case("indexed.parquet", indexed.rename(columns=str).to_parquet, X, WORDS)
    case("named.csv", lambda path: named.to_csv(path, index=False), X)
    case("named.feather", named.to_feather, X)
    case("german.csv", lambda path: indexed.to_csv(path, sep=";", decimal=",", encoding="utf-8-sig"), X, WORDS)
    case("quoted-commas.csv", lambda path: indexed.to_csv(path, decimal=","), X, WORDS)
    case("wide.tsv", lambda path: indexed.to_csv(path, sep="\t", encoding="utf-16"), X, WORDS)
    case("listed.csv", listed.to_csv, X, INTS)
    case("listed.tsv", lambda path: listed.to_csv(path, sep="\t"), X, INTS)
    case("listed.parquet", listed.to_parquet, X, INTS)
    eighths = np.round(RNG.standard_normal((N, 40)) * 8) / 8
    printed = pd.DataFrame({"id": WORDS, "embedding": list(eighths)})
    case("printed.csv", printed.to_csv, eighths, WORDS)
    case("elided.csv", pd.DataFrame({"embedding": [np.ones(2000)]}).to_csv, error='shortened with "..."')
    case("lines.jsonl", lambda path: printed.to_json(path, orient="records", lines=True), eighths, WORDS)
    case("records.json", lambda path: printed.to_json(path, orient="records", indent=1), eighths, WORDS)
    case("savetxt.txt", lambda path: np.savetxt(path, X, header="a b c d e f"), X)
    case("savetxt.csv.gz", lambda path: np.savetxt(path, X, delimiter=","), X)
    case("zipped.parquet.gz", lambda path: path.write_bytes(gzip.compress(listed.to_parquet())), X, INTS)


def tables() -> None:
    instants = [datetime(2001, 2, 3, 4, 5, 6, 789000, UTC), datetime(1960, 1, 1, tzinfo=UTC)]
    columns = {
        "city": ["a", "a"],
        "at": pa.array(instants, pa.timestamp("us", "Asia/Kolkata")),
        "naive": pa.array([i.replace(tzinfo=None) for i in instants], pa.timestamp("ns")),
        "day": [date(2024, 2, 29), date(1969, 12, 31)],
        "price": [Decimal("-12.34"), Decimal("0.10")],
        "late": [True, False],
        "tiny": [1e-300, 1e300],
        "count": pa.array([2**32 - 1, 7], pa.uint32()),
    }
    rows = [
        [981173106.789, 981173106.789, 1709164800, -12.34, 1, 1e-300, 2**32 - 1],
        [-315619200, -315619200, -86400, 0.1, 0, 1e300, 7],
    ]
    table = pa.table(columns)
    both("table", columns, rows, Table=True)
    both("table", columns, [[r[3], r[2]] for r in rows], Table=True, Columns=["Price", "day"])
    both("table", columns, error='"city" holds neither numbers', Table=True, Columns=["city"])
    spark = parquet(table, use_deprecated_int96_timestamps=True, store_decimal_as_integer=True)
    case("spark.parquet", spark, rows, Table=True)
    case("table.csv", lambda path: table.to_pandas().to_csv(path, index=False), rows, Table=True)
    gaps = {"a": [1, 1, None, 4], "b": [0.5, float("nan"), 1, 2]}
    both("gaps", gaps, error='row 1: column "b" is missing', Table=True)
    both("gaps", gaps, [[1, 0.5], [4, 2]], [0, 3], Table=True, Missing=1)


for group in (arrays, sparse, columnar, frames, tables, attributes, *LIBRARIES):
    group()
(OUT / "cases.json").write_text(json.dumps(CASES))
