import json

import pytest

from tests.helpers import ROOT


@pytest.fixture
def oracle():
    """Reads a file of answers from outside the project, where the checkout has them beside it."""

    def read(name):
        path = ROOT.parent / "shared" / "oracles" / name
        if not path.exists():
            pytest.skip(f"the oracle {name} is not beside this checkout")
        return [json.loads(line) for line in path.read_text().splitlines()]

    return read
