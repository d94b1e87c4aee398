"""A table's lobby, its moves, its bots and its files."""

import asyncio
import dataclasses
import errno
import functools
import json
import os
import shutil
import time

import psutil
import pytest

from teamspiel.evaluation.table.match import Match
from teamspiel.evaluation.table.web import _store
from teamspiel.evaluation.table.web._lane import Lane, LaneError
from teamspiel.evaluation.table.web._setup import Setup, avalon_choices
from teamspiel.evaluation.table.web.limits import Limits, RefusedError
from teamspiel.games.avalon.table import APPROVE, REJECT
from tests.helpers import ROOT
from tests.rooms import NearBots, Page, deal, open_hall, play_until, seat_people, until
from tests.served import PATIENCE

AVALON = {"game": "avalon", "players": 5, "roles": ["merlin", "assassin"], "bots": "logic"}
RED10 = {"game": "red10", "players": 4, "bots": "rule"}
HANABI = {"game": "hanabi", "players": 2, "bots": "random"}


def in_a_loop(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


@pytest.fixture
def hall(tmp_path):
    return open_hall(tmp_path)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.json")}


def is_voting(play):
    return play["public"]["phase"] == "vote"


def is_over(play):
    return play["returns"] is not None


@pytest.mark.parametrize("setup", [AVALON, RED10, HANABI], ids=lambda setup: setup["game"])
@in_a_loop
async def test_the_record_is_the_one_that_a_match_in_turn_would_make(hall, setup):
    pages = await deal(await seat_people(hall, 2, **setup))
    await play_until(pages[::-1], is_over)
    record = hall.house.store.record(pages[0].code, 1)
    match = Match(dataclasses.replace(record, actions=()))
    while not match.is_over:
        if not match.advance():
            match.play(match.state.current_player(), match.state.legal_actions()[-1])
    assert match.record.actions == record.actions
    assert pages[0].play["returns"] == match.state.returns()


@in_a_loop
async def test_a_move_out_of_turn_twice_or_illegal_changes_nothing(hall, tmp_path):
    pages = await deal(await seat_people(hall, 5, **AVALON))
    (leader,) = (page for page in pages if page.play["choices"])
    other, onlooker = pages[pages.index(leader) - 1], Page(hall, leader.code)
    team, turn, before = leader.play["choices"][0][0], leader.play["turn"], files(tmp_path)
    assert await other.move(team) == "It is not your move."
    assert "watching" in await onlooker.move(team)
    for action in (APPROVE, -1, 10**30):
        assert await leader.move(action) == "That is not one of your moves."
    for action in (True, float(team), str(team), [team]):
        assert "cannot read" in await leader.move(action)
    assert "lobby" in await onlooker.say("sit", name="Late")
    assert "being played" in await pages[0].say("deal")
    assert await pages[1].say("lobby") == "Only the host can do that."
    assert "without hints" in await leader.say("hint", turn=turn)
    assert files(tmp_path) == before

    assert not await leader.move(team)
    assert "moved on" in await leader.say("move", turn=turn, action=team)
    both = await asyncio.gather(other.move(APPROVE), other.move(REJECT))
    assert both == [None, "You have already chosen."]
    assert other.play["chosen"] == "approve"


@in_a_loop
async def test_votes_that_are_held_survive_a_restart_and_no_token_is_stored(hall, tmp_path):
    pages = await deal(await seat_people(hall, 5, **AVALON))
    await play_until(pages, is_voting)
    await pages[4].move(REJECT)
    await pages[2].move(APPROVE)
    hall.close()
    hall = open_hall(tmp_path)
    back = [Page(hall, page.code, page.token) for page in pages]
    assert [page.view for page in back] == [page.view for page in pages]
    for seat in (3, 0, 1):
        await back[seat].move(APPROVE)
    assert back[0].play["public"]["proposals"][0]["approvals"] == [0, 1, 2, 3]
    stored = b"".join(files(tmp_path).values()).decode()
    assert not [page for page in pages if page.token in stored or len(page.token) < 40]


@in_a_loop
async def test_a_stored_table_of_format_1_opens(tmp_path):
    shutil.copytree(ROOT / "tests/stored/table_format_1", tmp_path / "out")
    page = Page(open_hall(tmp_path / "out"), "sampetabe234", "the token of P1")
    assert (page.view["you"], page.play["chosen"]) == (1, "reject")


@pytest.mark.parametrize(
    "content", [b"", b"[]", b'{"format_version": 2}', b'{"format_version": 1}']
)
@in_a_loop
async def test_a_damaged_or_newer_table_is_refused_and_kept(hall, tmp_path, content, caplog):
    (page,) = await seat_people(hall, 1, **HANABI)
    (path,) = files(tmp_path)
    path.write_bytes(content)
    with pytest.raises(RefusedError, match="cannot be read"):
        Page(open_hall(tmp_path), page.code)
    assert str(path) in caplog.text
    assert path.read_bytes() == content


@in_a_loop
async def test_a_stored_record_does_not_choose_the_code_that_runs(hall, tmp_path):
    (page,) = await deal(await seat_people(hall, 1, **HANABI))
    hall.close()
    (path,) = tmp_path.glob("*.json")
    path.write_text(path.read_text().replace('"random"', '"tests.no_such_module:agent"'))
    hall = open_hall(tmp_path)
    await play_until([Page(hall, page.code, page.token)], is_over)
    assert hall.finished_game(page.code, 1).specs == ["bot"]


@in_a_loop
async def test_a_move_that_cannot_be_saved_is_not_made(hall, monkeypatch):
    pages = await deal(await seat_people(hall, 2, **HANABI))
    before = pages[1].texts

    def full_disk(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(_store, "write_atomically", full_disk)
        assert "could not save" in await pages[0].move()
    assert pages[1].texts == before
    assert not await pages[0].move()


@in_a_loop
async def test_a_bot_takes_over_from_somebody_who_left_and_gives_the_seat_back(hall):
    host, friend, leaver = pages = await deal(await seat_people(hall, 3, **AVALON))
    await play_until(pages, is_voting)
    assert "still here" in await friend.say("vacate", seat=2)
    leaver.leave()
    assert friend.view["seats"][2]["away"]
    assert not await friend.say("vacate", seat=2)
    await play_until([host, friend], lambda play: play["public"]["proposals"])

    back = Page(hall, leaver.code, leaver.token)
    assert "Take it back" in await back.move(0)
    assert not await back.say("take_back")
    assert hall.house.store.record(host.code, 1).people == [0, 1, 2]
    await play_until([host, friend, back], is_over)


@in_a_loop
async def test_only_a_game_that_has_ended_can_be_fetched_and_a_rematch_is_a_new_deal(hall):
    pages = await deal(await seat_people(hall, 2, **HANABI))
    code, seeds = pages[0].code, set()
    await pages[0].say("lobby")
    for number in (2, 3):
        await deal(pages)
        with pytest.raises(RefusedError, match="still secret"):
            hall.finished_game(code, number)
        await pages[0].move()
        while not is_over(pages[0].play):
            (mover,) = (page for page in pages if page.play["choices"])
            await mover.move(5)
        assert hall.finished_game(code, number).state().is_terminal()
        seeds.add(hall.house.store.record(code, number).seed)
    assert (pages[1].view["finished"], len(seeds)) == ([2], 2)
    with pytest.raises(RefusedError, match="still secret"):
        hall.finished_game(code, 1)


@in_a_loop
async def test_the_lobby_keeps_its_people_and_always_has_a_host(hall):
    host, friend, third = await seat_people(hall, 3, **AVALON)
    assert not await friend.say("sit", name="P1", seat=4)
    assert "not free" in await third.say("sit", name="P2", seat=4)
    assert "too many" in await host.say("configure", setup=HANABI)
    assert not await host.say("configure", setup=RED10)
    assert [seat["name"] for seat in host.view["seats"]] == ["P0", "P2", "P1", "Dill"]
    assert not friend.view["manages"]
    await host.say("vacate", seat=0)
    assert (host.view["you"], third.view["manages"]) == (None, True)
    third.leave()
    assert friend.view["manages"]
    assert not await friend.say("configure", setup=HANABI)
    assert "Every seat is taken" in await host.say("sit", name="P0")


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        *((name, "1 to 20") for name in ("", " ", "\u200b", "x" * 21)),
        *((name, "control") for name in ("a\x1b[2J", "a\u202eb", "a\0")),
        *((name, "already") for name in ("p0", " P0 ", "P\u200b0", "\uff300")),
        *((name, None) for name in ("<b>&amp;</b>", "=1+1", "李雷", "Birch", "../x")),
    ],
)
@in_a_loop
async def test_a_name_stays_text_or_is_refused(hall, name, fault):
    (host,) = await seat_people(hall, 1, **AVALON)
    refusal = await Page(hall, host.code).say("sit", name=name)
    names = [seat["name"] for seat in host.view["seats"]]
    assert fault in refusal if fault else (names[1], names.count(name)) == (name, 1)


