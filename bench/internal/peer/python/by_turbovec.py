"""turbovec's scan of 4-bit codes."""

import numpy as np
import turbovec  # type: ignore[import-not-found,import-untyped,unused-ignore]
from common import Floats, Peer, RefusalError, Rows, Setup, draw

MAX_DIM = 16_384


class Turbovec(Peer):
    """It ranks by inner product alone, and wants a multiple of 8 dimensions.

    Under l2, the nearest row has the largest q·x - |x|²/2. One more column carries the second term, centred, and
    scaled so that it is as large in a row as in a query.
    """

    most_rows = 4096  # it is built for short lists, and slower than an exact scan for long ones

    def __init__(self, rows: Floats, setup: Setup) -> None:
        self.dim = -(-(rows.shape[1] + (setup["metric"] == "l2")) // 8) * 8
        if self.dim > MAX_DIM:
            raise RefusalError(f"takes at most {MAX_DIM} dimensions")
        padded, self.scale = self.pad(rows), 0.0
        if setup["metric"] == "l2":
            halves = np.einsum("ij,ij->i", rows, rows).astype(np.float64) / 2
            self.scale = float(np.sqrt(halves.std())) or 1.0
            padded[:, -1] = (halves.mean() - halves) / self.scale
        self.index = turbovec.TurboQuantIndex(dim=self.dim, bit_width=4)
        if len(rows) >= 1024:
            self.index.calibrate(draw(padded, 4096, setup["seed"]))
        self.index.add(padded)
        self.index.prepare()
        self.settings = f"turbovec {turbovec.__version__}, 4 bits, built on the threads of a query"

    def pad(self, vectors: Floats) -> Floats:
        return np.pad(vectors, ((0, 0), (0, self.dim - vectors.shape[1])))

    def size(self) -> int:
        return len(self.index.to_bytes())

    def page(self, queries: Floats, first: int, last: int) -> Rows:
        padded = self.pad(queries)
        padded[:, -1] += self.scale
        rows: Rows = self.index.search(padded, k=last)[1][:, first - 1 :]
        return rows
