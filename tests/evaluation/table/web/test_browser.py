"""Whole games in headless Chromium, one context a person."""

import json

import pytest

from teamspiel.evaluation.records.record import Record
from tests import browsers
from tests.browsers import PHONE, Person, turns
from tests.served import Served

pytestmark = pytest.mark.skipif(
    not browsers.chromium(),
    reason="these tests need Chromium: install it, or give its path in TEAMSPIEL_CHROMIUM",
)
MARKUP = "<img src=x>"
SECOND_CLICK = """button => {
    button.dispatchEvent(new MouseEvent("click", { detail: 2 }));
    return button.disabled ? "disabled" : "enabled";
}"""


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield browsers.launch(playwright)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("browsed") / "out", "--pace=0") as served:
        yield served


@pytest.fixture(scope="module")
def friends(browser):
    """One uses a mouse, one a phone and one the keyboard."""
    return [
        Person(browser, "Ann"),
        Person(browser, MARKUP, PHONE),
        Person(browser, "Cy", by_keyboard=True),
    ]


@pytest.fixture
def people(friends, server):
    yield friends
    assert [error for person in friends for error in person.errors] == []
    asked = {url for person in friends for url in person.requests}
    assert all(url.startswith((server.url, "data:")) for url in asked)


def play_out(people, server, link):
    """Deals, and plays through a refresh and a killed server. Returns the last state."""
    people[0].press("Deal")
    for count, (person, prompt) in enumerate(turns(people)):
        assert not person.overflows()
        if count == 0:  # The second click of a double one, which was meant for the turn before.
            button = person.page.locator(".controls > button:enabled").first
            assert button.evaluate(SECOND_CLICK) == "enabled"
        if count == 1:
            person.page.reload()
            person.page.locator(".prompt.asked").wait_for()
            person.pick(prompt)
        if count == 2:
            server.kill()
            for other in people:
                other.page.get_by_text("The connection is lost").wait_for()
            server.start()
            for other in people:
                other.page.get_by_text("The connection is lost").wait_for(state="detached")
    assert count >= 2
    assert not any(person.has("img[src=x]") or person.overflows() for person in people)
    assert people[0].page.get_by_text(MARKUP).count() > 0
    file = server.out / f"{link.rpartition('/')[2]}-001.json"
    record = Record.from_json(json.loads(file.read_bytes()))
    assert [record.players[seat].name for seat in record.people] == [p.name for p in people]
    assert record.state().is_terminal()
    return record.state()


def empty_table(server, **setup):
    """Returns its link. Its bots are named at once, so that no network has to load."""
    founder = server.new_table("Founder", **setup)
    founder.send("vacate", seat=0)
    founder.until(lambda view: view["you"] is None)
    founder.socket.close()
    return f"{server.url}/t/{founder.code}"


def join_table(people, server, **setup):
    link = empty_table(server, **setup)
    for person in people:
        person.join(link)
    return link


def test_three_people_and_four_bots_play_avalon(people, server):
    host, phone, third = people
    link = host.open_table(server.url, "Avalon")
    host.choose("7")
    for person in people[1:]:
        person.join(link)
    host.page.get_by_text("3 people and 4 bots").wait_for()
    state = play_out(people, server, link)
    for seat, person in enumerate(people):
        assert ("so do you" in person.standing()[2]) == (state.returns()[seat] > 0)
    roles = host.page.locator(".seat .tag").all_text_contents()
    assert ", ".join(f"{seat} {role.lower()}" for seat, role in enumerate(roles)) in str(state)
    assert phone.page.get_by_role("link", name="Review").get_attribute("href").endswith("1/review")

    host.press("Rematch")
    card = phone.page.locator("button.role")
    assert card.inner_text().startswith("Your role")
    assert not phone.has(".seat .tag.evil, .seat .tag.good")
    card.click()
    assert "Tap to hide" in card.inner_text()

    third.page.goto("about:blank")
    host.page.get_by_role("button", name="Table", exact=True).click()
    host.page.get_by_role("button", name="Let a bot play for Cy").click()
    host.page.get_by_text("a bot stands in").wait_for()
    third.page.goto(link)
    third.press("Take my seat back")
    host.page.get_by_text("a bot stands in").wait_for(state="detached")
    host.page.once("dialog", lambda question: question.accept())
    host.press("End this game")
    phone.page.get_by_role("link", name="Game 1").wait_for()


def test_three_people_and_a_bot_play_red10(people, server):
    link = join_table(people, server, game="red10", players=4, bots="rule")
    state = play_out(people, server, link)
    for seat, person in enumerate(people):
        assert ("so do you" in person.standing()[2]) == (state.returns()[seat] > 0)


def test_three_people_and_a_bot_play_hanabi(people, server):
    link = join_table(people, server, game="hanabi", players=4, bots="steady")
    state = play_out(people, server, link)
    verdict = people[1].standing()[2]
    assert "smoke" in verdict if "Life tokens: 0" in str(state) else "You scored" in verdict


def test_a_second_tab_follows_into_the_seat_and_cannot_take_another(people, server):
    person, link = people[1], empty_table(server, game="hanabi", players=4, bots="steady")
    with person.context.new_page() as tab:
        tab.goto(link)
        tab.get_by_label("Your name").wait_for()
        person.join(link)
        tab.locator(".chairs .yours").wait_for()


@pytest.mark.slow
def test_a_game_from_elsewhere_is_typed_in_or_uploaded_and_reviewed(people, server):
    person = people[1]
    person.page.goto(f"{server.url}/review")
    person.press("Start from this")
    typed = person.page.get_by_label("Type in a game")
    example = typed.input_value()
    typed.fill(f"{example}\nsomething else")
    person.press("Review it")
    assert "line" in person.page.get_by_role("alert").inner_text()
    saved = {"name": "game.txt", "mimeType": "text/plain", "buffer": example.encode("utf-16")}
    person.page.get_by_label("Upload a file").set_input_files(saved)
    person.page.get_by_role("heading", name="Review:").wait_for()
