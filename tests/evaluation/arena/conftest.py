import pyspiel
import pytest

from tests import faulty_agents


@pytest.fixture(autouse=True)
def seen():
    """The tally that the agents of `tests.faulty_agents` keep."""
    faulty_agents.SEEN.clear()
    faulty_agents.SHARED.clear()
    return faulty_agents.SEEN


@pytest.fixture
def kuhn():
    return pyspiel.load_game("kuhn_poker")
