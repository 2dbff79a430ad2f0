"""Keep the app to its owner. Formulas are code, so any other page or user must be refused."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bridge.api.editing.studies import MAX_BYTES

_REFUSAL = "Refused. Open the address that `salmon-bridge app` printed."


class Guard:
    """The token is the first part of every path. A cookie would go to this machine's other ports too."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")

    def _is_owners(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host = headers.get("host")
        given = scope["path"].removeprefix("/").partition("/")[0]
        return (
            secrets.compare_digest(given.encode(errors="replace"), self._token.encode())
            and host in self._hosts
            and headers.get("origin", f"http://{host}") == f"http://{host}"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_owners = self._is_owners(scope)
        if scope["type"] == "websocket":
            await (
                self._app(scope, receive, send) if is_owners else send({"type": "websocket.close"})
            )
            return
        if not is_owners:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)
            return
        headers = Headers(scope=scope)
        if (
            scope["method"] == "POST"
            and int(headers.get("content-length", MAX_BYTES + 1)) > MAX_BYTES
        ):
            await PlainTextResponse(f"A file may have {MAX_BYTES:,} bytes.", 413)(
                scope, receive, send
            )
            return

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = MutableHeaders(scope=message)
                added["Referrer-Policy"] = "same-origin"
                added["X-Content-Type-Options"] = "nosniff"
                added["Content-Security-Policy"] = (
                    f"default-src 'self' data: ws://{headers['host']}; "
                    "script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
                    "frame-ancestors 'none'"
                )
            await send(message)

        await self._app(scope, receive, send_with_policy)