@pytest.mark.parametrize(
    "changes",
    [
        *({"bots": bots} for bots in ("os:system", ".", "llm", "llm(model=x)", "logic()", "rule")),
        {"game": "python_nest"},
        {"players": 4},
        {"players": 11},
        {"roles": ["merlin"]},
        {"roles": ["assassin", "morgana", "mordred"]},
        {"roles": ["merlin),evil=(1"]},
        {"game": "hanabi", "bots": ""},
        {"seed": 1},
    ],
    ids=json.dumps,
)
@in_a_loop
async def test_a_setup_that_is_not_on_offer_is_refused(hall, changes):
    (host,) = await seat_people(hall, 1, **AVALON)
    before = host.view["setup"]
    assert await host.say("configure", setup=AVALON | changes)
    assert host.view["setup"] == before
    with pytest.raises(RefusedError):
        await seat_people(hall, 1, **AVALON | changes)


def test_every_preset_of_roles_fits_ten_players():
    for _, roles in avalon_choices()["presets"]:
        assert Setup(game="avalon", players=10, roles=roles).load().num_players() == 10


@in_a_loop
async def test_bots_that_cannot_play_the_table_say_so_until_others_are_chosen(hall):
    (host,) = await seat_people(hall, 1, **HANABI | {"players": 3, "bots": "piers"})
    await until(lambda: host.view["trouble"])
    assert "piers bots cannot play" in await host.say("deal")
    await host.say("configure", setup=HANABI | {"players": 3})
    await deal([host])
    assert not host.view["trouble"]


