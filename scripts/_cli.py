"""What the scripts share: common flags, help, and failing with one line.

Each script has its own `FLAGS`, so that all of them can be imported together.
"""

import contextlib
import io
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import pyspiel
from absl import flags

from teamspiel.algorithms import WorkerError, default_game
from teamspiel.games import load_game
from teamspiel.games.nest import MapWarning
from teamspiel.scripts._main import leave_closed_pipe


def define_game(values: flags.FlagValues, default: str = "the game that the agents play") -> None:
    """`--game`. Read it with `game`."""
    help_text = (
        "A game string, such as 'python_avalon(players=7)', or package.module:Game for your own;"
        f" `teamspiel list` shows ours. By default it is {default}, or else python_avalon."
    )
    flags.DEFINE_string("game", "python_avalon", help_text, flag_values=values)


def game(values: flags.FlagValues, specs: Iterable[str] = ()) -> pyspiel.Game:
    """The game that `--game` names, or else the one that these agents play."""
    with _without_native_stderr():
        loaded = load_game(values.game if values["game"].present else default_game(specs))
    for notice in getattr(loaded, "notices", list)():
        print(notice, file=sys.stderr)
    return loaded


@contextlib.contextmanager
def _without_native_stderr() -> Iterator[None]:
    """Hides the copy of each error that OpenSpiel's C++ prints before it raises."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def define_agents(values: flags.FlagValues, help_text: str) -> None:
    """`--agents`, also spelled `--agent`. Read it with `split_specs`."""
    flags.DEFINE_string("agents", "", help_text, flag_values=values)
    define_alias(values, "agent", "agents")


def define_alias(values: flags.FlagValues, alias: str, name: str) -> None:
    flags.DEFINE_alias(alias, name, flag_values=values)
    values[alias].help = f"Another way to write --{name}."


def define_out(values: flags.FlagValues, command: str) -> None:
    help_text = "The folder for results.json, the plots and report.html."
    flags.DEFINE_string("out", f"out/{command}", help_text, flag_values=values)


def define_work(values: flags.FlagValues) -> None:
    """`--seed`, `--workers` and `--ray_address`. Read them with `work`."""
    help_text = "Starts every random choice. The same seed gives the same figures."
    flags.DEFINE_integer("seed", 0, help_text, flag_values=values)
    help_text = "The number of processes that work, or 0 for one on every core."
    flags.DEFINE_integer("workers", 0, help_text, 0, flag_values=values)
    help_text = "The HOST:PORT of a running Ray cluster, to work there instead of on this machine."
    flags.DEFINE_string("ray_address", None, help_text, flag_values=values)


def work(values: flags.FlagValues) -> dict[str, Any]:
    return {name: values[name].value for name in ("seed", "workers", "ray_address")}


def split_specs(text: str) -> list[str]:
    """Splits at the commas that are outside brackets."""
    specs = [spec.strip() for spec in re.split(r",(?![^()]*\))", text)]
    if not all(specs):
        raise ValueError("--agents lacks a spec; give specs joined by commas; see `teamspiel list`")
    return specs


def run(main: Callable[[], None]) -> None:
    """Parses the `FLAGS` of `main`'s module and calls it."""
    script = main.__globals__
    name = f"teamspiel {Path(script['__file__']).stem}"

    def fail(message: str, status: int = 1) -> NoReturn:
        print(f"{name}: {' '.join(message.split())}", file=sys.stderr)
        sys.exit(status)

    for stream in (sys.stdin, sys.stdout):
        if isinstance(stream, io.TextIOWrapper):  # The terminal may lack a name's script.
            stream.reconfigure(errors="backslashreplace")
    warnings.simplefilter("ignore", MapWarning)  # `game` prints the same as plain lines.
    # As under `python -m`, a user's agent or game may be a module in the current folder.
    sys.path.append(str(Path.cwd()))
    try:
        if prepare := script.get("define_more_flags"):
            prepare(sys.argv)
        if {"-h", "--help", "--helpshort", "--helpfull"} & set(sys.argv):
            print(_help(script["__doc__"], script["FLAGS"]), flush=True)
            return
        given = [word.partition("=")[0].rstrip("s") for word in sys.argv if word.startswith("--")]
        if given.count("--agent") > 1:
            raise flags.Error("--agents is given twice; join the specs with commas")
        if extra := script["FLAGS"](sys.argv)[1:]:
            raise flags.Error(f"unexpected argument {extra[0]!r}; write flags as --name=value")
        main()
        sys.stdout.flush()
    except flags.Error as error:
        fail(f"{str(error).rstrip('. ')} (see `{name} --help`)", 2)
    except (ValueError, WorkerError) as error:
        fail(str(error))
    except BrokenPipeError:
        leave_closed_pipe()
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        fail(f"{where}{error.strerror or error}; mend that, and run the command again")
    except KeyboardInterrupt:
        fail("interrupted; checkpoints and finished games in --out are kept", 130)


def _help(description: str, values: flags.FlagValues) -> str:
    lines = [description.strip(), ""]
    for name in values:
        flag = values[name]
        default = "" if flag.default in (None, "", []) else f"={flag.default_as_str.strip(chr(39))}"
        lines += [
            f"  --{name}{default}",
            textwrap.fill(flag.help, 96, initial_indent=" " * 6, subsequent_indent=" " * 6),
        ]
    return "\n".join(lines)
