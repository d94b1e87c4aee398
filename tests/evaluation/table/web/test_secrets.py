"""All that a seat and an onlooker are sent is the same when what they cannot see is dealt anew."""

import asyncio
import functools
import random

import pytest

from teamspiel.evaluation.records.seated import draw
from teamspiel.evaluation.table import referee
from teamspiel.evaluation.table.web._pacing import Pacing
from teamspiel.evaluation.table.web._setup import Setup
from teamspiel.evaluation.table.web._thinking import Thought
from teamspiel.evaluation.table.web.limits import Limits
from teamspiel.games.avalon.table import APPROVE, SUCCEED
from teamspiel.games.views.scenes import scene_of
from tests.rooms import NearBots, Page, deal, open_hall, play_until, seat_people, until
from tests.seeds import over_seeds

ROLES = ("merlin", "percival", "assassin", "morgana", "oberon")
TABLES = {
    "avalon": {"game": "avalon", "players": 7, "roles": ROLES, "bots": "logic"},
    "red10": {"game": "red10", "players": 4, "bots": "rule"},
    "hanabi": {"game": "hanabi", "players": 4, "bots": "steady"},
}
PEOPLE = 3


def replayed(game, history):
    state = game.new_initial_state()
    for action in history:
        state.apply_action(action)
    return state


def random_game(game, rng):
    """Up to its last move, or 40 in a card game. Good reaches the assassination in Avalon."""
    is_avalon, state = "avalon" in str(game), game.new_initial_state()
    while True:
        legal = state.legal_actions()
        liked = [a for a in legal if a in (APPROVE, SUCCEED)] * 3 * is_avalon
        later = state.child(rng.choice(legal + liked * (not state.is_chance_node())))
        moves = sum(step.player >= 0 for step in state.full_history())
        if later.is_terminal() and is_avalon and "guess who Merlin is" not in str(state):
            return random_game(game, rng)
        if later.is_terminal() or (moves == 40 and not is_avalon and not state.is_chance_node()):
            return state
        state = later


def dealt_anew(state, viewer, rng):
    """Hanabi cannot resample, so cards are swapped while the viewer sees no difference."""
    game, history = state.get_game(), state.history()
    if "hanabi" not in str(game):
        return state.resample_from_infostate(viewer, rng.random).history()

    def sights(actions):
        past, seen = game.new_initial_state(), []
        for action in actions:
            if action not in past.legal_actions():
                return None
            past.apply_action(action)
            seen.append(past.observation_string(viewer))
        return seen

    wanted = sights(history)
    for place, step in enumerate(state.full_history()):
        for card in rng.sample(range(25), 6) * (step.player < 0):
            other = [*history[:place], card, *history[place + 1 :]]
            history = other if sights(other) == wanted else history
    return history


def moves_of_round(game, history, start):
    """Each mover's action in the round that starts there, as far as the history goes."""
    state, moves = replayed(game, history[:start]), {}
    left = set(scene_of(game).asked(state))
    while state.current_player() in left and start + len(moves) < len(history):
        left.remove(seat := state.current_player())
        moves[seat] = history[start + len(moves)]
        state.apply_action(moves[seat])
    return moves


def scripted_draw(history, outcomes, seed, state):
    """An agent's rehearsal, whose seed is 0, keeps its own cards."""
    return history[len(state.history())] if seed else draw(outcomes, seed, state)


class ScriptedBots(NearBots):
    """They make the moves that they are handed, and give real hints."""

    def __init__(self):
        super().__init__(Limits())
        self.script = asyncio.Queue()

    async def think(self, name, record):
        return Thought(await self.script.get(), 0.0)


async def sent_to(viewer, setup, history, out, *, order):
    """What each page is sent over a game, the onlooker's last. The viewer tries everything."""
    game, bots = Setup(**setup).load(), ScriptedBots()
    hall = open_hall(out, bots)
    pages = await seat_people(hall, PEOPLE, **setup, hints=True)
    await until(lambda: pages[0].view["agent"])
    onlooker, own = Page(hall, pages[0].code), pages[viewer]
    await deal(pages)
    while True:
        play, now = own.play, own.room._round
        moves = moves_of_round(game, history, len(now.referee.record.actions))
        legal = [action for action, _ in play["choices"]]
        for action in {*range(16)} - {*legal}:
            assert await own.move(action)
            assert await onlooker.move(action)
        is_pointing = play["public"].get("phase") == "assassination"
        if not (moves or is_pointing):
            break
        await own.say("hint", turn=play["turn"])
        if now.bots_moves is None:
            bots.script.put_nowait({s: action for s, action in moves.items() if s >= PEOPLE})
            await until(lambda now=now: now.bots_moves is not None)
        if legal:
            await until(lambda: own.play["hint"] is not None)
        others = [seat for seat in play["asked"] if seat < PEOPLE and seat != viewer]
        others = others[::order] if play["awaited"] is None else others
        for seat in [viewer] * bool(legal) + others[is_pointing:]:
            assert not await pages[seat].move(moves.get(seat))
        if is_pointing:
            break
        await until(lambda turn=play["turn"]: own.play["turn"] != turn)
    hall.close()
    return [[text for text in page.texts if "seated" not in text] for page in [*pages, onlooker]]


