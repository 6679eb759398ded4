"""calls.py INPROCESS: what a call from Python adds to the same call in Go, on one thread. The two take turns."""

import subprocess
import sys
import tempfile

import numpy as np

import rankseek
from timing import cpu, timed, unit_gaussians

DIM, BATCH = 64, 2048


def compare(rows: int, directory: str) -> None:
    queries = unit_gaussians(1, BATCH, DIM)
    np.save(f"{directory}/queries.npy", queries)
    rankseek.build(unit_gaussians(0, rows, DIM), f"{directory}/index", "cosine", force=True).close()
    command = [sys.argv[1], f"{directory}/index", f"{directory}/queries.npy", "1"]
    with (
        rankseek.open(f"{directory}/index", threads=1) as index,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as go,
    ):

        def in_go(rank: int, first: int, count: int) -> tuple[float, int]:
            assert go.stdin and go.stdout
            print(rank, first, count, file=go.stdin, flush=True)
            seconds, id = go.stdout.readline().split()
            return float(seconds), int(id)

        def in_python(rank: int, first: int, count: int) -> tuple[float, int]:
            some = queries[first] if count == 1 else queries[first : first + count]
            seconds, ids = timed(lambda: index.at(some, rank).ids)
            return seconds, int(ids.flat[0])

        for rank in (10, rows // 2):
            for count, turns, run in [(1, 10, 20), (BATCH, 7, 1)]:
                times: list[list[tuple[float, int]]] = [[], []]
                for turn in range(turns):
                    for side, call in enumerate((in_go, in_python)):
                        times[side] += [call(rank, turn * run + i if count == 1 else 0, count) for i in range(run)]
                assert [id for _, id in times[0]] == [id for _, id in times[1]]
                library, package = (1e3 * np.median([seconds for seconds, _ in side]) for side in times)
                added = f"{package - library:+.2f} ms" if count == 1 else f"{package / library - 1:+.1%}"
                print(f"| {rows:,} | {rank:,} | {count:,} | {library:.2f} | {package:.2f} | {added} |", flush=True)


def main() -> None:
    print(f"{cpu()}\n\n| rows | rank | queries | Go, ms | Python, ms | added |\n|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as directory:
        for rows in map(int, sys.argv[2:] or ["100_000"]):
            compare(rows, directory)


if __name__ == "__main__":
    main()
