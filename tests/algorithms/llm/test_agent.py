"""`llm` as a plain bot, against a server that misbehaves to order."""

import pickle
import socket
import time
import traceback
import types

import pyspiel
import pytest

from teamspiel.algorithms import PermanentError, load_bot
from teamspiel.algorithms.agents import load_agent
from teamspiel.algorithms.llm import _check, _client
from teamspiel.algorithms.llm._address import Address
from teamspiel.algorithms.runtime import faults
from teamspiel.games import load_game
from tests.helpers import act, dealt
from tests.mock_llm import MODEL, MockServer, Raw, completion, error, in_turn

KEY = "sk-test-Zq81/xK3vB7nM0pL5wR2yT9"
VOTE = act(dealt(), "propose 0 1")
AVALON = VOTE.get_game()
REJECT = completion("Move: reject")


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that were asked for. None is taken."""
    asked = []
    monkeypatch.setattr(faults.keep_asking, "__defaults__", (asked.append,))
    return asked


def voter(server, **options):
    return load_bot(server.spec(**options), AVALON, 0)


def vote_of(bot):
    return VOTE.action_to_string(bot.step(VOTE))


def refusal(call, *arguments, **options):
    """All that Python would print of a call's error."""
    with pytest.raises((ValueError, RuntimeError, OSError)) as caught:
        call(*arguments, **options)
    assert "\n" not in str(caught.value)
    return "".join(traceback.format_exception(caught.value, limit=0))


@pytest.mark.parametrize(
    "name",
    [
        "python_avalon",
        "python_red10(ranks=5)",
        "python_nest",
        "python_team_goofspiel(joint_actions=true,cards=7)",
        "python_cat_or_dog",
        "hanabi",
        "kuhn_poker",
        "goofspiel(num_cards=3)",
    ],
)
def test_it_plays_a_whole_game_in_openspiels_own_loop(name):
    game = load_game(name)
    with MockServer() as server:
        spec, state = server.spec(on_fault="stop", retries=0), game.new_initial_state()
        bots = [load_bot(spec, game, seat, seat) for seat in range(game.num_players())]
        pyspiel.evaluate_bots(state, bots, 0)
    assert state.is_terminal()
    assert server.tally["ok"] == server.tally["requests"] > 0
    assert server.tally["checks"] == 1


def test_a_request_holds_only_what_was_asked_for(monkeypatch):
    name = "org/llama3.2:1b@q4=k"
    with MockServer(models=[name]) as server:
        monkeypatch.setenv("OPENAI_BASE_URL", f"{server.url}/chat/completions/")
        for seed in (1, 1, 2):
            load_bot(f"llm(model={name})", AVALON, 0, seed).step(VOTE)
        vote_of(voter(server, model=name, temperature=0, max_tokens=9, reasoning_effort="low"))
    first, same, other, tuned = server.requests
    assert set(first) == {"model", "messages", "seed"}
    assert first == same != other
    assert (tuned["temperature"], tuned["max_tokens"], tuned["reasoning_effort"]) == (0, 9, "low")
    assert server.keys == {None}


@pytest.mark.parametrize(
    ("refused", "sent"),
    [(["max_tokens"], {"max_completion_tokens", "seed"}), (["seed"], {"max_tokens"})],
)
def test_it_finds_the_fields_that_a_server_takes(refused, sent):
    with MockServer(refuses=refused) as server:
        vote_of(voter(server, max_tokens=9))
    assert set(server.requests[0]) == {"model", "messages", *sent}


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        (completion("Move: approve", "length"), "illegal"),
        (completion("approve", "content_filter"), "illegal"),
        (completion(None), "illegal"),
        (completion(None, refusal="approve"), "illegal"),
        (completion(None, reasoning_content="Move: approve"), "illegal"),
        (completion("I do not approve \ud800"), "illegal"),
        ("500", "error"),
        ("429", "error"),
        ("drop", "error"),
        (Raw(200, b""), "error"),
        (Raw(200, {"choices": []}), "error"),
        (Raw(200, {"error": {"message": "The provider failed."}}), "error"),
        (Raw(502, b"<html>Bad Gateway</html>"), "error"),
    ],
)
def test_a_fault_is_counted_and_the_model_is_asked_again(reply, fault):
    with MockServer(in_turn(reply, REJECT)) as server:
        bot = voter(server)
        assert vote_of(bot) == "reject"
    assert [exchange.fault for exchange in bot.exchanges] == [fault, ""]
    roles = [message["role"] for message in server.requests[1]["messages"]]
    assert roles == (["user", "assistant", "user"] if fault == "illegal" else ["user"])


