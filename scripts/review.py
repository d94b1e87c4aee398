"""Reviews a record, a typed game of Avalon or another site's, or a file or folder of many.

teamspiel review --log=last-night.txt
teamspiel review --log=out/play/game-001.json --seat=0
teamspiel review --log=games.jsonl --out=out/games
"""

import gc

from absl import flags

from teamspiel.evaluation.review import write_review
from teamspiel.scripts import _cli

FLAGS = flags.FlagValues()
flags.DEFINE_string(
    "log",
    None,
    "Give a file of one game or of many, a folder of such files, or a tournament's folder.",
    flag_values=FLAGS,
)
flags.DEFINE_string(
    "seat",
    None,
    "Give a seat's number or its player's name to see one game as that player did, and not as an"
    " onlooker.",
    flag_values=FLAGS,
)
flags.DEFINE_integer(
    "pick",
    None,
    "Give a game's number, from 1, to review only that one of many.",
    1,
    flag_values=FLAGS,
)
_cli.define_agents(
    FLAGS,
    "The agent with this spec says what it would have played at every choice. A run of"
    " human_model also replaces the shipped model of people, and DeepRole or IDRL gives the"
    " beliefs.",
)
_cli.define_work(FLAGS)
flags.DEFINE_string(
    "game",
    None,
    "Give package.module:Game to review records of your own game, since a file never imports code.",
    flag_values=FLAGS,
)
_cli.define_out(FLAGS, "review")


def main() -> None:
    if not FLAGS.log:
        raise ValueError("there is nothing to review; give --log=FILE")
    agent, *more = _cli.split_specs(FLAGS.agents) if FLAGS.agents else [None]
    if more:
        raise ValueError(f"--agent={FLAGS.agents}: give one spec")
    write_review(
        FLAGS.log,
        FLAGS.out,
        seat=FLAGS.seat,
        agent=agent,
        pick=FLAGS.pick,
        game=_cli.game(FLAGS) if FLAGS.game else None,
        **_cli.work(FLAGS),
    )
    gc.freeze()  # Collecting numba's and matplotlib's objects at exit takes a tenth of the time.


if __name__ == "__main__":
    _cli.run(main)
