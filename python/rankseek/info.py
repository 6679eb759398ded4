"""What an index says of itself."""

from dataclasses import dataclass
from typing import Any, Literal, Self

Metric = Literal["l2", "cosine", "ip", "linear"]


@dataclass(frozen=True)
class Info:
    """The shape and size of an index at one moment."""

    metric: Metric
    dim: int  # the length of a query
    rows: int
    string_ids: bool
    attributes: dict[str, str]  # the type of each, by name
    columns: tuple[str, ...]  # of a table: its own, then its terms
    terms: tuple[str, ...]
    deleted: int  # rows that are deleted or replaced, and still take space
    segments: int
    bytes: int
    kernel: str

    @classmethod
    def _from_json(cls, about: dict[str, Any]) -> Self:
        plain = ("metric", "dim", "rows", "string_ids", "deleted", "segments", "bytes", "kernel")
        return cls(
            attributes={attribute["name"]: attribute["type"] for attribute in about.get("attributes") or ()},
            columns=tuple(about.get("columns") or ()),
            terms=tuple(about.get("terms") or ()),
            **{name: about[name] for name in plain},
        )

    @property
    def ascending(self) -> bool:
        """Whether rank 1 has the smallest score, as it does for a distance."""
        return self.metric in ("l2", "cosine")
