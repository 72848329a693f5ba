import pytest

from lcusim.backends import engine
from tests.backends.engine_server import EngineServer, loopback_client


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time that they were made, and parallel workers must agree on test ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def server(monkeypatch):
    """A local Quantum Engine, to which every client that the test opens talks."""
    server = EngineServer()
    monkeypatch.setattr(engine, "connect", lambda project: loopback_client(server.port))
    yield server
    server.stop()
