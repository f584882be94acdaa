import pytest

from yasa_spark._detector import constants


@pytest.fixture
def mature(monkeypatch):
    """Lets a machine of a few days raise changes as a mature one does, which keeps the histories of tests short."""
    monkeypatch.setattr(constants, "YOUNG_DAYS", 0)
