"""Reading a game that a person typed in."""

import random
import re

import pytest

from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.logs import EXAMPLE, games_among, read_log
from teamspiel.games.avalon.rules import EVIL, Phase, Role
from teamspiel.games.core.entries import entries_of
from tests.avalon_logs import NAMES, random_game, read_typed, typed_of
from tests.helpers import ROOT

FIVE = "players: Ana, Bo, Cy, Di, Ed\n"
ANA, BO, CY, DI, ED = (1 << seat for seat in range(5))
WON = "Ana: Ana Bo success\nBo: Ana Bo Cy success\nCy: Bo Cy success\n"


def test_the_example_of_the_docs_says_what_it_seems_to():
    assert EXAMPLE in (ROOT / "docs" / "review-logs.md").read_text()
    log = read_typed(EXAMPLE)
    assert [(t.leader, t.number, t.team, t.approvals, t.rejections, t.fails) for t in log.told] == [
        (0, 1, ANA | DI, 31, 0, (1,)),
        (1, 1, BO | DI | ED, DI | ED, ANA | BO | CY, ()),
        (2, 2, ANA | BO | CY, ANA | BO | CY, DI | ED, (0,)),
        (3, 1, 0, 0, 0, ()),
        (4, 2, CY | ED, DI | ED, 0, (1, 2)),
        (0, 1, ANA | BO | CY, 0, 0, (0,)),
        (None, None, ANA | BO | CY, 0, 0, (0,)),
    ]
    assert [told.tallies for told in log.told[3:6]] == [(0, 1, 2), (3, 4, 5), (3,)]
    assert list(map(str, log.table.roles)) == ["merlin", "servant", "servant", "assassin", "minion"]
    assert (log.table.phase, log.table.target, log.notes) == (Phase.GOOD_WON, 1, ())


@pytest.mark.parametrize(
    "game",
    [
        "python_avalon",
        "python_avalon(players=6,roles=none)",
        "python_avalon(players=7,roles=merlin_percival_morgana_mordred,assassin_role=mordred)",
        "python_avalon(players=10,roles=merlin_assassin_oberon)",
    ],
)
def test_a_game_that_is_typed_in_full_is_that_game(game):
    for seed in range(8):
        table = table_of(random_game(game, seed))
        log = read_typed(typed_of(table))
        assert (log.table, log.is_whole, log.notes) == (table, True, ())
        assert log.names == NAMES[: table.rules.players]


@pytest.mark.parametrize(
    "line",
    [
        "ANA: ana di / YES: Ana, Bo, Di / 1 FAIL",
        "Ana: Ana Di / Cy, Ed no / fail x1",
        "ana picks Ana and Di; no cy, ed; one fail.",
        "Mission 1 \u2013 Ana: Ana, Di | approved by Ana, Bo & Di | fails: 1",
        "\u2022 1.1 Ana \u2192 Di Ana, yes all but Cy Ed, failed (1 fail)",
        "m1\nleader: Ana\nteam: Ana, Di\nyes: Ana Bo Di\nno: the rest\nresult: 1 fail",
        "Quest one (1 fail)\n1. Ana - Ana\u00a0Di 3-2 no Cy Ed # Cy looked nervous",
        "Ana: Ana Di / vote passed / Cy no, Ed no / 1 fail",
        "Ana: Ana Di / Ana yes, Bo yes, Cy no, Di yes, Ed no / 1 fail",
        "Ana: Ana Di / everyone approved except Cy and Ed / 1 fail",
        "Ana: Ana Di\nCy and Ed voted no\n1 fail",
        "Ana: Ana Di\nAna Bo Di yes, Cy Ed no\n1 fail",
    ],
)
def test_a_proposal_may_be_typed_in_many_ways(line):
    (told,) = read_typed(FIVE + line).told
    assert told == (0, ((0, 0),), ANA | DI, ANA | BO | DI, CY | ED, (3,), (1,))


@pytest.mark.parametrize(
    ("votes", "expected"),
    [
        ("vote failed", (0, 0, (0, 1, 2))),
        ("Vote: fail", (0, 0, (0, 1, 2))),
        ("rejected 4-1", (0, 0, (1,))),
        ("rejected 1-4", (0, 0, (1,))),
        ("3-2 against", (0, 0, (2,))),
        ("nobody voted yes", (0, 31, (0,))),
        ("rejected / Cy no, Di yes", (DI, CY, (1, 2))),
    ],
)
def test_a_lost_vote_is_no_failed_mission(votes, expected):
    (told,) = read_typed(f"{FIVE}Ana: Ana Bo / {votes}").told
    assert (told.approvals, told.rejections, told.tallies, told.fails) == (*expected, ())