@over_seeds
@pytest.mark.parametrize("viewer", [0, 2])
@pytest.mark.parametrize("kind", TABLES)
def test_nothing_that_is_sent_depends_on_what_is_hidden(kind, viewer, seed, tmp_path, monkeypatch):
    rng, game = random.Random(f"{seed} {viewer}"), Setup(**TABLES[kind]).load()

    def peek(history):
        return scene_of(game).private(replayed(game, history), 1)

    histories = [[], []]
    while not histories[0] or peek(histories[0]) == peek(histories[1]):
        state = random_game(game, rng)
        histories = [state.history(), dealt_anew(state, viewer, rng)]
    sent = []
    for history, order in zip(histories, (1, -1), strict=True):
        monkeypatch.setattr(referee, "draw", functools.partial(scripted_draw, history))
        out = tmp_path / str(order)
        sent.append(asyncio.run(sent_to(viewer, TABLES[kind], history, out, order=order)))
    first, second = sent
    assert first[viewer] == second[viewer]
    assert first[-1] == second[-1]
    assert first[1] != second[1]
    assert any('"hint":[' in text for text in first[viewer])


def test_a_card_or_a_finger_is_news_only_to_its_own_seat(tmp_path):
    async def run():
        hall = open_hall(tmp_path)
        setup = {"game": "avalon", "players": 5, "roles": ["merlin", "assassin"], "bots": "logic"}
        pages = await deal(await seat_people(hall, 5, **setup))
        everybody, phases = [*pages, Page(hall, pages[0].code)], []
        while pages[0].play["returns"] is None:
            play = pages[0].play
            phase, asked = play["public"]["phase"], [pages[seat] for seat in play["asked"]]
            for page in asked[::-1]:
                before = [other.texts for other in everybody if other is not page]
                assert not await page.move(SUCCEED if phase == "mission" else None)
                if phase in ("mission", "assassination") and page is not asked[0]:
                    assert [other.texts for other in everybody if other is not page] == before
                    phases.append(phase)
        assert phases == ["mission"] * (1 + 2 + 1) + ["assassination"] * 4

    asyncio.run(run())


def test_an_onlooker_of_hanabi_sees_no_card_of_any_hand(tmp_path):
    async def run():
        hall = open_hall(tmp_path)
        pages = await deal(await seat_people(hall, 2, game="hanabi", players=2, bots="random"))
        seen = Page(hall, pages[0].code).texts[-1]
        assert not [card for card in pages[0].play["private"]["hands"][1] if f'"{card}"' in seen]

    asyncio.run(run())


def test_the_seed_is_too_large_to_search_for_and_is_never_sent(tmp_path):
    async def run():
        hall = open_hall(tmp_path)
        (page,) = await deal(await seat_people(hall, 1, game="hanabi", players=2, bots="random"))
        await play_until([page], lambda play: play["returns"])
        seed = hall.house.store.record(page.code, 1).seed
        assert seed > 2**96
        assert str(seed) not in "".join(page.texts)
        assert hall.finished_game(page.code, 1).seed == 0

    asyncio.run(run())


@pytest.mark.parametrize("queued", [0, 0.7, 5])
def test_a_move_is_shown_at_a_time_that_does_not_depend_on_its_thought(queued):
    def shown_at(pacing, thought):
        return queued + thought + pacing.delay(1, 1, queued + thought, thought)

    pacing = Pacing(beat=1)
    assert [shown_at(pacing, t) for t in (0, 0.2, 0.5)] == pytest.approx([max(1, queued + 0.5)] * 3)
    assert [shown_at(pacing, t) for t in (3, 0, 3.9)] == pytest.approx([queued + 4] * 3)


def test_a_bot_never_answers_sooner_than_the_pace(tmp_path):
    async def run():
        hall, clock = open_hall(tmp_path, pace=0.2), asyncio.get_running_loop().time
        (page,) = await deal(await seat_people(hall, 1, game="red10", players=4, bots="rule"))
        began = clock()
        await page.move()
        await until(lambda: page.play["choices"] or page.play["returns"])
        assert clock() - began > 0.2 * 0.7 * (len(page.play["public"]["moves"]) - 1)

    asyncio.run(run())
