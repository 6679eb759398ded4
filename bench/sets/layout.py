"""The file layout of ann-benchmarks."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

NEIGHBOURS = 100


def write(path: Path, train: NDArray[Any], test: NDArray[Any], metric: str) -> None:
    """Write rows and queries as float32, with each query's true neighbours. The metric is angular or euclidean."""
    train, test = train.astype(np.float32, copy=False), test.astype(np.float32, copy=False)
    rows, queries = train.astype(np.float64), test.astype(np.float64)
    if metric == "angular":
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        queries /= np.linalg.norm(queries, axis=1, keepdims=True)
    halves, shortlist = np.einsum("ij,ij->i", rows, rows) / 2, min(2 * NEIGHBOURS, len(rows))
    neighbours, distances = [], []
    for batch in np.array_split(queries, -(-len(queries) // 50)):
        for query, products in zip(batch, batch @ rows.T, strict=True):
            near = np.argpartition(halves - products, shortlist - 1)[:shortlist]
            squared = ((rows[near] - query) ** 2).sum(1)  # free of the cancellation in the line above
            best = np.lexsort((near, squared))[:NEIGHBOURS]
            neighbours.append(near[best])
            distances.append(squared[best] / 2 if metric == "angular" else np.sqrt(squared[best]))
    partial = path.with_name(path.name + ".partial")
    with h5py.File(partial, "w") as file:
        file.attrs.update(type="dense", distance=metric, dimension=train.shape[1], point_type="float")
        file["train"], file["test"] = train, test
        file["neighbors"], file["distances"] = np.array(neighbours), np.array(distances)
    partial.rename(path)
