"""Plays a line-up on paired deals with the seats rotated, or compares agents as the last player.

teamspiel tournament --agents=deeprole,deeprole,logic,logic,random --games=500
teamspiel tournament --agents=logic,random --beside=deeprole --games=500
teamspiel tournament --game=python_red10 --agents=idrl,rule --games=5000
"""

from absl import flags

from teamspiel.evaluation.commands.tournament import print_replay, write_tournament
from teamspiel.scripts import _arena_flags, _cli

FLAGS = flags.FlagValues()
_cli.define_game(FLAGS)
_cli.define_agents(
    FLAGS,
    "Give a spec for each seat, or one for all, joined by commas. With --beside, these are the"
    " agents to compare. In Red-10, two specs give the first one's normalised win rate against the"
    " second.",
)
flags.DEFINE_list(
    "games",
    "200",
    "The number of games at each table. With --beside, it may list a number for each of --agents.",
    flag_values=FLAGS,
)
flags.DEFINE_string(
    "beside",
    None,
    "Compares each of --agents with this agent as the last player at a table.",
    flag_values=FLAGS,
)
flags.DEFINE_list(
    "companions",
    None,
    "How many of the other seats the --beside agent has. By default, every number is tried.",
    flag_values=FLAGS,
)
flags.DEFINE_string(
    "against",
    None,
    "In Red-10, gives the normalised win rate of each of --agents against each of these specs.",
    flag_values=FLAGS,
)
flags.DEFINE_integer(
    "replay",
    None,
    "Prints only the game with this seed, which an agent's error names. A game that is kept in"
    " --out is read from there and calls no agent, and any other is played.",
    0,
    flag_values=FLAGS,
)
flags.DEFINE_bool(
    "afresh", False, "With --replay, plays the game even if it is kept in --out.", flag_values=FLAGS
)
_arena_flags.define(FLAGS)
_cli.define_work(FLAGS)
_cli.define_out(FLAGS, "tournament")


def _numbers(flag: str, least: int) -> list[int]:
    items = FLAGS[flag].value
    if not items or not all(item.isdecimal() and int(item) >= least for item in items):
        raise ValueError(f"--{flag}={','.join(items)}: give whole numbers from {least}")
    return list(map(int, items))


def main() -> None:
    agents = _cli.split_specs(FLAGS.agents)
    against = _cli.split_specs(FLAGS.against) if FLAGS.against else []
    game = _cli.game(FLAGS, [*agents, *against, *filter(None, [FLAGS.beside])])
    options = _arena_flags.read(FLAGS)
    if FLAGS.replay is not None:
        out = None if FLAGS.afresh else FLAGS.out
        print_replay(game, agents, FLAGS.replay, out=out, faults=options["faults"])
        return
    if FLAGS.afresh:
        raise ValueError("--afresh goes with --replay; for a new tournament, give another --out")
    games = _numbers("games", 1)
    write_tournament(
        game,
        agents,
        FLAGS.out,
        games=games if len(games) > 1 else games[0],
        beside=FLAGS.beside,
        companions=_numbers("companions", 0) if FLAGS.companions else None,
        against=against,
        **_cli.work(FLAGS),
        **options,
    )


if __name__ == "__main__":
    _cli.run(main)
