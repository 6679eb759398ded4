"""Talks to the server at argv[1] with pyarrow. It has empty l2 indexes: `ints`, `strings` and `shop`."""

import datetime
import json
import sys
import urllib.error
import urllib.request
from typing import Any

import numpy as np
import pyarrow as pa

ARROW = "application/vnd.apache.arrow.stream"
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def encode(columns: dict[str, Any], compression: str | None = None, **fields: Any) -> bytes:
    table = pa.table(columns, metadata={"fields": json.dumps(fields)} if fields else None)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, max_chunksize=64)
    return bytes(sink.getvalue())


def post(route: str, body: bytes, kind: str = ARROW, accept: str = ARROW) -> Any:
    request = urllib.request.Request(
        f"{sys.argv[1]}/v1/indexes/{route}", body, {"Content-Type": kind, "Accept": accept}
    )
    with opener.open(request) as response:
        if response.headers["Content-Type"] == ARROW:
            return pa.ipc.open_stream(response.read()).read_all()
        return json.load(response)


def refused(route: str, body: bytes, status: int, text: str) -> None:
    try:
        post(route, body)
    except urllib.error.HTTPError as error:
        message = json.load(error)["error"]
        assert error.code == status and text in message, (error.code, message, text)
    else:
        raise AssertionError(f"accepted, instead of: {text}")


def ask(route: str, **fields: Any) -> Any:
    return post(route, json.dumps(fields).encode(), "application/json")


def warnings(table: Any) -> Any:
    return json.loads(table.schema.metadata.get(b"warnings", "[]"))


def fixed(matrix: Any) -> Any:
    return pa.FixedSizeListArray.from_arrays(matrix.ravel(), matrix.shape[1])


random = np.random.default_rng(1)
rows, queries = random.normal(size=(200, 3)).astype("f4"), random.normal(size=(150, 3)).astype("f4")
ids = 2**60 + np.arange(200)
assert post("ints/upsert", encode({"id": ids, "vector": fixed(rows), "other": ids}, "zstd"))["upserted"] == 200
scores = np.sqrt(((rows.astype("f8") - queries.astype("f8")[:, None]) ** 2).sum(axis=2))
order = scores.argsort(axis=1)

for vectors in fixed(queries), queries.tolist(), pa.array(queries.tolist(), pa.large_list(pa.float32())):
    page = post("ints/page?offset=100&limit=2", encode({"vector": vectors}, "lz4"))
    assert page["query"].to_pylist() == np.arange(150).repeat(2).tolist()
    assert page["rank"].to_pylist() == [101, 102] * 150
    assert page["id"].to_pylist() == ids[order[:, 100:102]].ravel().tolist()
    assert page["score"].to_pylist() == np.sort(scores, axis=1)[:, 100:102].ravel().tolist()
    assert page.schema.metadata[b"total"] == b"200"
whole = post("ints/page?limit=200", encode({"vector": fixed(queries)}))  # large enough to go out with no copy
assert whole["id"].to_pylist() == ids[order].ravel().tolist()
token = page.schema.metadata[b"snapshot"].decode()
assert post("ints/rank", encode({"vector": fixed(queries), "id": ids[order[:, 7]]}))["rank"].to_pylist() == [8] * 150
assert post("ints/at?rank=1", encode({"like": ids[:5]}))["id"].to_pylist() == ids[:5].tolist()

# Every operation says the same in both formats.
fields: Any
for op, url, fields in [
    ("at", "rank=3,-1", {"rank": [3, -1]}),
    ("at", "quantile=0.1&quantile=0.9", {"quantile": [0.1, 0.9]}),
    ("band", "max=1&limit=4", {"max": 1, "limit": 4}),
    ("count", f"min=1&only={ids[0]}&only={ids[1]}", {"min": 1, "only": ids[:2].tolist()}),
    ("rank", f"id={ids[3]}&ids_as_strings=True", {"id": int(ids[3]), "ids_as_strings": True}),
    ("around", "rank=9&kappa=3", {"rank": 9, "kappa": 3}),
    ("estimate", "rank=50", {"rank": 50}),
    ("gap", "from=1&to=30", {"from": 1, "to": 30}),
]:
    answer = post(f"ints/{op}", json.dumps({"vector": [0, 0, 0], **fields}).encode(), *["application/json"] * 2)
    for end in "before", "after":
        answer.update({f"{end}_{name}": value for name, value in answer.pop(end, {}).items()})
    del answer["total"], answer["snapshot"]
    got = post(f"ints/{op}?{url}", encode({"vector": [[0, 0, 0]]})).drop_columns("query").to_pylist()
    assert got and got == answer.get("rows", [answer]), (op, got, answer)

