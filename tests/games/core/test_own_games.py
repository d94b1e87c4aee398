"""Loading a user's game by `package.module:Game`."""

import copy
import importlib
import pickle
import sys

import pyspiel
import pytest

from teamspiel.games import load_game
from teamspiel.games.core.loading import (
    check_loadable,
    identity,
    load_stored_game,
    portable,
    short_string,
    with_parameters,
)
from tests import own_games
from tests.own_games import BLUFF, KUHN

write = own_games.write
CONSTRUCTOR = 'params=None):\n        self.stake = 1 + (params or {}).get("bet", 1)'


@pytest.mark.parametrize(
    "source",
    [
        BLUFF,
        BLUFF + "pyspiel.register_game(GAME_TYPE, Bluff)",
        BLUFF.replace(CONSTRUCTOR, 'params):\n        self.stake = 1 + params["bet"]'),
        BLUFF.replace("info, params or {})", "info, {})"),
        BLUFF.replace('short_name="bluff"', 'short_name="hanabi"'),
    ],
    ids=["plain", "registered", "needs its defaults", "drops its parameters", "a taken name"],
)
def test_a_game_keeps_its_parameters_through_its_string_and_pickle(write, source):
    write(mine=source)
    game = load_game(" mine:Bluff( bet = 3 )")
    assert short_string(game) == "mine:Bluff(bet=3)"
    assert short_string(load_game("mine:Bluff(bet=1)")) == "mine:Bluff"
    assert portable(load_game("mine:Bluff")) == ("mine:Bluff(bet=1)", {})
    for twin in (
        load_game(short_string(game)),
        copy.deepcopy(game),
        pickle.loads(pickle.dumps(game)),
    ):
        assert (twin.stake, identity(twin)) == (4, identity(game))
    assert identity(with_parameters(game, {"bet": 1})) == identity(load_game("mine:Bluff"))
    assert identity(load_game("mine:Bluff")) != identity(game)


def test_a_class_has_one_name_by_whichever_module_it_is_reached(write):
    write(deck__rules=KUHN, front="from deck.rules import KuhnPokerGame as Poker")
    game = load_game("front:Poker")
    assert short_string(game) == "deck.rules:KuhnPokerGame"
    made = sys.modules["front"].Poker()
    assert (short_string(made), identity(made)) == (short_string(game), identity(game))
    assert type(pyspiel.load_game("python_kuhn_poker")) is not type(game)


def test_a_game_that_was_loaded_by_its_registered_name_keeps_it():
    game = pyspiel.load_game("python_kuhn_poker")
    assert short_string(game) == "python_kuhn_poker"
    assert identity(game) == identity(load_game("open_spiel.python.games.kuhn_poker:KuhnPokerGame"))


def test_a_game_that_its_string_would_not_bring_back_is_refused(write):
    write(mine=BLUFF.replace("info, params or {})", "info, {})"))
    kind = importlib.import_module("mine").Bluff
    check_loadable(kind())
    with pytest.raises(ValueError, match="loads with another stake"):
        check_loadable(kind({"bet": 5}))


def test_a_wrapper_of_openspiels_names_the_game_inside(write):
    write(mine=BLUFF)
    game = load_game("misere(game=mine:Bluff(bet=2))")
    assert short_string(game) == "misere(game=mine:Bluff(bet=2))"
    assert game.new_initial_state().child(1).child(1).child(1).returns() == [-3, 3]
    write(mine=BLUFF + "# An edit.")
    assert identity(load_game(short_string(game))) != identity(game)


def test_an_edit_to_any_code_that_a_game_imports_changes_its_identity(write):
    lazily = "def unused():\n    from . import late\n"
    files = {
        "pack__game": f"import near\nfrom .base import Bluff as Base\n{lazily}class G(Base): pass",
        "pack__base": BLUFF,
        "pack__late": "from far import X",
        "near": "",
        "far": "X = 1",
    }
    write(**files, pack__agent="")
    seen = [identity(load_game("pack.game:G"))]
    write(pack__agent="# The game does not import this.")
    assert identity(load_game("pack.game:G")) == seen[0]
    for name, source in files.items():
        write(**{name: f"{source}\n# An edit."})
        seen.append(identity(load_game("pack.game:G")))
    assert len(set(seen)) == 1 + len(files)


@pytest.mark.parametrize("string", ["trap:Bluff(bet=2)", "misere(game=trap:Bluff())"])
def test_a_stored_string_imports_nothing_and_asks_for_the_game(write, string):
    write(trap="raise SystemExit('imported')")
    with pytest.raises(ValueError, match="if you trust that code") as error:
        load_stored_game(string)
    assert str(error.value).endswith(f"--game='{string}'")


@pytest.mark.parametrize(
    ("string", "cause"),
    [
        ("absent.games:Bluff", "there is no module absent; run the command in its folder"),
        ("mine.py:Bluff", "write package.module:Game"),
        ("./mine:Bluff", "write package.module:Game"),
        ("mine:", "write package.module:Game"),
        ("mine.Bluff", "unknown game"),
        ("mine:Bluf", "no subclass of pyspiel.Game called Bluf; give Bluff"),
        ("mine:State", "no subclass of pyspiel.Game called State; give Bluff"),
        ("json:loads", "called loads; it has none"),
        ("mine:Bluff(bets=2)", "no parameter 'bets'; it has bet in its parameter_specification"),
        ("mine:Bluff(bet=two)", "bet must be a whole number"),
        ("mine:Bluff(bet=1,2)", "'2' is not key=value"),
        ("mine:Bluff(bet=2", "lacks a closing bracket"),
        ("needy:Bluff", "cannot import needy: ModuleNotFoundError: No module named 'absent'"),
        ("broken:Bluff", "cannot import broken: SyntaxError"),
        ("picky:Bluff(bet=0)", "cannot make the game picky:Bluff: ZeroDivisionError"),
        ("bare:Bluff", "cannot make the game bare:Bluff: TypeError"),
    ],
)
def test_a_wrong_module_class_or_parameter_gets_one_line(write, string, cause):
    write(
        mine=BLUFF,
        needy="import absent",
        broken="class Bluff(",
        picky=BLUFF.replace("stake = 1 + ", "stake = 2 // "),
        bare="import pyspiel\nclass Bluff(pyspiel.Game):\n    def __init__(self): pass",
    )
    with pytest.raises(ValueError, match=cause) as error:
        load_game(string)
    assert "\n" not in str(error.value)
