"""The tables that self-play trains at, and so those that a run can play."""

import functools
import itertools

import numpy as np

from teamspiel.algorithms.deduction_net._deduction import Doubles
from teamspiel.algorithms.runtime.checkpoints import Checkpoint
from teamspiel.games.avalon.engine import Games
from teamspiel.games.avalon.game import rules_of
from teamspiel.games.avalon.rules import EVIL, Role, Rules
from teamspiel.games.core.loading import load_stored_game

STANDARD_PLAYERS = range(5, 11)
_SPECIAL = [role for role in Role if role not in (Role.SERVANT, Role.MINION)]
# The shares of games for the role sets that are played most. All others share what is left.
_COMMON = {"merlin_assassin": 0.4, "merlin_percival_assassin_morgana": 0.12, "none": 0.08}


def is_standard(rules: Rules) -> bool:
    """Whether only the roles tell a table from the standard one, or a last proposal's vote does."""
    given = rules.parameters()
    return (given["missions"], given["proposals"], given["evil"]) == ("standard", 5, 0)


def trained_for(run: Checkpoint, rules: Rules) -> bool:
    """Whether a run of self-play has met tables like this one."""
    own = rules_of(load_stored_game(run.game), run.algorithm)
    if is_standard(own):
        return is_standard(rules)
    shared = "players", "evil", "team_sizes", "proposals", "vote_on_last"
    return all(getattr(own, name) == getattr(rules, name) for name in shared)


def sizes_like(rules: Rules) -> list[Rules]:
    """A table for each number of players that a run for these rules trains with."""
    if not is_standard(rules):
        return [rules]
    kept = {"vote_on_last": rules.vote_on_last}
    return [Rules.from_parameters({"players": players, **kept}) for players in STANDARD_PLAYERS]


def deal(rules: Rules, count: int, rng: np.random.Generator) -> Games:
    """Starts some games under these rules, each with a role set of its own."""
    tables, shares = role_sets(rules)
    used, which = np.unique(rng.choice(len(tables), count, p=shares), return_inverse=True)
    return Games.dealt([tables[i] for i in used], which, rng)


@functools.cache
def role_sets(rules: Rules) -> tuple[list[Rules], Doubles]:
    """These rules with every role set and shooter that fits them, and each one's share of games."""
    tables, weights = [], []
    for count in range(len(_SPECIAL) + 1):
        for special in itertools.combinations(_SPECIAL, count):
            evil = [role for role in special if role in EVIL]
            if len(evil) > rules.evil or count - len(evil) > rules.players - rules.evil:
                continue
            shooters = evil if Role.MERLIN in special else [Role.ASSASSIN]
            for shooter in shooters:
                roles = {"roles": "_".join(map(str, special)) or "none"}
                given = {**rules.parameters(), **roles, "assassin_role": str(shooter)}
                tables.append(Rules.from_parameters(given))
                # People seldom leave Merlin out, or give Percival no Morgana.
                paired = (Role.PERCIVAL in special) == (Role.MORGANA in special)
                weights.append(
                    (1 + 7 * (Role.MERLIN in special)) * (1 + 2 * paired) / len(shooters)
                )
    common = np.array([_COMMON.get(str(table.parameters()["roles"]), 0.0) for table in tables])
    common *= [table.shooter in (None, Role.ASSASSIN) for table in tables]
    return tables, common + (1 - common.sum()) * np.array(weights) / sum(weights)
