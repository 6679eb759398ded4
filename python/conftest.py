"""What the tests and the docstrings' examples share."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

import rankseek

HERE = Path(__file__).parent

# Child processes and Dask's workers inherit these.
os.environ.setdefault("RANKSEEK_BINARY", str(HERE.parent / "bin" / "rankseek"))
os.environ["PYTHONPATH"] = os.pathsep.join([str(HERE), str(HERE / "tests")])
os.environ["MPLBACKEND"] = "agg"
os.environ.pop("RANKSEEK_TOKEN", None)

POINTS = [[0, 0], [3, 4], [4, 3], [0, 1], [6, 8], [5, 12]]
COLOURS = ["red", "red", "green", "blue", "red", "green"]


@pytest.fixture(autouse=True)
def _in_empty_directory(request, tmp_path, monkeypatch, doctest_namespace):
    monkeypatch.chdir(tmp_path)
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(rankseek=rankseek, index=request.getfixturevalue("points"))


@pytest.fixture
def points(tmp_path):
    """The six rows that the package's docstring lists."""
    with rankseek.build(POINTS, tmp_path / "points", "l2", ids=range(10, 16), attributes={"colour": COLOURS}) as index:
        yield index


@pytest.fixture
def serve():
    """A function that starts `rankseek serve` on loopback, and returns its URL and its process."""

    def start(*arguments):
        command = [os.environ["RANKSEEK_BINARY"], "serve", "--listen", "127.0.0.1:0", *map(str, arguments)]
        process = servers.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        servers.callback(process.kill)
        return process.stdout.readline().strip(), process

    with contextlib.ExitStack() as servers:
        yield start


@pytest.fixture(scope="session")
def _cluster():
    from cluster import local_client

    home = os.getcwd()
    os.chdir(HERE)  # a worker that is started again must find its directory
    with local_client(3) as client:
        os.chdir(home)
        yield client


@pytest.fixture
def client(_cluster):
    """A Dask client with three workers, one of which an earlier test may have killed."""
    _cluster.wait_for_workers(3, timeout=120)
    return _cluster
