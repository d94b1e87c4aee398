"""The one table of built-in agents: their games, options and trainers, and what they can do.

Reading it imports no algorithm, so that `teamspiel list` and `--help` answer at once.
"""

import dataclasses
import enum
import pkgutil
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from teamspiel.algorithms.runtime.agent import Agent, require

if TYPE_CHECKING:
    from teamspiel.algorithms.runtime.training import Trainer

Value = bool | int | float | str


class Option(NamedTuple):
    """An argument of an agent's spec. A default of None leaves the choice to the agent."""

    kind: type[Value]
    default: Value | None
    help: str

    def read(self, name: str, text: str) -> Value:
        """The value that a spec's text stands for. Refuses another kind of value by `name`."""
        try:
            if self.kind is bool:
                return {"true": True, "false": False}[text.lower()]
            return self.kind(text)
        except (KeyError, ValueError):
            wanted = {bool: "true or false", int: "a whole number", float: "a number"}[self.kind]
            raise ValueError(f"{name}={text}: give {wanted}") from None


class Ability(enum.Flag):
    """What an agent can do, besides moving."""

    POLICY = enum.auto()
    """It states its probabilities, so `load_policy` gives it."""
    BELIEFS = enum.auto()
    """It says who it takes to be on its side."""
    STANDS_IN = enum.auto()
    """It fills the seats of its games when no agent is named. The first in the table that can."""
    REMOTE = enum.auto()
    """It sends the user's key to a server, so only the user may name it: no file or browser."""
    ANY_TABLE = enum.auto()
    """A run of it plays more games than the one that it names, and its factory knows which."""


@dataclasses.dataclass(frozen=True)
class Entry:
    """A built-in agent.

    Attributes:
        factory: `module:function` within this package. The function takes the game, then a
            checkpoint if the spec is a run's folder, and every option as a keyword.
        games: The short names of the games that it is made for. The first is its default game.
        trainer: `module:name` of its `Trainer`, if it has one.
        plays: The games that it can play, in words, where they are more than `games`.
    """

    factory: str
    summary: str
    games: tuple[str, ...] = ()
    can: Ability = Ability.POLICY
    options: Mapping[str, Option] = dataclasses.field(default_factory=dict)
    trainer: str = ""
    plays: str = ""

    def load_factory(self) -> Callable[..., Agent]:
        factory: Callable[..., Agent] = pkgutil.resolve_name(f"{__package__}.{self.factory}")
        return factory


_AVALON, _RED10 = ("python_avalon",), ("python_red10",)
_STANDS_IN = Ability.POLICY | Ability.STANDS_IN
_SEARCH = {"simulations": Option(int, 1000, "How many games it simulates for each move.")}
_SHIPPED = {"seed": Option(int, 0, "Chooses among the shipped runs, by their training seed.")}


def _red10_learner(name: str, summary: str) -> Entry:
    module = f"baselines.red10.{name}"
    return Entry(f"{module}:agent", summary, _RED10, trainer=f"{module}:TRAINER")


def _q_learner(name: str, summary: str, can: Ability = Ability.POLICY, **options: Option) -> Entry:
    return Entry(
        f"any_play.agent:{name}",
        summary,
        ("hanabi", "python_cat_or_dog"),
        can,
        _SHIPPED | options,
        trainer=f"any_play.training:{name.upper()}",
        plays="two-player cooperative games",
    )


def _stranger(name: str, summary: str) -> Entry:
    return Entry(f"baselines.hanabi.strangers:{name}", summary, ("hanabi",))


