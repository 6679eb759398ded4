"""Store rows in a Milvus server, and print the ids that it keeps for each filter, or its refusal. All goes as JSON."""

import json
import sys
from typing import Any

from pymilvus import DataType, MilvusClient, MilvusException

TEXT, LIST = {"max_length": 64}, {"datatype": DataType.ARRAY, "max_capacity": 8}
FIELDS: dict[str, dict[str, Any]] = {
    "int64": {"datatype": DataType.INT64},
    "float64": {"datatype": DataType.DOUBLE},
    "bool": {"datatype": DataType.BOOL},
    "string": {"datatype": DataType.VARCHAR, **TEXT},
    "list<int64>": {"element_type": DataType.INT64, **LIST},
    "list<string>": {"element_type": DataType.VARCHAR, **LIST, **TEXT},
}

asked = json.load(sys.stdin)
client = MilvusClient(asked["uri"], token=asked["token"])
schema = client.create_schema()
schema.add_field("id", DataType.INT64, is_primary=True)
schema.add_field("vector", DataType.FLOAT_VECTOR, dim=2)
types = {a["Name"]: a["Type"] for a in asked["schema"] if a["Type"] in FIELDS}
for name, kind in types.items():
    schema.add_field(name, nullable=asked["nulls"], **FIELDS[kind])
index = client.prepare_index_params()
index.add_index("vector", "FLAT", metric_type="L2")
collection = asked["collection"]
client.create_collection(collection, schema=schema, index_params=index, consistency_level="Strong")
client.insert(collection, [{"id": row["id"], "vector": [0, 0], **{n: row[n] for n in types}} for row in asked["rows"]])
client.query(collection, "id >= 0")  # waits for the rows, so that the others need not


def answer(condition: str) -> dict[str, Any]:
    try:
        rows = client.query(collection, condition, output_fields=["id"], consistency_level="Eventually")
    except MilvusException as refusal:
        return {"refused": refusal.message}
    return {"ids": sorted(row["id"] for row in rows)}


json.dump([answer(condition) for condition in asked["filters"]], sys.stdout)
client.drop_collection(collection)
