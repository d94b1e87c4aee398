"""Finding the games in a file, however it was saved."""

import gzip
import json

import pytest

from teamspiel.games.avalon import logs
from teamspiel.games.avalon.game import table_of
from teamspiel.games.core.entries import Entry, entries_in, entries_of
from teamspiel.games.core.files import MOST_BYTES
from tests.avalon_logs import NAMES, log_of, random_game, record_of, short_game


def test_a_log_gives_the_same_however_it_was_saved(tmp_path):
    names = ["Zoë", "李", "Оля", "שרה", "ELM"]
    log = log_of(short_game(), names)
    pretty = json.dumps(log, indent=2, ensure_ascii=False, sort_keys=True).replace("\n", "\r\n")
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        for text in (pretty, f"[{pretty}]", f"\n {json.dumps(log)}\n\n".replace(": 2", ": 2.0")):
            (tmp_path / "log").write_bytes(text.encode(encoding))
            (found,) = logs.logs_in(tmp_path / "log")
            assert (list(found.names), found.table) == (names, table_of(short_game()))


@pytest.mark.parametrize(
    ("layout", "faults"),
    [
        (b"[GAME, null, GAME]", [False, True, False]),
        (b"GAME\n{oops\n GAME\n\tGAME\r\n", [False, True, False, False]),
        (b'GAME\n{"players": ["\xe6\x9d', [False, True]),
        (b"GAME\n\0", [False]),
    ],
)
def test_damage_costs_only_the_game_that_it_is_in(tmp_path, layout, faults):
    game = json.dumps(log_of(short_game())).encode()
    (tmp_path / "log").write_bytes(layout.replace(b"GAME", game))
    assert [bool(entry.fault) for entry in entries_in(tmp_path / "log")] == faults


def test_a_file_past_the_size_is_refused(tmp_path):
    with (tmp_path / "log").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 50 MB"):
        list(entries_in(tmp_path / "log"))


def test_a_packed_file_is_read_as_far_as_it_goes_and_within_the_limit(tmp_path):
    line = json.dumps(log_of(short_game()) | {"room": 7}).encode() + b"\n"
    (tmp_path / "log").write_bytes(gzip.compress(line * 2) + gzip.compress(line * 50, 0)[:-2500])
    *whole, cut = logs.logs_in(tmp_path / "log")
    assert {(log.room, log.table) for log in whole} == {("7", table_of(short_game()))}
    assert len(whole) > 40
    assert "not whole JSON" in cut.reason
    with pytest.raises(ValueError, match="unpacks to over the limit of 50 MB"):
        entries_of(gzip.compress(b" " * 10**6) * 51, "log", "log")


@pytest.mark.parametrize(
    "layout",
    [
        '{"session_id": "x", "all_players": ["ASH"], "games": [GAME, GAME]}',
        '{"data": {"logs": {"a": GAME, "b": GAME}}}',
        "[GAME][][GAME]",
        "```json\n[GAME, GAME]\n```\n",
    ],
)
def test_games_are_found_inside_what_wraps_them(tmp_path, layout):
    (tmp_path / "log").write_text(layout.replace("GAME", json.dumps(log_of(short_game()))))
    assert [log.table for log in logs.logs_in(tmp_path / "log")] == [table_of(short_game())] * 2


def test_our_own_records_are_read_with_their_agents(tmp_path):
    records = [record_of(short_game(), "logic"), record_of(random_game("kuhn_poker", 0))]
    (tmp_path / "log").write_text(json.dumps(records))
    avalon, poker = logs.logs_in(tmp_path / "log")
    assert (avalon.table, avalon.agents) == (table_of(short_game()), (None, *["logic"] * 4))
    assert poker == ("log, item 2", "it is a game of kuhn_poker, and not of Avalon")


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"PK\x03\x04...", "a ZIP archive"), (b"{\\rtf1 players", "rich text"), (b"%PDF-1", "a PDF")],
)
def test_another_kind_of_file_is_named_for_what_it_is(content, kind):
    with pytest.raises(ValueError, match=f"^game is {kind}"):
        entries_of(content, "game", "game")


def test_another_sites_game_is_not_called_damaged():
    other = {"players": list(NAMES[:5]), "missions": [{"proposals": [{"king": "ASH"}]}]}
    with pytest.raises(
        ValueError, match=r"format that we do not read \(its first keys: players, m"
    ):
        logs.read_log(Entry("", other))
