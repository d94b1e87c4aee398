"""What the main report's figures support, in sentences, whichever way they come out.

A comparison counts as decided only where its 95% interval excludes equality.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from teamspiel.evaluation import pool_scores
from teamspiel.evaluation.battery import WorstCases
from teamspiel.evaluation.crossplay import CrossPlay, StrangerScores
from teamspiel.evaluation.pages.blocks import Finding
from teamspiel.evaluation.pages.text import code, percent
from teamspiel.evaluation.red10 import NO_IDENTIFICATION, Duel
from teamspiel.evaluation.statistics import Estimate
from teamspiel.evaluation.team import GameValue, Utility
from teamspiel.evaluation.tournament import Comparison

_CLOSE = 0.01
"""A patrol this near to the game's value counts as having reached it."""


def deeprole(comparisons: Sequence[Comparison], worst: WorstCases) -> Finding:
    """Says how DeepRole does in the last seat beside its own kind, and against responders."""
    most = max(comparison.companions for comparison in comparisons)
    last = [comparison for comparison in comparisons if comparison.companions == most]
    own = last[0].reference
    signs = {c.other.agent: _sign(c.advantage["overall"]) for c in last}
    rivals = _joined(
        [f"{code(c.other.agent)} wins {percent(c.other.win_rate['overall'])}" for c in last]
    )
    verdict = f"Among its own kind, DeepRole {_against(signs)} at Avalon."
    rates = [f"{percent(worst.self_play)} in self-play"]
    if spies := worst.against_evil:
        than = {1: "do better than", 0: "are not clearly better than", -1: "do worse than"}
        verdict += f" Evil teams built to exploit it {than[_sign(spies.gain)]} its own."
        rates.append(f"{percent(spies.good_wins)} against the best evil team found")
    bounds = f"Its good side wins {_joined(rates)}."
    if good := worst.against_good:
        bounds += f" Its evil side loses {percent(good.good_wins)} to a team built to unmask it."
    return Finding(
        verdict,
        [
            f"At a table with {most} DeepRole agents, one more wins"
            f" {percent(own.win_rate['overall'])} of its games. In its place, {rivals}.",
            f"{bounds} Stronger opponents may exist.",
        ],
    )


def idrl(duels: Sequence[Duel], gain: Estimate) -> Finding:
    """Says how IDRL does in its duels. `gain` is card counting's log loss less its own."""
    ablations = [duel for duel in duels if duel.opponent == NO_IDENTIFICATION]
    duels = [duel for duel in duels if duel.opponent != NO_IDENTIFICATION]
    signs = {duel.opponent: _sign(duel.normalised["overall"], 0.5) for duel in duels}
    rates = [f"{percent(d.normalised['overall'])} against {code(d.opponent)}" for d in duels]
    guesses = {
        1: "It guesses hidden teammates better than card counting does",
        0: "These games cannot tell its guesses at hidden teammates from card counting's",
        -1: "It guesses hidden teammates worse than card counting does",
    }[_sign(gain)]
    verdict = f"IDRL {_against(signs)} at Red-10."
    evidence = [f"Its normalised win rate, which is 50% between equals, is {_joined(rates)}."]
    for duel in ablations:
        sides = duel.side_against_side["overall"]
        effect = {1: "helps", 0: "does not clearly help", -1: "harms"}[_sign(sides, 0.5)]
        verdict += f" Identifying teammates {effect} its side."
        evidence.append(
            f"A whole side of it wins {percent(sides)} against a side without identification. The"
            f" normalised rate, which changes one seat, is {percent(duel.normalised['overall'])},"
            " where the paper has 71.9%."
        )
    evidence.append(f"{guesses}: its gain in log loss is {_figure(gain, '+z.3f')}.")
    return Finding(verdict, evidence)


