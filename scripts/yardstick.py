"""Rates agents against a game's shipped agents on fixed deals, so that anybody's figures compare.

teamspiel yardstick --game=python_avalon --agent=mine:Bot
teamspiel yardstick --game=python_red10 --agents=random,rule --games=400
"""

from absl import flags

from teamspiel.evaluation.commands.yardstick import write_yardstick
from teamspiel.scripts import _arena_flags, _cli

FLAGS = flags.FlagValues()
_cli.define_game(FLAGS)
_cli.define_agents(FLAGS, "The specs of the agents to rate, joined by commas. Each plays alone.")
flags.DEFINE_integer(
    "games",
    None,
    "The number of games with each shipped agent. The default makes about 200 in all. A run with"
    " more starts with the same games, and reuses those that --out has.",
    1,
    flag_values=FLAGS,
)
_cli.define_work(FLAGS)
FLAGS["seed"].help = "With 0 the deals are the yardstick's. Any other gives deals to practise on."
_arena_flags.define(FLAGS)
_cli.define_out(FLAGS, "yardstick")


def main() -> None:
    agents = _cli.split_specs(FLAGS.agents)
    options = {"games": FLAGS.games, **_cli.work(FLAGS), **_arena_flags.read(FLAGS)}
    write_yardstick(_cli.game(FLAGS, agents), agents, FLAGS.out, **options)


if __name__ == "__main__":
    _cli.run(main)