def test_the_model_is_told_what_was_wrong_and_all_its_tokens_are_counted():
    parts = completion([{"type": "text", "text": "reject"}], usage=(20, 2))
    with MockServer(in_turn(completion("approve; reject", usage=(10, 1)), parts)) as server:
        bot = voter(server)
        assert vote_of(bot) == "reject"
    prompt, said, reason = (message["content"] for message in server.requests[1]["messages"])
    assert reason.startswith("Your answer named more than one move: reject | approve. Answer again")
    assert [exchange[:4] for exchange in bot.exchanges] == [
        (prompt, said, 10, 1),
        (reason, "reject", 20, 2),
    ]


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({"Retry-After": "7"}, 7),
        ({"Retry-After": "7", "retry-after-ms": "6500"}, 6.5),
        (
            {
                "Date": "Wed, 21 Oct 2015 07:28:00 GMT",
                "Retry-After": "Wed, 21 Oct 2015 07:28:09 GMT",
            },
            9,
        ),
        ({"Retry-After": "Wed, 21 Oct 2015 07:28:09 GMT"}, 0.5),
        ({"Retry-After": "nan"}, 0.5),
    ],
)
def test_retry_after_is_honoured(pauses, headers, seconds):
    with MockServer(in_turn(error(429, headers=headers.items()))) as server:
        vote_of(voter(server))
    assert pauses == [pytest.approx(seconds, abs=0.13)]


@pytest.mark.parametrize(
    "reply", [error(429, type="insufficient_quota"), error(402), error(401), error(404)]
)
def test_what_no_retry_can_mend_stops_at_once(reply):
    with MockServer(in_turn(reply)) as server, pytest.raises(PermanentError):
        vote_of(voter(server, on_fault="random"))
    assert server.tally["requests"] == 1


def test_a_random_move_comes_with_a_warning(caplog):
    with MockServer(lambda *_: "hang") as server:
        bot = voter(server, move_seconds=0.05, retries=1)
        assert vote_of(bot) in ("approve", "reject")
    assert "played a random move: TimeoutError" in caplog.text
    assert [exchange.fault for exchange in bot.exchanges] == ["timeout"] * 2


@pytest.mark.parametrize("in_mid_answer", [False, True])
def test_a_server_that_goes_away_stops_the_run_before_any_random_move(
    monkeypatch, pauses, in_mid_answer
):
    def die(*_):
        server.shutdown()
        server.socket.close()
        return "drop"

    clock = types.SimpleNamespace(monotonic=lambda: time.monotonic() + sum(pauses))
    monkeypatch.setattr(_client, "time", clock)
    closing = completion("OK")._replace(headers=[("Connection", "close")])
    with MockServer(die, check=closing) as server:
        bot = voter(server)
        if not in_mid_answer:
            die()
        with pytest.raises(PermanentError, match="start the server again"):
            vote_of(bot)
    assert sum(pauses) < 65


@pytest.mark.parametrize(
    ("behaviour", "options", "message"),
    [
        ({"key": "other"}, {}, "401 .* put the right key in OPENAI_API_KEY"),
        ({"key": "other", "listed": False}, {}, "401"),
        ({}, {"model": "mock/tiny"}, f"404 .* its models include {MODEL}"),
        ({"listed": False}, {"model": "mock/tiny"}, "404 .* check the model's name"),
        ({"models": None}, {"model": "gpt"}, "has no model gpt, and would answer with another"),
        ({"listed": False, "check": Raw(200, b"<html>")}, {}, "sent no chat completion"),
        ({"listed": False, "check": error(500)}, {}, "500"),
        ({"check": error(429, code="insufficient_quota")}, {}, "the quota is spent"),
        ({"check": Raw(307, b"", [("Location", "/v2/chat/completions")])}, {}, "307"),
        ({"refuses": ["max_tokens", "temperature"]}, {"temperature": 0, "max_tokens": 9}, "'temp"),
        ({}, {"model": ""}, "needs a model"),
        ({}, {"base_url": "127.0.0.1:8000/v1"}, "base_url is no address"),
        ({}, {"base_url": ""}, "base_url is empty"),
        ({}, {"key_env": "NO_SUCH_VARIABLE"}, "names no variable that is set"),
        ({}, {"temperature": "nan"}, "temperature=nan"),
        ({}, {"max_tokens": 0}, "max_tokens=0"),
        ({}, {"on_fault": "shrug"}, "on_fault=shrug"),
    ],
)
def test_a_wrong_key_model_or_argument_is_refused_before_any_move(behaviour, options, message):
    with MockServer(**behaviour) as server, pytest.raises(ValueError, match=message):
        voter(server, **options)


