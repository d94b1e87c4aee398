"""The section on the moves that cost most in one game of Avalon."""

from teamspiel.evaluation.pages.blocks import Finding, Section, TextTable
from teamspiel.evaluation.pages.sections import avalon as story
from teamspiel.evaluation.pages.text import code
from teamspiel.evaluation.review._costs import LEAST_COST, Cost
from teamspiel.evaluation.review._judging import Course
from teamspiel.games.avalon.logs import Log
from teamspiel.games.avalon.rules import mask_of, view_of
from teamspiel.games.avalon.table import APPROVE, FAIL, PROPOSE, REJECT, SHOOT, SUCCEED

_TITLE = "The moves that cost most"
_METHOD = (
    "Each move is judged by what its player knew at the time, and not by how it turned out. Its"
    " cost is the chance of winning that it gave up for the player's own side, in points, when the"
    " game is played on many times as people usually play. Brackets are 95% intervals. A move is"
    " listed only if a second, independent set of those games confirms it. What was said at the"
    " table may still have justified it."
)
_SECRET_MOVES = {REJECT: "reject", APPROVE: "approve", SUCCEED: "play success", FAIL: "play fail"}


def costs_section(log: Log, secret: bool, course: Course) -> Section:
    if secret and course.seat is None:
        advice = f"They would give the roles away. Add {code('--seat')} to see one player's."
        return Section(_TITLE, [advice])
    if not course.judged_seats:
        return Section(_TITLE, ["A move is judged by what its player knew, which takes the roles."])
    whose = "" if course.seat is None else f" by {log.names[course.seat]}"
    limits = []
    if course.seat is None and len(course.judged_seats) < len(log.names):
        judged = story.names_in(mask_of(course.judged_seats), log.names)
        limits.append(f"Only the moves of {judged} are weighed. What the others knew is not told.")
    if not course.costly_moves:
        none = f"No move{whose} clearly cost {100 * LEAST_COST:.0f} points of a win or more."
        return Section(
            _TITLE, [none, *limits, _METHOD], Finding(f"No clear mistake{whose}.", [none])
        )
    rows = [_row(log, move) for move in course.costly_moves]
    header = ["When", "Player", "Played", "Better", "What they knew", "Their chance", "Cost"]
    when, who, played, better, knew, *_ = rows[0]
    worst = course.costly_moves[0]
    finding = Finding(
        f"The costliest move{whose} gave up {100 * (worst.best_chance - worst.chance):.0f} points.",
        [
            f"At {'the end' if when == 'end' else when}, {who} chose to {played}. Better was to"
            f" {better}, which takes their side's chance from {worst.chance:.0%} to"
            f" {worst.best_chance:.0%}. {knew}"
        ],
    )
    table = TextTable(f"The costliest moves{whose}", header, rows, labels=len(header))
    return Section(_TITLE, [_METHOD, *limits, table], finding)


def _row(log: Log, move: Cost) -> list[str]:
    told, names = log.told[move.step], log.names

    def words(action: int) -> str:
        if action >= PROPOSE:
            return f"propose {story.names_in(action - PROPOSE, names)}"
        return f"shoot {names[action - SHOOT]}" if action >= SHOOT else _SECRET_MOVES[action]

    is_shot, cost = SHOOT <= move.action < PROPOSE, f"{100 * (move.best_chance - move.chance):.0f}"
    role = story.role_of(log.roles[move.seat])
    return [
        "end" if is_shot else story.place_of(told),
        f"{names[move.seat]} ({role})",
        words(move.action) + f" {story.names_in(told.team, names)}" * (move.action <= APPROVE),
        words(move.best_action),
        "This goes by the teams and votes alone, not the talk." if is_shot else _knew(log, move),
        f"{move.chance:.0%} \u2192 {move.best_chance:.0%}",
        cost if is_shot else f"{cost} ({100 * move.low:.0f} to {100 * move.high:.0f})",
    ]


def _knew(log: Log, move: Cost) -> str:
    told, rules = log.told[move.step], log.table.rules
    results = [story.result_of(rules, past) for past in log.told[: move.step]]
    score = f"Good had won {results.count('success')} and lost {results.count('failed')}."
    score = score if told.mission else "It was the first mission."
    if move.action in (SUCCEED, FAIL):
        roles = log.table.roles
        partners = roles and view_of(roles, move.seat).seen & told.team
        return score + " A fellow spy was on the team too." * bool(partners)
    spies = "a spy" if rules.fails_required(told.mission) == 1 else "two spies or more"
    first, *better = map(story.chance_in_words, move.risks)
    versus = f", against {better[0]} for the better team" if better else ""
    last = " It was the last proposal." * (told.number == rules.proposals)
    return f"{score} The chance of {spies} on the team was {first}{versus}.{last}"
