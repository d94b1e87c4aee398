"""Belief models for Off-Belief Learning: what may be hidden, had an earlier level played so far."""

import abc
import copy
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from teamspiel.algorithms.any_play._games import Games, Ints
from teamspiel.algorithms.any_play._hanabi_games import HanabiGames
from teamspiel.algorithms.any_play._intents import surprise
from teamspiel.algorithms.any_play._openspiel_games import OpenSpielGames, Turn
from teamspiel.algorithms.runtime.torch_state import Parts

_IMPOSSIBLE = -1e4
_STEP_SIZE = 2e-3
_TURNS_PER_UPDATE = 4
_PARTICLES = 100_000
_PRIMING_TURNS = 200


class Belief(abc.ABC):
    """Holds the model of the level before, and meanwhile learns that of the level in training."""

    @abc.abstractmethod
    def imagine(self, views: Tensor) -> Games:
        """The games, with what the movers cannot see drawn anew. `views` are the movers'."""

    @abc.abstractmethod
    def study(self, views: Tensor) -> None:
        """Learns from the games as they stand."""

    @abc.abstractmethod
    def advance(self) -> None:
        """Starts to believe what it has studied."""

    def prime(self, policy: Callable[[Games], Ints]) -> None:
        """Makes up for what a checkpoint does not hold, by watching a policy play."""
        return

    def parts(self) -> Parts:
        return {}


class _HandModel(nn.Module):
    """Shifts the odds that counting cards gives for each slot, knowing the slots before it.

    It starts as no shift at all: the belief of level 1, for which a move means only what it shows.
    """

    def __init__(self, columns: int, width: int, slots: int, kinds: int) -> None:
        super().__init__()
        self.view = nn.Linear(columns, width)
        self.cards = nn.Parameter(0.1 * torch.randn(slots, kinds, width))
        self.shifts = nn.Parameter(torch.zeros(slots, width, kinds))

    def forward(
        self, views: Tensor, unseen: Tensor, allowed: Tensor, pick: Callable[[int, Tensor], Tensor]
    ) -> tuple[Tensor, Tensor]:
        """[games, slots, kinds] logits, and the [games, slots] cards that `pick` takes from them.

        Args:
            unseen: [games, kinds] Copies of each card.
            allowed: [games, slots, kinds] What the hints leave possible.
        """
        hidden, logits, hand = self.view(views.float()), [], []
        for slot, (cards, shifts) in enumerate(zip(self.cards, self.shifts, strict=True)):
            odds = _log(unseen * allowed[:, slot])
            logits.append(odds + hidden.relu() @ shifts)
            hand.append(pick(slot, logits[-1]))
            held = _one_hot(hand[-1], unseen)
            hidden, unseen = hidden + held @ cards, unseen - held
        return torch.stack(logits, dim=1), torch.stack(hand, dim=1)


