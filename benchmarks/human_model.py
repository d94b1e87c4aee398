"""How well the human model's belief names the spies, in rooms that it never saw.

python -m benchmarks.human_model --logs=avalon_people.jsonl.gz
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from absl import app, flags

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.deduction_net import NetworkPolicy
from teamspiel.algorithms.deduction_net.rooms import part_of
from teamspiel.evaluation import statistics
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.games import load_game
from teamspiel.games.avalon.assignments import assignments_of
from teamspiel.games.avalon.logs import Log, logs_in
from teamspiel.games.avalon.rules import EVIL, Role, mask_of

_LOGS = flags.DEFINE_string("logs", None, "The games, each with its room.", required=True)
_AGENT = flags.DEFINE_string("agent", "human_model", "The model, or the folder of its run.")
_PART = flags.DEFINE_enum("part", "report", ["report", "tune", "train"], "The rooms to score.")


class Scored(NamedTuple):
    """One game. Its scores are of the last belief, and `said` is [steps, seats] of all of them."""

    scores: dict[str, float]
    said: np.ndarray
    evil: np.ndarray


def score(policy: NetworkPolicy, log: Log) -> Scored:
    table, seats = log.table, np.arange(log.table.rules.players)
    assignments, beliefs = assignments_of(table.rules.cards), policy.public_beliefs(table)
    spies = mask_of(seat for seat, role in enumerate(table.roles) if role in EVIL)
    true, evil = assignments.evil == spies, spies >> seats & 1
    said = beliefs[1:] @ (assignments.evil[:, None] >> seats & 1).astype(float)
    possible = np.ones(len(assignments), bool)
    for mission in table.missions:
        possible &= assignments.evil_among(mission.team) >= mission.fails
    scores = {
        "Log score": np.log(beliefs[-1, true].sum()),
        "By deduction alone": np.log(true[possible].mean()),
        "Brier score": np.mean((said[-1] - evil) ** 2),
        "Names Merlin": np.nan,
    }
    if Role.MERLIN in table.roles:
        merlin = beliefs[-1, true] @ (assignments.roles[true] == Role.MERLIN)
        scores["Names Merlin"] = table.roles[merlin.argmax()] is Role.MERLIN
    return Scored(scores, said, evil)


def mean(rooms: np.ndarray, values: np.ndarray, counted: np.ndarray) -> str:
    """With the half-width of a 95% interval, in which a room's games are one draw."""
    counted = counted & ~np.isnan(values)
    found = statistics.mean(
        statistics.Sample(rooms, np.nan_to_num(values)[:, None], counted[:, None])
    )
    return (
        ""
        if found.high is None or found.mean is None
        else f"{found.mean:.3f} ± {found.high - found.mean:.3f}"
    )


def main(_: list[str]) -> None:
    policy = load_policy(_AGENT.value, load_game("python_avalon"))
    logs = [log for log in logs_in(Path(_LOGS.value)) if isinstance(log, Log) and log.room]
    logs = [log for log in logs if part_of(str(log.room)) == _PART.value and log.table.history]
    games = [score(policy, log) for log in logs]
    rooms = np.unique([str(log.room) for log in logs], return_inverse=True)[1]
    players = np.array([log.table.rules.players for log in logs])
    columns = {name: np.array([game.scores[name] for game in games]) for name in games[0].scores}
    sizes = {**{str(size): players == size for size in np.unique(players)}, "All": players > 0}
    rows = [
        [size, str(own.sum()), *(mean(rooms, values, own) for values in columns.values())]
        for size, own in sizes.items()
    ]
    title = f"The last belief, in {rooms.max() + 1} rooms"
    print_table(TextTable(title, ["Players", "Games", *columns], rows))

    for title, steps in (("At the end", slice(-1, None)), ("After every vote", slice(None))):
        said = np.concatenate([game.said[steps].ravel() for game in games])
        evil = np.concatenate([np.tile(game.evil, len(game.said[steps])) for game in games])
        room = rooms.repeat([game.said[steps].size for game in games])
        tenths = [np.minimum(10 * said, 9).astype(int) == tenth for tenth in range(10)]
        rows = [
            [f"{said[own].mean():.3f}", str(own.sum()), mean(room, 1.0 * evil, own)]
            for own in tenths
            if own.any()
        ]
        print_table(TextTable(f"{title}, by tenth", ["Said", "Seats", "Were evil"], rows))


if __name__ == "__main__":
    app.run(main)
