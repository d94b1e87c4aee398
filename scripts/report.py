"""Plays the shipped agents, solves a small game, and writes one report.html.

teamspiel report
"""

from absl import flags

from teamspiel.evaluation.report import write_report
from teamspiel.scripts import _cli

FLAGS = flags.FlagValues()
flags.DEFINE_integer("games", 150, "Games at each table.", 1, flag_values=FLAGS)
_cli.define_work(FLAGS)
_cli.define_out(FLAGS, "report")


def main() -> None:
    write_report(FLAGS.out, games=FLAGS.games, **_cli.work(FLAGS))


if __name__ == "__main__":
    _cli.run(main)
