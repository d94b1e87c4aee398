"""Agents' ratings on the fixed yardstick."""

from teamspiel.evaluation.pages.blocks import Block, Finding, Plot, Section, TextTable
from teamspiel.evaluation.pages.plots import dot_plot
from teamspiel.evaluation.pages.text import code, number, percent
from teamspiel.evaluation.statistics import Estimate
from teamspiel.evaluation.yardstick import Ratings


def figure(found: Ratings, estimate: Estimate, *, signed: bool = False) -> str:
    """Writes a score, or a difference of two, in the run's measure."""
    return percent(estimate, signed=signed) if found.measure == "win_rate" else number(estimate)


def measure_name(found: Ratings) -> str:
    return "Win rate" if found.measure == "win_rate" else "Mean payoff"


def yardstick_section(found: Ratings) -> Section:
    """Tells each agent's score, what it may be compared with, and how it came about."""
    ratings, measure = found.ratings, measure_name(found)
    parts = list(next(iter(ratings[0].by_opponent.values())))
    headings = [measure if part == "overall" else f"As {part}" for part in parts]
    rows = [
        [code(rating.agent), code(name), *(figure(found, score) for score in scores.values())]
        for rating in ratings
        for name, scores in rating.by_opponent.items()
    ]
    series = {
        rating.agent: [*(scores["overall"] for scores in rating.by_opponent.values()), rating.score]
        for rating in ratings
    }
    label, scale = ("Win rate (%)", 100) if found.measure == "win_rate" else (measure, 1)
    plot = dot_plot(
        [f"With {name}" for name in (*found.yardstick.opponents, "all")], series, label, scale=scale
    )
    blocks: list[Block] = [
        "The agent has one seat, and copies of a shipped agent have all the others. Each deal is"
        " played once from every seat. Brackets and bars are 95% intervals, with the games of one"
        " deal counted as one draw.",
        TextTable("With each shipped agent", ["Agent", "Other seats", *headings], rows, labels=2),
        Plot("yardstick", "Each row names the agent in the other seats.", plot, "The yardstick"),
    ]
    if counts := list(ratings[0].shorter_runs):
        shorter = [[f"{n:,}", *(figure(found, r.shorter_runs[n]) for r in ratings)] for n in counts]
        header = ["Games with each", *(code(rating.agent) for rating in ratings)]
        blocks.append(TextTable("What shorter runs would give", header, shorter, detail=True))
    weights = found.yardstick.weights
    specs = [[code(spec), weights[name][:12]] for name, spec in found.yardstick.opponents.items()]
    blocks.append(TextTable("The shipped agents", ["Spec", "Weights"], specs, 2, detail=True))
    return Section("How does it do on the yardstick?", blocks, _finding(found))


def _finding(found: Ratings) -> Finding:
    stick, first = found.yardstick, found.ratings[0]
    scores = "; ".join(f"{code(r.agent)} {figure(found, r.score)}" for r in found.ratings)
    evidence = [
        f"{code(rating.agent)} less {code(first.agent)}, on paired deals:"
        f" {figure(found, rating.over_first, signed=True)}."
        for rating in found.ratings
        if rating.over_first
    ]
    evidence += [
        f"This is {code(stick.version)} for {code(stick.game)}, with the fingerprint"
        f" {code(stick.fingerprint)}. A figure compares with any other that has the same three.",
        f"Each table played games 1 to {found.games:,} of a fixed sequence, so a run with more"
        f" {code('--games')} starts with these very games.",
    ]
    if stick.left_out:
        names = ", ".join(map(code, stick.left_out))
        evidence.append(f"These cannot play this variant, and are left out: {names}.")
    return Finding(f"{measure_name(found)}: {scores}.", evidence)
