import concurrent.futures
import json
import re

import pytest

from teamspiel.algorithms.runtime.files import locked
from teamspiel.evaluation import report
from teamspiel.evaluation.pages import plots
from tests.helpers import slow, teamspiel_command

KEYS = """format_version seed games avalon_game avalon_last_player avalon_metagame avalon_solvers
red10_duels red10_game red10_identification nest hanabi_crossplay avalon_worst_cases versions"""


@pytest.mark.parametrize("whole", [False, slow(True)])
def test_the_report_opens_with_what_it_measured(whole, cli, monkeypatch, tmp_path):
    """The quick case plays one deal in this process, and lays out no plot."""
    drawn = []
    if whole:
        process = teamspiel_command("report", "--games=10", "--workers=2", cwd=tmp_path)
        status, printed, errors = process.returncode, process.stdout, process.stderr
    else:
        monkeypatch.setitem(report._SOLVER_ITERATIONS, "cfr_plus", 1)
        monkeypatch.setattr(plots, "png", lambda figure, title: drawn.append(title) or b"")
        status, printed, errors = cli("report", "--games=2", "--workers=1")
    assert (status, "Alpha-rank" in printed) == (0, True), errors
    assert all(drawn)

    results = json.loads((tmp_path / "out/report/results.json").read_text())
    assert set(KEYS.split()) <= set(results)
    assert results["nest"]["random"]["worst_case"]["value"] == pytest.approx(1 / 12)
    assert results["nest"]["cfr_mix"]["game_value"]["upper"] == pytest.approx(2 / 3, abs=1e-4)
    assert results["avalon_game"]["evil"][0] == pytest.approx([0.4] * 5)
    assert len(results["avalon_last_player"]) == 10
    assert sum(results["avalon_metagame"]["alpharank"].values()) == pytest.approx(1)
    assert results["hanabi_crossplay"]["scores"]["SAD"]["self_play"]["mean"] > 6
    assert results["hanabi_strangers"]["scores"]["any_play"]["plain"]["mean"] > 5
    assert results["avalon_solvers"]["deeprole"][-1]["nash_conv"] < 1e-4

    page = (tmp_path / "out/report/report.html").read_text(encoding="utf-8")
    cards = re.findall(r"<article>(.*?)</article>", page, re.S)
    for card, algorithm in zip(cards, ["DeepRole", "IDRL", "CFR-MIX", "Any-Play"], strict=True):
        (target,) = re.findall(r'href="#(.*?)"', card)
        assert algorithm in card.partition("</h2>")[0]
        assert f'<h2 id="{target}">{algorithm}' in page
    assert f"{results['red10_duels'][0]['normalised']['overall']['mean']:.1%}" in cards[1]
    assert f"{results['nest']['cfr_mix']['worst_case']['value']:.1%}" in cards[2]
    assert page.count("<img") == len(list((tmp_path / "out/report").glob("*.png")))


def test_a_folder_in_use_is_refused_before_any_game(monkeypatch, tmp_path):
    monkeypatch.delattr(report, "_measure")
    with locked(tmp_path), concurrent.futures.ThreadPoolExecutor() as other:
        refusal = other.submit(report.write_report, tmp_path).exception()
    assert "another command is writing" in str(refusal)
