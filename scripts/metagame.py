"""Ranks agents by alpha-rank and replicator dynamics. Run it again to resume.

teamspiel metagame --game=python_avalon --agents=deeprole,logic,random --games=200
"""

from absl import flags

from teamspiel.evaluation.commands.metagame import write_metagame
from teamspiel.scripts import _arena_flags, _cli

FLAGS = flags.FlagValues()
_cli.define_game(FLAGS)
_cli.define_agents(FLAGS, "The agents to rank: two or more specs, joined by commas.")
flags.DEFINE_integer(
    "games", 200, "The number of games for each mix of agents at a table.", 1, flag_values=FLAGS
)
flags.DEFINE_string(
    "populations",
    "auto",
    "With shared, one population takes every seat in turn. With seats, each seat has its own. auto"
    " means shared where the seats are known to be interchangeable.",
    flag_values=FLAGS,
)
_arena_flags.define(FLAGS)
_cli.define_work(FLAGS)
_cli.define_out(FLAGS, "metagame")


def main() -> None:
    agents = _cli.split_specs(FLAGS.agents)
    options = {"games": FLAGS.games, "populations": FLAGS.populations, **_cli.work(FLAGS)}
    write_metagame(
        _cli.game(FLAGS, agents), agents, FLAGS.out, **options, **_arena_flags.read(FLAGS)
    )


if __name__ == "__main__":
    _cli.run(main)