# A column gives each query its own argument, and a null leaves it with the URL's.
some, first = fixed(queries[:3]), order[:3, 0]
ranked = post("ints/rank", encode({"vector": some, "id": ids[order[:3, 5]], "exclude": [[ids[first[0]]], [], None]}))
assert ranked["rank"].to_pylist() == [5, 6, 6] and ranked.schema.metadata[b"totals"] == b"[199,200,200]"
floors = np.sort(scores, axis=1)[[0, 1, 2], [10, 20, 30]]
band = post("ints/band?limit=1&explain=true", encode({"vector": some, "min": floors}))
assert band["rank"].to_pylist() == [11, 21, 31] and band.schema.metadata[b"counts"] == b"[190,180,170]"
assert len(json.loads(band.schema.metadata[b"explain"])) == 3 and not warnings(band)
assert post("ints/count", encode({"vector": some, "max": floors}))["count"].to_pylist() == [11, 21, 31]
at = post("ints/at?quantile=1", encode({"vector": some, "rank": [[1, 2], None, [-2]]}))
assert at["query"].to_pylist() == [0, 0, 1, 2] and at["rank"].to_pylist() == [1, 2, 200, 199]
for offsets in pa.array([1, None, 3], pa.uint8()), [1.0, None, 3.0]:
    page = post("ints/page?offset=50&limit=1", encode({"vector": some, "offset": offsets, "note": ["a"] * 3}))
    assert page["rank"].to_pylist() == [2, 51, 4] and "is null" in warnings(page)[0] and '"note"' in warnings(page)[1]
only = [ids[:3], ids[1:2], ids[5:6]]
counts = post(f"ints/count?only={ids[0]},{ids[1]}", encode({"vector": some, "only": only, "exclude": [[]] * 3}))
assert counts["count"].to_pylist() == [2, 1, 0]
ranked = post("ints/rank", encode({"vector": some, "id": [ids[order[0, 3:5]], ids[:0], ids[order[2, :1]]]}))
assert ranked["query"].to_pylist() == [0, 0, 2] and ranked["rank"].to_pylist() == [4, 5, 1]
columns: Any
for route, columns, text in [
    ("page", {"min": floors}, "page does not take"),
    ("rank", {"ids": ids[:3]}, 'the column "id"'),
    ("at", {}, "at needs"),
    ("at", {"rank": [1, None, 1]}, "row 1: at needs"),
    ("at", {"rank": [1, 2, 2.5]}, 'row 2: "rank" must be an integer'),
    ("page", {"offset": [[1]] * 3}, '"offset" cannot be'),
    ("count", {"min": [0, float("nan"), 0]}, 'row 1: "min" cannot be NaN'),
    ("count", {"exclude": [[1], [None], []]}, 'row 1: "exclude" has a null'),
    ("count", {"exclude": [[2.0**60]] * 3}, "not the float"),
    ("count", {"only": [True] * 3}, '"only" cannot be'),
    ("page?limit=1&limit=2", {}, "given 2 times"),
    ("page?limit=1&LIMIT=2", {}, "given twice"),
    ("page?vector=1,2,3", {}, "cannot go in the URL"),
]:
    refused(f"ints/{route}", encode({"vector": some, **columns}), 400, text)

assert post("ints/delete", encode({"id": ids[:50]}))["deleted"] == 50
assert post("ints/count", encode({"like": ids[-1:]}))["count"].to_pylist() == [150]
assert post(f"ints/count?snapshot={token}", encode({"like": ids[-1:]}))["count"].to_pylist() == [200]

names = ["", 'a "b"\\', "naïve 😀 and longer than twelve bytes"]
halves = np.array([[2.0**-24, 0, 0], [-1.5, 0, 0], [65504, 0, 0]], "f2")
for kind in pa.string(), pa.large_string(), pa.string_view():
    post("strings/upsert", encode({"id": pa.array(names, kind), "vector": fixed(halves)}))
    page = post("strings/page", encode({"vector": [[0, 0, 0]]}))
    assert page["id"].to_pylist() == names and page["score"].to_pylist() == [2.0**-24, 1.5, 65504]

# In a URL, a string id is never split.
post("strings/upsert", encode({"id": ["007", "7", "x,y"], "vector": fixed(halves)}))
origin = encode({"vector": [[0, 0, 0]]})
for url, count in ("exclude=007&exclude=7", 4), ("exclude=x,y", 5), ("exclude=007,7", 6):
    counts = post(f"strings/count?{url}", origin)
    assert counts["count"].to_pylist() == [count] and bool(warnings(counts)) == (count == 6)
assert "repeat the name" in warnings(counts)[0]
assert post("strings/rank?id=7&id=x,y", origin)["id"].to_pylist() == ["7", "x,y"]

# Fields that would not fit a URL go in the metadata.
many = [*range(50_000), int(ids[60])]
assert post("ints/count?max=1000", encode({"like": ids[-1:]}, exclude=many))["count"].to_pylist() == [149]
refused("ints/count?max=1", encode({"like": ids[-1:]}, max=2), 400, "twice")
refused("ints/delete", encode({"id": [1]}, ids=[2]), 400, "from the columns")
graph = ask("strings/at", each=True, rank=1, after="", max_queries=2)
assert graph["query"].to_pylist() == ["007", "7"] and graph.schema.metadata[b"next"] == b'"7"'

