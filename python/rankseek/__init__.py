"""The exact i-th neighbour of a query, for any i: NumPy in, NumPy out.

>>> import numpy as np, rankseek
>>> vectors = np.random.default_rng(0).normal(size=(1000, 8))
>>> index = rankseek.build(vectors, "words", metric="cosine")
>>> index.at(vectors[:3], [1, 500, -1]).ids.shape
(3, 3)

`help(rankseek.Reader)` has the query methods. Their examples ask an `index` of six points under metric l2:

    id      10      11      12      13      14      15
    vector  (0, 0)  (3, 4)  (4, 3)  (0, 1)  (6, 8)  (5, 12)
    colour  red     red     green   blue    red     green
"""

from ._build import build, create
from ._evaluate import evaluate
from ._negatives import hard_negatives
from ._plot import plot
from .errors import (
    AccessDenied,
    AlreadyExists,
    ChildDied,
    Closed,
    ConnectionFailed,
    Damaged,
    Error,
    IndexNotFound,
    InvalidArgument,
    Locked,
    NotFound,
    RankseekWarning,
    Replaced,
    SnapshotExpired,
    TooFewNegatives,
    TooLarge,
)
from .index import Index, connect, open
from .info import Info
from .reader import Reader
from .results import Band, Estimate, Gap, Negatives, Records, Rows, Scores, Standing
from .snapshot import Snapshot

__all__ = [
    "AccessDenied", "AlreadyExists", "Band", "ChildDied", "Closed", "ConnectionFailed", "Damaged",
    "Error", "Estimate", "Gap", "Index", "IndexNotFound", "Info", "InvalidArgument", "Locked",
    "Negatives", "NotFound", "RankseekWarning", "Reader", "Records", "Replaced", "Rows", "Scores",
    "Snapshot", "SnapshotExpired", "Standing", "TooFewNegatives", "TooLarge", "build", "connect",
    "create", "evaluate", "hard_negatives", "open", "plot",
]  # fmt: skip

__version__: str


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module 'rankseek' has no attribute {name!r}")
    from importlib import metadata

    try:
        return metadata.version("rankseek")
    except metadata.PackageNotFoundError:  # a checkout
        return "0+unknown"
