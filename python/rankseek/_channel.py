"""The way to one index's routes. `Server` reaches them at a URL, and `_child.Local` in a child process."""

import abc
import json
import os
import re
import ssl
import time
import urllib.parse
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from . import errors
from ._http import Part, Pool, Response, dial_tcp

JSON = "application/json"
ARROW = "application/vnd.apache.arrow.stream"

_NO_INDEX = re.compile(r'^no index is named|^there is no route|^[^"]* is not a rankseek index')
_BUSY_SECONDS = 60  # how long a full queue is tried again


class Limits(NamedTuple):
    """The most that is put into one request."""

    queries: int
    bytes: int  # of vectors
    rows: int  # asked for
    ids: int  # in filters


class Channel(abc.ABC):
    """It may be used from threads and after a fork, and may be pickled."""

    limits: Limits
    prefix: str  # the path of the index's routes
    place: str  # for messages
    closed = False

    def __init__(self) -> None:
        # The tokens of snapshots that were never closed. A finalizer must not send, so the next snapshot does.
        self.forgotten: list[str] = []

    @abc.abstractmethod
    def _request(self, line: str, headers: str, body: Sequence[Part], repeatable: bool) -> Response: ...

    @abc.abstractmethod
    def close(self) -> None: ...

    def send(self, route: str, body: Sequence[Part], kind: str, accept: str, *, writes: bool = False) -> bytes:
        """Return the body of the answer, or raise its error. The route "" describes the index, or creates it."""
        if self.closed:
            raise errors.Closed(f"the index {self.place} is closed")
        line = f"POST {self.prefix}/{route}" if route else f"{'PUT' if writes else 'GET'} {self.prefix}"
        headers = f"Content-Type: {kind}\r\nAccept: {accept}\r\n"
        waited = 0.0
        while (response := self._request(line, headers, body, not writes)).status == 429 and waited < _BUSY_SECONDS:
            time.sleep(pause := min(0.05 + waited, 1.0))
            waited += pause
        if response.status != 200:
            raise self._error(response)
        return response.body

    def call(self, route: str, fields: dict[str, Any] | None = None, *, writes: bool = False) -> dict[str, Any]:
        """Send JSON, and return the JSON that comes back."""
        body = self.send(route, [json.dumps(fields).encode()] if fields else [], JSON, JSON, writes=writes)
        try:
            answer: dict[str, Any] = json.loads(body)
        except ValueError:
            raise errors.Error(f"{self.place} does not answer as rankseek does: {body[:80]!r}") from None
        for warning in answer.get("warnings", ()):
            errors.warn(warning)
        return answer

    def _error(self, response: Response) -> errors.Error:
        try:
            problem = json.loads(response.body)
            code, message = problem["code"], problem["error"]
        except (ValueError, KeyError, TypeError):  # a proxy's
            code = {401: "unauthenticated", 403: "forbidden", 413: "too_large"}.get(response.status, "")
            message = f"{self.place} answers with status {response.status}: {response.body[:200]!r}"
        if code == "not_found" and _NO_INDEX.search(message):
            return errors.IndexNotFound(message)
        return errors.from_code(code, message)


class Server(Channel):
    """An index on a running `rankseek serve`."""

    # Half of a server's default limits. One that allows less is sent smaller parts once it has refused.
    limits = Limits(queries=2048, bytes=32 << 20, rows=500_000, ids=1_000_000)

    def __init__(self, url: str, name: str | None, token: str | None, ca_file: str | None, timeout: float | None):
        super().__init__()
        token = (os.environ.get("RANKSEEK_TOKEN", "") if token is None else token).strip()
        try:
            parts = urllib.parse.urlsplit(url if "://" in url else f"http://{url}")
            port = parts.port or (443 if parts.scheme == "https" else 80)
        except ValueError as error:
            raise errors.InvalidArgument(f"url is malformed: {error}") from None
        if parts.username is not None or parts.query:
            raise errors.InvalidArgument("url cannot have a user or a query: give a token as token=")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise errors.InvalidArgument(f"url must be like http://127.0.0.1:7461, not {url!r}")
        if token and not re.fullmatch("[ -~]+", token):
            raise errors.InvalidArgument("token has a character that a header cannot hold")
        tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        self._pool = Pool(partial(dial_tcp, parts.hostname, port, tls, timeout), parts.netloc, token)
        self.place = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
        self.prefix = urllib.parse.quote(parts.path.rstrip("/"), safe="/%") + "/v1/indexes"
        if name is None:
            names = [index["name"] for index in self.call("")["indexes"]]
            if len(names) != 1:
                raise errors.InvalidArgument(f"name is needed, since {self.place} serves {names}")
            name = names[0]
        self.prefix += "/" + urllib.parse.quote(name, safe="")
        self.place += "/" + name
        self._arguments = (url, name, token, ca_file and os.path.abspath(ca_file), timeout)

    def __reduce__(self) -> tuple[Any, ...]:
        return Server, self._arguments

    def _request(self, line: str, headers: str, body: Sequence[Part], repeatable: bool) -> Response:
        try:
            return self._pool.request(line, headers, body, repeatable=repeatable)
        except OSError as error:
            doubt = "" if repeatable else ". The write was applied whole or not at all, and can be sent again"
            raise errors.ConnectionFailed(f"no answer from {self.place}: {error}{doubt}") from error

    def close(self) -> None:
        self.closed = True
        self._pool.close()
