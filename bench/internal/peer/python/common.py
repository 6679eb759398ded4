"""What the outside methods share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_info

Floats = NDArray[np.float32]
Rows = NDArray[np.int64]
Setup = dict[str, Any]  # the first request: see start in peer.go


class RefusalError(Exception):
    """The method does not serve this data or this call."""


class Peer:
    """A built method."""

    settings = ""
    most_rows: int | None = None  # that one search returns

    def size(self) -> int:
        """The bytes that a query needs."""
        raise NotImplementedError

    def rehearse(self, queries: Floats, last: int) -> None:
        """Choose, off the clock, how to answer such a call."""

    def page(self, queries: Floats, first: int, last: int) -> Rows:
        """For each query, the rows at the ranks from first to last, or -1 where its list has ended."""
        raise NotImplementedError

    def count(self, queries: Floats, known: Rows, ties: bool) -> Rows:
        """For each query, how many other rows come before its known row, with or without those that tie with it."""
        raise RefusalError("has no way to count rows but to list them")

    def scan(self, queries: Floats) -> None:
        """Score every row, and select as little as the library allows."""
        self.page(queries, 1, 1)


def blas_kernel(folder: str = "") -> str:
    pools = [p for p in threadpool_info() if p["user_api"] == "blas" and folder in p["filepath"]]
    return str(pools[0].get("architecture", "")) if pools else ""


def draw(rows: Floats, count: int, seed: int) -> Floats:
    """A uniform sample, in random order."""
    return rows[np.random.default_rng(seed).choice(len(rows), min(count, len(rows)), replace=False)]
