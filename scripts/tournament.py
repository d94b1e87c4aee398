"""Plays a line-up on paired deals with the seats rotated, or compares agents as the last player.

teamspiel tournament --agents=deeprole,deeprole,logic,logic,random --games=500
teamspiel tournament --agents=logic,random --beside=deeprole --games=500
"""

from pathlib import Path

from absl import flags

from teamspiel.evaluation import tournament
from teamspiel.evaluation._matches import check_agents, play_game
from teamspiel.evaluation._page import publish
from teamspiel.evaluation._sections.tournament import last_player_section, lineup_section
from teamspiel.games import load_game
from teamspiel.games._loading import short_string
from teamspiel.scripts import _cli

FLAGS = flags.FlagValues()
_cli.define_game(FLAGS)
_cli.define_agents(FLAGS, "A spec for each seat, or one for all. With --beside, the rivals.")
flags.DEFINE_integer("games", 200, "Games at each table.", 1, flag_values=FLAGS)
flags.DEFINE_string(
    "beside",
    None,
    "Compare each of --agents with this agent as the last player, beside every number of it.",
    flag_values=FLAGS,
)
flags.DEFINE_list("companions", None, "With --beside, only these numbers of it.", flag_values=FLAGS)
flags.DEFINE_integer(
    "replay", None, "Play only the game with this seed, which an error gave.", 0, flag_values=FLAGS
)
_cli.define_work(FLAGS)
_cli.define_out(FLAGS, "tournament")


def main() -> None:
    game, agents = load_game(FLAGS.game), _cli.split_specs(FLAGS.agents)
    if FLAGS.companions and not (FLAGS.beside and all(map(str.isdecimal, FLAGS.companions))):
        raise ValueError("--companions takes whole numbers, and goes with --beside")
    if FLAGS.replay is not None:
        check_agents(game, list(dict.fromkeys(agents)))
        finished = play_game(game, tournament._lineup(game, agents), FLAGS.replay)
        print(f"{finished}\nReturns: {finished.returns()}")
        return

    options = {"games": FLAGS.games, "out": FLAGS.out, **_cli.work(FLAGS)}
    results = {
        "game": short_string(game),
        "agents": agents,
        "games": FLAGS.games,
        "seed": FLAGS.seed,
    }
    if FLAGS.beside:
        counts = list(map(int, FLAGS.companions)) if FLAGS.companions else None
        compared = tournament.last_player(
            game, agents, beside=FLAGS.beside, companions=counts, **options
        )
        section, results["comparisons"] = last_player_section(compared, FLAGS.games), compared
    else:
        scores = tournament.play_lineup(game, agents, **options)
        section, results["scores"] = lineup_section(scores, FLAGS.games), scores
    publish(Path(FLAGS.out), f"Tournament: {short_string(game)}", [section], results)


if __name__ == "__main__":
    _cli.run(main)
