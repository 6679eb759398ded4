"""The data and the writers that the cases of generate.py share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

OUT = Path(sys.argv[1])
RNG = np.random.default_rng(2)
CASES: list[dict[str, Any]] = []

N, D = 23, 6
X = RNG.standard_normal((N, D)).astype("f4")
INTS = [2**62 + 3 * i for i in range(N)]
WORDS = [f"wörd-{i}" + "x" * i for i in range(N)]
Write = Callable[[Path], object]


def case(
    name: str,
    write: Write,
    rows: Any = None,
    ids: Any = None,
    error: str = "",
    notice: str = "",
    attributes: dict[str, list[Any]] | None = None,
    **options: Any,
) -> None:
    """Add a case. The attributes are wanted by "name type", with a value for each row."""
    if not (OUT / name).exists():
        write(OUT / name)
    entry: dict[str, Any] = {
        "name": name,
        "error": error,
        "notice": notice,
        "attributes": attributes,
        "options": options,
    }
    if not error:
        entry["rows"] = np.asarray(rows, "f8").tolist()
        entry["ids"] = [f"{type(i).__name__} {i}" for i in ids or range(len(rows))]
    CASES.append(entry)


def npy(array: Any, version: tuple[int, int] | None = None) -> Write:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            np.lib.format.write_array(file, array, version)

    return write


def npz(**arrays: Any) -> Write:
    return lambda path: np.savez_compressed(path, **arrays)


def hdf5(distance: str = "", **arrays: Any) -> Write:
    def write(path: Path) -> None:
        with h5py.File(path, "w") as file:
            file.update(arrays)
            if distance:
                file.attrs["distance"] = distance

    return write


def ipc(table: Any, stream: bool = False, compression: str | None = None, rows: int | None = 7) -> Write:
    def write(path: Path) -> None:
        start = pa.ipc.new_stream if stream else pa.ipc.new_file
        with start(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
            writer.write_table(table, rows)

    return write


def parquet(table: Any, **options: Any) -> Write:
    return lambda path: pq.write_table(table, path, **{"row_group_size": 7, **options})


def both(name: str, columns: dict[str, Any], *expected: Any, **options: Any) -> None:
    case(f"{name}.parquet", parquet(pa.table(columns)), *expected, **options)
    case(f"{name}.arrow", ipc(pa.table(columns)), *expected, **options)
