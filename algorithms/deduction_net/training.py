"""Training `deduction_net`: self-play from the human model, with company in some of the seats."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyspiel
from ml_collections import ConfigDict

from teamspiel.algorithms.deduction_net._credit import Kind, new_critic
from teamspiel.algorithms.deduction_net._learning import Optimizer
from teamspiel.algorithms.deduction_net._network import Network, Weights, network_of
from teamspiel.algorithms.deduction_net._practice import Practice, practise
from teamspiel.algorithms.deduction_net._tables import sizes_like
from teamspiel.algorithms.deduction_net.agent import WEIGHTS
from teamspiel.algorithms.runtime.agent import require
from teamspiel.algorithms.runtime.checkpoints import Checkpoint, Tensors, load_checkpoint
from teamspiel.algorithms.runtime.options import (
    Options,
    require_not_negative,
    require_positive,
    require_share,
)
from teamspiel.algorithms.runtime.rounds import Budget, Phase, train_phase
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.torch_setup import repeatable_torch
from teamspiel.algorithms.runtime.torch_state import under
from teamspiel.algorithms.runtime.training import Job, Trainer
from teamspiel.games.avalon.game import rules_of

_AIM = 8.0
_WARM_UP = 40
_DECAY = 0.02
_LEARNERS = "network", "critic"
# What the second phase changes, and its share of games beside people with one seat for the learner.
_AMONG_PEOPLE = {
    "people": 0.78,
    "scripts": 0.05,
    "five_players": 0.7,
    "first_pull": 0.002,
    "last_pull": 0.001,
}
_ALONE = 0.7

OPTIONS = Options(
    {
        "rounds": (1600, "Self-play takes so many steps, each after one batch of tasks."),
        "people_rounds": (400, "It then takes so many more, mostly alone among human models."),
        "tasks": (3, "A round has so many tasks, which is also how many workers it can use."),
        "games": (384, "A task plays so many games of five players, and fewer at a larger table."),
        "five_players": (0.45, "This share of tasks has five players. Other sizes share the rest."),
        "people": (0.4, "This share of tasks has the human model in some seats."),
        "scripts": (0.15, "This share of tasks has scripted players. The rest has earlier copies."),
        "copies": (8, "It keeps so many earlier copies."),
        "copy_every": (100, "It makes a copy after every so many rounds."),
        "learning_rate": (0.0015, "The policy's steps start at this size, which falls to zero."),
        "critic_rate": (0.003, "The critic's steps start at this size, which falls to zero."),
        "trace": (0.7, "This is the λ of the returns: 0 trusts the critic, and 1 the result."),
        "first_pull": (0.01, "Divergence from the human model costs this much of a win at first."),
        "last_pull": (0.003, "That cost falls to this by the end."),
        "human_model": (
            "",
            "It starts from this run of human_model, or else from the shipped one.",
        ),
    },
    smoke={"rounds": 4, "people_rounds": 2, "games": 32, "copy_every": 2},
    paper={"rounds": 8000, "people_rounds": 1000, "tasks": 8, "copies": 16, "copy_every": 200},
)


def _check(game: pyspiel.Game, config: ConfigDict) -> None:
    rules_of(game, "deduction_net")
    require_positive(config, "rounds", "tasks", "games", "copies", "copy_every")
    require_positive(config, "learning_rate", "critic_rate")
    require_not_negative(config, "people_rounds", "first_pull", "last_pull")
    require_share(config, "five_players", "people", "scripts", "trace")
    left = f"at most {1 - config.people:g}, which is what config.people leaves"
    require(config.people + config.scripts <= 1, "config.scripts", config.scripts, left)
    _person(config)


def _person(config: ConfigDict) -> Network:
    run = load_checkpoint(Path(config.human_model or WEIGHTS / "human_model").expanduser())
    require(
        run.algorithm == "human_model", "config.human_model", run.folder, "a run of human_model"
    )
    return network_of(run)


def _summed(gradients: Sequence[Weights]) -> Weights:
    names = dict.fromkeys(name for each in gradients for name in each)
    return {name: np.sum([g[name] for g in gradients if name in g], axis=0) for name in names}


def _train(job: Job, run: Checkpoint) -> Checkpoint:
    with repeatable_torch(job.seed):
        run = train_phase(job, run, _phase("self-play", job, run, job.config, first=0, alone=0.0))
        if job.seconds_left() <= 0 or not job.config.people_rounds:
            return run
        config = ConfigDict({**job.config.to_dict(), **_AMONG_PEOPLE})
        config.rounds, config.learning_rate = config.people_rounds, config.learning_rate * 2 / 3
        first = job.config.rounds * config.tasks
        return train_phase(job, run, _phase("among people", job, run, config, first, _ALONE))


def _phase(
    name: str, job: Job, run: Checkpoint, config: ConfigDict, first: int, alone: float
) -> Phase:
    """A phase starts with a new critic and no copies. Its tasks are numbered from `first`."""
    sizes = sizes_like(rules_of(job.game, "deduction_net"))
    stored = {part: under(part, run.tensors) for part in {key.split("/")[0] for key in run.tensors}}
    optimizers = {part: Optimizer(stored.pop(f"{part}_optimizer", {})) for part in _LEARNERS}
    if not stored:
        person = _person(config).weights
        stored = {"person": person, "network": {**person, "aim": np.full(1, _AIM)}}
    stored.setdefault("critic", new_critic(stored["network"]))
    weights = {part: Network(own).weights for part, own in stored.items()}
    budget = Budget(job, config.rounds)

    def task(number: int, used: float) -> Practice:
        seed = derive_seed(job.seed, number)
        # Two irrational strides spread the sizes and the company evenly over any run of tasks.
        size_lot, company_lot = number * 0.7548776662 % 1, number * 0.5698402910 % 1
        larger = (size_lot - config.five_players) / max(1 - config.five_players, 1e-9)
        rules = sizes[max(math.ceil(larger * (len(sizes) - 1)), 0)]
        ends = config.people, config.people + config.scripts
        company = (Kind.PERSON, Kind.SCRIPT, Kind.COPY)[np.searchsorted(ends, company_lot, "right")]
        copies = sorted(name for name in weights if name.startswith("copy")) or ["network"]
        return Practice(
            rules,
            math.ceil(config.games * (5 / rules.players) ** 1.5),
            company,
            weights["network"],
            weights["critic"],
            weights["person"],
            weights[copies[seed % len(copies)]] if company is Kind.COPY else None,
            alone if company is Kind.PERSON else 0.0,
            config.last_pull + (config.first_pull - config.last_pull) * (1 - used) ** 2,
            config.trace,
            seed,
            job.device,
        )

    def step(number: int) -> dict[str, float]:
        used = budget.used(number)
        tasks = [task(first + number * config.tasks + i, used) for i in range(config.tasks)]
        lessons = list(job.workers.map(practise, tasks))
        # The policy waits for the critic to know something.
        rates = config.learning_rate * min(number / _WARM_UP, 1) ** 2, config.critic_rate
        by_network = zip(*((lesson.learner, lesson.critic) for lesson in lessons), strict=True)
        for part, rate, gradients in zip(_LEARNERS, rates, by_network, strict=True):
            optimizers[part].step(weights[part], _summed(gradients), rate * (1 - used), _DECAY)
        if (number + 1) % config.copy_every == 0:
            slot = number // config.copy_every % config.copies
            weights[f"copy{slot}"] = Network(weights["network"]).weights
        measures = {key: value for lesson in lessons for key, value in lesson.measures.items()}
        return measures | {"games_a_round": sum(each.games for each in tasks)}

    def tensors(finished: bool) -> Tensors:
        kept = {**weights, **{f"{name}_optimizer": own.state for name, own in optimizers.items()}}
        names = ("network", "person") if finished else kept
        return {f"{name}/{key}": array for name in names for key, array in kept[name].items()}

    return Phase(name, config.rounds, step, tensors)


TRAINER = Trainer(OPTIONS, _check, _train)
