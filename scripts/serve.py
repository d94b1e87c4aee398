"""Opens a table in the browser, where friends and bots play Avalon, Red-10 or Hanabi.

teamspiel serve
teamspiel serve --host=0.0.0.0
teamspiel serve --agents='Club bot=runs/club'
"""

from absl import flags

from teamspiel.evaluation.commands.serve import serve_tables
from teamspiel.scripts import _cli

FLAGS = flags.FlagValues()
flags.DEFINE_string(
    "host",
    "127.0.0.1",
    "The server listens on this address. Give 0.0.0.0 to let friends on the same network in.",
    flag_values=FLAGS,
)
flags.DEFINE_integer(
    "port", 8765, "It listens on this port, or with 0 on any free one.", flag_values=FLAGS
)
flags.DEFINE_string(
    "out",
    "out/serve",
    "The tables and every game's record are saved in this folder. Give it again to go on.",
    flag_values=FLAGS,
)
_cli.define_agents(
    FLAGS,
    "The lobby offers these agents beside the built-in ones. Give each as a spec or as NAME=SPEC,"
    " joined by commas.",
)
flags.DEFINE_list(
    "allow_hosts",
    [],
    "Browsers may also reach the server by these names, as through a tunnel or a proxy.",
    flag_values=FLAGS,
)
flags.DEFINE_float(
    "pace", 1.2, "A bot's move takes so many seconds at a table of normal pace.", flag_values=FLAGS
)


def main() -> None:
    serve_tables(
        FLAGS.out,
        _cli.split_specs(FLAGS.agents) if FLAGS.agents else [],
        host=FLAGS.host,
        port=FLAGS.port,
        allow_hosts=FLAGS.allow_hosts,
        pace=FLAGS.pace,
    )


if __name__ == "__main__":
    _cli.run(main)
