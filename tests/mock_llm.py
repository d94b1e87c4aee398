"""An OpenAI-compatible server on loopback that misbehaves to order, and keeps its own tally.

    with MockServer(delay=0.2, script=faulty(0.1)) as server:
        play_lineup(game, [server.spec(), "random"], ...)
    server.tally["429"], server.tally["prompt_tokens"]

It shares no code with the client. It plays by choosing among a prompt's listed moves.
"""

import collections
import contextlib
import http.server
import json
import random
import re
import threading
from typing import NamedTuple

FAULTS = ("429", "500", "cut", "empty", "nonsense")
MODEL = "mock/tiny-1.5:1b"


class Raw(NamedTuple):
    """A response as it is to be sent. A body that is not bytes is sent as JSON."""

    status: int
    body: object
    headers: tuple[tuple[str, str], ...] = ()


def completion(content, finish_reason="stop", usage=(7, 3), **message):
    choice = {
        "index": 0,
        "message": {"role": "assistant", "content": content, "refusal": None, **message},
        "finish_reason": finish_reason,
    }
    tokens = {"prompt_tokens": usage[0], "completion_tokens": usage[1], "total_tokens": sum(usage)}
    return Raw(200, {"object": "chat.completion", "choices": [choice], "usage": tokens})


def error(status, message="It went wrong.", headers=(), **fields):
    body = {"message": message, "type": "error", "param": None, "code": None, **fields}
    return Raw(status, {"error": body}, tuple(headers))


def in_turn(*replies):
    """A script that gives these replies, and then legal moves."""
    return lambda number, request: replies[number] if number < len(replies) else "ok"


def faulty(share, kinds=FAULTS, seed=0):
    """A script with this share of faults."""

    def script(number, request):
        rng = random.Random(f"{seed}/{number}")
        return rng.choice(kinds) if rng.random() < share else "ok"

    return script


def legal_move(request):
    """One of the prompt's moves, which depends on the prompt alone."""
    prompt = request["messages"][0]["content"]
    menu = prompt.partition("Legal moves:\n")[2].partition("\n\n")[0]
    moves = re.findall(r"such as: (.*)", menu) or menu.splitlines()
    return random.Random(prompt).choice(moves)


class MockServer(http.server.ThreadingHTTPServer):
    """Serves while it is entered.

    Args:
        script: Takes the number of a request for a move, from 0, and its body. It returns a `Raw`,
            `ok`, one of `FAULTS`, `hang` (no answer until `release` is set) or `drop` (the
            connection breaks within the body).
        delay: Each request for a move takes so many seconds.
        key: The only key that it takes, if any.
        models: The names that it takes, or None for any name.
        listed: What /models lists: by default `models`, and with False there is no such page.
        refuses: The fields of a request that it answers with a 400.
        retry_after: The header of its 429s.
        check: Its reply to the client's check, which is any request without "Legal moves:".

    Attributes:
        tally: Counts `requests` for moves, each kind of reply to them, and their `prompt_tokens`
            and `completion_tokens`. The client's `checks` are counted apart.
        requests: The body of each request for a move.
        keys: Every Authorization header that it has seen, and None for a request without one.
        most_at_once: The most requests for moves that were open at one time.
    """

    request_queue_size = 256

    def __init__(
        self,
        script=None,
        *,
        delay=0.0,
        key=None,
        models=(MODEL,),
        listed=None,
        refuses=(),
        retry_after="0",
        check=None,
    ):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.script, self.delay, self.key, self.models = script or in_turn(), delay, key, models
        self.listed = (models or (MODEL,)) if listed is None else listed
        self.refuses, self.retry_after, self.check = refuses, retry_after, check or completion("OK")
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.tally, self.requests, self.keys = collections.Counter(), [], set()
        self.release, self.most_at_once = threading.Event(), 0
        self._closed, self._lock, self._open = threading.Event(), threading.Lock(), 0

    def spec(self, **options):
        arguments = {"model": MODEL, "base_url": self.url, **options}
        return f"llm({','.join(f'{key}={value}' for key, value in arguments.items())})"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self.release.set()
        self.shutdown()
        self.server_close()

    def reply(self, path, authorization, request):
        self.keys.add(authorization)
        if path == "/v1/models" and self.listed is not False:
            return Raw(200, {"object": "list", "data": [{"id": name} for name in self.listed]})
        if path != "/v1/chat/completions" or request is None:
            return Raw(404, b"<html><body>Not Found</body></html>")
        if self.key and authorization != f"Bearer {self.key}":
            return error(401, f"Incorrect API key: {authorization}", code="invalid_api_key")
        if self.models is not None and request["model"] not in self.models:
            return error(404, f"No model `{request['model']}`.", code="model_not_found")
        for field in self.refuses:
            if field in request:
                return error(400, f"Unsupported parameter: '{field}'.", param=field)
        if "Legal moves:" in request["messages"][0]["content"]:
            return self._move(request)
        with self._lock:
            self.tally["checks"] += 1
        return self._scripted(self.check, request)

    def _move(self, request):
        with self._lock:
            kind = self.script(len(self.requests), request)
            self.requests.append(request)
            self.tally.update(["requests", kind if isinstance(kind, str) else "raw"])
            self._open += 1
            self.most_at_once = max(self.most_at_once, self._open)
        self._closed.wait(self.delay)
        reply = self._scripted(kind, request)
        with self._lock:
            self._open -= 1
            if reply and isinstance(reply.body, dict):
                self.tally.update(reply.body.get("usage") or {})
        return reply

    def _scripted(self, kind, request):
        if isinstance(kind, Raw):
            return kind
        if kind == "hang":
            self.release.wait()
        if kind == "drop":
            return None
        if kind == "429":
            headers = [("Retry-After", self.retry_after)]
            return error(429, "Rate limit reached.", headers, code="rate_limit_exceeded")
        if kind == "500":
            return error(500, "The server had an error.")
        text = {"empty": "", "nonsense": "Colourless ideas sleep furiously."}.get(kind)
        text = f"Let me think.\nMove: {legal_move(request)}" if text is None else text
        usage = sum(len(m["content"].split()) for m in request["messages"]), len(text.split())
        return completion(text, "length" if kind == "cut" else "stop", usage)


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def handle(self):
        with contextlib.suppress(ConnectionError):  # The client gave up waiting.
            super().handle()

    def finish(self):
        with contextlib.suppress(ConnectionError):
            super().finish()

    def do_GET(self):
        self._respond(None)

    def do_POST(self):
        self._respond(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def _respond(self, request):
        path = self.path.partition("?")[0]
        reply = self.server.reply(path, self.headers["Authorization"], request)
        status, body, headers = reply or Raw(200, b'{"choices": [{"mess')
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.close_connection = reply is None
        self.send_response_only(status)
        for header in (*headers, ("Content-Length", len(content) + 100 * (reply is None))):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)
