"""Talks to a running daemon's API, for the Help Desk's commands."""

import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.common import BAD_USAGE, INCOMPLETE, UNAVAILABLE, fail, warn
from monitor.cli.terminal import printable

if TYPE_CHECKING:
    import httpx

DEFAULT_URL = "http://127.0.0.1:8417"
URL_HELP = f"The daemon. The default is HALTMON_URL, or {DEFAULT_URL}."
TOKEN_HELP = "Holds an API token. The default is the token in HALTMON_TOKEN."
UrlOption = Annotated[str | None, typer.Option("--url", metavar="URL", help=URL_HELP)]
TokenOption = Annotated[Path | None, typer.Option(metavar="FILE", help=TOKEN_HELP)]

_NOT_TEXT = "an argument is not valid text in this terminal's encoding"
_TRIES = 3
# Longer than the daemon waits for the log and then for an outcome.
_ANSWER_SECONDS = 40


def _token(file: Path | None) -> str:
    from monitor.config.common import read_secret

    try:
        token = read_secret(file).get_secret_value() if file else os.getenv("HALTMON_TOKEN", "")
    except ValueError as error:
        fail(error)
    token = token.strip()
    if not token:
        fail("set HALTMON_TOKEN or give --token-file; `haltmon user token NAME` makes a token")
    if not (token.isascii() and token.isprintable()):
        fail("the API token is not one line of ASCII text")
    return token


class Client:
    def __init__(self, url: str | None, token_file: Path | None) -> None:
        import ssl

        import httpx

        url = (url or os.getenv("HALTMON_URL") or DEFAULT_URL).strip().rstrip("/")
        self.url = url if "://" in url else f"http://{url}"
        try:
            self._http = httpx.Client(
                base_url=f"{self.url}/api/v1",
                headers={"Authorization": f"Bearer {_token(token_file)}"},
                timeout=httpx.Timeout(_ANSWER_SECONDS, connect=5),
                # The system's authorities, or SSL_CERT_FILE. No proxy variable gets the token.
                verify=ssl.create_default_context() if url.startswith("https") else True,
                trust_env=False,
            )
        except httpx.InvalidURL as error:
            fail(f"{url} is no URL: {error}")
        if self._http.base_url.scheme not in ("http", "https") or not self._http.base_url.host:
            fail(f"{url} is no URL such as {DEFAULT_URL}")

    def get(self, path: str, **query: Any) -> Any:
        return self._ask("GET", path, params=query)

    def dry_run(self, fields: dict[str, Any]) -> Any:
        return self._ask("POST", "/commands/dry-run", json=fields)

    def _ask(self, method: str, path: str, **content: Any) -> Any:
        import httpx

        try:
            response = self._http.request(method, path, **content)
        except UnicodeError:
            fail(_NOT_TEXT)
        except httpx.HTTPError as error:
            fail(f"cannot reach the daemon at {self.url}: {error}", UNAVAILABLE)
        body = _body(response)
        if response.status_code != 200 or body is None:
            self._give_up(response)
        return body

    def command(self, fields: dict[str, Any], command_id: str | None = None) -> dict[str, Any]:
        """The outcome. While it is unknown the command is sent again, with the same id."""
        import uuid

        import httpx

        command_id = command_id or uuid.uuid4().hex
        outcome = {"id": command_id, "outcome": "unknown", "message": "", "duplicate": False}
        for attempt in range(_TRIES):
            time.sleep(attempt)
            try:
                response = self._http.post("/commands", json={**fields, "id": command_id})
            except UnicodeError:
                fail(_NOT_TEXT)
            except httpx.HTTPError as error:
                if attempt == 0 and isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                    fail(f"cannot reach the daemon at {self.url}: {error}", UNAVAILABLE)
                outcome["message"] = f"no answer from {self.url}: {error}"
                continue
            body = _body(response) or {}
            if body.get("outcome") in ("applied", "refused"):
                return body
            if attempt == 0 and "outcome" not in body and response.status_code < 500:
                self._give_up(response)
            outcome["message"] = body.get("message") or self._problem(response)
        return outcome

    def _problem(self, response: "httpx.Response") -> str:
        detail = (_body(response) or {}).get("detail")
        return str(detail or f"{self.url} answered {response.status_code}; is it haltmon?")

    def _give_up(self, response: "httpx.Response") -> None:
        is_ours = response.is_client_error and response.status_code != 429
        fail(self._problem(response), BAD_USAGE if is_ours else UNAVAILABLE)


def _body(response: "httpx.Response") -> dict[str, Any] | None:
    try:
        body = response.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) else None


def tell(outcome: dict[str, Any], as_json: bool) -> int:
    """Print a command's outcome, and return the exit status for it."""
    import json

    status = {"applied": 0, "refused": INCOMPLETE, "unknown": UNAVAILABLE}[outcome["outcome"]]
    earlier = " earlier" if outcome["duplicate"] else ""
    if as_json:
        print(json.dumps(outcome))
    elif status == 0:
        print(printable(f"applied{earlier}: {outcome['message']}"))
    elif status == INCOMPLETE:
        warn(f"refused{earlier}: {outcome['message']}")
    else:
        warn(f"outcome unknown: {outcome['message']}")
        warn(f"it may yet be applied; to ask again, use haltmon desk with --id {outcome['id']}")
    return status
