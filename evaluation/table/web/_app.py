"""The server's addresses, and what each answers."""

import asyncio
import io
import secrets
from pathlib import Path
from typing import Any

import segno
from fastapi import FastAPI, Request, Response, WebSocket
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from teamspiel.evaluation.table.web import _messages as messages
from teamspiel.evaluation.table.web._addresses import Addresses
from teamspiel.evaluation.table.web._connection import attend
from teamspiel.evaluation.table.web._guard import REVIEW_POLICY, Guard
from teamspiel.evaluation.table.web._hall import Hall
from teamspiel.evaluation.table.web._setup import KINDS, avalon_choices
from teamspiel.evaluation.table.web._sheet import MOST_LETTERS
from teamspiel.evaluation.table.web.limits import RefusedError
from teamspiel.evaluation.table.web.reviews import Reviews

_STATIC = Path(__file__).parent / "static"
# Windows' registry may call a script plain text, which a browser then does not run.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_REVIEW_PATIENCE_SECONDS = 0.5


def make_app(hall: Hall, reviews: Reviews, addresses: Addresses) -> ASGIApp:
    """Returns the whole site, behind its guard."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.add_exception_handler(RefusedError, _refusal)
    _add_pages(app)
    _add_tables(app, hall, reviews.example, addresses)
    _add_reviews(app, hall, reviews)
    return Guard(app, addresses)


def _add_pages(app: FastAPI) -> None:
    files = {
        file.relative_to(_STATIC).as_posix(): file
        for file in _STATIC.rglob("*")
        if file.suffix in _MEDIA_TYPES
    }

    @app.get("/")
    @app.get("/review")
    @app.get("/t/{code}")
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html", media_type="text/html")

    @app.get("/static/{name:path}")
    async def asset(name: str) -> Response:
        if name not in files:
            raise RefusedError("There is no such file.", 404)
        return FileResponse(files[name], media_type=_MEDIA_TYPES[files[name].suffix])


def _add_tables(app: FastAPI, hall: Hall, example: str, addresses: Addresses) -> None:
    limits = hall.house.limits

    def origin_of(request: Request) -> str:
        return f"{request.url.scheme}://{request.headers['host']}"

    @app.get("/api/options")
    async def options(request: Request) -> dict[str, Any]:
        return {
            "games": {
                name: {"sizes": list(kind.sizes), "bots": hall.house.bots.menu(name)}
                for name, kind in KINDS.items()
            },
            "avalon": avalon_choices(),
            "for_friends": addresses.for_friends(origin_of(request)),
            "most_letters": MOST_LETTERS,
            "upload_bytes": limits.upload_bytes,
            "example": example,
        }

    @app.post("/api/tables")
    async def create(request: Request) -> dict[str, str]:
        body = await _body(request, limits.message_bytes, limits.patience_seconds)
        code, token = await hall.create(messages.read(messages.NEW_TABLE, body))
        return {"code": code, "token": token}

    @app.websocket("/t/{code}/socket")
    async def connect(socket: WebSocket, code: str) -> None:
        await attend(socket, code, hall)

    @app.get("/t/{code}/link.svg")
    async def picture_of_link(request: Request, code: str) -> Response:
        hall.house.store.sheet(code)
        origin, picture = origin_of(request), io.BytesIO()
        link = f"{addresses.for_friends(origin) or origin}/t/{code}"
        segno.make_qr(link).save(picture, kind="svg", border=3, light="#fff", omitsize=True)
        return Response(picture.getvalue(), media_type="image/svg+xml")


def _add_reviews(app: FastAPI, hall: Hall, reviews: Reviews) -> None:
    limits = hall.house.limits

    async def shown(key: str) -> Response:
        if (page := await reviews.page(key, _REVIEW_PATIENCE_SECONDS)) is None:
            waiting = (_STATIC / "waiting.html").read_bytes()
            return HTMLResponse(waiting, 202, {"Refresh": "1", "Cache-Control": "no-store"})
        return HTMLResponse(page, headers={"Content-Security-Policy": REVIEW_POLICY})

    @app.get("/t/{code}/games/{number}/record")
    async def record(code: str, number: int) -> Response:
        content = hall.finished_game(code, number).to_bytes()
        saved_as = {"Content-Disposition": f'attachment; filename="game-{number:03}.json"'}
        return Response(content, headers=saved_as, media_type="application/json")

    @app.get("/t/{code}/games/{number}/review")
    async def review(code: str, number: int) -> Response:
        if (key := f"{code}/{number}") not in reviews:
            reviews.begin(key, hall.finished_game(code, number))
        return await shown(key)

    @app.post("/api/reviews")
    async def upload(request: Request) -> dict[str, str]:
        key = secrets.token_urlsafe(16)
        reviews.begin(key, await _body(request, limits.upload_bytes, limits.patience_seconds))
        await reviews.page(key)
        return {"link": f"/reviews/{key}"}

    @app.get("/reviews/{key}")
    async def uploaded(key: str) -> Response:
        return await shown(key)


async def _body(request: Request, most: int, seconds: float) -> bytes:
    content = bytearray()
    try:
        async with asyncio.timeout(seconds):
            async for chunk in request.stream():
                content += chunk
                if len(content) > most:
                    raise RefusedError(f"That is over the limit of {most:,} bytes.", 413)
    except (TimeoutError, ClientDisconnect):
        raise RefusedError(f"That did not arrive within {seconds:g} seconds.", 408) from None
    return bytes(content)


async def _refusal(request: Request, refusal: Exception) -> Response:
    assert isinstance(refusal, RefusedError)
    if request.url.path.startswith("/api/"):
        return JSONResponse({"text": str(refusal)}, refusal.status)
    return PlainTextResponse(str(refusal), refusal.status)
