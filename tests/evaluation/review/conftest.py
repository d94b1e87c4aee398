import html
import json

import pytest

from teamspiel.evaluation.pages import publishing
from teamspiel.evaluation.review import (
    _avalon_page,
    _collection_page,
    _costs,
    _judging,
    write_review,
)


@pytest.fixture
def review(tmp_path, monkeypatch):
    """Reviews games, given as JSON values or as text. It draws no plots, and plays out little."""

    def run(*games, **options):
        lines = [game if isinstance(game, str) else json.dumps(game) for game in games]
        (tmp_path / "log").write_text("\n".join(lines))
        return write_review(tmp_path / "log", tmp_path / "out", **{"workers": 1} | options)

    monkeypatch.setattr(_costs, "_ROUNDS", ((0, 0),))
    monkeypatch.setattr(_costs, "_MEASURING", (0, 0))
    monkeypatch.setattr(_judging, "_BUDGET", 2e4)
    monkeypatch.setattr(publishing, "save_plots", lambda out, sections: {})
    for module in (_avalon_page, _collection_page):
        monkeypatch.setattr(module, "two_layouts", lambda name, caption, title, draw: caption)
    return run


@pytest.fixture
def page(tmp_path):
    """Gives the text of the page that was written last."""
    return lambda: html.unescape((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