@pytest.mark.parametrize(
    "behaviour",
    [{"listed": False}, {"listed": ["its-full-name"]}, {"check": "429"}, {"check": "500"}],
)
def test_a_server_that_is_only_odd_or_busy_is_accepted(behaviour):
    with MockServer(in_turn(REJECT), **behaviour) as server:
        assert vote_of(voter(server)) == "reject"


def test_a_wrong_address_is_refused(monkeypatch):
    monkeypatch.setattr(_check, "_SECONDS_TO_LIST", 0.3)
    assert "set OPENAI_BASE_URL" in refusal(load_bot, "llm(model=m)", AVALON, 0)
    with MockServer() as server:
        assert "ends in /v1" in refusal(voter, server, base_url=server.url.removesuffix("/v1"))
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        spec = f"llm(model=m,base_url=http://127.0.0.1:{own.getsockname()[1]}/v1)"
        assert "check the address" in refusal(load_bot, spec, AVALON, 0)
        own.listen()
        assert "is silent" in refusal(load_bot, spec, AVALON, 0)


def test_an_echoed_key_is_in_no_error_transcript_log_or_pickle(monkeypatch, caplog):
    caplog.set_level("DEBUG", "httpx")
    monkeypatch.setenv("MY_KEY", f"{KEY}\n")
    echo = f"{KEY} x{KEY[:-4]} {KEY.replace('/', '%2F')} {KEY[:10]}****{KEY[-4:]}"
    replies = (
        completion(f"Move: {KEY}", reasoning=KEY),
        error(500, "x" * 290 + KEY),
        error(401, echo),
    )
    with MockServer(in_turn(*replies), key=KEY) as server:
        bot = voter(server, key_env="MY_KEY")
        seen = [refusal(vote_of, bot), bot.exchanges, pickle.dumps(bot), caplog.text]
        assert vote_of(pickle.loads(pickle.dumps(bot)))
    assert "[hidden]" in seen[0]
    for piece in (KEY[:10], KEY[-8:]):
        assert piece not in repr([seen, server.requests])


@pytest.mark.parametrize(
    "form", ["http://me:{key}@{host}/v1", "http://{host}/v1?key={key}", "http://{host}/{key}/v1"]
)
def test_a_key_in_the_address_is_never_shown(monkeypatch, form):
    key = KEY.replace("/", "")
    with MockServer(check=error(401, f"Bad key {key}")) as server:
        url = form.format(key=key, host=f"127.0.0.1:{server.server_port}")
        in_spec = refusal(voter, server, base_url=url)
        assert not server.keys
        monkeypatch.setenv("OPENAI_BASE_URL", url)
        in_variable = refusal(load_bot, f"llm(model={MODEL})", AVALON, 0)
    assert "a spec is written into results" in in_spec
    assert "answered 40" in in_variable
    assert key[-8:] not in in_spec + in_variable


@pytest.mark.parametrize(
    "arguments",
    ["api_key={}", "key_env={}", "base_url={}", "oops,api_key={}", "api_key={}("],
)
def test_a_key_in_a_wrong_spec_is_not_quoted(arguments):
    assert KEY[-8:] not in refusal(load_bot, f"llm(model=m,{arguments.format(KEY)})", AVALON, 0)


@pytest.mark.parametrize(
    "url", ["http://[oops/v1", "http:///v1", "ftp://host", "http://host:99999"]
)
def test_a_malformed_address_is_refused_as_it_is_parsed(url):
    with pytest.raises(ValueError, match="is no address"):
        Address(url, "", "base_url")


def test_the_fingerprint_follows_the_prompt_and_the_server_and_not_the_key(monkeypatch, tmp_path):
    def fingerprint(server, key, template):
        monkeypatch.setenv("OPENAI_BASE_URL", server.url)
        monkeypatch.setenv("OPENAI_API_KEY", key)
        (tmp_path / "p.txt").write_text(template)
        return load_agent(f"llm(model={MODEL},prompt={tmp_path / 'p.txt'})", AVALON).fingerprint

    with MockServer() as one, MockServer() as other:
        first = fingerprint(one, KEY, "{moves}")
        assert first == fingerprint(one, "another", "{moves}")
        assert first != fingerprint(one, KEY, "Win. {moves}")
        assert first != fingerprint(other, KEY, "{moves}")
