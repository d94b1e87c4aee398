"""The docs' examples run, and their tables say what the code does."""

import importlib
import re
import shlex

import pyspiel
import pytest

from teamspiel.algorithms import agents
from teamspiel.evaluation import tournament
from teamspiel.games import load_game
from teamspiel.games._base import PARAMETER_HELP
from teamspiel.games.avalon._rules import Rules
from tests.helpers import ROOT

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
        for link in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / link).exists(), link


def test_defaults_are_the_codes():
    tables = [pyspiel.load_game(name).get_type().parameter_specification for name in PARAMETER_HELP]
    for defaults in (*tables, agents._KINDS["deeprole"].options()):
        for key, value in defaults.items():
            assert value is None or f"| `{key}` | `{str(value).lower()}` |" in EVERYTHING
    assert all(f"| `{name}` |" in PAGES["agents.md"] for name in agents._KINDS)


def test_the_table_of_players_is_the_codes():
    tables = [Rules.from_parameters({"players": players}) for players in range(5, 11)]
    assert " | ".join(str(rules.evil) for rules in tables) in PAGES["avalon.md"]
    assert " | ".join(" ".join(map(str, r.team_sizes)) for r in tables) in PAGES["avalon.md"]