class HandBelief(Belief):
    """For Hanabi: an autoregressive model of the mover's own cards."""

    def __init__(self, games: HanabiGames, columns: int, width: int, device: str) -> None:
        self._games, self._device, self._studied, rules = games, device, 0, games.rules
        self._next = _HandModel(columns, width, rules.hand, rules.colours * rules.ranks).to(device)
        self._model = copy.deepcopy(self._next)
        self._optimizer = torch.optim.Adam(self._next.parameters(), _STEP_SIZE, fused=True)

    def parts(self) -> Parts:
        return {"belief": self._model, "next_belief": self._next, "belief_adam": self._optimizer}

    def advance(self) -> None:
        self._model.load_state_dict(self._next.state_dict())

    def study(self, views: Tensor) -> None:
        self._studied += 1
        if self._studied % _TURNS_PER_UPDATE == 0:
            hand, unseen, allowed = self._facts()
            with torch.enable_grad(), torch.autocast(views.device.type, enabled=False):
                logits, _ = self._next(views, unseen, allowed, lambda slot, _: hand[:, slot])
                self._optimizer.zero_grad()
                torch.autograd.backward(surprise(logits, hand).mean())
            self._optimizer.step()

    def imagine(self, views: Tensor) -> HanabiGames:
        real, unseen, allowed = self._facts()
        logits, hand = self._model(
            views, unseen, allowed, lambda slot, odds: _draw(odds).where(real[:, slot] >= 0, -1)
        )
        # Early slots may take every card that a later one could be. Then the real hand serves.
        stuck = ((logits.amax(dim=-1) < _IMPOSSIBLE / 2) & (real >= 0)).any(dim=1, keepdim=True)
        hand = torch.where(stuck, real, hand)

        world, rules = self._games.copy(), self._games.rules
        tables, games, cards = world.tables, np.arange(world.count), hand.clamp(min=0).cpu().numpy()
        tables["colour"][games, tables["mover"], : rules.hand] = cards // rules.ranks
        tables["rank"][games, tables["mover"], : rules.hand] = cards % rules.ranks
        deck = unseen - _one_hot(hand, unseen).sum(dim=1)
        for depth in range(2):  # An imagined game lasts for two moves.
            card, place = _draw(_log(deck)), tables["drawn"] + depth
            left = place < rules.deck
            tables["deck"][left, place[left]] = card.cpu().numpy()[left]
            deck = deck - _one_hot(card, deck)
        return world

    def _facts(self) -> tuple[Tensor, Tensor, Tensor]:
        """The movers' [games, slots] cards or -1, and the model's `unseen` and `allowed`."""
        tables, rules = self._games.tables, self._games.rules
        games, kinds = np.arange(len(tables)), rules.colours * rules.ranks
        colour, rank, may_be_colour, may_be_rank = (
            tables[field][games, tables["mover"], : rules.hand]
            for field in ("colour", "rank", "may_be_colour", "may_be_rank")
        )
        held = np.arange(rules.hand) < tables["held"][games, tables["mover"], None]
        hand = np.where(held, colour.astype(np.int64) * rules.ranks + rank, -1)
        undrawn = np.arange(rules.deck) >= tables["drawn"][:, None]
        hidden = np.hstack([hand, np.where(undrawn, tables["deck"][:, : rules.deck], -1)])
        places = (hidden + kinds * games[:, None])[hidden >= 0]
        unseen = np.bincount(places, minlength=len(games) * kinds).reshape(-1, kinds)
        colours, ranks = np.divmod(np.arange(kinds, dtype=np.int8), rules.ranks)
        allowed = may_be_colour[..., None] >> colours & may_be_rank[..., None] >> ranks & 1
        return (
            torch.tensor(hand, device=self._device),
            torch.tensor(unseen, dtype=torch.float32, device=self._device),
            torch.tensor(allowed, device=self._device),
        )


def _log(counts: Tensor) -> Tensor:
    return torch.where(counts > 0, counts.clamp(min=1).log(), _IMPOSSIBLE)


def _draw(logits: Tensor) -> Tensor:
    return (logits - (-torch.rand_like(logits).clamp(min=1e-9).log()).log()).argmax(dim=-1)


def _one_hot(cards: Tensor, like: Tensor) -> Tensor:
    """[..., kinds] All zeros for -1."""
    return (cards[..., None] == torch.arange(like.shape[-1], device=like.device)).to(like.dtype)


class ParticleBelief(Belief):
    """For any game: the turns that the level before reached, by what their mover saw.

    A view that it never reached keeps an earlier level's turns, or failing that the real one.
    """

    def __init__(self, games: OpenSpielGames, rng: np.random.Generator) -> None:
        self._games, self._rng, self._studied = games, rng, 0
        self._turns: dict[bytes, list[Turn]] = {}
        self._next: dict[bytes, list[Turn]] = {}

    def prime(self, policy: Callable[[Games], Ints]) -> None:
        games = self._games.copy()
        for _ in range(_PRIMING_TURNS):
            self._collect(games)
            actions = policy(games)
            games.restart(games.step(actions, actions).over)
        self.advance()

    def advance(self) -> None:
        self._turns |= self._next
        self._next, self._studied = {}, 0

    def study(self, views: Tensor) -> None:
        self._collect(self._games)

    def imagine(self, views: Tensor) -> OpenSpielGames:
        world = self._games.copy()
        alike = [self._turns.get(_view(turn), [turn]) for turn in world.turns]
        picks = self._rng.integers(list(map(len, alike)))
        world.turns = [turns[pick] for turns, pick in zip(alike, picks, strict=True)]
        return world

    def _collect(self, games: OpenSpielGames) -> None:
        if self._studied > _PARTICLES:  # Keep the later half, which is nearer the final policy.
            halves = {view: turns[(len(turns) + 1) // 2 :] for view, turns in self._next.items()}
            self._next, self._studied = {v: t for v, t in halves.items() if t}, self._studied // 2
        self._studied += games.count
        for turn in games.turns:
            self._next.setdefault(_view(turn), []).append(turn)


def _view(turn: Turn) -> bytes:
    return bytes(turn.views[turn.mover].tobytes() + turn.legal.tobytes())
