"""Progress bars for long work."""

import sys
import time
from typing import Any, Self

_DELAY = 2.0  # seconds of work before a bar is worth showing


class Progress:
    """A bar that appears if asked for, or by default once work on a terminal or in a notebook turns out long."""

    def __init__(self, wanted: bool | None) -> None:
        self._due = time.monotonic() + (0 if wanted else _DELAY)
        self._wanted = wanted
        self._bar: Any = None
        self._stage = ""

    def show(self, stage: str, done: int, total: int | None) -> None:
        if self._bar is None or stage != self._stage:
            if self._wanted is False or time.monotonic() < self._due or not (self._wanted or _watched()):
                return
            self.close()
            self._stage, self._bar = stage, _new_bar(stage, done, total, leave=bool(self._wanted))
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _new_bar(stage: str, done: int, total: int | None, leave: bool) -> Any:
    from tqdm import tqdm  # plain text, which needs no widgets in a notebook

    return tqdm(desc=stage, initial=done, total=total, leave=leave, unit="", unit_scale=(total or 0) > 99_999)
