"""The `teamspiel` command. It imports only the script that is asked for, so help is instant."""

import difflib
import importlib
import os
import sys
from typing import NoReturn

COMMANDS = {
    "report": "play the shipped agents and write report.html (start here)",
    "list": "show the games with their parameters, and the agents",
    "train": "train an agent into a run folder, or resume one",
    "tournament": "play a line-up, or compare agents as the last player",
    "yardstick": "rate an agent against the shipped ones, on deals that are fixed for all",
    "metagame": "rank agents by alpha-rank and replicator dynamics",
    "exploitability": "measure what the best opponents of an agent can gain",
    "crossplay": "pair every agent of a pool with every other in a cooperative game",
    "play": "take a seat among agents, in the terminal",
    "serve": "open a table in the browser, for friends and bots",
    "review": "see who looked like what in a saved game, or in many",
}


def leave_closed_pipe() -> NoReturn:
    """Ends in silence, as other programs do when their reader, such as `head`, has had enough."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it on exit.
    sys.exit(141)


def _say(*lines: str) -> None:
    try:
        print(*lines, sep="\n", flush=True)
    except BrokenPipeError:
        leave_closed_pipe()


def main() -> None:
    command, *arguments = sys.argv[1:] or ["--help"]
    if command in ("--help", "-h", "help"):
        _say(
            "usage: teamspiel COMMAND [--flag=value ...]\n",
            *(f"  {name:16}{summary}" for name, summary in COMMANDS.items()),
            "\n`teamspiel COMMAND --help` lists a command's flags, and `teamspiel --version` gives"
            " the version.",
        )
    elif "--version" in (command, *arguments):
        from importlib.metadata import version

        _say(f"teamspiel {version('teamspiel')} (open_spiel {version('open_spiel')})")
    elif command in COMMANDS:
        sys.argv = [f"teamspiel {command}", *arguments]
        script = importlib.import_module(f"teamspiel.scripts.{command}")
        script._cli.run(script.main)
    else:
        choices = difflib.get_close_matches(command, COMMANDS, n=1) or COMMANDS
        sys.exit(f"teamspiel: unknown command {command!r}; try {', '.join(choices)}")