# Attributes go in as a struct or as columns, in any width, and come back as a struct.
noon = datetime.datetime(2024, 5, 1, 12, 0, 0, 1, datetime.UTC)
full = {"title": "é", "price": 0.5, "stock": 2**62 + 1, "sale": True, "added": noon, "sizes": [41], "tags": []}
empty = dict.fromkeys(full)
post("shop/upsert", encode({"id": [1, 2, 3], "vector": [[1], [2], [3]], "attributes": [full, None, empty]}))
loose: dict[str, Any] = {
    "price": pa.array([1.5], pa.float32()),
    "stock": pa.array([7], pa.uint8()),
    "added": pa.array([-1000], pa.timestamp("ns")),
    "sizes": [[]],
    "tags": pa.array([["x"]], pa.large_list(pa.large_string())),
    "title": pa.nulls(1),
}
assert '"colour"' in post("shop/upsert", encode({"id": [4], "vector": [[4]], "colour": [1], **loose}))["warnings"][0]
before_1970 = datetime.datetime(1969, 12, 31, 23, 59, 59, 999_999, datetime.UTC)
fourth = {**empty, "price": 1.5, "stock": 7, "added": before_1970, "sizes": [], "tags": ["x"]}
stored = ask("shop/list")
assert stored["attributes"].to_pylist() == [full, empty, empty, fourth]
assert stored["vector"].type == pa.list_(pa.float32(), 1) and stored["vector"].to_pylist() == [[1], [2], [3], [4]]
assert post("shop/get", encode({"id": [4, 9, 1]})).to_pylist() == stored.take([3, 0]).to_pylist()
assert post("shop/upsert", encode(dict(zip(stored.column_names, stored.columns, strict=True))))["upserted"] == 4
assert post("shop/page?attributes=*", encode({"like": [1]}))["attributes"].equals(stored["attributes"])
gap = post("shop/gap?from=1&to=2&attributes=title,sale", encode({"like": [1]})).to_pylist()[0]
assert gap["before_attributes"] == {"title": "é", "sale": True} and gap["after_attributes"]["sale"] is None
wheres = {"like": [1] * 3, "where": ["price < {p}", None, "sale"], "params": [{"p": 1}, None, {"p": None}]}
assert post("shop/count?where=id+!%3D+2", encode(wheres))["count"].to_pylist() == [1, 3, 1]
since = encode({"like": [1, 1], "params": [{"t": noon}, {"t": before_1970}]}, where="added >= {t}")
assert post("shop/count", since)["count"].to_pylist() == [1, 2]
assert post("shop/delete", encode({"id": [1, 2]}, where="price is null"))["deleted"] == 1
one = {"id": [9], "vector": [[1]]}
refused("shop/upsert", encode({**one, "price": [1], "attributes": [{"price": 2}]}), 400, "both")
refused("shop/upsert", encode({**one, "attributes": [{"prize": 2}]}), 400, "prize")
refused("shop/upsert", encode({**one, "title": [b"bytes"]}), 400, '"title" cannot have type binary')

good = encode({"id": [1], "vector": [[1.0, 2, 3]]})
for body, text in [
    (encode({"id": [1, None], "vector": [[1, 2, 3]] * 2}), 'row 1: "id" is null'),
    (encode({"id": [1, 2], "vector": [[1, 2, 3], None]}), "row 1: the vector is null"),
    (encode({"id": [1], "vector": [[1, None, 3]]}), "row 0: column 2"),
    (encode({"id": [1], "vector": [[1, float("nan"), 3]]}), "NaN"),
    (encode({"id": [1, 2], "vector": [[1, 2, 3], [1]]}), "has 1"),
    (encode({"id": [1.5], "vector": [[1, 2, 3]]}), "float64"),
    (encode({"id": pa.array([2**63], pa.uint64()), "vector": [[1, 2, 3]]}), "beyond int64"),
    (encode({"id": pa.array(["1"]).dictionary_encode(), "vector": [[1, 2, 3]]}), "dictionary"),
    (encode({"id": [1], "embedding": [[1, 2, 3]]}), '"vector"'),
    (good[:-20], "cut short"),
    (good + good, "follows its end"),
    (b"", "malformed"),
]:
    refused("ints/upsert", body, 400, text)
refused("ints/page?limt=3", good, 400, '"limt"')
refused("ints/upsert?durable=false", good, 400, '"durable"')
refused("ints/batch", good, 406, "JSON only")
refused("ints/page", encode({"vector": fixed(np.zeros((4, 1 << 18), "f4"))}, "zstd"), 413, "1048576 bytes")
repeated = pa.ListViewArray.from_arrays([0] * 2000, [1000] * 2000, pa.array([0.0] * 1000))
refused("ints/page", encode({"vector": repeated}), 413, "1048576 bytes")
# urllib reads nothing until it has sent everything, and must still get the reason.
refused("ints/upsert", bytes(40 << 20), 413, "1048576 bytes")
assert post("ints/count", good)["count"].to_pylist() == [150]
