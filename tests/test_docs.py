"""The docs' examples run, and their tables say what the code does."""

import importlib
import re
import shlex
import sys

import pyspiel
import pytest

from teamspiel.algorithms import load_bot
from teamspiel.algorithms.deeprole.agent import PEOPLES_NOISE
from teamspiel.algorithms.registry import AGENTS
from teamspiel.evaluation import metagame, tournament
from teamspiel.games import load_game
from teamspiel.games.avalon.rules import Rules
from teamspiel.games.core.base import PARAMETER_HELP
from teamspiel.games.core.entries import MOST_NESTING
from teamspiel.games.core.files import MOST_BYTES
from tests.helpers import ROOT, act, dealt, mission
from tests.seeds import over_seeds

PAGES = {page.name: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EVERYTHING = "\n".join(PAGES.values())


def blocks(language, text=EVERYTHING):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: "")
def test_an_example_runs(code, capsys):
    exec(code, {})
    assert bool(capsys.readouterr().out) == ("print(" in code)


def test_the_example_agent_plays(tmp_path, monkeypatch, avalon):
    (tmp_path / "mine.py").write_text(blocks("python", PAGES["agents.md"])[0])
    monkeypatch.syspath_prepend(tmp_path)
    (score,) = tournament.play_lineup(avalon, ["mine:Trusting"], games=20, workers=1)
    assert score.payoff["overall"].games == 20


@pytest.fixture
def own_agents(tmp_path, monkeypatch):
    for name, code in zip(
        ("talker", "caller", "learner"), blocks("python", PAGES["own-agent.md"]), strict=True
    ):
        (tmp_path / f"{name}.py").write_text(code)
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.usefixtures("own_agents")
def test_the_text_agent_gets_the_prompt_shown_and_is_ranked_above_random(avalon, monkeypatch):
    ranking = metagame.analyse(avalon, ["talker:Talker", "random"], games=40, workers=1)
    assert ranking.alpharank["talker:Talker"] > 0.9

    prompts = []
    monkeypatch.setattr("talker.answer", lambda prompt: prompts.append(prompt) or "approve")
    state = act(mission(dealt(), (0, 3), saboteurs=[3]), "propose 1 2 3")
    assert state.action_to_string(load_bot("talker:Talker", avalon, 0).step(state)) == "approve"
    assert [f"{prompt}\n" for prompt in prompts] == blocks("text", PAGES["own-agent.md"])


@pytest.mark.usefixtures("own_agents")
def test_the_agent_that_waits_plays_and_counts_its_tokens():
    game = load_game("kuhn_poker")
    score, _ = tournament.play_lineup(game, ["caller:Caller", "random"], games=8, workers=1)
    assert score.conduct.input_tokens == 3 * score.conduct.moves > 0


@over_seeds
@pytest.mark.usefixtures("own_agents")
def test_openspiels_learner_learns_to_beat_random(seed):
    game = load_game("python_team_goofspiel(cards=3,rounds=3)")
    lineup = [f"learner:train(episodes=2000,seed={seed})", "random"]
    learner, _ = tournament.play_lineup(game, lineup, games=200, seed=seed, workers=1)
    assert learner.payoff["overall"].low > 0


def test_the_limits_and_the_noise_are_the_codes():
    for fact in (f"{MOST_BYTES // 10**6} MB", f"{MOST_NESTING} levels"):
        assert fact in PAGES["review-logs.md"]
    assert f"{PEOPLES_NOISE:.0%}" in PAGES["deeprole.md"]


def test_commands_have_the_flags_that_the_docs_give():
    lines = "\n".join(blocks("sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("teamspiel ")]
    assert commands
    for _, name, *arguments in commands:
        known = importlib.import_module(f"teamspiel.scripts.{name}").FLAGS
        names = [argument.removeprefix("--").partition("=")[0] for argument in arguments]
        assert [name for name in names if name.partition(".")[0] not in known] == []


def test_game_strings_load_and_links_lead_somewhere():
    for game in set(re.findall(r"python_\w+\([^()]*\)", EVERYTHING)):
        assert "=runs/" in game or load_game(game).num_players() > 1
    for name, text in PAGES.items():
        for link in re.findall(r"\]\((?!https://)([^)#]+)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / link).exists(), link


def test_defaults_are_the_codes():
    tables = [pyspiel.load_game(name).get_type().parameter_specification for name in PARAMETER_HELP]
    for defaults in (*tables, {k: o.default for k, o in AGENTS["deeprole"].options.items()}):
        for key, value in defaults.items():
            assert value is None or f"| `{key}` | `{str(value).lower()}` |" in EVERYTHING
    assert all(f"| `{name}` |" in PAGES["agents.md"] for name in AGENTS)


def test_the_table_of_players_is_the_codes():
    tables = [Rules.from_parameters({"players": players}) for players in range(5, 11)]
    assert " | ".join(str(rules.evil) for rules in tables) in PAGES["avalon.md"]
    assert " | ".join(" ".join(map(str, r.team_sizes)) for r in tables) in PAGES["avalon.md"]