@pytest.mark.parametrize(
    "lines",
    [
        "roles: Ana merlin, Bo percival, Di morgana, Ed assassin",
        "Merlin: Ana\npercy: Bo\nevil: Di (Morgana), Ed (assassin)",
        "Merlin was Ana. Bo = Percival\nDi is Morgana. Di and Ed were spies.",
        "roles: Merlin, Percival, Morgana, Assassin\nmerlin ana percival bo\nEd shot Cy\nDi evil",
        "evil: Di (Morgana) and Ed (Assassin)\ngood: Ana (Merlin) Bo (Percival) Cy",
        "evil: Ed (assassin) and Di\nMerlin: Ana\nMorgana: Di\nPercival: Bo",
        "Merlin: Ana, Tristan: Cy, Morgana: Di\nEd (assassin) shot Bo (Percival)",
    ],
)
def test_roles_may_be_typed_in_many_ways(lines):
    roles = read_typed(FIVE + WON + lines).table.roles
    assert list(map(str, roles)) == ["merlin", "percival", "servant", "morgana", "assassin"]


@pytest.mark.parametrize(
    ("lines", "shooter", "target", "winner"),
    [
        ("Di guessed wrong", 3, None, Phase.GOOD_WON),
        ("Di shot Percival", 3, None, Phase.GOOD_WON),
        ("Di shot Merlin", 3, None, Phase.EVIL_WON),
        ("Di shot Ana (Merlin)", 3, 0, Phase.EVIL_WON),
        ("Bo was shot, the assassin missed", None, 1, Phase.GOOD_WON),
        ("Bo (Percival) was killed by Di (Morgana)", 3, 1, Phase.GOOD_WON),
        ("evil: Di (Morgana/Assassin), Ed\nBo shot\ngood won", 3, 1, Phase.GOOD_WON),
        ("Di Ed evil, winner: good", None, None, Phase.GOOD_WON),
    ],
)
def test_an_ending_may_be_typed_in_many_ways(lines, shooter, target, winner):
    log = read_typed(FIVE + WON + lines)
    shooters = [seat for seat, may in enumerate(log.roles) if may == {log.table.rules.shooter}]
    assert (min(shooters, default=None), log.table.target) == (shooter, target)
    assert log.table.phase is winner


@pytest.mark.parametrize("line", ["Bo was a servant", "Percival: Bo", "assassin: Di"])
def test_one_known_role_does_not_take_merlin_out_of_the_game(line):
    log = read_typed(FIVE + WON + line)
    assert log.table.phase is Phase.ASSASSINATION
    assert "taken to be: merlin, " in log.notes[0]


def test_roles_above_the_players_belong_to_the_game_below_them():
    text = f"roles: none\n{FIVE}{WON}\nroles: Merlin, Percival\ngame 2\n{FIVE}{WON}"
    logs = map(read_log, games_among(entries_of(text.encode(), "games", "games")))
    roles = [log.table.rules.parameters()["roles"] for log in logs]
    assert roles == ["none", "merlin_percival_assassin"]


@pytest.mark.parametrize(
    ("line", "note", "spies"),
    [
        ("Bo used the Lady of the Lake on Cy, and said Cy was evil", "Lady of the Lake was", None),
        ("After mission 2, Bo passed the lady to Cy", "Lady of the Lake was", None),
        ("evil: Di, Ed (Lancelot)", "The role Lancelot is not", DI | ED),
    ],
)
def test_what_is_not_modelled_is_noted_in_any_words(line, note, spies):
    log = read_typed(FIVE + WON + line)
    assert (log.notes[0].startswith(note), log.spies, len(log.told)) == (True, spies, 3)


def test_players_may_be_listed_in_many_ways():
    names = ("Zo\u00eb", "Mary Ann", "Al", "\u674e", "O'Neil")
    game = "\nzoe: ZO\u00cb, mary / yes al, \u674e, o\u2019neil / success"
    for listed in (
        "Tuesday at Al's\n\nPlayers \u2013 Zoe\u0308, Mary Ann, Al, \u674e and O'Neil.",
        "PLAYERS:\n" + "".join(f"- {name}\n" for name in names),
    ):
        log = read_typed(listed + game)
        assert (log.names, log.told[0].team, log.told[0].approvals) == (names, 3, 28)
    assert read_typed("players a b (merlin) c d e\na b success").roles[1] == {Role.MERLIN}
    for listed in ("a, b, c, d (Morgana, assassin), e", "a b c d (Morgana, assassin) e"):
        log = read_typed(f"players: {listed}\na b success")
        assert (log.names, log.table.rules.shooter) == (tuple("abcde"), Role.MORGANA)


def test_roles_may_be_known_in_part_or_not_at_all():
    unknown = read_typed(FIVE + WON)
    assert (unknown.hints, unknown.spies, unknown.table.phase) == ((), None, Phase.ASSASSINATION)
    assert "Merlin and an assassin are assumed" in unknown.notes[0]
    part = read_typed(FIVE + WON + "roles: merlin\nevil: Di Ed\nshot: Bo\nevil won")
    assert part.roles[:4] == (
        {Role.SERVANT},
        {Role.MERLIN},
        {Role.SERVANT},
        {Role.ASSASSIN, Role.MINION},
    )
    assert (part.table.roles, part.spies, part.table.phase) == ((), DI | ED, Phase.EVIL_WON)
    plain = read_typed(FIVE + "roles: none\n" + WON + "evil: Di Ed")
    assert [role in EVIL for role in plain.table.roles] == [False] * 3 + [True] * 2
    assert plain.table.phase is Phase.GOOD_WON


