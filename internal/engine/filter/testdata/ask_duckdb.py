"""Read rows and SQL conditions as JSON, and print the positions of the rows that DuckDB keeps for each."""

import json
import sys

import duckdb  # type: ignore[import-not-found,unused-ignore]
import pyarrow as pa

TYPES = {
    "int64": pa.int64(),
    "float64": pa.float64(),
    "string": pa.string(),
    "bool": pa.bool_(),
    "timestamp": pa.timestamp("us"),
    "list<int64>": pa.list_(pa.int64()),
    "list<string>": pa.list_(pa.string()),
}

asked = json.load(sys.stdin)
columns = {a["Name"]: pa.array([row[a["Name"]] for row in asked["rows"]], TYPES[a["Type"]]) for a in asked["schema"]}
db = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
db.register("given", pa.table({"place": range(len(asked["rows"])), **columns}))
db.execute("create table stored as select * from given")
kept = (db.execute(f"select place from stored where {sql} order by place").fetchall() for sql in asked["conditions"])
json.dump([[place for (place,) in rows] for rows in kept], sys.stdout)
