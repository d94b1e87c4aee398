"""`teamspiel play`: playing in the terminal, leaving and coming back."""

import io
import json
import os
import select
import shutil
import signal
import sys
from pathlib import Path
from unittest import mock

import pytest

from teamspiel.evaluation.records import record_file
from teamspiel.evaluation.records.record import Player, Record
from teamspiel.evaluation.table.terminal._keyboard import read_line
from teamspiel.evaluation.table.terminal.session import _quoted
from teamspiel.games import load_game
from teamspiel.games.views import view_for
from tests.evaluation.bystanders import locked_by_another
from tests.helpers import ROOT, command, slow

RECORD = Path("out/play/game-001.json")


def saved(path):
    return Record.from_json(json.loads(path.read_bytes()))


def first_move(path):
    """What a person might type in the game that the file holds."""
    record = saved(path)
    state = record.state()
    return view_for(record.game, state.current_player()).words(state, state.legal_actions()[-1])


@pytest.fixture
def play(cli, monkeypatch):
    """Runs the command. The person types `typed`, then `moves` legal moves, then ends the input."""

    def run(*flags, typed=(), moves=999, record=RECORD):
        class Keyboard(io.StringIO):
            def readline(self):
                return next(lines, "")

        texts = (first_move(record) for _ in range(moves))
        lines = (f"{text}\n" for part in (typed, texts) for text in part)
        monkeypatch.setattr(sys, "stdin", Keyboard())
        return cli("play", *flags)

    return run


@pytest.mark.parametrize(
    ("game", "agent"),
    [
        ("python_avalon", "random"),
        slow("python_avalon", "deeprole(iterations=10)"),
        ("python_red10", "rule"),
        ("hanabi", "random"),
        ("python_team_goofspiel", "random"),
        ("negotiation", "random"),
    ],
)
def test_a_resumed_game_goes_as_one_that_was_never_left(play, game, agent):
    flags = f"--game={game}", f"--agents={agent}", "--seed=3"
    status, printed, _ = play(*flags, "--out=whole.json", record=Path("whole.json"))
    assert (status, "The game is over." in printed) == (0, True)
    status, printed, _ = play(*flags, moves=1)
    assert (status, f"teamspiel play --resume={RECORD}" in printed) == (0, True)
    assert "The game is over." in play(f"--resume={RECORD}")[1]
    assert RECORD.read_bytes() == Path("whole.json").read_bytes()


@pytest.mark.parametrize("game", ["python_red10", "hanabi", "python_team_goofspiel", "python_nest"])
def test_each_game_is_played_to_its_end_with_its_shipped_agent(play, game):
    status, printed, _ = play(f"--game={game}", "--seed=2", typed=["hint"])
    assert (status, "would play:\n" in printed, "random" in printed) == (0, True, False)
    assert saved(RECORD).state().is_terminal()


def test_without_weights_it_takes_the_next_agent_and_says_so(play):
    _, printed, _ = play("--game=python_avalon(proposals=3)", "--seed=0", moves=0)
    assert "You play with logic, since deduction_net has no weights" in printed


def test_the_commands_at_the_prompt_make_no_move(play):
    flags = "--game=kuhn_poker", "--adviser=tests.sample_agents:always(action=1)"
    _, printed, _ = play(*flags, typed=["moves", "HINT", "fold", "help", "quit"])
    for answer in ("\nPass | Bet\n", "It would play: Bet", "not one of your moves", "is saved. Go"):
        assert answer in printed
    assert len(saved(RECORD).actions) == 2


def test_another_commands_lock_is_respected_and_a_game_holds_none(play, monkeypatch):
    def meanwhile():
        with locked_by_another(RECORD.parent):
            assert RECORD.exists()
        yield "quit"

    assert play("--game=kuhn_poker", typed=meanwhile())[0] == 0
    monkeypatch.setattr(record_file, "_WAIT_SECONDS", 0)
    with locked_by_another(RECORD.parent):
        for flag in ("--game=kuhn_poker", f"--resume={RECORD}"):
            assert "another command is writing to" in play(flag)[2]
    assert list(RECORD.parent.iterdir()) == [RECORD]


def test_without_unix_signals_a_terminal_is_read_and_windows_gets_its_own_quotes(monkeypatch):
    monkeypatch.delattr(signal, "SIGALRM", raising=False)
    monkeypatch.setattr(sys, "stdin", mock.Mock(isatty=lambda: True))
    monkeypatch.setattr("builtins.input", lambda prompt: "y")
    assert read_line("> ") == "y"
    monkeypatch.setattr(sys, "platform", "win32")
    assert list(map(_quoted, [r"out\game.json", "my games"])) == [r"out\game.json", '"my games"']


