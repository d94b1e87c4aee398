"""One page's WebSocket, from its first message to its last."""

import asyncio
import contextlib
import time

from starlette.websockets import WebSocket, WebSocketDisconnect

from teamspiel.evaluation.table.web import _messages as messages
from teamspiel.evaluation.table.web._guest import Guest
from teamspiel.evaluation.table.web._hall import Hall
from teamspiel.evaluation.table.web._room import Room
from teamspiel.evaluation.table.web._sheet import key_of
from teamspiel.evaluation.table.web.limits import Limits, RefusedError


async def attend(socket: WebSocket, code: str, hall: Hall) -> None:
    """Serves a page. Its token comes in its first message, and so is in no address and no log."""
    limits, guest = hall.house.limits, Guest()
    await socket.accept()
    sending = asyncio.create_task(_send(socket, guest))
    try:
        async with asyncio.timeout(limits.patience_seconds):
            hello = messages.read(messages.HELLO, await _receive(socket, limits))
        guest.key = key_of(hello.token)
        room = hall.enter(code, guest)
        try:
            await _listen(socket, guest, room, limits)
        finally:
            room.leave(guest)
    except RefusedError as refusal:
        guest.dismiss(str(refusal))
        await asyncio.wait([sending], timeout=limits.patience_seconds)
    except (WebSocketDisconnect, TimeoutError):
        pass
    finally:
        sending.cancel()


async def _listen(socket: WebSocket, guest: Guest, room: Room, limits: Limits) -> None:
    credit, since = float(limits.burst), time.monotonic()
    while True:
        text = await _receive(socket, limits)
        now = time.monotonic()
        credit = min(credit + (now - since) * limits.messages_per_second, limits.burst) - 1
        since = now
        if credit < 0:
            raise RefusedError(f"The limit is {limits.messages_per_second:g} messages a second.")
        try:
            message = messages.read(messages.MESSAGE, text)
            if isinstance(message, messages.Ping):
                guest.tell("pong")
            else:
                await room.handle(guest, message)
        except RefusedError as refusal:
            guest.tell("refused", text=str(refusal))
        await asyncio.sleep(0)  # Otherwise the answers to a burst would overflow the outbox.


async def _receive(socket: WebSocket, limits: Limits) -> bytes:
    event = await socket.receive()
    if event["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    content: bytes = event.get("bytes") or (event.get("text") or "").encode()
    if len(content) > limits.message_bytes:
        raise RefusedError(f"A message is over the limit of {limits.message_bytes:,} bytes.")
    return content


async def _send(socket: WebSocket, guest: Guest) -> None:
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # The page has gone.
        while (text := await guest.outbox.get()) is not None:
            await socket.send_text(text)
        await socket.close()
