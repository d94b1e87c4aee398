"""Trains an agent into a run folder. Run it again with the same flags to resume.

teamspiel train --algorithm=deeprole --game='python_avalon(roles=none)' --out=runs/resistance
teamspiel train --algorithm=cfr_mix --game=python_nest --minutes=1 --out=runs/nest
teamspiel train --algorithm=human_model --logs=our_games.jsonl --out=runs/club
"""

from absl import flags

from teamspiel.algorithms import training
from teamspiel.evaluation.commands.train import write_training
from teamspiel.scripts import _cli

FLAGS = flags.FlagValues()
flags.DEFINE_string(
    "algorithm",
    "deeprole",
    f"The algorithm to train: one of {', '.join(training.trainable())}. With --help, it also"
    " chooses whose --config options are shown.",
    flag_values=FLAGS,
)
_cli.define_game(FLAGS, "the game that the algorithm is made for")
flags.DEFINE_string(
    "out", None, "The folder for the run. Other commands take it as an agent.", flag_values=FLAGS
)
flags.DEFINE_string(
    "preset",
    "cpu",
    "Sets the defaults of the --config options: smoke trains in seconds, cpu is the default, long"
    " made the shipped weights and is cpu for most algorithms, and paper has the sizes of the"
    " algorithm's paper.",
    flag_values=FLAGS,
)
_cli.define_alias(FLAGS, "config", "preset")
flags.DEFINE_float(
    "minutes",
    None,
    "Stops after about this many minutes, and leaves an agent that can play.",
    flag_values=FLAGS,
)
flags.DEFINE_string(
    "device", "cpu", "The device that torch trains on, such as cpu or cuda.", flag_values=FLAGS
)
flags.DEFINE_string(
    "logs",
    None,
    "The file or folder of people's games that human_model learns from.",
    flag_values=FLAGS,
)
_cli.define_work(FLAGS)

_DEFINE = {
    bool: flags.DEFINE_bool,
    int: flags.DEFINE_integer,
    float: flags.DEFINE_float,
    str: flags.DEFINE_string,
}


def define_more_flags(argv: list[str]) -> None:
    """A flag `--config.KEY` for each option of the algorithm that `argv` names."""
    FLAGS(argv, known_only=True)
    config = training.default_config(FLAGS.algorithm, FLAGS.preset)
    for key, help_text in training.config_help(FLAGS.algorithm).items():
        _DEFINE[type(config[key])](f"config.{key}", config[key], help_text, flag_values=FLAGS)


def main() -> None:
    if not FLAGS.out:
        raise ValueError("--out is missing; give a folder for the run")
    game = _cli.game(FLAGS, [FLAGS.algorithm])
    config = training.default_config(FLAGS.algorithm, FLAGS.preset)
    config.update({key: FLAGS[f"config.{key}"].value for key in config})
    if FLAGS.logs is not None:
        if "logs" not in config:
            raise ValueError(f"{FLAGS.algorithm} learns from no logs; leave --logs out")
        config.logs = FLAGS.logs
    options = {"minutes": FLAGS.minutes, "device": FLAGS.device, **_cli.work(FLAGS)}
    training.keep_freed_memory()
    write_training(FLAGS.algorithm, game, FLAGS.out, config=config, **options)


if __name__ == "__main__":
    _cli.run(main)
