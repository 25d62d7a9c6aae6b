import pytest

from cpsched.planning.conflicts import explanation


@pytest.fixture(autouse=True)
def ample_time(monkeypatch):
    """A busy machine must not cut an explanation short."""
    monkeypatch.setattr(explanation, "SECONDS", 30)
    monkeypatch.setattr(explanation, "SECONDS_EACH", 30)
