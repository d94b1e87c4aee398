"""The real server on 127.0.0.1: its guards, its limits and its processes."""

import json
import re
import socket
import time
import types

import psutil
import pytest
from websockets.frames import Frame, Opcode

from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.table.web import _addresses
from teamspiel.evaluation.table.web._addresses import Addresses
from teamspiel.evaluation.table.web.limits import Limits
from teamspiel.games.avalon.logs import EXAMPLE
from tests.helpers import ROOT
from tests.served import PATIENCE, Client, Served

HANABI = {"game": "hanabi", "players": 2, "bots": "random"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    agent = f"--agents=Slow=tests.served:gated(folder={folder})"
    with Served(folder / "out", "--pace=0", "--allow_hosts=games.test", agent) as served:
        yield served


def wait_for(holds):
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def move(page):
    """Plays the first card, if the game is not over."""
    play = page.until(lambda v: v["play"] and (v["play"]["choices"] or v["play"]["returns"]))[
        "play"
    ]
    if play["choices"]:
        page.send("move", turn=play["turn"], action=5)
        page.until(lambda view: view["play"]["turn"] != play["turn"])
    return bool(play["choices"])


def finish(page):
    while move(page):
        pass


@pytest.mark.parametrize(
    ("headers", "is_let_in"),
    [
        ({}, True),
        ({"Origin": "http://127.0.0.1:PORT"}, True),
        ({"Host": "localhost:PORT", "Origin": "http://localhost:PORT"}, True),
        ({"Host": "games.test", "Origin": "https://games.test"}, True),
        *(({"Origin": o}, False) for o in ("null", "http://evil.test", "http://127.0.0.1:1")),
        ({"Origin": "http://127.0.0.1:PORT.evil.test"}, False),
        ({"Host": "evil.test:PORT", "Origin": "http://evil.test:PORT"}, False),
        *(({"Host": h}, False) for h in ("localhost.evil.test", "a@localhost", "192.0.2.7:PORT")),
    ],
    ids=str,
)
def test_another_site_or_an_unexpected_host_is_refused(server, headers, is_let_in):
    headers = {name: value.replace("PORT", str(server.port)) for name, value in headers.items()}
    statuses = [
        server.request("/", **headers)[0],
        server.request("/api/tables", {"name": "Ann", "setup": HANABI}, **headers)[0],
        server.request("/t/any/socket", **UPGRADE, **headers)[0],
    ]
    assert statuses == ([200, 200, 101] if is_let_in else [403] * 3)


def test_a_server_for_the_network_answers_to_its_own_addresses_and_names(monkeypatch):
    """Nothing is bound here: it is only told that it was."""
    found = {"lo": "127.0.0.1", "docker": "172.17.0.1", "wifi": "192.168.1.5"}
    entry = types.SimpleNamespace
    machine = entry(
        net_if_stats=lambda: {name: entry(isup=True) for name in found},
        net_if_addrs=lambda: {n: [entry(family=socket.AF_INET, address=found[n])] for n in found},
    )
    monkeypatch.setattr(_addresses, "psutil", machine)
    monkeypatch.setattr(socket, "gethostname", lambda: "Laptop")
    wide, narrow = Addresses("0.0.0.0", ("0.0.0.0", 80)), Addresses("::1", ("::1", 80))
    assert wide.for_friends("http://127.0.0.1:80") == "http://192.168.1.5:80"
    assert wide.for_friends("http://laptop.local") == "http://laptop.local"
    assert (narrow.own, narrow.for_friends(narrow.own)) == ("http://[::1]:80", None)
    names = ["192.168.1.5:80", "laptop.local:80", "LAPTOP", "192.168.1.6", "evil.test", "0.0.0.0"]
    assert [wide.expects(name, "192.168.1.5") for name in names] == [True] * 3 + [False] * 3
    assert [narrow.expects(name, "::1") for name in ("[::1]:80", "laptop")] == [True, False]


def test_a_page_may_load_only_the_servers_own_files(server):
    policy = server.request("/")[2]["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    for path in ("/static/../_app.py", "/static/%2e%2e/_app.py", "/docs", "/t/..%2fx/link.svg"):
        assert server.request(path)[0] == 404
    assert server.request(f"/t/{server.new_table(**HANABI).code}/link.svg")[1].count("<svg") == 1


def test_no_script_writes_markup():
    scripts = [path.read_text() for path in (ROOT / "evaluation/table/web").rglob("*.js")]
    assert scripts
    assert not re.findall(r"innerHTML|outerHTML|insertAdjacent|\.write\(|eval\(", "".join(scripts))


def test_a_wrong_link_or_token_gets_no_seat(server):
    host = server.new_table(**HANABI)
    assert "no table at this link" in Client(server, "a" * 12).received[0]["text"]
    for token in ("", host.code, host.token[:-1]):
        assert Client(server, host.code, token).view["you"] is None
    assert Client(server, host.code, host.token).view["you"] == 0


def test_bad_messages_are_refused_and_the_table_goes_on(server):
    page, limits = server.new_table(**HANABI), Limits()
    for text in ("", "{", "[]", '{"type": "win"}', "[" * 2000, b"\xff", '{"type": "sit"}'):
        page.socket.send(text)
        assert "cannot read that message" in page.next_text()
    page.send("sit", name="\ud800")
    assert "cannot read that message" in page.next_text()
    page.send("sit", name="x" * limits.message_bytes)
    assert "limit of 4,096 bytes" in page.next_text()
    page = Client(server, page.code, page.token)
    assert page.view["seats"][0]["name"] == "Ann"
    assert server.request("/api/tables", b" " * 5000)[0] == 413
    assert server.request("/api/reviews", b" " * (limits.upload_bytes + 1))[0] == 413


def test_a_flood_of_messages_closes_its_page(server):
    page = server.new_table(**HANABI)
    ping = Frame(Opcode.TEXT, b'{"type": "ping"}').serialize(mask=True)
    page.socket.socket.sendall(1000 * ping)
    assert page.next_text() == "The limit is 20 messages a second."
    assert page.received.count({"type": "pong"}) >= Limits().burst


def test_a_record_and_its_review_are_given_only_after_the_end(server):
    page = server.new_table("<i>Ann", **HANABI)
    page.send("deal")
    move(page)
    game = f"/t/{page.code}/games/1"
    assert [server.request(f"{game}/{part}")[0] for part in ("record", "review")] == [403, 403]
    assert server.request(f"/t/{page.code}/games/2/record")[0] == 404
    finish(page)
    record = Record.from_json(json.loads(server.request(f"{game}/record")[1]))
    assert record.state().returns() == page.view["play"]["returns"]
    wait_for(lambda: server.request(f"{game}/review")[0] != 202)
    status, text, headers = server.request(f"{game}/review")
    assert (status, "&lt;i&gt;Ann" in text, "<i>Ann" in text) == (200, True, False)
    assert "script-src" not in headers["Content-Security-Policy"]
    assert page.token not in server.log.read_text()


def test_an_upload_is_reviewed_and_obeyed_in_nothing(server, tmp_path):
    def upload(content):
        status, text, _ = server.request("/api/reviews", content)
        return status, json.loads(text)

    (tmp_path / "game.efg").write_text('EFG 2 R "" { "A" "B" } ""\nt "" 1 "" { 0 0 }\n')
    players = [{"name": "A", "agent": "tests.no_such_module:agent"}, {"name": "B", "agent": "llm"}]
    record = {"format_version": 1, "seed": 0, "players": players, "actions": []}
    for game in (f"efg_game(filename={tmp_path / 'game.efg'})", "tests.served:gated"):
        assert upload(record | {"game": game})[0] == 400
    assert upload(record | {"game": "hanabi", "actions": list(range(10))})[0] == 200
    assert upload(b"")[0] == upload(b"\xff\x00")[0] == 400
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        text = upload(f"{EXAMPLE.rstrip()}\r\nZoë else".encode(encoding))[1]["text"]
        assert f"line {len(EXAMPLE.rstrip().splitlines()) + 1}" in text
    assert "save it as UTF-8" in upload("players: Zoë, Bo".encode("cp1252"))[1]["text"]


def test_a_slow_or_failing_bot_holds_up_only_its_own_table(server):
    folder, slow = server.out.parent, server.new_table(**HANABI | {"bots": "Slow"})
    slow.send("deal")
    move(slow)
    wait_for((folder / "thinking").exists)
    other = server.new_table(**HANABI)
    other.send("deal")
    finish(other)

    def order(word):
        (folder / "next").write_text(word)
        (folder / "next").replace(folder / "order")

    order("err")
    slow.until(lambda view: "will try again" in view["trouble"])
    order("crash")
    wait_for(lambda: "its process ended" in server.log.read_text())
    order("go")
    finish(slow)
    assert not slow.view["trouble"]
    told = [server.request(path)[1] for path in ("/api/options", f"/t/{slow.code}/games/1/record")]
    assert all("Slow" in text and "gated" not in text for text in (*told, str(slow.received)))


def test_a_kill_loses_no_move_and_leaves_no_process(server):
    host = server.new_table(**HANABI)
    friend = Client(server, host.code).sit("Bo")
    host.send("deal")
    move(host)
    children = psutil.Process(server.process.pid).children()
    server.kill()

    def is_gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert children
    wait_for(lambda: all(map(is_gone, children)))
    server.start()
    assert Client(server, host.code, host.token).view["play"] == host.view["play"]
    assert Client(server, host.code, friend.token).view["play"]["choices"]


@pytest.mark.parametrize(
    ("flag", "fault"),
    [
        ("--port=PORT", "give another --port"),
        ("--port=70000", "0 to 65535"),
        ("--pace=nan", "--pace=nan"),
        ("--allow_hosts=http://a/b", "give names such as"),
        ("--agents=nobody", "unknown agent"),
        ("--agents=logic=rule", "are called logic"),
        ("--out=OUT", "another command is writing"),
    ],
)
def test_a_wrong_flag_gets_one_line_and_leaves_no_folder(server, cli, tmp_path, flag, fault):
    flag = flag.replace("PORT", str(server.port)).replace("OUT", str(server.out))
    status, _, errors = cli("serve", "--port=0", flag)
    assert (status, errors.count("\n")) == (1, 1)
    assert fault in errors
    assert not (tmp_path / "out").exists()


def test_the_docs_give_every_limit():
    page = (ROOT / "docs/serve.md").read_text().partition("## Limits")[2]
    assert [name for name, most in vars(Limits()).items() if f"{most:,}" not in page] == []
