import pytest

from teamspiel.algorithms.llm import _client


@pytest.fixture(autouse=True)
def _no_real_server(monkeypatch):
    """The developer's own address and key play no part, and nor does an earlier test's check."""
    for name in ("OPENAI_BASE_URL", "OPENAI_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    _client._client.cache_clear()
