"""The report's sentences, on made-up results that come out each way."""

import numpy as np
import pytest

from teamspiel.evaluation import pool_scores
from teamspiel.evaluation.battery import WorstCase, WorstCases
from teamspiel.evaluation.crossplay import CrossPlay, StrangerScores
from teamspiel.evaluation.pages import findings
from teamspiel.evaluation.pages.text import unmarked
from teamspiel.evaluation.red10 import Duel
from teamspiel.evaluation.statistics import Estimate
from teamspiel.evaluation.team import GameValue, Utility
from teamspiel.evaluation.tournament import Comparison, Score


def about(mean, margin=0.05):
    return Estimate(mean, *([mean - margin, mean + margin] if margin else [None, None]), 100)


def told(finding):
    return unmarked(finding.verdict), unmarked(" ".join(finding.evidence))


def last_seat(rival, rate, companions=4, margin=0.05):
    own, other = (Score(a, {}, {"overall": about(r)}) for a, r in [("d", 0.5), (rival, rate)])
    return Comparison(companions, own, other, {"overall": about(0.5 - rate, margin)})


@pytest.mark.parametrize(
    ("logic", "random", "margin", "verdict"),
    [
        (0.3, 0.2, 0.05, "beats logic and random"),
        (0.7, 0.6, 0.05, "loses to logic and random"),
        (0.7, 0.2, 0.05, "beats random but loses to logic"),
        (0.46, 0.2, 0.05, "beats random but is not clearly better or worse than logic"),
        (0.7, 0.54, 0.05, "loses to logic and is not clearly better or worse than random"),
        (0.1, 0.1, None, "is not clearly better or worse than logic or random"),
    ],
)
def test_deeprole_in_the_last_seat(logic, random, margin, verdict):
    comparisons = [last_seat("logic", 0.9, companions=0)]
    comparisons += [last_seat(*pair, 4, margin) for pair in [("logic", logic), ("random", random)]]
    said, evidence = told(findings.deeprole(comparisons, WorstCases(about(0.5), None, None, True)))
    assert said == f"Among its own kind, DeepRole {verdict} at Avalon."
    assert f"logic wins {logic:.1%}" in evidence


@pytest.mark.parametrize(
    ("good_wins", "verdict"),
    [(0.1, "do better than"), (0.36, "are not clearly better than"), (0.6, "do worse than")],
)
def test_deeprole_against_responders(good_wins, verdict):
    spies = WorstCase("mimics", about(good_wins), about(0.4 - good_wins), [])
    good = WorstCase("decoys", about(0.9), about(0.5), [])
    worst = WorstCases(about(0.4), spies, good, True)
    said, evidence = told(findings.deeprole([last_seat("logic", 0.3)], worst))
    assert said.endswith(f"Evil teams built to exploit it {verdict} its own.")
    assert f"wins 40.0% (35.0 to 45.0) in self-play and {good_wins:.1%}" in evidence
    assert "Its evil side loses 90.0%" in evidence


@pytest.mark.parametrize(
    ("rate", "gain", "verdict", "guesses"),
    [
        (0.6, -0.1, "beats", "worse than card counting"),
        (0.54, 0.1, "is not clearly better or worse than", "better than card counting"),
        (0.4, 0.04, "loses to", "cannot tell"),
    ],
)
def test_idrl_in_duels_and_guesses(rate, gain, verdict, guesses):
    duel = Duel("idrl", "rule", {"overall": about(rate)}, {}, {})
    said, evidence = told(findings.idrl([duel], about(gain)))
    assert said == f"IDRL {verdict} rule at Red-10."
    assert all(part in evidence for part in (guesses, f"{rate:.1%}", f"{gain:+.3f}"))


@pytest.mark.parametrize(
    ("rate", "effect"), [(0.6, "helps"), (0.54, "does not clearly help"), (0.4, "harms")]
)
def test_idrl_against_itself_without_identification(rate, effect):
    duel = Duel("idrl", "rule", {"overall": about(0.6)}, {}, {})
    even, sides = {"overall": about(0.51)}, {"overall": about(rate)}
    ablation = Duel("idrl", "idrl(risk=1)", even, {}, {}, sides)
    said, evidence = told(findings.idrl([duel, ablation], about(0.1)))
    assert said == f"IDRL beats rule at Red-10. Identifying teammates {effect} its side."
    assert f"A whole side of it wins {rate:.1%}" in evidence


@pytest.mark.parametrize(
    ("own", "verdict", "figure"),
    [
        (Utility(0.6), "is safer than", "who knows its plan in 60.0% of"),
        (Utility(0.2), "is not clearly safer than", "20.0% of"),
        (Utility(0.25, 0.1, 100), "is not clearly safer than", "found in 25.0% (15.0 to 35.0)"),
        (Utility(0.1), "is less safe than", "10.0% of"),
    ],
)
def test_cfr_mix_beside_a_random_patrol(own, verdict, figure):
    said, evidence = told(findings.cfr_mix(own, Utility(0.2), GameValue(0.7, 0.7, None)))
    assert verdict in said
    assert figure in evidence


@pytest.mark.parametrize(
    ("own", "lower", "ending"),
    [
        (Utility(0.695), 0.7, "one, and is within one point of the best possible."),
        (Utility(0.6), 0.7, "one, but falls short of the best possible."),
        (Utility(0.1), 0.7, "one, and falls short of the best possible."),
        (Utility(0.6), 0.6, "a random one."),
        (Utility(0.7, 0.001, 100), 0.7, "a random one."),
    ],
)
def test_cfr_mix_beside_the_bounds(own, lower, ending):
    said, evidence = told(findings.cfr_mix(own, Utility(0.2), GameValue(lower, 0.7, None)))
    assert said.endswith(ending)
    assert f"more than 70.0%, and finds one that ensures {lower:.1%}." in evidence


@pytest.mark.parametrize(
    ("gains", "verdict", "difference"),
    [
        ([2.0, 2.1, 1.9], "raises", "+1.00"),
        ([-2.0, -2.1, -1.9], "lowers", "-1.00"),
        ([6.0, 0.0, 0.0], "makes no clear difference to", "+1.00"),
    ],
)
def test_any_play_with_strangers(gains, verdict, difference):
    """The gains are beside IQL, which is one of each method's two kinds of stranger."""
    algorithms = [name for name in ("IQL", "SAD", "SAD+AP") for _ in range(3)]
    matrix, groups = np.full((9, 9), 4.0), pool_scores.groups_of(algorithms)
    matrix[:3, 6:] += gains
    matrix[6:, :3] = matrix[:3, 6:].T
    scores = {name: pool_scores.scores_of(matrix, groups, name, ["IQL"]) for name in groups}
    result = CrossPlay("", algorithms, algorithms, ["IQL"], 1, matrix.tolist(), scores, {})
    lead = dict.fromkeys(("published", "held_out"), Estimate(3.0, 2.0, 4.0, 9))
    strangers = StrangerScores({}, {"sad": lead, "any_play": lead}, {"any_play": lead}, {})
    said, evidence = told(findings.any_play(result, strangers))
    assert said == "Any-Play with wide styles raises the score with strangers."
    assert f"it {verdict} the score beside learners of other methods: {difference} (" in evidence
