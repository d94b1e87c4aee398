"""Algorithms 1 and 2 of the DeepRole paper in plain NumPy, for its five roles.

It shares nothing with the product but the weights. Like the paper, it keeps a reach and a
counterfactual value for every seat and view, and divides by the reach at the leaves. It mends three
slips of the pseudocode: line 6 leaves out the weight, line 25 overwrites the reach that the next
observation needs, and line 30 adds u in place of u'.
"""

import collections
import itertools

import numpy as np

SEATS = np.arange(5)
ASSIGNMENTS = list(itertools.permutations(range(5), 3))
MERLIN, ASSASSIN, MINION = np.transpose(ASSIGNMENTS)
TEAM_SIZES = (2, 3, 2, 3, 3)


def others(seat):
    return [other for other in range(5) if other != seat]


def view(seat, merlin, assassin, minion):
    if seat == merlin:
        return 1 + list(itertools.combinations(others(seat), 2)).index(
            tuple(sorted((assassin, minion)))
        )
    if seat == assassin:
        return 7 + others(seat).index(minion)
    return 11 + others(seat).index(assassin) if seat == minion else 0


VIEW = np.array([[view(seat, *rho) for rho in ASSIGNMENTS] for seat in SEATS])  # [seats, 60]
M = (VIEW[:, None] == np.arange(15)[:, None]).astype(float)  # [seats, views, 60]
PAYOFF = np.where(VIEW >= 7, -1.5, 1.0)  # [seats, 60], if good wins
IS_EVIL = np.arange(15) >= 7
MERLINS_PLACE = np.array([others(assassin).index(merlin) for merlin, assassin, _ in ASSIGNMENTS])


def weighted_values(belief, good_payoff):
    """The win-probability layer: [seats, views]."""
    return np.einsum("svr,sr->sv", M, PAYOFF * belief * good_payoff)


def roles_from(leader, merlin, assassin, minion):
    """An assignment as a network sees it: from the leader's seat, with no shooter marked."""
    return tuple(1 if s == merlin else 2 * (s in (assassin, minion)) for s in (SEATS + leader) % 5)


CLASSES = sorted({roles_from(0, *rho) for rho in ASSIGNMENTS})
CLASS = np.array([[CLASSES.index(roles_from(seat, *rho)) for rho in ASSIGNMENTS] for seat in SEATS])


def network_values(layers, leader, belief):
    """[seats, views] from a network's dense layers."""
    merged = np.bincount(CLASS[leader], belief)
    x = np.sqrt(merged)
    for weights, biases in layers[:-1]:
        x = np.maximum(x @ weights + biases, 0)
    x = x @ layers[-1][0] + layers[-1][1]
    if len(x) == len(CLASSES):
        return weighted_values(belief, 2 / (1 + np.exp(-x[CLASS[leader]])) - 1)
    values = np.zeros((5, 15))  # The zero-sum layer. A minion has the assassin's output.
    for rho, probability in zip(ASSIGNMENTS, belief, strict=True):
        for seat in SEATS if probability > 0 else ():
            turned = (seat - leader) % 5
            output = view(turned, *(np.array(rho) - leader) % 5)
            values[seat, view(seat, *rho)] = x[15 * turned + output - 4 * (output >= 11)]
    most = np.abs(weighted_values(belief, 1))
    return np.clip(values - values.sum() / np.count_nonzero(values), -most, most)


