"""One exact order over many shards, on a Dask cluster. It needs `pip install 'rankseek[dask]'`.

    rankseek.dask.build("embeddings/*.parquet", "big", metric="cosine", shards=64, client=client)
    index = rankseek.dask.open("big", client=client)

The index has the methods of a local one, and gives the same answers. Its directory must be on storage that the client
and every worker see under the same path.
"""

try:
    import distributed  # noqa: F401
except ImportError as error:
    raise ImportError("rankseek.dask needs Dask: pip install 'rankseek[dask]'") from error

from ._build import build
from ._index import ShardedIndex, ShardedSnapshot, open

__all__ = ["ShardedIndex", "ShardedSnapshot", "build", "open"]
