"""Refuse every request that does not come from the page itself."""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The page's library compiles its templates in the browser, and so needs inline code and eval.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


class Guard:
    """The key is the first part of every path. A cookie would go to every port of this host."""

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self.app = app
        self._key = key.encode()
        self._hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"] = _POLICY
                headers["Referrer-Policy"] = "same-origin"
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        if scope["type"] == "lifespan" or self._admits(scope):
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            words = "Refused. Open the whole address that `jufdm app` printed."
            await PlainTextResponse(words, 403)(scope, receive, send)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        key = scope["path"].removeprefix("/").partition("/")[0]
        host = headers.get("host")
        return (
            secrets.compare_digest(key.encode(errors="replace"), self._key)
            and host in self._hosts
            and headers.get("origin") in (None, f"http://{host}")
            # Browsers send no origin with a picture, a script or a frame, but they do send this.
            and (
                headers.get("sec-fetch-site") in (None, "none", "same-origin") or _is_visit(headers)
            )
        )


def _is_visit(headers: Headers) -> bool:
    """The user followed a link to the address, as from a terminal that runs in a browser."""
    return headers.get("sec-fetch-dest") == "document" and headers.get("sec-fetch-user") == "?1"