class Solver:
    def __init__(self, layers, proposer, stage, *, tremble=0.01, deduction=True):
        self.layers, self.proposer, self.stage = layers, proposer, stage
        self.tremble, self.deduction = tremble, deduction
        self.regrets = collections.defaultdict(float)

    def solve_situation(self, belief, iterations, delay):
        weights = np.maximum(np.arange(1, iterations + 1) - delay, 0)
        values = [self.propose(belief, np.ones((5, 15))) for _ in weights]
        return np.average(values, axis=0, weights=weights)

    def strategy(self, key, actions):
        """[views, actions] Regret matching+, with the tremble."""
        regrets = self.regrets[key] + np.zeros((15, actions))
        total = regrets.sum(axis=1, keepdims=True)
        matched = np.divide(regrets, total, out=np.full_like(regrets, 1 / actions), where=total > 0)
        return (1 - self.tremble) * matched + self.tremble / actions

    def update(self, key, strategy, action_values):
        """[views] Takes in the actions' counterfactual values, and returns the node's."""
        values = (strategy * action_values).sum(axis=1)
        self.regrets[key] = np.maximum(self.regrets[key] + action_values - values[:, None], 0)
        return values

    def propose(self, belief, reach):
        teams = list(itertools.combinations(range(5), TEAM_SIZES[sum(self.stage[:2])]))
        strategy, below = self.strategy("propose", len(teams)), []
        for action, team in enumerate(teams):
            child = reach.copy()
            child[self.proposer] *= strategy[:, action]
            below.append(self.vote(team, belief, child))
        values = np.sum(below, axis=0)
        values[self.proposer] = self.update(
            "propose", strategy, np.array(below)[:, self.proposer].T
        )
        return values

    def vote(self, team, belief, reach):
        successes, failures, rejections = self.stage
        strategy = np.array([self.strategy((team, seat), 2) for seat in SEATS])
        action_values = np.zeros((5, 15, 2))
        for votes in itertools.product((0, 1), repeat=5):
            child = reach * strategy[SEATS, :, votes]
            if sum(votes) >= 3:
                below = self.mission(team, votes, belief, child)
            else:
                below = self.leaf((successes, failures, rejections + 1), None, belief, child)
            action_values[SEATS, :, votes] += below
        return np.array([self.update((team, s), strategy[s], action_values[s]) for s in SEATS])

    def mission(self, team, votes, belief, reach):
        successes, failures, _ = self.stage
        strategy = {seat: self.strategy((team, votes, seat), 2) for seat in team}
        fail = {seat: (strategy[seat][:, 1] * IS_EVIL)[VIEW[seat]] for seat in team}
        evil_members = (VIEW[list(team)] >= 7).sum(axis=0)

        def likelihood(fails, fail):
            """[60] deduceActions: every set of members whose fail cards would give the count."""
            needed = fails if self.deduction else np.minimum(fails, evil_members)
            return sum(
                (sum(cards) == needed)
                * np.prod(
                    [fail[s] if c else 1 - fail[s] for s, c in zip(team, cards, strict=True)], 0
                )
                for cards in itertools.product((0, 1), repeat=len(team))
            )

        values, action_values = np.zeros((5, 15)), np.zeros((5, 15, 2))
        for fails in range(3):
            joint = likelihood(fails, fail)
            stage = (successes + (fails == 0), failures + (fails > 0), 0)
            own_card = np.ones((5, 15))
            for seat in team if fails == 0 else ():
                own_card[seat, IS_EVIL] = strategy[seat][IS_EVIL, 0]
            # With no fail, every card is known, and goes into its player's own reach.
            below = own_card * self.leaf(
                stage, (team, votes), belief * (joint if fails else 1), reach * own_card
            )
            values += below
            for seat, card in itertools.product(team, (0, 1)):
                # An evil player knows its partner, so this ratio is the same all over its view.
                given_card = likelihood(fails, fail | {seat: np.full(60, card)})
                ratio = np.divide(given_card, joint, out=np.zeros(60), where=joint > 0)
                action_values[seat, :, card] += (
                    below[seat] * (M[seat] @ ratio) / M[seat].sum(axis=1)
                )
        for seat in team:
            self.update((team, votes, seat), strategy[seat], action_values[seat])
        return values

    def leaf(self, stage, path, belief, reach):
        """Algorithm 2: [seats, views] The counterfactual values."""
        terminal = belief * reach[SEATS[:, None], VIEW].prod(axis=0)
        if not terminal.any():
            return np.zeros((5, 15))
        if stage[1] == 3 or stage[2] == 5:
            return weighted_values(terminal, -1) / reach
        if stage[0] == 3:
            return self.assassinate(path, terminal, reach)
        mass, leader = terminal.sum(), (self.proposer + 1) % 5
        return mass * network_values(self.layers[stage], leader, terminal / mass) / reach

    def assassinate(self, path, terminal, reach):
        strategy = np.array([self.strategy((path, "shot", seat), 4) for seat in SEATS])
        hit = strategy[ASSASSIN, VIEW[ASSASSIN, np.arange(60)], MERLINS_PLACE]
        by_target = [
            weighted_values(terminal, 1 - 2 * (i == MERLINS_PLACE)) / reach for i in range(4)
        ]
        for seat in SEATS:
            self.update((path, "shot", seat), strategy[seat], np.array(by_target)[:, seat].T)
        return weighted_values(terminal, 1 - 2 * hit) / reach
