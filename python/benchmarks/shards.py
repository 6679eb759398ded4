"""A sharded index on a local cluster: its speed beside one index, and its traffic as the shards multiply."""

import argparse
import pickle
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import rankseek
import rankseek.dask
from cluster import local_client
from rankseek.dask._cluster import Cluster
from timing import cpu, timed, unit_gaussians

FILES, QUERIES = 8, 500


def write_files(directory: Path, rows: int, dim: int) -> str:
    for part in range(FILES):
        np.save(directory / f"part-{part}.npy", unit_gaussians(part, rows // FILES, dim))
    return str(directory / "part-*.npy")


def tasks(rows: int, dim: int) -> dict[str, Callable[..., Any]]:
    queries, ids = unit_gaussians(FILES, QUERIES, dim), np.random.default_rng(0).integers(rows // 2, size=QUERIES)
    return {
        "rank 10": lambda index, **keywords: index.at(queries, 10, **keywords),
        "rank 10,000": lambda index, **keywords: index.at(queries, 10_000, **keywords),
        "the median": lambda index, **keywords: index.at(queries, quantile=0.5, **keywords),
        "rank of a row": lambda index, **keywords: index.rank(queries, ids, **keywords),
    }


def warm(index: rankseek.Reader, path: Path) -> None:
    """Bring an index's files into memory, and have its processes map them."""
    buffer = bytearray(1 << 20)
    for name in path.rglob("*.arrow"):
        with name.open("rb", 0) as file:
            while file.readinto(buffer):
                pass
    index.page(unit_gaussians(0, 8, index.dim), offset=len(index) // 2, limit=len(index) // 200)


def speed(directory: Path, rows: int, dim: int, shards: list[int]) -> None:
    files, asked, answers = write_files(directory, rows, dim), tasks(rows, dim), {}  # type: ignore[var-annotated]
    print(f"| | build | {' | '.join(asked)} |\n|---|{'--:|' * (1 + len(asked))}")

    def measure(name: str, build: Callable[..., rankseek.Reader]) -> None:
        seconds, index = timed(build, files, directory / "index", "cosine")
        cells = [seconds]
        with index:
            warm(index, directory / "index")
            for task, ask in asked.items():
                seconds, result = timed(ask, index)
                assert answers.setdefault(task, result.to_arrow()) == result.to_arrow()
                cells.append(seconds)
        print(f"| {name} | {' | '.join(f'{seconds:.1f} s' for seconds in cells)} |", flush=True)
        shutil.rmtree(directory / "index")

    measure("one index, 2 threads", partial(rankseek.build, threads=2))
    for workers in (2, 1):
        with local_client(workers) as client:
            client.run(exec, "import rankseek.dask")
            measure(
                f"{shards[0]} shards, {workers} worker(s)",
                partial(rankseek.dask.build, shards=shards[0], client=client),
            )


def traffic(directory: Path, rows: int, dim: int, shards: list[int]) -> None:
    """Count the pickled bytes of the shards' jobs and replies, and the rounds in which each query takes part."""
    files, asked, read = write_files(directory, rows, dim), tasks(rows, dim), Cluster.read
    counted, queries = np.zeros(3), 0

    def counting(cluster: Cluster, step: Any, common: Any, jobs: Any, states: Any) -> Any:
        replies = read(cluster, step, common, jobs, states)
        nonlocal queries
        spread = common[0] if isinstance(common, tuple) else common
        queries = len(spread.question) if hasattr(spread, "question") else queries  # else those of the last round
        scans = step.__name__ in ("pages", "thinned_pages", "standings")
        counted[:] += queries, queries * scans, len(pickle.dumps((jobs, replies), 5))
        return replies

    Cluster.read = counting  # type: ignore[method-assign, assignment]
    print(f"A query's rounds (those that scan), and its KB but for the vector.\n\n| shards | {' | '.join(asked)} |")
    print(f"|--:|{'--:|' * len(asked)}")
    with local_client(2) as client:
        for count in shards:
            with rankseek.dask.build(
                files, directory / "index", "cosine", shards=count, force=True, client=client
            ) as index:
                cells = []
                for ask in asked.values():
                    counted[:] = 0
                    ask(index)
                    rounds, scans, size = counted / QUERIES
                    cells.append(f"{rounds:.3f} ({scans:.3f}), {size / 1e3:.2f}")
            print(f"| {count} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["speed", "traffic"])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--dim", type=int, help="64 for speed; 8 for traffic, which does not depend on it")
    parser.add_argument("--shards", type=int, nargs="+", help="2 for speed; 2 to 256 for traffic")
    arguments = parser.parse_args()
    suite, dim, shards = (speed, 64, [2]) if arguments.suite == "speed" else (traffic, 8, [2, 16, 64, 256])
    print(f"{cpu()}; {arguments.rows:,} rows of {arguments.dim or dim} values; {QUERIES:,} queries\n")
    with tempfile.TemporaryDirectory() as directory:
        suite(Path(directory), arguments.rows, arguments.dim or dim, arguments.shards or shards)


if __name__ == "__main__":
    main()
