"""The flags for slow and faulty agents, which every command that plays in an arena has."""

from typing import Any

from absl import flags

from teamspiel.algorithms import FaultPolicy


def define(values: flags.FlagValues) -> None:
    """Defines the flags. Read them with `read`."""
    flags.DEFINE_float(
        "move_seconds",
        None,
        "The time limit of each try at a move, for your own agents and language models; inf means"
        " none. Each agent has its own default, and for your own that is none.",
        flag_values=values,
    )
    flags.DEFINE_integer(
        "retries",
        None,
        "How many more tries a move gets after a time-out, an error or an illegal answer. For your"
        " own agents the default is 0.",
        flag_values=values,
    )
    flags.DEFINE_float(
        "backoff_seconds",
        None,
        "The pause before the first retry after an error or a time-out, by default 0.5. It doubles"
        " with each further one.",
        flag_values=values,
    )
    flags.DEFINE_string(
        "on_fault",
        None,
        "What follows a move's last failed try: stop the run, play a random legal move, or forfeit"
        " the game. Give stop, random or forfeit. For your own agents the default is stop.",
        flag_values=values,
    )
    flags.DEFINE_integer(
        "concurrency",
        0,
        "How many games of your own agents and language models are in play at once, without a"
        " process for each. With 0, it is 8 for agents that say that they wait, and one for each"
        " worker otherwise.",
        0,
        flag_values=values,
    )


def read(values: flags.FlagValues) -> dict[str, Any]:
    """The keywords `faults` and `concurrency`."""
    names = "move_seconds", "retries", "backoff_seconds", "on_fault"
    faults = FaultPolicy(**{name: values[name].value for name in names})
    return {"faults": faults, "concurrency": values["concurrency"].value}
