"""What the agents of one game were asked, and what they answered. All of it is shown as text."""

from collections.abc import Iterator, Sequence
from typing import Any

from teamspiel.algorithms.runtime.faults import ERROR, FORFEIT, ILLEGAL, RANDOM, TIMEOUT, Exchange
from teamspiel.evaluation.pages.blocks import Block, Section, TextTable
from teamspiel.evaluation.pages.text import code, unmarked
from teamspiel.evaluation.records.record import Record
from teamspiel.evaluation.records.transcripts import KeptGame, Turn
from teamspiel.games.core.files import printable

_FAULTS = {TIMEOUT: "time-out", ERROR: "error", ILLEGAL: "illegal answer"}
_LONGEST_CELL = 60


def transcript_review(
    kept: KeptGame, record: Record, seat: int | None
) -> tuple[dict[str, Any], Section]:
    """Entries for results.json, and a section, on who sat where and on every exchange.

    A seat is shown only its own exchanges, since another's questions tell that seat's secrets.
    """
    turns = [turn for turn in kept.turns if seat in (None, turn.seat)]
    results: dict[str, Any] = {
        "agents": kept.key.agents,
        "game_seed": kept.key.seed,
        "transcript": turns,
    }
    results |= {"returns": kept.outcome.returns, "forfeiter": kept.forfeiter}
    seats = [
        [str(number), code(printable(spec)), f"{kept.outcome.returns[number]:g}"]
        for number, spec in enumerate(kept.key.agents)
    ]
    caption = f"The tournament's game with the seed {kept.key.seed}"
    if kept.forfeiter is not None:
        caption += f", which seat {kept.forfeiter} forfeited"
    blocks: list[Block] = [TextTable(caption, ["Seat", "Agent", "Return"], seats, labels=2)]
    played = [
        (state.current_player(), _safe(state.action_to_string(action)))
        for state, action in record.steps()
    ]
    moves = {at: words for at, (_, words) in enumerate(played)}
    if kept.forfeiter is not None:
        made = [
            [str(at), str(mover), words]
            for at, (mover, words) in enumerate(played, start=1)
            if mover >= 0 and seat in (None, mover)
        ]
        header = ["Action", "Seat", "Played"]
        blocks += [TextTable("The moves before the forfeit", header, made, 3, True)] * bool(made)
    if turns:
        rows = [row for turn in turns for row in _rows(turn, moves.get(turn.at, ""))]
        header = ["Action", "Seat", "Answer", "What came of it"]
        blocks += [
            TextTable("Every answer, in brief", header, rows, labels=4),
            "Each question and answer follows in full. Actions are counted with those of chance.",
            *(_in_full(turn, moves.get(turn.at, "")) for turn in turns),
        ]
    return results, Section("The agents and their answers" if turns else "The agents", blocks)


def _rows(turn: Turn, move: str) -> Iterator[list[str]]:
    for exchange in turn.exchanges:
        answer = _safe(" ".join(exchange.answered.split()))
        if len(answer) > _LONGEST_CELL:
            answer = f"...{answer[3 - _LONGEST_CELL :]}"  # The move tends to come last.
        results = [_in_brief(exchange)] if exchange.fault else []
        if exchange is turn.exchanges[-1]:
            results.append(_ending(turn, move))
        yield [str(turn.at + 1), str(turn.seat), answer, "; ".join(results)]


def _in_brief(exchange: Exchange) -> str:
    """A fault's kind, and the start of its message without the name of its class."""
    why = _safe(exchange.detail.partition(": ")[2]).rstrip(".")
    why = why if len(why) <= _LONGEST_CELL else f"{why[: _LONGEST_CELL - 3]}..."
    return _FAULTS[exchange.fault] + f" ({why})" * bool(why)


def _ending(turn: Turn, move: str) -> str:
    if turn.between_moves:
        return "failed between its moves"
    if turn.resort == FORFEIT:
        return "forfeited the game"
    return f"played {move or 'a move'}{' at random' * (turn.resort == RANDOM)}"


def _in_full(turn: Turn, move: str) -> TextTable:
    lines = [[line] for exchange in turn.exchanges for line in _lines(exchange)]
    caption = f"Action {turn.at + 1}: seat {turn.seat} {_ending(turn, move)}"
    return TextTable(caption, [], lines[:-1], detail=True)


def _lines(exchange: Exchange) -> Sequence[str]:
    """An agent's own lines are set in, so that none can pass for a heading."""
    parts = {"Asked": exchange.asked, "Answered": exchange.answered}
    if exchange.fault:
        parts[_FAULTS[exchange.fault].capitalize()] = exchange.detail or "The agent recovered."
    lines = []
    for heading, text in parts.items():
        if text:
            lines += [f"{heading}:", *(f"    {_safe(line)}" for line in text.split("\n"))]
    if exchange.input_tokens or exchange.output_tokens:
        lines.append(f"Tokens: {exchange.input_tokens:,} in, {exchange.output_tokens:,} out")
    return [*lines, ""]


def _safe(text: str) -> str:
    return printable(unmarked(text))