def cfr_mix(own: Utility, random: Utility, value: GameValue) -> Finding:
    """Says how CFR-MIX's worst case in a pursuit compares with random play and with the best."""
    gap, margin = own.value - random.value, own.margin + random.margin + 1e-9
    than = {1: "safer than", 0: "not clearly safer than", -1: "less safe than"}
    sign = _sign(Estimate(gap, gap - margin, gap + margin, 0))
    evader = "the best evader that a search found" if own.games else "an evader who knows its plan"
    verdict = f"CFR-MIX's patrol is {than[sign]} a random one"
    if own.value + own.margin < value.lower - _CLOSE:
        verdict += f", {'but' if sign > 0 else 'and'} falls short of the best possible"
    elif not own.games and own.value >= value.upper - _CLOSE:  # An estimate proves nothing.
        verdict += ", and is within one point of the best possible"
    return Finding(
        f"{verdict}.",
        [
            f"It stops {evader} in {_chance(own)} of pursuits, where a random patrol stops"
            f" {_chance(random)}.",
            f"The solver {code('double_oracle')} proves that no patrol can ensure more than"
            f" {value.upper:.1%}, and finds one that ensures {value.lower:.1%}.",
        ],
    )


def _chance(utility: Utility) -> str:
    low, high = max(utility.value - utility.margin, 0), min(utility.value + utility.margin, 1)
    exact = not utility.games
    return f"{utility.value:.1%}" if exact else percent(Estimate(utility.value, low, high, 0))


def any_play(result: CrossPlay, strangers: StrangerScores) -> Finding:
    """Says what Any-Play adds to SAD beside rule players, and in the small game's pool."""
    method, base = "SAD+AP", "SAD"
    matrix, groups = np.array(result.matrix), pool_scores.groups_of(result.algorithms)

    def with_strangers(kept: pool_scores.Groups, name: str) -> float:
        return pool_scores.beside(matrix, kept, name, [other for other in kept if other != name])

    gain = pool_scores.over_seeds(
        lambda kept: with_strangers(kept, method) - with_strangers(kept, base),
        groups,
        min(len(groups[method]), len(groups[base])),
    )
    effects = {1: "raises", 0: "makes no clear difference to", -1: "lowers"}
    leads = strangers.differences["any_play"]
    ours, theirs = (strangers.scores[agent]["published"].mean for agent in ("any_play", "sad"))
    return Finding(
        f"Any-Play with wide styles {effects[_sign(leads['published'])]} the score with strangers.",
        [
            f"Beside five published rule players, the shipped Any-Play agent scores {ours:.2f} of"
            f" 25 and the shipped SAD agent {theirs:.2f}, a difference of"
            f" {_figure(leads['published'], '+z.2f')}. Beside the two that were held out from"
            f" tuning, the difference is {_figure(leads['held_out'], '+z.2f')}.",
            f"In a small Hanabi, with styles as in the paper, it {effects[_sign(gain)]} the score"
            f" beside learners of other methods: {_figure(gain, '+z.2f')}.",
        ],
    )


def _sign(estimate: Estimate | pool_scores.Score, even: float = 0) -> int:
    """1 if the whole interval is above `even`, -1 if it is below, and otherwise 0."""
    if estimate.low is None or estimate.high is None:
        return 0
    return (estimate.low > even) - (estimate.high < even)


def _figure(estimate: Estimate | pool_scores.Score, style: str) -> str:
    if estimate.mean is None:
        return "unknown"
    if estimate.low is None or estimate.high is None:
        return f"{estimate.mean:{style}} (no interval)"
    return f"{estimate.mean:{style}} ({estimate.low:{style}} to {estimate.high:{style}})"


def _against(signs: Mapping[str, int]) -> str:
    """Such as `beats random, but is not clearly better or worse than logic`."""
    verbs = {1: "beats", -1: "loses to", 0: "is not clearly better or worse than"}
    clauses = [
        f"{verb} {_joined(names, 'and' if sign else 'or')}"
        for sign, verb in verbs.items()
        if (names := [code(name) for name in signs if signs[name] == sign])
    ]
    return _joined(clauses, "but" if 1 in signs.values() else "and")


def _joined(items: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
