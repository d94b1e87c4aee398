"""Games that people played on avalongame.online."""

import pytest

from teamspiel.evaluation.records.played import read
from teamspiel.evaluation.review._accuracy import accuracies
from teamspiel.evaluation.review._reviewer import Asked
from teamspiel.evaluation.review._reviewers import reviewer_of
from teamspiel.games.core.entries import Entry


def test_every_human_game_replays_to_its_winner(oracle):
    logs = oracle("avalon_human_games.jsonl")
    assert len(logs) == 328
    for log in logs:
        state = read(Entry("", log)).record.state()
        assert state.is_terminal()
        winners = {state.side(seat) for seat, payoff in enumerate(state.returns()) if payoff > 0}
        assert winners == {["GOOD_WIN", "EVIL_WIN"].index(log["outcome"]["state"])}


@pytest.mark.slow
def test_the_belief_beats_the_fail_counts_in_peoples_games(oracle):
    reviewers = [reviewer_of(Entry("", log)) for log in oracle("avalon_human_games.jsonl")]
    accuracy = accuracies([reviewer.findings(Asked()) for reviewer in reviewers])["human_model"]
    assert accuracy.gain.games == 328
    assert accuracy.gain.low > 0.5
