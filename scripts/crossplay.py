"""Plays every pairing of a pool of agents in a cooperative game, and scores their algorithms.

teamspiel crossplay --agents=sad,any_play --games=1000
teamspiel crossplay --agents=runs/pool
"""

from absl import flags

from teamspiel.evaluation.commands.crossplay import write_crossplay
from teamspiel.evaluation.crossplay import pool_game
from teamspiel.scripts import _arena_flags, _cli

FLAGS = flags.FlagValues()
flags.DEFINE_string(
    "game",
    None,
    "The string of a cooperative game for two. By default it is the game of the runs, or hanabi.",
    flag_values=FLAGS,
)
_cli.define_agents(
    FLAGS, "The pool's specs, joined by commas. A folder that holds runs stands for all of them."
)
flags.DEFINE_list(
    "algorithms",
    None,
    "A name to group each agent under, joined by commas. By default an agent has the name of its"
    " method, such as SAD+AUX+AP, or else its spec.",
    flag_values=FLAGS,
)
flags.DEFINE_list(
    "baselines",
    None,
    "The algorithms beside which the one-sided score is measured, joined by commas. By default they"
    " are IQL, VDN and SAD.",
    flag_values=FLAGS,
)
flags.DEFINE_bool(
    "strangers",
    True,
    "In Hanabi, each agent also plays beside six strangers that follow rules, which makes twelve"
    " more pairings for each.",
    flag_values=FLAGS,
)
flags.DEFINE_integer(
    "games", 1000, "Each pairing plays this many games in each seating.", 1, flag_values=FLAGS
)
_cli.define_work(FLAGS)
_arena_flags.define(FLAGS)
_cli.define_out(FLAGS, "crossplay")


def main() -> None:
    agents = _cli.split_specs(FLAGS.agents)
    FLAGS["game"].parse(FLAGS.game or pool_game(agents))
    write_crossplay(
        _cli.game(FLAGS),
        agents,
        FLAGS.out,
        algorithms=FLAGS.algorithms,
        baselines=FLAGS.baselines,
        strangers=FLAGS.strangers,
        games=FLAGS.games,
        **_cli.work(FLAGS),
        **_arena_flags.read(FLAGS),
    )


if __name__ == "__main__":
    _cli.run(main)
