"""Finding and starting the bundled command."""

import contextlib
import functools
import os
import shutil
import subprocess
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import IO

from .errors import Error

_NAME = "rankseek.exe" if os.name == "nt" else "rankseek"


def find() -> str:
    """Return RANKSEEK_BINARY, or else the command that came with the package, or else the one on the PATH."""
    found = os.environ.get("RANKSEEK_BINARY") or _installed() or shutil.which(_NAME)
    if not found:
        raise Error("the rankseek command is missing: install the package again, or set RANKSEEK_BINARY")
    return found


@functools.cache
def _installed() -> str | None:
    site = Path(__file__).parent.parent
    places = [site / "bin" / _NAME]  # after pip install --target
    with contextlib.suppress(metadata.PackageNotFoundError):
        places += [Path(str(file.locate())) for file in metadata.files("rankseek") or () if file.name == _NAME]
    return next((os.path.normpath(place) for place in places if place.is_file()), None)


def start(
    arguments: Sequence[str], *, stdout: int, stderr: int | IO[bytes], threads: int | None, scratch: str | None = None
) -> subprocess.Popen[bytes]:
    """Start the command as a child that ends with this process, and that the terminal's Ctrl-C does not reach."""
    environment = os.environ | {"RANKSEEK_PARENT": str(os.getpid())}
    if threads:
        environment["GOMAXPROCS"] = str(threads)  # the collector's threads count too
    if scratch:
        environment["TMP" if os.name == "nt" else "TMPDIR"] = scratch
    binary = find()
    try:
        return subprocess.Popen(
            [binary, *arguments],
            bufsize=0,  # a forked copy of a buffer could be flushed a second time
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise Error(f"cannot run {binary}: {error.strerror}") from error


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a child, giving it a moment to clean up."""
    process.terminate()
    if process.stdin:
        process.stdin.close()
    try:
        process.wait(5)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def ending(status: int) -> str:
    """Say how a process ended, from its return code."""
    if status == -9:
        return "was killed (signal 9, as when memory runs out)"
    return f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
