"""Avalon as plain data."""

from typing import Any

import pyspiel

from teamspiel.games.avalon.game import table_of
from teamspiel.games.avalon.rules import EVIL, Phase, Role, seats_in, view_of
from teamspiel.games.avalon.table import PROPOSE, SHOOT, Proposal, Table
from teamspiel.games.avalon.text import action_string
from teamspiel.games.views._scene import Data, Scene


class AvalonScene(Scene):
    """Everybody points at Merlin and only the shooter's finger counts, so no wait unmasks them."""

    def public(self, state: pyspiel.State) -> Data:
        table = table_of(state)
        rules = table.rules
        return {
            "phase": table.phase.name.lower(),
            "cards": [_card(role) for role in rules.cards],
            "shooter": None if rules.shooter is None else str(rules.shooter),
            "missions": [
                {"size": size, "sunk_by": rules.fails_required(mission)}
                for mission, size in enumerate(rules.team_sizes)
            ],
            "mission": table.stage.mission,
            "rejections": table.stage.rejections,
            "most_rejections": rules.proposals,
            "leader": table.leader,
            "team": seats_in(table.team),
            "proposals": [_proposal(table, proposal) for proposal in table.voted],
            "ending": _ending(table) if table.is_over() else None,
        }

    def private(self, state: pyspiel.State, seat: int) -> Data:
        role, seen = view_of(table_of(state).roles, seat)
        return _card(role) | {"seen": seats_in(seen)}

    def asked(self, state: pyspiel.State) -> list[int]:
        table = table_of(state)
        if table.phase is Phase.ASSASSINATION:
            return list(range(table.rules.players))
        if table.phase in (Phase.VOTE, Phase.MISSION):
            return list(table.deciders)
        return super().asked(state)

    def choices(self, state: pyspiel.State, seat: int) -> dict[int, Any]:
        table = table_of(state)
        if table.phase is Phase.ASSASSINATION:
            return {SHOOT + other: [other] for other in range(table.rules.players) if other != seat}
        if table.phase is Phase.PROPOSAL:
            return {action: seats_in(action - PROPOSE) for action in table.legal_actions()}
        while table.mover() != seat:
            table = table.after(table.legal_actions()[0])
        return {action: action_string(action) for action in table.legal_actions()}

    def is_discreet(self, state: pyspiel.State) -> bool:
        return table_of(state).phase in (Phase.MISSION, Phase.ASSASSINATION)

    def beats(self, state: pyspiel.State) -> float:
        return 1.0 if table_of(state).phase is Phase.VOTE else 2.5


def _card(role: Role) -> Data:
    return {"role": str(role), "evil": role in EVIL}


def _proposal(table: Table, proposal: Proposal) -> Data:
    fails, mission = proposal.fails, proposal.stage.mission
    return {
        "mission": mission,
        "leader": proposal.leader,
        "team": seats_in(proposal.team),
        "approvals": seats_in(proposal.approvals),
        "approved": table.rules.approves(proposal.approvals),
        "fails": fails,
        "sunk": fails is not None and fails >= table.rules.fails_required(mission),
    }


def _ending(table: Table) -> Data:
    return {
        "roles": [_card(role) for role in table.roles],
        "saboteurs": [seats_in(seats) for seats in table.saboteurs],
        "target": table.target,
    }