def test_the_lead_tells_of_forgotten_proposals_and_of_the_tables_direction():
    log = read_typed(FIVE + "Ana: Ana Bo success\nDi: Ana Bo Di success")
    assert [(t.leader, t.number, t.team) for t in log.told[1:]] == [
        (1, 1, 0),
        (2, 2, 0),
        (3, 3, 11),
    ]
    assert "Before line 3, the lead passed Bo, Cy." in log.notes[-1]
    turned = read_typed(FIVE + "Ana: Ana Bo success\nEd: Ana Bo Ed success")
    assert (turned.names, len(turned.told)) == (("Ana", "Ed", "Di", "Cy", "Bo"), 2)
    assert turned.told[1].team == 1 | 2 | 16


def test_five_rejections_and_a_card_that_is_not_modelled():
    log = read_typed(FIVE + "Ana: Ana Bo success\nlady: Bo looked at Cy\nhammer rejected")
    assert (log.table.phase, len(log.told)) == (Phase.EVIL_WON, 6)
    assert "Lady of the Lake was in play" in log.notes[0]
    assert read_typed(FIVE + "Ana: Ana Bo success\nfive rejections").table == log.table
    late = read_typed(FIVE + "mission 1: 2 rejected, then Cy: Cy Di success")
    assert [(told.leader, told.number) for told in late.told] == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ana: Anna Bo", "line 2: 'anna' is neither a player .* did you mean 'Ana'"),
        ("\nAna: Ana Bo Cy / success", "line 3: the team has 3 members, and needs 2"),
        ("Ana: Ana / success", "line 2: the team has 1 members"),
        ("Ana Ana Bo", "line 2: the team has 'Ana' twice"),
        ("Ana: Ana Bo / yes Ana / success", "line 2: it is said to be approved, with 1 of 5"),
        ("Ana: Ana Bo / yes Ana Bo / no Bo", "line 2: 'Bo' both approves and rejects"),
        ("Ana: Ana Bo / 3-3", "line 2: 3-3 is not 5 votes"),
        ("Ana: Ana Bo / yes all\nBo: Bo Cy", "line 3: the team in line 2 was approved, but has no"),
        ("Ana: Ana Bo / rejected\nmission 2", "line 3: mission 1 has no result"),
        ("Ana: Ana Bo success\nmission 3", "line 3: it is mission 3, but 1 came before it"),
        ("mission 1 failed\nBo Cy success", "line 3: mission 1 has its result in line 2"),
        ("Ana: Ana Bo\n3 fails", "line 3: it has 3 fail cards, which its evil members cannot"),
        ("Ana: Ana Bo success 1 fail", "line 2: it is said to have succeeded with 1 fail card"),
        ("Ana: Ana Bo failed\nevil: Di Ed", "line 2: it has 1 fail card, which its evil"),
        ("1.1 Ana: Ana Bo\n1.2 Di: Bo Cy", "line 3: 'Di' proposes, but 'Bo' has the lead"),
        ("?\n" * 6, "line 7: it comes after five rejections"),
        (WON + "Di: Ana Bo Cy success", "line 5: it comes after the missions were decided"),
        (WON + "evil: Cy Di Ed", "line 5: roles has 3 evil, and 5 players have 2"),
        (WON + "Merlin: Ana\nMerlin: Bo", "line 6: two players are merlin"),
        (WON + "Merlin: Ana\nevil: Ana", "line 6: 'Ana' was given another role or side"),
        (
            WON + "Merlin: Ana\nDi shot Ana\ngood won",
            "line 7: it says that good won, but the other",
        ),
        ("Ana: Ana Bo\nCy Di no", "line 3: this may be a team or its voters"),
        ("Ana: Ana, Bo (Excalibur to Bo) / rejected", "line 2: give the card a line of its own"),
        ("Ana: Ana Bo with Excalibur", "line 2: give the card a line of its own"),
        (WON + "evil: Di Morgana Ed Assassin", "line 5: it is unclear who is morgana"),
        (WON + "Di: Morgana/Assassin", "line 5: it is unclear who is assassin"),
        (WON + "Merlin was Ana. The assassin shot Bo", "line 5: write the shot as"),
        (WON + "Di shot Bo as Merlin", "line 5: write the shot as"),
        ("", "line 1: no proposal follows"),
    ],
)
def test_a_mistake_is_named_by_its_line(text, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        read_typed(FIVE + text)


def test_any_slip_gives_a_game_or_a_line():
    rng, words = random.Random(0), re.findall(r"\w+|\n|\S", EXAMPLE.partition("\n")[2])
    extra = [*words, "hammer", "by", "but", "won", "leader", "team", "2.2", "0", "nobody", "missed"]
    extra += ["(", ")", "(Morgana)", "lady", "voted", "Lancelot", "winner"]
    for _ in range(1000):
        slipped = list(words)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(slipped))
            slipped[at : at + rng.randint(0, 2)] = rng.sample(extra, rng.randint(0, 2))
        message = "line 0"
        try:
            read_typed(FIVE + " ".join(slipped))
        except ValueError as error:
            message = str(error)
        assert re.match(r"line \d+", message)
