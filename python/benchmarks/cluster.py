"""A real Dask cluster that stays on loopback. Dask's defaults do not."""

import contextlib
import logging
from collections.abc import Iterator

from distributed import Client, LocalCluster


@contextlib.contextmanager
def local_client(workers: int, threads: int = 1) -> Iterator[Client]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            protocol="tcp://",
            processes=True,
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
