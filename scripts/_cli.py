"""What the scripts share: common flags, help, and failing with one line.

Each script has its own `FLAGS`, so that all of them can be imported together.
"""

import io
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from absl import flags

from teamspiel.algorithms.runtime.workers import WorkerError


def define_game(values: flags.FlagValues) -> None:
    help_text = "A game string, such as 'python_avalon(players=7)'. See `teamspiel list`."
    flags.DEFINE_string("game", "python_avalon", help_text, flag_values=values)


def define_agents(values: flags.FlagValues, help_text: str) -> None:
    """`--agents`, also spelled `--agent`. Read it with `split_specs`."""
    flags.DEFINE_string("agents", "", help_text, flag_values=values)
    flags.DEFINE_alias("agent", "agents", flag_values=values)


def define_out(values: flags.FlagValues, command: str) -> None:
    help_text = "The folder for results.json, the plots and report.html."
    flags.DEFINE_string("out", f"out/{command}", help_text, flag_values=values)


def define_work(values: flags.FlagValues) -> None:
    """`--seed`, `--workers` and `--ray_address`. Read them with `work`."""
    flags.DEFINE_integer("seed", 0, "The same seed gives the same figures.", flag_values=values)
    flags.DEFINE_integer("workers", 0, "Worker processes; 0 for one a core.", 0, flag_values=values)
    help_text = "HOST:PORT of a running Ray cluster, to work there."
    flags.DEFINE_string("ray_address", None, help_text, flag_values=values)


def work(values: flags.FlagValues) -> dict[str, Any]:
    return {name: values[name].value for name in ("seed", "workers", "ray_address")}


def split_specs(text: str) -> list[str]:
    """Splits at the commas that are outside brackets."""
    specs = [spec.strip() for spec in re.split(r",(?![^()]*\))", text)]
    if not all(specs):
        raise ValueError(f"--agents={text}: give specs joined by commas; see `teamspiel list`")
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
    # As under `python -m`, a user's agent may be a module in the current folder.
    sys.path.append(str(Path.cwd()))
    try:
        if prepare := script.get("define_more_flags"):
            prepare(sys.argv)
        if {"-h", "--help", "--helpshort", "--helpfull"} & set(sys.argv):
            print(_help(script["__doc__"], script["FLAGS"]))
            return
        given = [word.partition("=")[0].rstrip("s") for word in sys.argv if word.startswith("--")]
        if given.count("--agent") > 1:
            raise flags.Error("--agents is given twice; join the specs with commas")
        if extra := script["FLAGS"](sys.argv)[1:]:
            raise flags.Error(f"unexpected argument {extra[0]!r}; write flags as --name=value")
        main()
    except flags.Error as error:
        fail(f"{str(error).rstrip('. ')} (see `{name} --help`)", 2)
    except (ValueError, WorkerError) as error:
        fail(str(error))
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