AGENTS: Mapping[str, Entry] = {
    "random": Entry(
        "baselines.uniform:agent", "Picks a legal action uniformly.", plays="every game"
    ),
    "llm": Entry(
        "llm.agent:agent",
        "Asks a language model, on any OpenAI-compatible server.",
        can=Ability.REMOTE,
        options={
            "model": Option(str, None, "The server knows the model by this name. It is required."),
            "base_url": Option(
                str,
                None,
                "The server has this address, which mostly ends in /v1. Without it,"
                " OPENAI_BASE_URL must give one.",
            ),
            "key_env": Option(
                str,
                "OPENAI_API_KEY",
                "This environment variable holds the key. With key_env= no key is sent.",
            ),
            "prompt": Option(str, None, "This template file takes the place of the usual prompt."),
            "temperature": Option(float, None, "The model samples at this temperature."),
            "max_tokens": Option(
                int, None, "An answer may take so many tokens, thinking included."
            ),
            "reasoning_effort": Option(
                str, None, "A reasoning model thinks this hard, such as low."
            ),
            "move_seconds": Option(float, 120.0, "Each request may take so many seconds."),
            "retries": Option(int, 3, "A move gets so many more tries after a fault."),
            "on_fault": Option(
                str,
                "random",
                "This follows the last try: a `random` move, a `forfeit` or a `stop`.",
            ),
        },
        plays="every game",
    ),
    "deduction_net": Entry(
        "deduction_net.agent:deduction_net",
        "Learned every standard table by self-play, beside models of people.",
        _AVALON,
        _STANDS_IN | Ability.BELIEFS | Ability.ANY_TABLE,
        trainer="deduction_net.training:TRAINER",
    ),
    "deeprole": Entry(
        "deeprole.agent:agent",
        "Re-solves each proposal with value networks, and its spies hide among the servants.",
        _AVALON,
        _STANDS_IN | Ability.BELIEFS,
        {
            "iterations": Option(
                int,
                None,
                "Each proposal gets so many iterations: 50, or 100 by the paper's method.",
            ),
            "method": Option(
                str, None, "It plays by `hiding` or by the `paper`. A run plays as it was trained."
            ),
            "suspicion": Option(
                float,
                None,
                "The prior chance that the spies are strangers to its strategy: 0.001, or 0 by the"
                " paper's method.",
            ),
            "noise": Option(
                float,
                None,
                "Its belief takes this share of all moves for random: 0, or 0.1 by the paper's"
                " method.",
            ),
            "delay": Option(
                int, None, "The paper's method keeps so many iterations out of its average: half."
            ),
            "tremble": Option(
                float, None, "The paper's method solves with this share of random play: 0.1."
            ),
            "act_with_tremble": Option(
                bool, None, "With true, the paper's method keeps the tremble in its own moves."
            ),
        },
        trainer="deeprole.training:TRAINER",
    ),
    "human_model": Entry(
        "deduction_net.agent:human_model",
        "Moves as people did in logged games, and reads their moves.",
        _AVALON,
        Ability.POLICY | Ability.BELIEFS | Ability.ANY_TABLE,
        trainer="deduction_net.cloning:TRAINER",
    ),
    "cfr_mix": Entry(
        "cfr_mix.agent:agent",
        "Plays the average strategies of CFR-MIX, for both sides.",
        ("python_nest", "python_team_goofspiel"),
        _STANDS_IN,
        trainer="cfr_mix.training:TRAINER",
        plays="team games",
    ),
    "double_oracle": Entry(
        "double_oracle.agent:agent",
        "Mixes patrol plans and routes, with proven bounds on the game's value.",
        ("python_nest",),
        _STANDS_IN,
        {
            "gap": Option(float, 1e-6, "It stops solving once its bounds are this close."),
            "effort": Option(float, 1.0, "It also stops after this much work: 1 is half a minute."),
        },
        trainer="double_oracle.training:TRAINER",
    ),
    "lp": Entry(
        "baselines.lp:agent",
        "Plays an exact equilibrium, found by linear programming.",
        plays="small two-player constant-sum games",
    ),
    "logic": Entry(
        "baselines.avalon.logic:agent",
        "Acts on an assignment that fits all it has seen.",
        _AVALON,
        _STANDS_IN,
    ),
    "ismcts": Entry(
        "baselines.avalon.ismcts:single_observer",
        "Runs OpenSpiel's information-set Monte Carlo tree search.",
        _AVALON,
        Ability(0),
        _SEARCH,
    ),
    "mo_ismcts": Entry(
        "baselines.avalon.ismcts:multiple_observer",
        "Runs the same search with a tree for each player.",
        _AVALON,
        Ability(0),
        _SEARCH,
    ),
    "mccfr": Entry(
        "baselines.avalon.mccfr:agent",
        "Learned by Monte Carlo CFR, on counts of failed missions and proposals.",
        _AVALON,
        options={
            "iterations": Option(
                int, None, "Trains for so many iterations first, in place of the shipped weights."
            )
        },
        trainer="baselines.avalon.mccfr:TRAINER",
    ),
    "idrl": Entry(
        "idrl.agent:agent",
        "Judges who its teammates are, and plays for the likely teams.",
        _RED10,
        _STANDS_IN | Ability.BELIEFS,
        {
            "choice": Option(
                str,
                None,
                "With posterior it weighs all possible teams, and with threshold it picks one as"
                " the paper does. A risk, tuned=false or a run without the fourth phase makes"
                " threshold the default.",
            ),
            "risk": Option(float, None, "A constant risk, in place of the danger network's."),
            "tuned": Option(bool, True, "Whether it keeps what the third phase of training did."),
        },
        trainer="idrl.training:TRAINER",
    ),
    "rule": Entry("baselines.red10.rule:agent", "Sheds its lowest cards.", _RED10, _STANDS_IN),
    "douzero": _red10_learner("douzero", "Learns by deep Monte Carlo, without identification."),
    "cql": _red10_learner("cql", "Learns by combinational Q-learning."),
    "mfq": _red10_learner("mfq", "Learns by mean-field Q-learning."),
    "airl": _red10_learner("airl", "Learns by adversarial inverse reinforcement learning."),
    "any_play": _q_learner(
        "any_play",
        "Learned beside many styles of partner.",
        _STANDS_IN,
        specializer=Option(bool, False, "Whether seat 0 plays one of its training styles."),
    ),
    "sad": _q_learner("sad", "Learned while showing its partner its greedy move.", _STANDS_IN),
    "vdn": _q_learner("vdn", "Learned the sum of both players' values."),
    "iql": _q_learner("iql", "Learned by independent Q-learning."),
    "obl": _q_learner("obl", "Learned by Off-Belief Learning."),
    "iggi": _stranger("iggi", "Plays only what is sure, and discards its oldest card."),
    "piers": _stranger("piers", "Takes chances while it has lives to spare."),
    "van_den_bergh": _stranger(
        "van_den_bergh", "Plays and discards by the odds, and hints freely."
    ),
    "outer": _stranger("outer", "Tells its partner whatever is news, and discards at random."),
    "flawed": _stranger("flawed", "Plays on long odds, and hints at random."),
    "plain": _stranger("plain", "Plays only what is sure, and keeps the cards that were hinted."),
    "steady": Entry(
        "baselines.hanabi.steady:agent",
        "Plays on good odds, and points out the cards that fit, at a table of two to five.",
        ("hanabi",),
        _STANDS_IN,
    ),
}


def trainable() -> list[str]:
    """Returns the names of the algorithms that `train` accepts."""
    return [name for name, entry in AGENTS.items() if entry.trainer]


def load_trainer(algorithm: str) -> "Trainer":
    require(algorithm in trainable(), "algorithm", algorithm, f"one of {', '.join(trainable())}")
    trainer: Trainer = pkgutil.resolve_name(f"{__package__}.{AGENTS[algorithm].trainer}")
    return trainer
