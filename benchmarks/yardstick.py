"""Measures the reference scores of docs/yardstick.md, and writes them into that page.

python -m benchmarks.yardstick           every row
python -m benchmarks.yardstick hanabi    the rows whose game string has this text
"""

import re
import sys
import time
from pathlib import Path

from teamspiel.evaluation.pages.sections.yardstick import figure
from teamspiel.evaluation.yardstick import rate
from teamspiel.games import load_game
from teamspiel.games.hanabi import SMALL

PAGE = Path(__file__).parent.parent / "docs" / "yardstick.md"
AGENTS = {
    "python_avalon": ("logic", "deduction_net"),
    **{f"python_avalon(players={n})": ("logic", "deduction_net") for n in range(6, 11)},
    "python_red10": ("rule", "idrl"),
    "hanabi": ("piers", "any_play"),
    SMALL: ("piers", "any_play"),
    "python_nest": ("random", "cfr_mix"),
    "python_team_goofspiel": ("random", "cfr_mix"),
}
"""For each game, a simple agent and a trained one."""


def row(game_string: str) -> str:
    found = rate(load_game(game_string), AGENTS[game_string], workers=1)
    cells = [
        f"`{game_string}`",
        f"`{found.yardstick.fingerprint}`",
        f"{len(found.yardstick.opponents)} × {found.games}",
        f"{round(found.ratings[-1].moves, -2):,}",
        *(f"`{rating.agent}` {figure(found, rating.score)}" for rating in found.ratings),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    for game_string in (name for name in AGENTS if "".join(sys.argv[1:]) in name):
        started, line = time.process_time(), row(game_string)
        print(line, f"{time.process_time() - started:.1f} CPU seconds")
        old = re.compile(rf"^\| `{re.escape(game_string)}` \| `[0-9a-f]+` \|.*$", re.MULTILINE)
        PAGE.write_text(old.sub(line, PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
