import pytest

from myomix.device import connection


@pytest.fixture(autouse=True)
def _patient_hosts(monkeypatch):
    """A loaded machine must not be taken for a lost request."""
    monkeypatch.setattr(connection, "_HELLO_S", (30,))
    monkeypatch.setattr(connection, "_REPLY_S", (30,))
