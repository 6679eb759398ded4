"""Write HDF5 files with h5py, and beside each the bytes that h5py reads back from its data set.

Usage: generate.py DIR [--small]. DIR/cases.json lists the cases.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

OUT = Path(sys.argv[1])
SMALL = "--small" in sys.argv
RNG = np.random.default_rng(1)
CASES: list[dict[str, Any]] = []


def values(*shape: int, dtype: str = "<f4") -> Any:
    return RNG.integers(0, 100, shape).astype(dtype)


def case(name: str, write: Callable[[Any], object], path: str = "train", error: str = "", **options: Any) -> None:
    file = OUT / f"{name}.h5"
    with h5py.File(options.pop("id")(file) if "id" in options else file, "w", **options) as f:
        write(f)
    entry: dict[str, Any] = {"name": name, "path": path, "error": error}
    if not error:
        with h5py.File(file) as f:
            (OUT / f"{name}.raw").write_bytes(f[path][...].tobytes())
            distance = np.ravel(f.attrs.get("distance", ""))[0]
            entry["distance"] = distance.decode() if isinstance(distance, bytes) else str(distance)
            entry.update(shape=f[path].shape, dtype=f[path].dtype.str)
    CASES.append(entry)


def dataset(data: Any, **options: Any) -> Callable[[Any], object]:
    return lambda f: f.create_dataset("train", data=data, **options)


def low_level(layout: int, chunks: tuple[int, int] | None = None) -> Callable[[Any], object]:
    def write(f: Any) -> None:
        plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        plist.set_layout(layout)
        if chunks:
            plist.set_chunk(chunks)
            plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        space = h5py.h5s.create_simple((9, 5))
        h5py.Dataset(h5py.h5d.create(f.id, b"train", h5py.h5t.IEEE_F32LE, space, plist))[...] = values(9, 5)

    return write


def with_holes(rows: int, **options: Any) -> Callable[[Any], object]:
    def write(f: Any) -> None:
        d = f.create_dataset("train", (rows, 4), "f4", fillvalue=7.5, **options)
        if "chunks" in options:
            d[3:5] = values(2, 4)
            d[rows - 2] = values(4)

    return write


def grown(f: Any) -> None:
    d = f.create_dataset("train", (0, 6), "f4", maxshape=(None, 6), chunks=(4, 4), compression="gzip")
    for _ in range(5):
        d.resize(len(d) + 7, axis=0)
        d[-7:] = values(7, 6)
    d.resize(30, axis=0)


def crowded(links: int, attributes: int) -> Callable[[Any], object]:
    def write(f: Any) -> None:
        other = f.create_group("other")
        for i in range(links):
            f[f"a-link-with-a-rather-long-name-{i:0100}"] = other
        for i in range(attributes):
            f.attrs[f"attribute-{i}"] = i
        f.attrs["distance"] = "angular"
        f["train"] = values(5, 3)

    return write


def nested(f: Any) -> None:
    f["a/b/données"] = values(5, 3)
    f["a/near"] = h5py.SoftLink("b")
    f["far"] = h5py.SoftLink("/a/near/données")


def named_type(f: Any) -> None:
    f["type"] = np.dtype(">i2")
    f.create_dataset("train", data=values(5, 3), dtype=f["type"])


def attribute(value: Any) -> Callable[[Any], object]:
    def write(f: Any) -> None:
        f.attrs["distance"] = value
        f["train"] = values(2, 2)

    return write


def link(target: Any) -> Callable[[Any], object]:
    return lambda f: f.__setitem__("train", target)


def virtual(f: Any) -> None:
    layout = h5py.VirtualLayout((2, 2), "f4")
    layout[:] = h5py.VirtualSource("elsewhere.h5", "train", (2, 2))
    f.create_virtual_dataset("train", layout)


def narrow_addresses(file: Path) -> Any:
    plist = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    plist.set_sizes(4, 4)
    return h5py.h5f.create(bytes(file), fcpl=plist)


FILTERS: dict[str, dict[str, Any]] = {
    "plain": {},
    "gzip": {"compression": "gzip"},
    "lzf": {"compression": "lzf"},
    "all": {"compression": "gzip", "shuffle": True, "fletcher32": True},
}
EXTENTS = {"fixed": None, "roomy": (50, 20), "rows": (None, 11), "columns": (40, None), "both": (None, None)}

for libver in ("earliest", "latest") if SMALL else ("earliest", "v108", "v110", "latest"):
    at = {"libver": (libver, "latest")}

    def add(name: str, write: Callable[[Any], object], at: Any = at, **options: Any) -> None:
        case(f"{at['libver'][0]}-{name}", write, **at, **options)

    add("contiguous", dataset(values(20, 7)))
    add("empty", dataset(values(0, 7)))
    add("compact", low_level(h5py.h5d.COMPACT))
    add("implicit", low_level(h5py.h5d.CHUNKED, (4, 2)))
    add("unwritten", with_holes(9))
    add("grown", grown)
    add("nested", nested, path="/a/b/données")
    add("soft-link", nested, path="far")
    add("named-type", named_type)
    add("crowded", crowded(20, 20))
    add("ordered", crowded(20, 20), track_order=True)
    add("user-block", dataset(values(9, 3), chunks=(2, 2)), userblock_size=1024)
    add("flat", dataset(values(50), chunks=(7,), maxshape=(None,)))
    add("odd-checksum", dataset(values(7, 3, dtype="u1"), chunks=(3, 3), fletcher32=True))
    add("incompressible", dataset(RNG.random((8, 8)), chunks=(4, 4), compression="lzf"))
    for kind, value in (("variable", "euclidean"), ("fixed", np.bytes_("angular")), ("array", ["dot"])):
        add(f"attribute-{kind}", attribute(value))
    for kind, filters in FILTERS.items():
        add(f"single-{kind}", dataset(values(20, 7), chunks=(20, 7), **filters))
        for extent, maxshape in EXTENTS.items():
            add(f"{extent}-{kind}", dataset(values(37, 11), chunks=(5, 4), maxshape=maxshape, **filters))
    if SMALL or libver not in ("earliest", "latest"):
        continue
    add("thousands-of-links", crowded(6000, 400))
    for extent, limit in (("fixed", None), ("rows", (None, 4)), ("both", (None, None))):
        add(f"holes-{extent}", with_holes(5000, chunks=(1, 4), maxshape=limit))
        add(f"deep-{extent}", dataset(values(2500, 4), chunks=(1, 1), maxshape=limit))
        add(f"deep-{extent}-lzf", dataset(values(1500, 4), chunks=(1, 4), maxshape=limit, compression="lzf"))

case("narrow-addresses", crowded(20, 3), id=narrow_addresses)
if not SMALL:
    # Past 131,060 chunks the data blocks of an extensible array are split into pages.
    case("paged", with_holes(140_000, chunks=(1, 4), maxshape=(None, 4)), libver="latest")
    case("large-checksum", dataset(values(300, 300), chunks=(300, 300), fletcher32=True))
    for code in ("f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"):
        for order, mark in (("little", "<"), ("big", ">")):
            case(f"{code}-{order}", dataset(values(6, 5, dtype=mark + code), shuffle=True))

    case("compound", dataset(np.zeros(3, "f4,i4")), error="compound")
    case("boolean", dataset(np.zeros((3, 2), bool)), error="enumeration")
    case("ragged", lambda f: f.create_dataset("train", (3,), h5py.vlen_dtype("f4")), error="variable-length sequence")
    case("cube", dataset(values(2, 3, 4)), error="3 dimensions")
    case("scaleoffset", dataset(values(8, 8, dtype="i4"), scaleoffset=0), error="scaleoffset")
    case("virtual", virtual, error="virtual")
    case("external-link", link(h5py.ExternalLink("elsewhere.h5", "/train")), error="external links")
    case("link-loop", link(h5py.SoftLink("/train")), error="soft links")
    case("absent", nested, error="no such data set")
    case("group", nested, path="a/b", error="no such data set")
    case("vast", lambda f: f.create_dataset("train", (10**12, 128), "f4", chunks=(8, 128)), error="never written")
    case(
        "external-data",
        lambda f: f.create_dataset("train", (2, 2), "f4", external=[("elsewhere.raw", 0, 16)]),
        error="external files",
    )

(OUT / "cases.json").write_text(json.dumps(CASES))
