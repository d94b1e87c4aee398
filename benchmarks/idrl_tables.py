"""Tables 2 to 7 of the IDRL paper, with every learner trained on the same number of games.

IDRL plays by the paper's threshold unless a row says otherwise.
It resumes: finished runs and matches in --out are kept.

python -m benchmarks.idrl_tables --out=out/idrl_tables
python -m benchmarks.idrl_tables --out=out/idrl_shipped --agent=idrl    # Only the ablations.
"""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from absl import app, flags

from teamspiel.algorithms import load_policy
from teamspiel.algorithms.red10.players import Player, player_of
from teamspiel.algorithms.runtime.checkpoints import load_checkpoint
from teamspiel.algorithms.training import default_config, train
from teamspiel.evaluation import red10
from teamspiel.evaluation.identification import assess
from teamspiel.evaluation.pages.blocks import TextTable
from teamspiel.evaluation.pages.exports import plain
from teamspiel.evaluation.pages.printing import print_table
from teamspiel.evaluation.pages.text import number, percent
from teamspiel.evaluation.statistics import Estimate
from teamspiel.games import load_game
from teamspiel.games.red10.engine import Games

_OUT = flags.DEFINE_string(
    "out", "out/idrl_tables", "The folder that keeps the runs and the results."
)
_AGENT = flags.DEFINE_string("agent", None, "Train nothing, and run the ablations on this agent.")
_ROUNDS = flags.DEFINE_integer(
    "rounds", 60, "Each learner trains for so many rounds of 1,024 games.", 20
)
_DEALS = flags.DEFINE_integer("deals", 5000, "A match plays this many deals each way.", 2)
_SEED = flags.DEFINE_integer("seed", 0, "The seed starts the training and the deals.")
_WORKERS = flags.DEFINE_integer(
    "workers", 0, "This many processes work, or with 0 one on every core."
)

GAME = load_game("python_red10")
TABLE_2 = {"mfq": 54.8, "airl": 57.5, "cql": 65.0, "douzero": 71.9, "random": 72.1, "rule": 85.2}
TABLE_3 = {
    "": (54.84, 47.83, 64.02),
    "peasant": (57.73, 52.41, 87.71),
    "landlord": (51.95, 43.25, 40.33),
}
TABLE_4 = {"down": "0.029%", "front": "0.451%", "up": "0.456%"}
TABLE_5 = {0.2: 53.6, 0.4: 54.7, 0.5: 56.1, 0.6: 54.6, 0.8: 53.4}
TABLE_7 = {3: 51.0, 5: 49.5, 6: 49.2}


def trained(name: str, algorithm: str, **config: object) -> str:
    folder = Path(_OUT.value, name)
    train(algorithm, GAME, folder, config=config, seed=_SEED.value, workers=_WORKERS.value)
    return str(folder)


def trained_idrl(name: str, **config: object) -> str:
    """The paper's three phases share the budget, and Q is as wide as the opponents'."""
    config["posterior_rounds"] = 0
    config |= {key: default_config("douzero")[key] for key in ("state_width", "width")}
    later = {"identification_rounds": _ROUNDS.value // 10, "tuning_rounds": _ROUNDS.value // 20}
    return trained(name, "idrl", rounds=_ROUNDS.value - sum(later.values()), **later, **config)


def kept(name: str, measure: Callable[[], Estimate]) -> Estimate:
    file = Path(_OUT.value, "matches.json")
    results = json.loads(file.read_text()) if file.exists() else {}
    if (key := f"{name}, {_DEALS.value} deals, seed {_SEED.value}") not in results:
        results[key] = plain(measure())
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(results, indent=1))
    return Estimate(**results[key])


def by_threshold(agent: str) -> str:
    return f"{agent}(choice=threshold)"


def player(spec: str) -> Player:
    return player_of(load_policy(spec, GAME))


def deals() -> Games:
    return Games.deal(13, _DEALS.value, np.random.default_rng(_SEED.value))


def duel(agent: str, opponent: str) -> str:
    def measure() -> Estimate:
        work = {"games": _DEALS.value, "seed": _SEED.value, "workers": _WORKERS.value}
        return red10.normalised_win_rate(GAME, agent, opponent, **work).normalised["overall"]

    return percent(kept(f"{agent} against {opponent}", measure))


def against_told(agent: str) -> str:
    def measure() -> Estimate:
        outcomes = red10.both_ways([player(agent), player(agent).told()], deals())
        return red10.summarise(agent, "told", outcomes).normalised["overall"]

    return percent(kept(f"{agent} against itself, told", measure))


