"""Games that people played on avalongame.online."""

import pytest

from teamspiel.evaluation.records.played import read
from teamspiel.evaluation.review._accuracy import accuracies
from teamspiel.evaluation.review._judging import shipped_judge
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
def test_the_fitted_belief_beats_the_fail_counts_on_the_games_it_was_not_fitted_to(oracle):
    reviewers = [reviewer_of(Entry("", log)) for log in oracle("avalon_human_games.jsonl")]
    weighted = [r for r in reviewers if shipped_judge(r.played.log.table.rules)]
    others = [r for r in reviewers if r not in weighted]
    accuracy = accuracies([reviewer.findings(None) for reviewer in weighted[1::2] + others])
    assert accuracy["deeprole"].gain.games == 105
    assert accuracy["deeprole"].gain.low > 0
    assert accuracy["fail_counts"].log_score.games == 118
