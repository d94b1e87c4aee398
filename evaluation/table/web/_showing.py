"""What every page at a table is told alike: the setup, the rules and who sits where."""

from collections.abc import Container

from teamspiel.evaluation.table.web._round import Round
from teamspiel.evaluation.table.web._sheet import Sheet
from teamspiel.games.views import view_for
from teamspiel.games.views.scenes import Data


def table_view(sheet: Sheet, now: Round | None, present: Container[int | None]) -> Data:
    """Returns it as plain data. `present` has the seats whose people have a page open."""
    bots_play = [bool(p.agent) for p in now.referee.record.players] if now else None
    seats = [
        {
            "name": name,
            "person": person is not None,
            "bot": bots_play[seat] if bots_play else person is None,
            "away": person is not None and seat not in present,
            "host": person is not None and person.key == sheet.host,
        }
        for seat, (name, person) in enumerate(zip(sheet.names(), sheet.people, strict=True))
    ]
    return {
        "setup": sheet.setup.model_dump(),
        "agent": sheet.agent,
        "rules": view_for(sheet.setup.load(), 0).rules(),
        "seats": seats,
        "games": sheet.games,
        "finished": sheet.finished,
    }