def side_rates(agent: Player, opponent: Player) -> dict[str, Estimate]:
    return red10.side_rates(red10.both_sides([agent, opponent], deals()), deals().landlords())


def worth_of_cooperating(agent: str) -> TextTable:
    """A whole side against a whole side, so that no teammate carries the seat that is judged."""
    selfish, own = player(f"{agent}(risk=1)"), player(by_threshold(agent))
    sides = {
        "The threshold": own,
        "The posterior": player(f"{agent}(choice=posterior)"),
        "Told the true teams": own.told(),
    }
    rows = [[name, percent(side_rates(side, selfish)["overall"])] for name, side in sides.items()]
    return TextTable("Side against side, with no identification", ["", "Win rate"], rows)


def table_3(agent: str, opponent: str) -> TextTable:
    rates = side_rates(player(agent), player(opponent))
    rows = [
        [
            side or "overall",
            *(percent(rates[f"{p} {side}".strip()]) for p in red10.PATTERNS),
            str(paper),
        ]
        for side, paper in TABLE_3.items()
    ]
    return TextTable(
        "Table 3: a side of idrl against a side of mfq", ["", *red10.PATTERNS, "Paper"], rows
    )


def table_4(agents: dict[str, str]) -> TextTable:
    rows = [["Paper", *TABLE_4.values(), "", "", ""]]
    for name, spec in agents.items():
        known = assess(player(spec), 13, games=min(_DEALS.value, 3000), seed=_SEED.value)
        rest = number(known.log_loss["gain"]), percent(known.sure_when_certain)
        confidence = map(percent, known.with_both_red_tens.values())
        rows.append([name, *confidence, *rest, f"{known.calibration_error:.3f}"])
    header = ["", *TABLE_4, "Gain over counting", "Sure when certain", "Calibration error"]
    return TextTable("Table 4: confidence with both red 10s", header, rows)


def ablations(agent: str) -> TextTable:
    whole = by_threshold(agent)
    rows = [
        [f"Constant risk {v}", duel(whole, f"{agent}(risk={v})"), str(p)]
        for v, p in TABLE_5.items()
    ]
    rows += [
        ["No identification: risk 1", duel(whole, f"{agent}(risk=1)"), "71.9"],
        ["No intrinsic reward", duel(whole, f"{agent}(tuned=false)"), ""],
        ["Told the true teams", against_told(whole), ""],
    ]
    return TextTable(
        "Tables 5 and 6: idrl against its variants", ["Variant", "Here", "Paper"], rows
    )


def tables() -> Iterator[TextTable]:
    if _AGENT.value:
        yield ablations(_AGENT.value)
        yield worth_of_cooperating(_AGENT.value)
        yield table_4(
            {"Tuned": by_threshold(_AGENT.value), "Untuned": f"{_AGENT.value}(tuned=false)"}
        )
        return
    folder = trained_idrl("idrl")
    idrl = by_threshold(folder)
    runs = {name: trained(name, name, rounds=_ROUNDS.value) for name in ("mfq", "cql", "douzero")}
    runs["airl"] = trained("airl", "airl", rounds=_ROUNDS.value, expert=folder)
    rows = [[name, duel(idrl, runs.get(name, name)), str(p)] for name, p in TABLE_2.items()]
    yield TextTable("Table 2: idrl against each opponent", ["Opponent", "Here", "Paper"], rows)
    rows = [
        [
            name,
            duel(idrl if run == folder else run, "rule"),
            str(load_checkpoint(Path(run)).progress["log"][-1]["cpu_seconds"]),
        ]
        for name, run in {"idrl": folder, **runs}.items()
    ]
    yield TextTable(
        "Each learner", ["", "Against rule", "CPU seconds of the learner's process"], rows
    )
    yield table_3(idrl, runs["mfq"])
    no_prior = trained_idrl("no_prior", policy_from=folder, counting_prior=False)
    yield table_4({"idrl": idrl, "Without the counting prior": by_threshold(no_prior)})
    yield ablations(folder)
    rows = [
        [str(depth), duel(idrl, by_threshold(other)), str(paper)]
        for depth, paper in TABLE_7.items()
        for other in [
            trained_idrl(f"depth_{depth}", policy_from=folder, identification_depth=depth)
        ]
    ]
    yield TextTable("Table 7: four hidden layers against others", ["Layers", "Here", "Paper"], rows)


def main(_: list[str]) -> None:
    for table in tables():
        print_table(table)


if __name__ == "__main__":
    app.run(main)
