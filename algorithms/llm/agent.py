"""The agent `llm`: it shows a model one seat's view, and plays the move that the model names."""

import dataclasses
import hashlib
import logging
import math
import multiprocessing
import os
import re

import pyspiel

from teamspiel.algorithms.llm import _prompt
from teamspiel.algorithms.llm._address import KEY_VARIABLE, refuse_secrets
from teamspiel.algorithms.llm._check import check
from teamspiel.algorithms.llm._client import Client, Settings, connect, key_of
from teamspiel.algorithms.llm._reading import read_answer, without_thoughts
from teamspiel.algorithms.runtime import faults
from teamspiel.algorithms.runtime.agent import Agent, require
from teamspiel.algorithms.runtime.bots import StatelessBot
from teamspiel.algorithms.runtime.faults import FaultPolicy, IllegalAnswerError
from teamspiel.algorithms.runtime.seeding import derive_seed
from teamspiel.algorithms.runtime.waiting import WaitingBot
from teamspiel.games.views import view_for

_LOG = logging.getLogger(__name__)
_LONGEST_REMINDER = 1000


class LlmBot(WaitingBot, StatelessBot):
    """Asks a model for each move, in a conversation that starts anew each time."""

    def __init__(
        self, client: Client, template: str, policy: FaultPolicy, player: int, seed: int
    ) -> None:
        super().__init__(player, seed)
        self.fault_policy = policy
        self._client, self._template, self._seed, self._moves = client, template, seed, 0

    async def answer(self, state: pyspiel.State) -> int:
        """Makes one request. After an illegal answer, the model is told what was wrong with it."""
        view, redacted = view_for(state.get_game(), self._player), self._client.address.redacted
        turns = [_prompt.fill(self._template, view, state)]
        refused = [tried for tried in faults.earlier_exchanges() if tried.fault == faults.ILLEGAL]
        if refused:
            said = without_thoughts(refused[-1].answered)[-_LONGEST_REMINDER:]
            reason = refused[-1].detail.removeprefix(f"{IllegalAnswerError.__name__}: ")
            turns += [said or "(nothing)", _prompt.ask_again(reason)]
        messages = [
            {"role": "assistant" if number % 2 else "user", "content": text}
            for number, text in enumerate(turns)
        ]
        asked, seed = redacted(turns[-1]), derive_seed(self._seed, self._moves, len(refused))
        try:
            reply = await self._client.complete(messages, seed)
        except BaseException:
            faults.report_exchange(asked)
            raise
        text = redacted(reply.text)
        faults.report_exchange(
            asked,
            f"<think>{redacted(reply.thoughts)}</think>\n{text}" if reply.thoughts else text,
            input_tokens=reply.input_tokens,
            output_tokens=reply.output_tokens,
        )
        if reply.flaw:
            raise IllegalAnswerError(reply.flaw)
        try:
            action = read_answer(view, state, text)
        except ValueError as error:
            raise IllegalAnswerError(str(error)) from None
        self._moves += 1
        return action

    def step(self, state: pyspiel.State) -> int:
        """Returns the model's move. No arena counts a random move here, so it warns of one."""
        action = super().step(state)
        if self.exchanges and (last := self.exchanges[-1]).fault:
            # An illegal answer may show the seat's secrets to a person at the table.
            cause = "it named no legal move" if last.fault == faults.ILLEGAL else last.detail
            _LOG.warning("%s played a random move: %s", self._client.settings.model, cause)
        return action


def agent(
    game: pyspiel.Game,
    *,
    model: str | None,
    base_url: str | None,
    key_env: str,
    prompt: str | None,
    temperature: float | None,
    max_tokens: int | None,
    reasoning_effort: str | None,
    move_seconds: float,
    retries: int,
    on_fault: str,
) -> Agent:
    """Checks the arguments and the server. The registry has the help of each argument."""
    if not model:
        raise ValueError("llm needs a model; write llm(model=NAME)")
    settings = Settings(model, base_url, key_env, temperature, max_tokens, reasoning_effort)
    _check_settings(settings)
    policy = FaultPolicy(move_seconds=move_seconds, retries=retries, on_fault=on_fault)
    template = _prompt.DEFAULT_TEMPLATE if prompt is None else _prompt.read_template(prompt)
    view_for(game, 0)  # It refuses a game that has no text.
    client = connect(settings)
    if multiprocessing.parent_process() is None:  # Workers would only repeat it.
        check(client)
    facts = template, client.address.identity, dataclasses.astuple(settings)
    return Agent(
        lambda player, seed: LlmBot(connect(settings), template, policy, player, seed),
        fingerprint=hashlib.sha256(ascii(facts).encode()).hexdigest(),
    )


def _check_settings(settings: Settings) -> None:
    name, heat, limit = settings.key_env, settings.temperature, settings.max_tokens
    # The name is not quoted, since it may be the key itself.
    if name not in ("", KEY_VARIABLE) and not (re.fullmatch(r"\w+", name) and name in os.environ):
        raise ValueError(
            "llm: key_env names no variable that is set; give the name of the environment variable"
            " that holds the key, and not the key"
        )
    if settings.base_url == "":
        raise ValueError("llm: base_url is empty; give an address, or leave the argument out")
    texts = [settings.model, settings.reasoning_effort or ""]
    refuse_secrets(settings.base_url, texts, key_of(settings))
    require(heat is None or 0 <= heat < math.inf, "llm: temperature", heat, "0 or more")
    require(limit is None or limit > 0, "llm: max_tokens", limit, "a positive number")