def test_a_game_on_a_users_map_is_resumed_without_the_map(play, tmp_path):
    shutil.copytree(ROOT / "tests" / "maps", tmp_path / "maps")
    play("--game=python_nest(scenario=maps/town.json)", "--agents=random", "--seed=0", moves=1)
    shutil.rmtree(tmp_path / "maps")
    assert "The game is over." in play(f"--resume={RECORD}")[1]


def test_the_users_agent_plays_and_a_record_alone_does_not_run_it(play, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    status, _, errors = play("--agents=tests.sample_agents:always(action=99)", "--seed=0")
    assert status == 1
    assert f"illegal move 99); mend it, and go on with `teamspiel play --resume={RECORD}" in errors
    assert "a file alone may not run" in play(f"--resume={RECORD}")[2]
    _, printed, _ = play(f"--resume={RECORD}", "--agents=tests.sample_agents:random_too")
    assert "The game is over." in printed


def test_no_record_is_overwritten(play):
    play("--game=kuhn_poker", moves=0)
    first = RECORD.read_bytes()
    play("--game=leduc_poker", moves=0)
    assert json.loads(RECORD.with_name("game-002.json").read_text())["game"].startswith("leduc")
    assert f"go on with --resume={RECORD}" in play(f"--out={RECORD}", "--agents=random")[2]
    assert RECORD.read_bytes() == first


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--seat=5", "--agents=random"], "--seat=5: give a whole number from 0 to 4"),
        (["--agents=random,logic"], "one for each of the 4 other seats"),
        (["--agents=randmo"], "did you mean random"),
        (["--game=matrix_rps"], "turn_based_simultaneous_game(game=matrix_rps())"),
        (["--resume=missing.json"], "cannot read missing.json"),
        (["--resume=."], "cannot read ."),
        (["--resume=kuhn.json", "--game=leduc_poker"], "has another game"),
        (["--resume=kuhn.json", "--seat=1"], "has another seat"),
        (["--game=kuhn_poker", "--adviser=randmo"], "did you mean random"),
    ],
)
def test_a_wrong_flag_gets_one_line_and_leaves_no_file(play, flags, message):
    record = Record(load_game("kuhn_poker"), (Player("person"), Player("a", "random")), 0)
    Path("kuhn.json").write_bytes(record.to_bytes())
    status, _, errors = play(*flags)
    assert (status, errors.count("\n"), message in errors) == (1, 1, True)
    assert not Path("out").exists()


class Terminal:
    """The console command on a pseudo-terminal, as a shell would start it."""

    def __init__(self, *flags, program=None):
        arguments = [*(program or command()), "play", *flags]
        self.pid, self.descriptor = pytest.importorskip("pty").fork()
        if self.pid == 0:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            os.execv(arguments[0], arguments)

    def read(self):
        """All output up to the next prompt, or to the end."""
        text = b""
        while not text.endswith(b"> "):
            assert select.select([self.descriptor], [], [], 200)[0], text
            try:
                text += (more := os.read(self.descriptor, 4096))
            except OSError:
                more = b""
            if not more:
                os.close(self.descriptor)
                assert os.waitpid(self.pid, 0)[1] == 0, text
                break
        return text.decode()

    def type(self, keys):
        os.write(self.descriptor, keys.encode())
        return self.read()


def test_in_a_terminal_ctrl_c_and_ctrl_d_leave_and_the_game_goes_on_to_its_end(tmp_path):
    path = tmp_path / "game.json"
    flags = "--agents=logic", "--seed=2", f"--out={path}"
    for key in ("\x03", "\x04"):
        terminal = Terminal(*flags)
        assert "You are seat 0" in terminal.read()
        assert "You can also type hint" in terminal.type("what?\n")
        terminal.type(f"{first_move(path)}\n")
        assert "The game is saved" in terminal.type(key)
        flags = (f"--resume={path}",)
    terminal = Terminal(*flags)
    printed = terminal.read()
    while printed.endswith("> "):
        assert "The roles:" not in printed
        printed = terminal.type(f"{first_move(path)}\n")
    assert "The roles: 0 (you)" in printed
    assert saved(path).state().is_terminal()


def test_a_ctrl_c_between_the_prompt_and_the_wait_for_a_key_is_not_lost(tmp_path):
    source = (
        "import _thread, readline; from teamspiel.scripts._main import main;"
        "readline.set_pre_input_hook(_thread.interrupt_main); main()"
    )
    terminal = Terminal(
        "--agents=logic", f"--out={tmp_path}", program=[sys.executable, "-c", source]
    )
    printed = terminal.read()
    if printed.endswith("> "):
        printed = terminal.read()
    assert "The game is saved" in printed
