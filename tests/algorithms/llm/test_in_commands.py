"""`llm` in tournaments and at the table. The server's own tally is the known value."""

import io
import json
import shlex

import pytest

from teamspiel.algorithms import FaultPolicy
from teamspiel.evaluation import tournament
from teamspiel.games import load_game
from tests.helpers import SMALL
from tests.mock_llm import FAULTS, MODEL, MockServer, completion, error, faulty

KEY = "sk-test-Zq81xK3vB7nM0pL5wR2yT9"


def play(spec, game="python_avalon", **options):
    game, options = load_game(game), {"workers": 1, **options}
    lineup = [spec, *["random"] * (game.num_players() - 1)]
    return tournament.play_lineup(game, lineup, **options)[0]


@pytest.mark.parametrize(("share", "retries"), [(0.1, 3), (0.5, 1)])
def test_a_tournaments_counts_are_the_servers_tally(share, retries):
    policy = FaultPolicy(retries=retries, backoff_seconds=0)
    with MockServer(faulty(share)) as server:
        conduct = play(server.spec(), games=25, concurrency=8, faults=policy).conduct
    tally = server.tally
    assert all(tally[kind] for kind in FAULTS)
    assert (conduct.games, conduct.timeouts) == (25, 0)
    assert conduct.errors == tally["429"] + tally["500"]
    assert conduct.illegal_answers == tally["cut"] + tally["empty"] + tally["nonsense"]
    assert conduct.moves - conduct.random_moves == tally["ok"]
    assert conduct.input_tokens == tally["prompt_tokens"]
    assert conduct.output_tokens == tally["completion_tokens"]


def test_workers_and_games_at_once_change_no_figure(monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    with MockServer(key=KEY) as server:
        alone = play(server.spec(), SMALL, games=12, concurrency=1)
        assert server.most_at_once == 1
        assert play(server.spec(), SMALL, games=12, workers=2, concurrency=4) == alone
    assert server.tally["checks"] == 1


def test_a_journal_is_reused_only_for_the_same_prompt_and_settings(tmp_path):
    def requests(template, **options):
        (tmp_path / "p.txt").write_text(f"{template}\nLegal moves:\n{{moves}}")
        before = server.tally["requests"]
        play(server.spec(prompt=tmp_path / "p.txt", **options), SMALL, games=3, out=tmp_path)
        assert all(
            r["messages"][0]["content"].startswith(template) for r in server.requests[before:]
        )
        return server.tally["requests"] - before

    with MockServer() as server:
        assert requests("Win.") > 0
        assert requests("Win.") == 0
        assert requests("Lose.") > 0
        assert requests("Lose.", temperature=0) > 0


def test_no_file_or_message_of_a_run_holds_the_key_or_a_models_markup(cli, monkeypatch, tmp_path):
    text = f"=1+1 <script>alert(1)</script> \x1b[2J {KEY}"
    replies = [completion(text), error(500, text), "ok"]
    with MockServer(lambda number, _: replies[number % 3], key=KEY) as server:
        monkeypatch.setenv("OPENAI_API_KEY", KEY)
        monkeypatch.setenv("OPENAI_BASE_URL", f"{server.url}?key={KEY}")
        flags = f"--game={SMALL}", f"--agents=llm(model={MODEL}),random,random", "--workers=1"
        played = cli("tournament", *flags, "--games=3", "--backoff_seconds=0", "--out=out")
        server.script = lambda *_: error(401, text)
        stopped = cli("tournament", *flags, "--games=4", "--out=out")
    assert (played[0], stopped[0]) == (0, 1)
    assert "[hidden]" in stopped[2]
    files = {f.name: f.read_bytes() for f in (tmp_path / "out").rglob("*") if f.is_file()}
    printed = "".join([*played[1:], *stopped[1:]])
    assert KEY not in f"{printed} {files}"
    assert "\x1b[2J" not in printed
    assert b"<script>alert" not in files["report.html"]
    assert b"<script>alert" in files["games.jsonl"]


def test_the_command_that_an_error_names_replays_it_under_the_runs_policy(cli):
    with MockServer(lambda *_: "nonsense") as server:
        flags = "--game=kuhn_poker", f"--agents={server.spec()},random", "--concurrency=1"
        _, _, message = cli("tournament", *flags, "--on_fault=stop", "--retries=0", "--out=out")
        command = shlex.split(message.partition("the game: teamspiel ")[2])
        status, printed, _ = cli(*command)
    assert (status, server.tally["requests"]) == (1, 2)
    assert "IllegalAnswerError" in printed


def test_a_person_plays_against_it_and_its_record_alone_calls_no_server(cli, monkeypatch, tmp_path):
    with MockServer() as server:
        monkeypatch.setenv("OPENAI_BASE_URL", server.url)
        server.models = server.listed = ["tiny"]
        monkeypatch.setattr("sys.stdin", io.StringIO("quit\n"))
        flags = "--game=python_cat_or_dog", "--seat=1", "--out=out"
        server.script = lambda *_: completion("I will send 1.")
        status, printed, _ = cli("play", *flags, "--agents=llm(model=tiny)")
        assert (status, server.tally["requests"]) == (0, 1)
        assert "send 1" in printed

        (record,) = (tmp_path / "out").glob("*.json")
        assert "llm(model=tiny)" in json.dumps(json.loads(record.read_text()))
        status, _, message = cli("play", f"--resume={record}")
    assert status == 1
    assert "--agents=" in message


@pytest.mark.parametrize("command", ["tournament", "metagame", "play"])
def test_a_spec_that_holds_a_key_is_neither_stored_nor_repeated(cli, tmp_path, command):
    with MockServer() as server:
        agents = f"--agents={server.spec(base_url=f'{server.url}?key={KEY}')}"
        agents += ",random" * (command != "play")
        status, *printed = cli(command, "--game=kuhn_poker", agents, "--out=out")
    assert (status, server.keys) == (1, set())
    assert KEY not in f"{printed} {[f.read_bytes() for f in tmp_path.rglob('*') if f.is_file()]}"
