"""Keeps other sites out, and tells the browser to load nothing from them."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from teamspiel.evaluation.table.web._addresses import Addresses

_LOCKED = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
REVIEW_POLICY = f"{_LOCKED}; img-src data:; style-src 'unsafe-inline'; sandbox"
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Checks the `Host` and any `Origin` of every request, a WebSocket's too."""

    def __init__(self, app: ASGIApp, addresses: Addresses) -> None:
        self._app, self._addresses = app, addresses

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        if fault := self._fault(headers, scope["server"][0]):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close"})
            else:
                await PlainTextResponse(fault, 403, _HEADERS)(scope, receive, send)
            return
        host = headers["host"]
        policy = (
            f"{_LOCKED}; script-src 'self'; style-src 'self'; img-src 'self';"
            f" connect-src 'self' ws://{host} wss://{host}; require-trusted-types-for 'script'"
        )

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = MutableHeaders(scope=message)
                for name, value in (*_HEADERS.items(), ("Content-Security-Policy", policy)):
                    added.setdefault(name, value)
            await send(message)

        await self._app(scope, receive, send_with_headers)

    def _fault(self, headers: Headers, reached: str) -> str:
        hosts = headers.getlist("host")
        if len(hosts) != 1 or not self._addresses.expects(hosts[0], reached):
            return "This server does not answer to that name. Its host can add it to --allow_hosts."
        own = {f"{scheme}://{hosts[0].lower()}" for scheme in ("http", "https")}
        if not {origin.lower() for origin in headers.getlist("origin")} <= own:
            return "Requests from other sites are refused. Open the table's own link."
        return ""
