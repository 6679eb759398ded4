"""Where the rows of a sharded index are.

    big/sharded.json                 {"format", "version", "shards", "generation"}
    big/GENERATION/shard-00000 ...   ordinary indexes

A new generation is complete before sharded.json names it, so one rename replaces every shard at once.
"""

import json
import os
import re
import shutil
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Ints
from ..errors import AlreadyExists, Damaged, Error, IndexNotFound

MANIFEST = "sharded.json"
MAX_SHARDS = 65_536

_FORMAT = "rankseek sharded index"
_VERSION = 2  # that of the indexes in it; shard_of is part of the format


def shard_of(ids: Array, shards: int) -> Ints:
    """Return the shard of each id: SplitMix64's finalizer of the integer, or of the string's CRC-32, modulo shards."""
    if ids.dtype == object:
        mixed = np.fromiter((zlib.crc32(id.encode(errors="replace")) for id in ids), np.uint64, len(ids))
    else:
        mixed = ids.astype(np.uint64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((mixed ^ (mixed >> np.uint64(31))) % np.uint64(shards)).astype(np.int64)


def by_shard(ids: Array, shards: int) -> Iterator[Ints]:
    """Yield, for each shard in turn, the positions of its ids."""
    owners = shard_of(ids, shards)
    order = np.argsort(owners.astype(np.uint16), kind="stable")  # so narrow a type is sorted by radix
    yield from np.split(order, np.cumsum(np.bincount(owners, minlength=shards))[:-1])


def shard_name(number: int) -> str:
    return f"shard-{number:05d}"


class Layout(NamedTuple):
    root: str
    generation: str
    shards: int

    def path(self, shard: int) -> str:
        return os.path.join(self.root, self.generation, shard_name(shard))


def read_layout(root: str) -> Layout:
    try:
        about = json.loads(Path(root, MANIFEST).read_bytes())
        if about["format"] == _FORMAT and about["version"] > _VERSION:
            raise Error(f"{root} was written by a later release of rankseek")
        if about["format"] == _FORMAT and about["checksum"] == _checksum(about["generation"], about["shards"]):
            return Layout(root, about["generation"], about["shards"])
    except (FileNotFoundError, NotADirectoryError):
        raise IndexNotFound(f"{root} is not a sharded index: it has no {MANIFEST}") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise Damaged(f"{os.path.join(root, MANIFEST)} is damaged")


def _checksum(generation: str, shards: int) -> str:
    # With a wrong number of shards, the rest would pass for the whole.
    return f"{zlib.crc32(f'{generation} {shards}'.encode()):08x}"


def check_free(root: Path, force: bool) -> None:
    """Refuse a place that holds anything but a sharded index that may be replaced."""
    if (root / MANIFEST).exists():
        if not force:
            raise AlreadyExists(f"{root} already exists: give force=True to replace that index")
    elif root.exists() and not (root.is_dir() and not any(root.iterdir())):
        raise AlreadyExists(f"{root} exists and is not a sharded index, so it is never replaced")


def publish(shards_directory: Path, shards: int, root: Path, force: bool) -> None:
    """Make a directory of finished shards the index at root, in one step. Its parent is used as scratch."""
    check_free(root, force)
    generation = f"generation-{uuid.uuid4().hex[:12]}"
    about = {"format": _FORMAT, "version": _VERSION, "shards": shards, "generation": generation}
    text = json.dumps(about | {"checksum": _checksum(generation, shards)}, indent=1) + "\n"
    replacing = (root / MANIFEST).exists()
    home = root if replacing else shards_directory.with_name(generation)
    home.mkdir(exist_ok=True)
    sync(shards_directory)
    shards_directory.rename(home / generation)
    sync(home)
    write_whole(home / MANIFEST, text)
    if not replacing:
        if root.exists():
            root.rmdir()
        home.rename(root)
        sync(root.parent)
    for old in root.iterdir():
        if old.name != generation and re.fullmatch("generation-[0-9a-f]{12}", old.name):
            shutil.rmtree(old, ignore_errors=True)  # a network file system keeps files that are open


def write_whole(path: Path, text: str) -> None:
    """Put a file in place durably, or not at all."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    draft.write_text(text, "utf-8")
    sync(draft)
    draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
