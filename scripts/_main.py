"""The `teamspiel` command. It imports only the script that is asked for, so help is instant."""

import difflib
import importlib
import sys

COMMANDS = {
    "report": "play the shipped agents and write report.html (start here)",
    "list": "show the games with their parameters, and the agents",
    "train": "train an agent into a run folder, or resume one",
    "tournament": "play a line-up, or compare agents as the last player",
    "metagame": "rank agents by alpha-rank and replicator dynamics",
    "exploitability": "measure best responses to agents or solvers in a small game",
    "crossplay": "pair every agent of a pool with every other in a cooperative game",
    "play": "take a seat among agents, in the terminal",
    "review": "see who looked like what in a saved game, or in many",
}


def main() -> None:
    command, *arguments = sys.argv[1:] or ["--help"]
    if command in ("--help", "-h", "help"):
        print("usage: teamspiel COMMAND [--flag=value ...]\n")
        for name, summary in COMMANDS.items():
            print(f"  {name:16}{summary}")
        print("\n`teamspiel COMMAND --help` lists a command's flags.")
    elif command in COMMANDS:
        sys.argv = [f"teamspiel {command}", *arguments]
        script = importlib.import_module(f"teamspiel.scripts.{command}")
        script._cli.run(script.main)
    else:
        choices = difflib.get_close_matches(command, COMMANDS, n=1) or COMMANDS
        sys.exit(f"teamspiel: unknown command {command!r}; try {', '.join(choices)}")
