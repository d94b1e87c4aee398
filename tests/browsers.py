"""People at a table in headless Chromium, who only read and tap what is on the screen."""

import os
import shutil

from tests.served import PATIENCE

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
# This replaces Playwright's list, from which the first two lines keep the browser off the network.
# The last would draw a toolbar for each context, at a greater cost than the page.
_UNWANTED = [
    *("MediaRouter", "OptimizationHints", "NetworkTimeServiceQuerying", "HttpsUpgrades"),
    *("AimEnabled", "PreconnectToSearch", "LensOverlay", "PaintHolding"),
    *("InitialWebUI", "WebUIReloadButton", "WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),
]
_FLAGS = [
    f"--disable-features={','.join(_UNWANTED)}",
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
_NAMES = ("chromium", "chromium-browser", "google-chrome")
_STANDING = """() => {
    const main = document.querySelector("main.play");
    const kind = ["over", "asked"].find((kind) => main?.querySelector(`.prompt.${kind}`));
    return [kind ?? "waiting", main?.dataset.turn, main?.querySelector(".prompt h2").textContent];
}"""
_OVERFLOWS = "document.documentElement.scrollWidth > document.documentElement.clientWidth"


def chromium():
    """The browser's path, or None."""
    return os.environ.get("TEAMSPIEL_CHROMIUM") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )


def launch(playwright):
    return playwright.chromium.launch(
        executable_path=chromium(), args=_FLAGS, timeout=1000 * PATIENCE
    )


class Person:
    """A browser context of its own. It notes the page's errors, and where its requests go.

    Painting and real input cost most of the time. So it paints at half the resolution, and only
    its first tap of each kind is made with the mouse or the keyboard.
    """

    def __init__(self, browser, name, size=DESKTOP, by_keyboard=False):
        self.name, self.by_keyboard, self.errors, self.requests = name, by_keyboard, [], set()
        self._tapped = set()
        self.context = browser.new_context(
            viewport=size, device_scale_factor=0.5, reduced_motion="reduce"
        )
        self.context.set_default_timeout(1000 * PATIENCE)
        self.context.on("request", lambda request: self.requests.add(request.url))
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("console", self._note_violation)

    def _note_violation(self, message):
        if "Content Security Policy" in message.text:
            self.errors.append(message.text)

    def tap(self, selector, kind=""):
        target = self.page.locator(selector).first
        if (selector, kind) in self._tapped:
            return target.dispatch_event("click")
        self._tapped.add((selector, kind))
        if not self.by_keyboard:
            return target.click()
        element = target.element_handle()
        for _ in range(60):
            if element.evaluate("element => element === document.activeElement"):
                return self.page.keyboard.press("Space")
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the Tab key never reaches {selector}")

    def press(self, words):
        self.tap(f"button:enabled:visible:has-text('{words}')")

    def choose(self, words):
        self.page.get_by_role("radio", name=words, exact=True).click()

    def open_table(self, url, game):
        self.page.goto(url)
        self.page.get_by_role("radio", name=game).check()
        self.page.get_by_label("Your name").fill(self.name)
        self.press("Open a table")
        return self.page.get_by_label("The table's link").input_value()

    def join(self, link):
        self.page.goto(link)
        self.page.get_by_label("Your name").fill(self.name)
        self.press("Take a seat")
        self.page.locator(".chairs .yours").wait_for()

    def standing(self):
        """Whether the game is over, or they are asked or waiting; the turn; and the prompt."""
        return self.page.evaluate(_STANDING)

    def overflows(self):
        return self.page.evaluate(_OVERFLOWS)

    def has(self, selector):
        return self.page.locator(selector).count() > 0

    def pick(self, prompt):
        """Taps whatever a move needs before its button."""
        if self.has("main.avalon"):
            while self.has(".controls button:disabled"):
                self.tap("button.seat[aria-pressed=false]")
        elif self.has("main.hanabi"):
            can_tell = self.has(".clues .pips > :nth-child(7):not(.spent)")
            self.tap(f".holder{':not(.yours)' if can_tell else '.yours'} button.held")
        elif self.has(".controls .chip"):
            self.tap(".controls .chip")
        elif "cannot" not in prompt:
            self.tap(".hand button:enabled")

    def move(self, turn, prompt, is_passing):
        """Taps the first move that is on offer, and waits until the table has it."""
        button = ".controls > button:enabled" + (":has-text('Pass')" if is_passing else "")
        self.tap(button, kind=prompt.removeprefix("Your move").split()[0])
        self.page.locator(f"main[data-turn='{turn}'] .prompt.asked").wait_for(state="detached")


def turns(people):
    """Plays to the end. Yields each person who is about to tap a move, with their prompt.

    In Red-10 each follows once and then passes, which makes for a short game.
    """
    playing, have_followed, waited, pause = list(people), set(), 0, 0.05
    while playing:
        assert waited < PATIENCE, "the game is stuck"
        waited, pause = waited + pause, min(2 * pause, 1)
        for person in list(playing):
            kind, turn, prompt = person.standing()
            if kind == "over":
                playing.remove(person)
            elif kind == "asked":
                is_passing = "or pass" in prompt and person in have_followed
                if not is_passing:
                    person.pick(prompt)
                if "or pass" in prompt:
                    have_followed.add(person)
                yield person, prompt
                person.move(turn, prompt, is_passing)
                waited, pause = 0, 0.02
        people[0].page.wait_for_timeout(1000 * pause)
