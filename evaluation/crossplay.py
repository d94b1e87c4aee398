"""Cross-play: how well agents do beside partners that they never trained with."""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

import pyspiel

from teamspiel.algorithms import agents as agents_lib
from teamspiel.algorithms.runtime.agent import Agent, require, whole
from teamspiel.algorithms.runtime.checkpoints import MANIFEST, load_checkpoint
from teamspiel.algorithms.runtime.faults import FaultPolicy
from teamspiel.evaluation._pairings import play_pairings
from teamspiel.evaluation.arena.conduct import Conduct
from teamspiel.evaluation.arena.matches import check_agents, open_arena, spec_list
from teamspiel.evaluation.partners import NamesMethod
from teamspiel.evaluation.pool_scores import Score, correlations_of, groups_of, scores_of
from teamspiel.evaluation.strangers import StrangerScores, check_pool, play_beside_strangers
from teamspiel.games.core.cooperative import check_cooperative
from teamspiel.games.core.loading import check_game, load_game, short_string

__all__ = ["CrossPlay", "Score", "StrangerScores", "cross_play", "pool_game"]

_BASELINES = ("IQL", "VDN", "SAD")


@dataclasses.dataclass(frozen=True)
class CrossPlay:
    """A pool's pairings and scores.

    Attributes:
        game: The string of the game.
        agents: The agents' specs, with those of one algorithm together.
        algorithms: The name of each agent's algorithm.
        baselines: The algorithms that were not made for strangers: the paper's set B.
        games: How many games each entry of the matrix rests on, or None if the entries are exact.
        matrix: The mean score of each pairing, by the agent in seat 0 and then the one in seat 1.
        scores: Each algorithm's `self_play`, `intra_algorithm`, `inter_algorithm` and `one_sided`.
        correlations: Pearson's correlation of each of those scores with each later one, over the
            algorithms.
        strangers: The agents' scores beside Hanabi's rule-based strangers, if they were asked for.
        conduct: The faults and the time of each agent that played as a bot.
    """

    game: str
    agents: list[str]
    algorithms: list[str]
    baselines: list[str]
    games: int | None
    matrix: list[list[float]]
    scores: dict[str, dict[str, Score]]
    correlations: dict[str, dict[str, Score]]
    strangers: StrangerScores | None = None
    conduct: dict[str, Conduct] = dataclasses.field(default_factory=dict)


def cross_play(
    game: pyspiel.Game,
    agents: Sequence[str | Path],
    *,
    algorithms: Sequence[str] | None = None,
    baselines: Sequence[str] | None = None,
    strangers: bool = False,
    games: int = 1000,
    seed: int = 0,
    workers: int = 0,
    ray_address: str | None = None,
    out: str | Path | None = None,
    faults: FaultPolicy | None = None,
    concurrency: int = 0,
) -> CrossPlay:
    """Plays every pairing of a pool in both seats, all on the same deals.

    Args:
        agents: The agents' specs. A folder that holds runs stands for all of them.
        algorithms: A name to group each agent under. By default a Q-learner has its method's, such
            as `SAD+AUX+AP`, and any other agent its spec.
        baselines: The partners' algorithms for the one-sided score. By default they are those of
            IQL, VDN and SAD that are in the pool.
        strangers: Whether each agent also plays beside the rule-based strangers of Hanabi.
        games: How many games each pairing plays in each seating. A tiny game is not sampled, but
            worked out exactly.
        out: A folder that keeps the games that bots play, so that a second call resumes.
        faults: What happens when your own agent or a language model raises, runs out of time or
            gives an illegal answer, as in `tournament.play_lineup`.
        concurrency: How many games of such agents are in play at once, likewise.

    Example:
        >>> from teamspiel.games.hanabi import SMALL
        >>> result = cross_play(pyspiel.load_game(SMALL), ["sad", "obl"], games=200, workers=1)
        >>> obl = result.scores["OBL"]
        >>> obl["self_play"].mean > obl["inter_algorithm"].mean
        True
    """
    check_game(game)
    check_cooperative(game)
    games, specs = whole("games", games, least=1), _expand(agents)
    _check_one_game(specs)
    check_agents(game, specs)
    loaded = {spec: agents_lib.load_agent(spec, game) for spec in specs}
    _check_distinct(loaded)
    if strangers:
        check_pool(game, len(specs), games)

    names = [_algorithm(*item) for item in loaded.items()] if algorithms is None else [*algorithms]
    wanted = f"a name for each of the {len(specs)} agents"
    require(len(names) == len(specs) and all(names), "algorithms", ",".join(names), wanted)
    specs = [specs[i] for members in groups_of(names).values() for i in members]
    names = sorted(names, key=names.index)
    groups = groups_of(names)
    partners = [*dict.fromkeys(filter(groups.get, _BASELINES) if baselines is None else baselines)]
    known = f"some of {', '.join(groups)}"
    require(set(partners) <= set(groups), "baselines", ",".join(partners), known)

    with open_arena(
        game,
        seed=seed,
        workers=workers,
        ray_address=ray_address,
        out=out,
        faults=faults,
        concurrency=concurrency,
    ) as arena:
        matrix, played = play_pairings(arena, specs, [loaded[spec] for spec in specs], games)
        judged = play_beside_strangers(arena, loaded, games) if strangers else None
        conduct = arena.conduct()
    scores = {name: scores_of(matrix, groups, name, partners) for name in groups}
    return CrossPlay(
        short_string(game),
        specs,
        names,
        partners,
        played,
        matrix.tolist(),
        scores,
        correlations_of(scores),
        judged,
        conduct,
    )


def pool_game(agents: Sequence[str | Path]) -> str:
    """Returns the string of the game that a pool plays: that of its runs, or else `hanabi`."""
    return agents_lib.default_game(_expand(agents), "hanabi")


def _expand(agents: Sequence[str | Path]) -> list[str]:
    specs = [inner for spec in spec_list(agents) for inner in _runs_inside(spec) or [spec]]
    require(bool(specs), "agents", specs, "at least one spec")
    return specs


def _runs_inside(spec: str) -> list[str]:
    """If a spec names a folder that holds runs, a spec for each, with the same arguments."""
    folder, text = agents_lib.run_folder(spec), spec.strip()
    if folder is None or (folder / MANIFEST).exists():
        return []
    arguments = "" if Path(text).expanduser() == folder else text[text.rindex("(") :]
    return [f"{file.parent}{arguments}" for file in sorted(folder.glob(f"*/{MANIFEST}"))]


def _check_one_game(specs: Sequence[str]) -> None:
    runs = [load_checkpoint(folder) for folder in map(agents_lib.run_folder, specs) if folder]
    for first, second in itertools.pairwise(runs):
        if not second.is_for(load_game(first.game_string())):
            raise ValueError(
                f"the pool mixes games: {first.folder} is for {first.game}, and {second.folder} for"
                f" {second.game}; give runs of one game"
            )


def _check_distinct(loaded: dict[str, Agent]) -> None:
    """A copy of a run would pass its self-play off as cross-play."""
    seen: dict[tuple[str, str], str] = {}
    for spec, agent in loaded.items():
        if (first := seen.setdefault((_algorithm(spec, agent), agent.fingerprint), spec)) != spec:
            raise ValueError(
                f"{spec} has the same weights as {first}; leave one out, or train it with another"
                " --seed"
            )


def _algorithm(spec: str, agent: Agent) -> str:
    return agent.policy.method_name() if isinstance(agent.policy, NamesMethod) else spec
