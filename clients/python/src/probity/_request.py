"""One request and its reply. Names are camel case on the wire, and snake case here."""

import contextlib
import dataclasses
import http.client
import json
import os
import re
from collections.abc import Callable, Generator, Mapping
from typing import Any, Self
from urllib.parse import urlsplit

from ._errors import ProbityError, ProbityWarning, ServerUnreachable
from ._safetensors import Array, decode, encode

BINARY = "application/x-safetensors"
STREAM = "application/x-ndjson"

Fields = dict[str, Any]
Progress = Callable[[Fields], object]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Reply:
    """What every answer says about how far it can be trusted."""

    method: str
    error_estimate: float
    """The typical absolute error of a log probability."""
    warnings: list[ProbityWarning]

    @classmethod
    def _of(cls, reply: Fields) -> Self:
        return cls(**{f.name: reply[f.name] for f in dataclasses.fields(cls) if f.name in reply})


def snake_case(record: Mapping[str, Any]) -> Fields:
    return {re.sub("(?=[A-Z])", "_", name).lower(): value for name, value in record.items()}


def _camel_case(name: str) -> str:
    return re.sub("_([a-z])", lambda match: match[1].upper(), name)


def _refusal(problem: Fields) -> ProbityError:
    return ProbityError(problem["code"], problem["detail"], problem["status"])


def _unreachable(url: str, reason: object) -> ServerUnreachable:
    return ServerUnreachable(
        "unreachable",
        f"No Probity server answered at {url}. Start one with `deno task start`, or give its "
        f"address as `url` or in PROBITY_URL. ({reason})",
    )


def _exchange(url: str, body: bytes, accept: str) -> Generator[Fields, None, None]:
    """The lines of a stream, or a binary reply as its one `result`."""
    scheme, host, path, *_ = urlsplit(url if "://" in url else f"http://{url}")
    connect = http.client.HTTPSConnection if scheme == "https" else http.client.HTTPConnection
    headers = {"Content-Type": BINARY, "Accept": accept}
    if key := os.environ.get("PROBITY_KEY", "").strip():
        headers["Authorization"] = f"Bearer {key}"
    try:
        with contextlib.closing(connect(host)) as connection:
            connection.connect()
            # A body over the limit is refused before all of it is sent.
            with contextlib.suppress(ConnectionError):
                connection.request("POST", path, body, headers)
            response = connection.getresponse()
            kind = response.headers.get_content_type()
            if kind == "application/problem+json":
                raise _refusal(json.load(response))
            if kind != accept:
                raise _unreachable(url, f"Something else did, with status {response.status}.")
            if kind == BINARY:
                yield {"result": decode(response.read())}
            else:
                yield from (json.loads(line) for line in response if line.endswith(b"\n"))
    except (OSError, http.client.HTTPException) as error:
        raise _unreachable(url, error) from None


def post(
    route: str,
    arrays: Mapping[str, Array],
    options: Mapping[str, Any],
    progress: Progress | None = None,
) -> Fields:
    """The reply's fields. `options` are the server's `url` and the request's other fields."""
    fields = {_camel_case(name): value for name, value in options.items() if value is not None}
    server = fields.pop("url", "") or os.environ.get("PROBITY_URL") or "http://127.0.0.1:8000"
    url = f"{server.rstrip('/')}/v1/choice/{route}"
    lines = _exchange(url, encode(arrays, fields), STREAM if progress else BINARY)
    with contextlib.closing(lines):
        for line in lines:
            if "problem" in line:
                raise _refusal(line["problem"])
            if "result" in line:
                reply = snake_case(line["result"])
                cautions = [ProbityWarning(w["code"], w["message"]) for w in reply["warnings"]]
                return reply | {"warnings": cautions}
            if progress:
                progress(snake_case(line["progress"]))
    raise _unreachable(url, "The reply was cut short.")
