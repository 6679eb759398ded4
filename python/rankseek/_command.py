"""Running `rankseek build` and its like: flags from keywords, rows on standard input, and exceptions from messages."""

import contextlib
import json
import os
import re
import subprocess
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

import pyarrow as pa

from . import _binary, errors
from ._arrow import END_OF_STREAM

_KEYWORDS = {"id-column": "ids", "term": "terms", "output": "path"}  # where the keyword is not the flag's name
_KINDS: list[tuple[str, type[errors.Error]]] = [
    (r"already exists|is not empty|never replaced", errors.AlreadyExists),
    (r"another (process|writer)|is locked", errors.Locked),
    (r"no space left|permission denied|read-only file system|input/output error|file too large", errors.Error),
]


def flags(keywords: Mapping[str, Any]) -> list[str]:
    """Return --name=value for each keyword that is not None, and for each item of a list."""
    found = []
    for name, value in keywords.items():
        for item in value if isinstance(value, list) else [value]:
            if item is not None:
                text = ("yes" if item else "no") if name == "header" and isinstance(item, bool) else item
                found.append(f"--{name.replace('_', '-')}={text}")
    return found


class Command:
    """A run of the command. Leaving `with` waits for it and raises its error; an exception stops it instead."""

    def __init__(
        self,
        arguments: Sequence[str],
        *,
        threads: int | None = None,
        progress: Callable[[str, int, int | None], None] | None = None,
        scratch: str | None = None,
    ) -> None:
        self._process = _binary.start(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, threads=threads, scratch=scratch
        )
        self._progress = progress
        self.notes: list[str] = []  # what it said on standard error
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def stdout(self) -> IO[bytes]:
        assert self._process.stdout
        return self._process.stdout

    def _listen(self) -> None:
        assert self._process.stderr
        with self._process.stderr, open(self._process.stderr.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                if not line.startswith(b'{"stage":'):
                    self.notes.append(line.decode(errors="replace").rstrip())
                elif self._progress:
                    step = json.loads(line)
                    self._progress(step["stage"], step["done"], step["total"] if step["total"] > 0 else None)

    def feed(self, batches: Iterable[pa.RecordBatch]) -> None:
        """Write batches to standard input, as an Arrow stream. There must be at least one."""
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # it has failed, and will say why
            for piece in _never_whole(_messages(batches)):
                while piece:
                    piece = piece[os.write(self._process.stdin.fileno(), piece) :]

    def __enter__(self) -> "Command":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                assert self._process.stdin
                self._process.stdin.close()
                self._process.wait()
        finally:
            self.stdout.close()
            _binary.stop(self._process)
            self._listener.join()
        if kind is None and self._process.returncode:
            raise self._failure()

    def _failure(self) -> Exception:
        status, said = self._process.returncode, "\n".join(self.notes)
        _, found, message = ("\n" + said).rpartition("\nrankseek: ")
        if not found or status not in (1, 2):
            return errors.ChildDied(f"the rankseek process {_binary.ending(status)}. Its last words:\n{said[:4000]}")
        message = in_keywords(re.sub(r"\nSee `rankseek.*", "", message))
        if "no such file or directory" in message:
            return FileNotFoundError(message)
        return next((kind for words, kind in _KINDS if re.search(words, message)), errors.InvalidArgument)(message)


def in_keywords(message: str) -> str:
    """Rewrite a message of the command line for a caller in Python."""
    message = re.sub(r"(?<![\w\"-])-o\b", "path", message).replace("--force", "force=True")
    message = re.sub(r"(?<![\w\"-])--([a-z][a-z-]*)", lambda m: _KEYWORDS.get(m[1], m[1].replace("-", "_")), message)
    return re.sub(r"^(-|standard input|stdin)(?=[:,] )", "vectors", message)


def _messages(batches: Iterable[pa.RecordBatch]) -> Iterator[memoryview]:
    for number, batch in enumerate(batches):
        if number == 0:
            yield memoryview(batch.schema.serialize())
        yield memoryview(batch.serialize())
    yield memoryview(END_OF_STREAM)


def _never_whole(messages: Iterable[memoryview]) -> Iterator[memoryview]:
    """Cut a stream anew, so that it never stops between two messages.

    A stream may end after any message. If this process were killed there, the command would build an index of half
    the rows. So the last bytes of each message leave together with the first of the next, in one small, atomic write.
    """
    tail = b""
    for message in messages:
        yield memoryview(tail + bytes(message[:4]))
        yield message[4:-4]
        tail = bytes(message[-4:])
    yield memoryview(tail)
