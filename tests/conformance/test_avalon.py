"""Games that people played on avalongame.online, and values from the DeepRole authors' solver."""

import numpy as np

from teamspiel.algorithms.deeprole import solve
from tests.helpers import act, dealt, vote

PLAIN = {"LOYAL FOLLOWER": "servant", "EVIL MINION": "minion"}


def set_up(log, seats):
    cards = sorted(log["outcome"]["roles"], key=lambda card: seats[card["name"]])
    roles = [PLAIN.get(card["role"], card["role"].lower()) for card in cards]
    shooter = "assassin"
    if "merlin" in roles:
        seat = next(seat for seat, card in enumerate(cards) if card.get("assassin"))
        roles[seat] = shooter = "assassin" if roles[seat] == "minion" else roles[seat]
    special = "_".join(role for role in roles if role not in PLAIN.values()) or "none"
    game = f"python_avalon(players={len(seats)},roles={special},assassin_role={shooter})"
    return dealt(" ".join(roles), game, seats[log["missions"][0]["proposals"][0]["proposer"]])


def replay(log):
    seats = {player["name"]: seat for seat, player in enumerate(log["players"])}
    state, cards = set_up(log, seats), iter(log["outcome"]["votes"])
    for proposal in (proposal for mission in log["missions"] for proposal in mission["proposals"]):
        assert state.current_player() == seats[proposal["proposer"]]
        team = sorted(proposal["team"], key=seats.get)
        vote(state, [seats[name] for name in team], [seats[name] for name in proposal["votes"]])
        if proposal["state"] == "APPROVED":
            succeeded = next(cards)
            act(state, *("succeed" if succeeded[name] else "fail" for name in team))
    if target := log["outcome"].get("assassinated"):
        act(state, f"assassinate {seats[target]}")
    return state


def test_every_human_game_replays_to_its_winner(oracle):
    logs = oracle("avalon_human_games.jsonl")
    assert len(logs) == 328
    for log in logs:
        state = replay(log)
        assert state.is_terminal()
        winners = {state.side(seat) for seat, payoff in enumerate(state.returns()) if payoff > 0}
        assert winners == {["GOOD_WIN", "EVIL_WIN"].index(log["outcome"]["state"])}


def test_solve_gives_the_authors_values(oracle):
    last = {"successes": 2, "failures": 2, "rejections": 4, "iterations": 1500, "delay": 500}
    errors = [
        np.mean(
            (solve(case["belief"], proposer=case["proposer"], **last).values - case["values"]) ** 2
        )
        for case in oracle("avalon_last_proposal.jsonl")
    ]
    assert np.median(errors) < 1e-6
