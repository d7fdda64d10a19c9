import pytest

from rbd.solvers.runtime.tiers import Tiered


@pytest.fixture(params=["interpreted", "compiled"])
def tier(request, monkeypatch):
    """Run a test once with every kernel interpreted, and once with every kernel compiled."""
    monkeypatch.setattr(Tiered, "allowance", 1 << 60 if request.param == "interpreted" else -1)