@in_a_loop
async def test_a_game_whose_bot_hangs_can_be_ended_and_dealt_again(tmp_path):
    class Hanging(NearBots):
        async def think(self, name, record):
            hangs.set()
            await asyncio.Event().wait()

    hall, hangs = open_hall(tmp_path, Hanging(Limits())), asyncio.Event()
    (host,) = await deal(await seat_people(hall, 1, **HANABI))
    await host.move()
    await hangs.wait()
    await host.say("lobby")
    await deal([host])
    assert host.play["choices"]


@in_a_loop
async def test_a_failed_bot_is_forgotten_once_its_person_is_back(tmp_path):
    class Failing(NearBots):
        async def think(self, name, record):
            raise LaneError("its process ended")

    hall = open_hall(tmp_path, Failing(Limits()))
    host, friend = await deal(await seat_people(hall, 2, **HANABI))
    await host.say("vacate", seat=0)
    await until(lambda: friend.view["trouble"])
    await host.say("take_back")
    assert not friend.view["trouble"]


@in_a_loop
async def test_a_lane_ends_a_job_that_overruns_and_leaves_memory_when_idle():
    lane = Lane(job_seconds=0.2)
    with pytest.raises(LaneError, match=r"over 0\.2 seconds"):
        await lane.run(time.sleep, PATIENCE)
    lane._job_seconds = PATIENCE
    first = await lane.run(os.getpid)
    lane.close_if_idle(PATIENCE)
    assert await lane.run(os.getpid) == first
    lane.close_if_idle(-1)
    await until(lambda: not psutil.pid_exists(first))


@in_a_loop
async def test_an_idle_table_leaves_memory_and_comes_back(tmp_path):
    hall = open_hall(tmp_path, idle_seconds=0)
    (idle,) = await deal(await seat_people(hall, 1, **HANABI))
    (busy,) = await seat_people(hall, 1, **HANABI)
    idle.leave()
    await until(lambda: hall.close_idle() or list(hall.rooms) == [busy.code])
    assert Page(hall, idle.code, idle.token).view == idle.view


@in_a_loop
async def test_each_limit_is_refused_by_its_number(tmp_path):
    limits = {"open_tables": 2, "stored_tables": 3, "connections": 6}
    hall = open_hall(tmp_path, **limits, onlookers=1, pages_per_seat=2)
    (first,), (second,) = [await seat_people(hall, 1, **HANABI) for _ in range(2)]
    with pytest.raises(RefusedError, match="2 open tables"):
        await seat_people(hall, 1, **HANABI)
    second.leave()
    (third,) = await seat_people(hall, 1, **HANABI)
    with pytest.raises(RefusedError, match="3 tables"):
        await seat_people(hall, 1, **HANABI)

    Page(hall, first.code)
    with pytest.raises(RefusedError, match="1 onlookers"):
        Page(hall, first.code)
    for _ in range(2):
        assert Page(hall, first.code, first.token).view["you"] == 0
    assert "2 newer windows" in first.texts[-2]
    Page(hall, third.code), Page(hall, third.code, third.token)
    with pytest.raises(RefusedError, match="6 open pages"):
        Page(hall, third.code)
