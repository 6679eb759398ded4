"""The exceptions and warnings of the package. Each is also the built-in kind that a caller would expect."""

import os
import sys
import warnings


class Error(Exception):
    """The base of every exception that rankseek raises."""


class InvalidArgument(Error, ValueError):
    """An argument has a wrong type, shape or value. The message names it."""


class TooLarge(InvalidArgument):
    """A request is over one of a server's limits, and cannot be split."""


class NotFound(Error, KeyError):
    """No row has an id, or the filter leaves that row out."""

    __str__ = Error.__str__  # KeyError would put the message in quotes


class IndexNotFound(Error, FileNotFoundError):
    """There is no index at a path, or under a name on a server."""


class AlreadyExists(Error, FileExistsError):
    """Something is at the path that a build or a backup would write."""


class Locked(Error):
    """Another process is the index's writer."""


class Replaced(Error):
    """The directory that this process writes to was moved or built anew. `Index.reload` moves on to the new one."""


class Damaged(Error):
    """A file or a shard of the index is missing, or fails its checksum."""


class SnapshotExpired(Error):
    """The state that a snapshot reads is gone, and the index has changed since."""


class AccessDenied(Error, PermissionError):
    """The token is missing or wrong, or the index is read-only."""


class ConnectionFailed(Error, ConnectionError):
    """A server cannot be reached, or left before it had answered."""


class ChildDied(ConnectionFailed):
    """The process behind a local index ended. The message has its last words, and the next call starts another."""


class Closed(Error, ValueError):
    """The index or the snapshot has been closed."""


class RankseekWarning(UserWarning):
    """Something was given in vain, or was changed to fit."""


class TooFewNegatives(RankseekWarning):
    """Some query has fewer negatives than were asked for."""


_BY_CODE: dict[str, type[Error]] = {
    "invalid": InvalidArgument,
    "too_large": TooLarge,
    "not_found": NotFound,
    "exists": AlreadyExists,
    "locked": Locked,
    "replaced": Replaced,
    "damaged": Damaged,
    "snapshot_expired": SnapshotExpired,
    "unauthenticated": AccessDenied,
    "forbidden": AccessDenied,
}


def from_code(code: str, message: str) -> Error:
    """Return the exception for one of the server's error codes."""
    return _BY_CODE.get(code, Error)(message)


def warn(message: str, category: type[Warning] = RankseekWarning) -> None:
    """Warn at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
