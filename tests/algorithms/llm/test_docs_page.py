"""docs/llm.md says what the code does."""

import re

from teamspiel.algorithms.llm._prompt import DEFAULT_TEMPLATE, fill, read_template
from teamspiel.algorithms.registry import AGENTS
from teamspiel.games.views import view_for
from tests.algorithms.llm.test_reading import move_in
from tests.helpers import ROOT, act, dealt, mission

PAGE = (ROOT / "docs/llm.md").read_text()
VOTE = act(mission(dealt(), (0, 3), saboteurs=[3]), "propose 1 2 3")


def test_the_prompt_and_the_template_are_real(tmp_path):
    prompt, template = re.findall(r"```text\n(.*?)\n```", PAGE, re.DOTALL)
    view = view_for(VOTE.get_game(), 0)
    assert fill(DEFAULT_TEMPLATE, view, VOTE) == prompt
    (tmp_path / "terse.txt").write_text(template)
    assert "reject\napprove" in fill(read_template(str(tmp_path / "terse.txt")), view, VOTE)


def test_the_tables_are_the_codes():
    for name, option in AGENTS["llm"].options.items():
        assert (
            f"| `{name}` | {'none' if option.default is None else f'`{option.default}`'} |" in PAGE
        )
    rows = re.findall(r"^\| `(.*)` \| (?:`(\w+)`|no move) \|$", PAGE, re.MULTILINE)
    assert len(rows) == 8
    assert [(answer, move_in(VOTE, answer) or "") for answer, _ in rows] == rows
