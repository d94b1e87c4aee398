"""`teamspiel serve` in a process of its own on 127.0.0.1, and a client that acts as a page."""

import http.client
import json
import os
import re
import subprocess
import sys
import time
import types
from pathlib import Path

from websockets.sync.client import connect

from tests.helpers import ROOT

PATIENCE = 240
"""In seconds. Only a failure waits so long."""


class Served:
    """A server that can be killed, and started again on the same folder and port."""

    def __init__(self, out, *flags):
        self.out, self.flags, self.port = out, flags, 0
        self.log = out.with_suffix(".log")

    def start(self):
        command = [sys.executable, "-m", "teamspiel.scripts.serve", f"--out={self.out}"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*command, f"--port={self.port}", *self.flags],
                cwd=ROOT,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        link = re.search(r"http://127\.0\.0\.1:(\d+)", self.process.stdout.readline())
        assert link, self.log.read_text()
        self.url, self.port = link[0], int(link[1])
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    __enter__ = start

    def __exit__(self, *exception):
        self.kill()

    def request(self, path, body=None, **headers):
        """The status, the text and the headers of the answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        content = json.dumps(body) if isinstance(body, dict) else body
        try:
            connection.request("GET" if body is None else "POST", path, content, headers)
            answer = connection.getresponse()
            return answer.status, answer.read().decode(), answer.headers
        finally:
            connection.close()

    def new_table(self, name="Ann", **setup):
        """The host's page."""
        status, text, _ = self.request("/api/tables", {"name": name, "setup": setup})
        assert status == 200, text
        return Client(self, **json.loads(text))


class Client:
    """Keeps all that it is sent."""

    def __init__(self, server, code, token=""):
        self.code, self.token, self.received, self.view = code, token, [], None
        self.socket = connect(
            f"ws://127.0.0.1:{server.port}/t/{code}/socket",
            open_timeout=PATIENCE,
            ping_interval=None,
            max_queue=None,  # With a full queue it would not answer the server's pings.
            proxy=None,
        ).__enter__()
        self.send("hello", token=token)
        self.receive()

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def receive(self):
        self.received.append(message := json.loads(self.socket.recv(PATIENCE)))
        self.token = message.get("token", self.token)
        self.view = message if message["type"] == "view" else self.view
        return message

    def until(self, holds):
        """Reads on to a view of which something holds."""
        while not holds(self.view):
            assert self.receive()["type"] not in ("refused", "closed"), self.received[-1]
        return self.view

    def next_text(self):
        """Reads on to a refusal or a dismissal."""
        while "text" not in (message := self.receive()):
            pass
        return message["text"]

    def sit(self, name):
        self.send("sit", name=name)
        self.until(lambda view: view["you"] is not None)
        return self


def gated(game, player, seed, folder):
    """An agent that leaves the file `thinking`, and then does what the file `order` says."""

    def step(state):
        Path(folder, "thinking").touch()
        while not Path(folder, "order").exists():
            time.sleep(0.02)
        order = Path(folder, "order").read_text()
        if order == "crash":
            os._exit(1)
        return -1 if order == "err" else state.legal_actions()[0]

    return types.SimpleNamespace(step=step)
